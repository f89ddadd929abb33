"""`from_cpsat` on every kind of constraint, against brute force."""

import itertools
import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model
from support import instance_in

import ipcount
from ipcount.engines.cpsat import boxes
from ipcount.runtime.runner import Runner

ARCS = [(0, 1), (1, 0), (1, 1)]
ROWS = [(0, 1), (1, 1), (-1, 2), (2, 0)]
TRANSITIONS = [(0, 0, 0), (0, 1, 1), (1, 1, 1), (1, 2, 0), (1, -1, 1)]


def accepted(word):
    state = 0
    for letter in word:
        state = next((b for a, label, b in TRANSITIONS if (a, label) == (state, letter)), None)
    return state == 1


def interval(model, start, size=2):
    return model.new_fixed_size_interval_var(start, size, "")


# For integers x, y, z and literals a, b, c: how to add each kind, and what it means.
KINDS = {
    "equation": (
        lambda m, x, y, z, *_: m.add(x + 2 * y - z == 1),
        lambda x, y, z, *_: x + 2 * y - z == 1,
    ),
    "inequality": (
        lambda m, x, y, z, a, *_: m.add(x - y < 3 * a),
        lambda x, y, z, a, *_: x - y < 3 * a,
    ),
    "not equal": (lambda m, x, y, *_: m.add(x != y), lambda x, y, *_: x != y),
    "constant": (lambda m, x, *_: m.add(x + m.new_constant(2) >= 2), lambda x, *_: x >= 0),
    "true": (lambda m, *_: m.add(True), lambda *_: True),
    "or": (lambda m, *v: m.add_bool_or(v[3:]), lambda *v: any(v[3:])),
    "and": (lambda m, *v: m.add_bool_and(v[3:5]), lambda *v: all(v[3:5])),
    "xor": (lambda m, *v: m.add_bool_xor(v[3:]), lambda *v: sum(v[3:]) % 2),
    "at most one": (lambda m, *v: m.add_at_most_one(v[3:]), lambda *v: sum(v[3:]) <= 1),
    "exactly one": (lambda m, *v: m.add_exactly_one(v[3:]), lambda *v: sum(v[3:]) == 1),
    "implication": (lambda m, *v: m.add_implication(v[3], v[4]), lambda *v: v[3] <= v[4]),
    "assumption": (lambda m, *v: m.add_assumption(v[3]), lambda *v: v[3]),
    "all different": (lambda m, *v: m.add_all_different(v[:3]), lambda *v: len(set(v[:3])) == 3),
    "product": (
        lambda m, x, y, z, *_: m.add_multiplication_equality(x, [y, z]),
        lambda x, y, z, *_: x == y * z,
    ),
    "division": (
        lambda m, x, y, z, *_: m.add_division_equality(x, y, z + 3),
        lambda x, y, z, *_: x == int(y / (z + 3)),
    ),
    "modulo": (
        lambda m, x, y, z, *_: m.add_modulo_equality(x, y, z + 3),
        lambda x, y, z, *_: x == math.fmod(y, z + 3),
    ),
    "max": (
        lambda m, x, y, z, *_: m.add_max_equality(x, [y, z]),
        lambda x, y, z, *_: x == max(y, z),
    ),
    "min": (
        lambda m, x, y, z, *_: m.add_min_equality(x, [y, z]),
        lambda x, y, z, *_: x == min(y, z),
    ),
    "abs": (lambda m, x, y, *_: m.add_abs_equality(x, y), lambda x, y, *_: x == abs(y)),
    "element": (
        lambda m, x, y, z, *_: m.add_element(x, [y, 1, 0], z),
        lambda x, y, z, *_: 0 <= x < 3 and [y, 1, 0][x] == z,
    ),
    "allowed": (lambda m, *v: m.add_allowed_assignments(v[:2], ROWS), lambda *v: v[:2] in ROWS),
    "forbidden": (
        lambda m, *v: m.add_forbidden_assignments(v[:2], ROWS),
        lambda *v: v[:2] not in ROWS,
    ),
    "automaton": (
        lambda m, *v: m.add_automaton(v[:3], 0, [1], TRANSITIONS),
        lambda *v: accepted(v[:3]),
    ),
    "inverse": (
        lambda m, x, y, z, *_: m.add_inverse([x, y], [x, y]),
        lambda x, y, *_: (x, y) in [(0, 1), (1, 0)],
    ),
    "circuit": (
        lambda m, *v: m.add_circuit([(*arc, lit) for arc, lit in zip(ARCS, v[3:], strict=True)]),
        lambda *v: v[3:] == (1, 1, 0),
    ),
    "routes": (
        lambda m, *v: m.add_multiple_circuit(
            [(*arc, lit) for arc, lit in zip(ARCS, v[3:], strict=True)]
        ),
        lambda *v: v[3:] in [(1, 1, 0), (0, 0, 1)],
    ),
    "interval": (
        lambda m, x, y, z, *_: m.new_interval_var(x, y + 2, z, "") and None,
        lambda x, y, z, *_: x + y + 2 == z,
    ),
    "no overlap": (
        lambda m, x, y, *_: m.add_no_overlap([interval(m, x), interval(m, y)]),
        lambda x, y, *_: abs(x - y) >= 2,
    ),
    "no overlap 2d": (
        lambda m, x, y, z, *_: m.add_no_overlap_2d(
            [interval(m, x), interval(m, y)], [interval(m, z), interval(m, 0)]
        ),
        lambda x, y, z, *_: abs(x - y) >= 2 or abs(z) >= 2,
    ),
    "cumulative": (
        lambda m, *v: m.add_cumulative([interval(m, s) for s in v[:3]], [1, 1, 1], 2),
        lambda *v: max(v[:3]) - min(v[:3]) >= 2,
    ),
    "reservoir": (
        lambda m, x, y, *_: m.add_reservoir_constraint([x + 2, y + 2], [1, -1], 0, 1),
        lambda x, y, *_: x <= y,
    ),
}
LINEAR = ["equation", "inequality", "constant", "true", "or", "and", "at most one", "exactly one"]
ENFORCEABLE = [
    "equation",
    "inequality",
    "not equal",
    "or",
    "and",
    "allowed",
    "at most one",
    "exactly one",
]


