"""Random models of every CP-SAT kind against brute force, and the models that CP-SAT gets wrong."""

import operator
import random
from contextlib import suppress

import pytest
from ortools.sat.python import cp_model
from random_models import KINDS, RandomModel
from support import instance_at

import ipcount
from ipcount.engines.catalogue import ENGINES
from ipcount.engines.cpsat.search import SearchJob
from ipcount.engines.cpsat.solver import count_if_few
from ipcount.errors import InapplicableError
from ipcount.runtime.runner import Runner


def compare(seed, kind=None, engines=ENGINES):
    case, chance = RandomModel(seed, kind), random.Random(seed)
    expected, options = case.solutions(), {}
    if chance.random() < 0.25:
        weights, sign = [chance.randint(-2, 2) for _ in case.variables], chance.choice([1, -1])
        goal = sum(map(operator.mul, weights, case.variables)) * chance.choice([1, 1, 0.5]) + 1
        (case.model.minimize if sign > 0 else case.model.maximize)(goal)
        options["objective"] = chance.choice(["optimal", "optimal", "ignore"])
        costs = [sign * sum(map(operator.mul, weights, point)) for point in expected]
        if options["objective"] == "optimal":
            expected = [p for p, cost in zip(expected, costs, strict=True) if cost == min(costs)]
    if chance.random() < 0.35:
        shown = [j for j in range(len(case.variables)) if chance.random() < 0.5]
        options["over"] = [case.variables[j] for j in shown]
        expected = sorted({tuple(point[j] for j in shown) for point in expected})
    problem, context = ipcount.from_cpsat(case.model, **options), (seed, kind, case.kinds, options)
    assert problem.count() == len(expected), context
    for engine in engines:
        with suppress(*[InapplicableError] * (engine.narrow or not engine.projects)):
            assert problem.count(engine=engine.name) == len(expected), (engine.name, context)
        if engine.projects and not engine.narrow:  # also without the reductions that spare it work
            instance, t = instance_at(problem)
            assert engine.counter().offer_count(instance, t).run(Runner()) == len(expected), context
    instance, t = instance_at(problem)
    if job := SearchJob.of(instance, t):  # as in a child process
        assert count_if_few(job.text, job.variables, relax=seed % 2) == len(expected), context
    assert sorted(map(tuple, problem.solutions())) == expected, context
    if not expected:
        with pytest.raises(ipcount.InputError, match="no solution"):
            problem.sample()
        return
    # Twenty draws for each solution miss one with a chance of 2 in a billion.
    drawn = set(map(tuple, problem.sample(size=min(400, 20 * len(expected)), seed=seed)))
    assert drawn == set(expected) if len(expected) <= 20 else drawn <= set(expected), context


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind(kind):
    for seed in range(15):
        compare(seed, kind, [engine for engine in ENGINES if engine.kinds or seed % 5 == 0])


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_in_the_compiled_transfer(packed_layers, kind):
    for seed in range(15, 30):
        case = RandomModel(seed, kind)
        count = ipcount.from_cpsat(case.model).count(engine="transfer", jobs=2)
        assert count == len(case.solutions())


@pytest.mark.slow
@pytest.mark.parametrize("thousand", range(50))
def test_fifty_thousand_models(thousand):
    for seed in range(1000 * thousand, 1000 * thousand + 1000):
        # The others take a model that is not linear in pieces, which is slow to cut up.
        compare(seed, engines=[engine for engine in ENGINES if engine.kinds or seed % 25 == 0])


# Each count is from brute force. CP-SAT's own enumeration gives another, or aborts the process.
MISCOUNTED = {
    "reservoir": (
        """
        times = [model.new_int_var(0, 2, f"t{k}") for k in range(3)]
        changes = [model.new_int_var(-2, 2, f"c{k}") for k in range(3)]
        model.add_reservoir_constraint(times, changes, 0, 2)
        """,
        975,
    ),
    "enforced division": (
        """
        x, y = model.new_int_var(-3, -1, "x"), model.new_int_var(1, 4, "y")
        model.add_division_equality(0, x, y).only_enforce_if(model.new_bool_var("b"))
        """,
        18,
    ),
    "rectangles": (
        """
        x, b = model.new_int_var(-2, 2, "x"), model.new_bool_var("b")
        fixed = model.new_fixed_size_interval_var
        across = [fixed(x + 1, 1, ""), model.new_optional_fixed_size_interval_var(0, 2, b, "")]
        up = [fixed(0, 2, ""), model.new_optional_interval_var(4 - 2 * b, 1 - b, x, b, "")]
        model.add_no_overlap_2d(across, up)
        """,
        6,
    ),
    "shared operand": (
        'x = model.new_int_var(-1, 2, "x")\nmodel.add_division_equality(-2 * x - 1, x, 2)',
        0,
    ),
}


@pytest.mark.parametrize("name", MISCOUNTED)
def test_models_that_cpsat_miscounts(model_file, name):
    body, count = MISCOUNTED[name]
    assert ipcount.load(model_file(body)).count(engine="cpsat") == count


@pytest.mark.parametrize(
    ("constraint", "counts"),
    [
        ("add_inverse([x, y], [model.t, model.new_int_var(0, 1, 'z')])", [1, 1, 0]),
        ("add_all_different([x, y, model.t])", [0, 0, 2]),
        ("add_element(model.t, [x, 1], y)", [2, 2, 0]),
        ("add_allowed_assignments([x, model.t], [(0, 2)])", [0, 0, 2]),
        ("add(x != model.t)", [2, 2, 4]),
        ("new_interval_var(x, model.t, y, '')", [2, 1, 0]),
        ("add_modulo_equality(x, y + 2, model.t)", [0, 2, 2]),
    ],
)
def test_t_inside_a_constraint(model_file, constraint, counts):
    pair = "x, y = model.new_bool_var('x'), model.new_bool_var('y')\n"
    problem = ipcount.load(model_file(f"{pair}model.{constraint}"))
    with pytest.raises(ipcount.InputError, match="needs a value of t"):
        problem.count()
    assert problem.counts(range(3)) == counts


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bool_or { literals: 0 }", "not Boolean"),
        ("all_diff { exprs { vars: 7 coeffs: 1 } }", "no variable 7"),
        ("linear { vars: 0 domain: [0, 1] }", "differ in length"),
        ("linear { vars: 0 coeffs: 1 domain: [2, 1] }", "not in order"),
        ("no_overlap { intervals: 0 }", "not an interval"),
        ("int_div { exprs { offset: 1 } exprs { vars: 0 coeffs: 1 } }", "can be 0"),
    ],
)
def test_malformed_models_are_named(text, message):
    model = cp_model.CpModel()
    model.proto.parse_text_format(f"variables {{ domain: [-3, 3] }} constraints {{ {text} }}")
    with pytest.raises(ipcount.InputError, match=message):
        ipcount.from_cpsat(model).count()


def test_an_invented_solution_is_withheld(model_file, monkeypatch):
    problem = ipcount.load(model_file("model.add(model.new_int_var(0, 2, 'x') != 1)"))
    monkeypatch.setattr("ipcount.engines.cpsat.boxes.solutions", lambda *_: iter([(0,), (1,)]))
    with pytest.raises(ipcount.CheckError):
        list(problem.solutions(engine="cpsat"))