@st.composite
def models(draw, kinds, holes, first=None):
    """A CpModel on three integers and four Booleans, and its number of solutions."""
    model = cp_model.CpModel()
    ends = st.tuples(st.integers(-2, 1), st.integers(1, 3)).map(
        lambda e: list(range(e[0], e[1] + 1))
    )
    scattered = st.sets(st.integers(-2, 3), min_size=1).map(sorted)
    domains = [draw(ends | scattered if holes else ends) for _ in range(3)] + [[0, 1]] * 4
    variables = [
        model.new_int_var_from_domain(cp_model.Domain.from_values(domain), f"v{j}")
        for j, domain in enumerate(domains)
    ]
    tests = []
    for kind in ([first] if first else []) + draw(st.lists(st.sampled_from(kinds), max_size=2)):
        order = [*draw(st.permutations(range(3))), *draw(st.permutations(range(3, 7)))]
        flips = [False] * 3 + [draw(st.booleans()) for _ in range(4)]
        arguments = [
            ~variables[j] if flip else variables[j] for j, flip in zip(order, flips, strict=True)
        ]
        constraint = KINDS[kind][0](model, *arguments[:6])
        enforced = holes and kind in ENFORCEABLE and draw(st.booleans())
        if enforced:
            constraint.only_enforce_if(arguments[6])
        tests.append((KINDS[kind][1], order, flips, enforced))

    def holds(point, meaning, order, flips, enforced):
        values = [1 - point[j] if flip else point[j] for j, flip in zip(order, flips, strict=True)]
        return (enforced and not values[6]) or meaning(*values[:6])

    return model, sum(all(holds(p, *test) for test in tests) for p in itertools.product(*domains))


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=settings.default.max_examples // 5)
@given(data=st.data())
def test_every_kind_of_constraint(kind, data):
    model, expected = data.draw(models(list(KINDS), holes=True, first=kind))
    before = str(model.proto)
    assert ipcount.from_cpsat(model).count() == expected
    assert str(model.proto) == before


@given(case=models(LINEAR, holes=False))
def test_linear_models_reach_the_fast_engines(case):
    problem = ipcount.from_cpsat(case[0])
    assert [problem.count(engine=e) for e in ("transfer", "cones", "cpsat")] == [case[1]] * 3


def simplex(bound):
    model = cp_model.CpModel()
    t = model.new_int_var(0, 50, "t")
    model.add(sum(model.new_int_var(0, bound, name) for name in "abc") == t)
    return model, t


@pytest.mark.dependency
def test_bounds_that_cut_nothing_off_allow_a_formula():
    problem = ipcount.from_cpsat(*simplex(50))
    assert problem.count(50) == problem.formula()(50) == math.comb(52, 2)
    assert problem.polytope().vertex_count == 3
    with pytest.raises(ipcount.InputError, match="outside the domain"):
        problem.count(51)


def test_bounds_that_cut_are_kept():
    problem = ipcount.from_cpsat(*simplex(4))
    assert problem.count(10) == sum(sum(p) == 10 for p in itertools.product(range(5), repeat=3))
    formula = problem.formula()
    assert (formula(10), formula(12), formula(13), formula.valid_from) == (
        problem.count(10),
        1,
        0,
        13,
    )
    with pytest.raises(ipcount.InputError, match="a <= 4"):
        problem.polytope()


def test_without_a_dilation_t_is_counted_too():
    assert ipcount.from_cpsat(simplex(50)[0]).count() == math.comb(53, 3)


def test_wrong_arguments():
    model, t = simplex(5)
    for arguments in [("model",), (model, 3), (model, simplex(5)[1])]:
        with pytest.raises(ipcount.InputError):
            ipcount.from_cpsat(*arguments)
    model.maximize(t)
    with pytest.raises(ipcount.InputError, match="objective"):
        ipcount.from_cpsat(model)


def test_an_invalid_model_is_not_a_count_of_zero():
    model = cp_model.CpModel()
    x, y = (model.new_int_var(-3, 3, name) for name in "xy")
    model.add_modulo_equality(x, 7, y)
    with pytest.raises(ipcount.InputError, match="CP-SAT rejects"):
        ipcount.from_cpsat(model).count()


def test_split_searches_lose_and_repeat_nothing(monkeypatch):
    monkeypatch.setattr("ipcount.engines.cpsat.search.SOLUTION_LIMIT", 2)
    model = cp_model.CpModel()
    model.add_all_different(model.new_int_var(0, 4, f"x{j}") for j in range(4))
    problem = ipcount.from_cpsat(model)
    offer = boxes.offer_count(instance_in(problem), 0)
    assert offer.run(Runner()) == math.perm(5, 4)
    assert sorted(map(tuple, problem.solutions())) == list(itertools.permutations(range(5), 4))


def test_a_cpmpy_model_gets_a_recipe_that_works():
    cpmpy = pytest.importorskip("cpmpy")
    cells = cpmpy.intvar(1, 3, shape=3)
    model = cpmpy.Model(cpmpy.AllDifferent(cells))
    with pytest.raises(ipcount.InputError, match="CPMpy") as refusal:
        ipcount.from_cpsat(model)
    making, counting = re.findall("`(.*?)`", str(refusal.value))
    names = {
        "cpmpy": cpmpy,
        "model": model,
        "your_variables": cells,
        "from_cpsat": ipcount.from_cpsat,
    }
    exec(making, names)
    assert eval(counting, names).count() == 6
