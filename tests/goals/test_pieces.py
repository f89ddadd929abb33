"""Formulas for distinct entries, strict rows, constants and cases."""

import itertools
import json
import math
import random
from pathlib import Path

import pytest
from ortools.sat.python import cp_model
from support import PUBLISHED, ROOT, instance_in, published_counts

import ipcount
from ipcount.ehrhart.record import series_of
from ipcount.instance import Instance
from ipcount.reduction import flats
from ipcount.reduction.cases import cases_of
from ipcount.runtime.runner import Runner

DISTINCT = {"positive": True, "distinct": True}


@pytest.mark.parametrize(
    ("key", "model", "parameters", "options", "step"),
    [
        ("A108576", "below", {}, DISTINCT, 1),
        ("A108578", "magic", {}, DISTINCT, 3),
        ("A108579", "magic", {}, DISTINCT | {"up_to_symmetry": True}, 3),
        ("A173546", "below", {"family": "semimagic"}, DISTINCT, 1),
        ("A173547", "semimagic", {}, DISTINCT, 1),
        ("A173549", "magilatin", {}, {"positive": True}, 1),
        ("A173725", "semimagic", {}, DISTINCT | {"up_to_symmetry": True, "group": "all"}, 1),
    ],
)
def test_six_little_squares(key, model, parameters, options, step):
    formula = ipcount.load(model, n=3, **parameters).formula(**options)
    assert {k: formula(step * k) for k in published_counts(key)} == published_counts(key)
    assert formula.period == step * PUBLISHED[key]["period"]


def test_least_entry_zero(model_file):
    path = model_file('x = model.include("magic", n=n)\nmodel.add_min_equality(0, x.flat)')
    formula, expected = ipcount.load(path).formula(distinct=True), published_counts("A174256")
    assert {k: formula(3 * k) for k in expected} == expected


def arrangement_of(model, n):
    instance = instance_in(ipcount.load(model, n=n), **DISTINCT)
    return flats.Arrangement(Instance(cases_of(instance)[0]))


@pytest.mark.parametrize(("model", "regions"), [("magic", 16), ("semimagic", 1296)])
def test_moebius_values_count_the_regions(kernels, model, regions):
    """Beck and Zaslavsky, Six Little Squares, give the numbers of regions."""
    layers = arrangement_of(model, 3).layers(Runner())
    assert sum(abs(total) for layer in layers for _, total in layer) == regions


@pytest.mark.parametrize(("rank", "error"), [(1, 1), (2, -1), (3, 1), (4, 72)])
def test_a_wrong_moebius_value_is_caught(monkeypatch, rank, error):
    layers = flats.Arrangement.layers

    def spoilt(arrangement, runner):
        found = layers(arrangement, runner)
        found[rank][-1][1] += error
        return found

    monkeypatch.setattr(flats.Arrangement, "layers", spoilt)
    with pytest.raises(ipcount.CheckError):
        ipcount.load("semimagic", n=3).formula(**DISTINCT)


@pytest.mark.slow
def test_four_by_four_squares(tmp_path):
    problem, expected = ipcount.load("magic", n=4), published_counts("Distinct4_by_sum")
    formula = problem.formula(**DISTINCT, checkpoint=tmp_path / "c")
    assert {t: formula(t) for t in expected} == expected
    assert (formula.period, formula.degree) == (int(PUBLISHED["Distinct4_by_sum"]["period"]), 7)
    assert formula == ipcount.Formula.load(ROOT / "docs/results/magic-4-distinct.json")


def test_a_period_of_39_digits(cli):
    saved, period = (
        ROOT / "docs/results/magic-4-distinct.json",
        PUBLISHED["Distinct4_by_sum"]["period"],
    )
    assert f"period: {period}" in cli(f"formula {saved} -o again.json").out
    assert json.loads(Path("again.json").read_text())["period"] == period
    assert rf"${period}$, valid for $t \geq 1$" in cli("formula again.json --format latex").out
    assert "1/480 t^7" in cli("formula again.json --residue 34").out
    assert cli("plot again.json -o p.png").status == 0
    formula, t = ipcount.Formula.load("again.json"), 2**32 + 34
    assert formula(t) == formula.constituent(t).subs("t", t)
    assert formula.constituent(34).subs("t", 34) == published_counts("Distinct4_by_sum")[34]


def test_partial_fractions_equal_the_recurrence():
    series = series_of(ipcount.Formula.load(ROOT / "docs/results/magic-4-distinct.json").to_json())
    assert (
        sum(series._share_at(k, 3000) for k in series.poles)
        == published_counts("Distinct4_by_sum")[3000]
    )


def truncated(a, b):
    return int(a / b)


# Each kind adds a constraint on cells x, and returns its test of a point. f and g are random forms.
KINDS = {
    "all different": lambda m, x, f, g, k: (
        m.add_all_different(x),
        lambda p, t: len(set(p)) == len(p),
    ),
    "different forms": lambda m, x, f, g, k: (
        m.add_all_different([f(x, m.t), g(x, m.t), x[0]]),
        lambda p, t: len({f(p, t), g(p, t), p[0]}) == 3,
    ),
    "not equal": lambda m, x, f, g, k: (m.add(f(x, m.t) != k), lambda p, t: f(p, t) != k),
    "strict": lambda m, x, f, g, k: (m.add(f(x, m.t) < x[0]), lambda p, t: f(p, t) < p[0]),
    "constant": lambda m, x, f, g, k: (m.add(f(x, m.t) <= 2 * k), lambda p, t: f(p, t) <= 2 * k),
    "equation": lambda m, x, f, g, k: (m.add(f(x, m.t) == k), lambda p, t: f(p, t) == k),
    "maximum": lambda m, x, f, g, k: (
        m.add_max_equality(x[0], [f(x, m.t), g(x, m.t)]),
        lambda p, t: p[0] == max(f(p, t), g(p, t)),
    ),
    "minimum": lambda m, x, f, g, k: (m.add_min_equality(k, x), lambda p, t: k == min(p)),
    "absolute": lambda m, x, f, g, k: (
        m.add_abs_equality(x[1], f(x, m.t)),
        lambda p, t: p[1] == abs(f(p, t)),
    ),
    "guards": lambda m, x, f, g, k: (
        [
            m.add(f(x, m.t) >= 0).only_enforce_if(b := m.new_bool_var("b")),
            m.add(g(x, m.t) != 0).only_enforce_if(~b),
        ],
        lambda p, t: (f(p, t) >= 0) + (g(p, t) != 0),
    ),
    "holes": lambda m, x, f, g, k: (
        m.add_linear_expression_in_domain(
            f(x, m.t), cp_model.Domain.from_values([0, 1, k + 3]).complement()
        ),
        lambda p, t: f(p, t) not in (0, 1, k + 3),
    ),
    "division": lambda m, x, f, g, k: (
        m.add_division_equality(x[0], f(x, m.t), k + 1),
        lambda p, t: p[0] == truncated(f(p, t), k + 1),
    ),
    "remainder": lambda m, x, f, g, k: (
        m.add_modulo_equality(1, f(x, m.t), k + 2),
        lambda p, t: math.fmod(f(p, t), k + 2) == 1,
    ),
    "small factor": lambda m, x, f, g, k: (
        [m.add(x[0] <= 2), m.add_multiplication_equality(x[1], [x[0], f(x, m.t)])],
        lambda p, t: p[0] <= 2 and p[1] == p[0] * f(p, t),
    ),
    "table": lambda m, x, f, g, k: (
        m.add_allowed_assignments(x[:2], [(0, 1), (k, 2), (0, 3)]),
        lambda p, t: p[:2] in [(0, 1), (k, 2), (0, 3)],
    ),
}


def random_pieces(kind, seed):
    """A model on three cells, and a function that counts it by brute force."""
    chance, model = random.Random(f"{kind}{seed}"), ipcount.Model()
    x, exact = model.cells(3), chance.random() < 0.5
    model.add(sum(x) == model.t if exact else sum(x) <= model.t)

    def form():
        weights = [chance.choice([1, 2, -1]), *(chance.randint(-2, 2) for _ in range(2))]
        chance.shuffle(weights)
        slope = chance.choice([0, 0, -1])
        return lambda v, t: sum(a * value for a, value in zip(weights, v, strict=True)) + slope * t

    kinds = [kind, *chance.sample(sorted(KINDS), chance.randint(0, 1))]
    tests = [KINDS[k](model, x, form(), form(), chance.randint(0, 2))[1] for k in kinds]

    def count(t, least=0):
        points = itertools.product(range(least, t + 1), repeat=3)
        inside = (p for p in points if (sum(p) == t if exact else sum(p) <= t))
        return sum(math.prod(int(test(p, t)) for test in tests) for p in inside)

    return ipcount.from_cpsat(model, model.t), count


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    "seed", [*range(3), *(pytest.param(s, marks=pytest.mark.slow) for s in range(3, 20))]
)
def test_random_models_of_each_kind(kind, seed):
    problem, count = random_pieces(kind, seed)
    formula = problem.formula(positive=bool(seed % 2))
    ts = [*range(min(formula.valid_from, 14) + 8)]
    assert [formula(t) for t in ts] == [count(t, seed % 2) for t in ts]
    far = [formula.valid_from + k for k in (0, 1, 20, 41)]
    assert [formula(t) for t in far] == problem.counts(far, positive=bool(seed % 2), engine="cones")
    if not seed % 2:
        assert problem.degree() == formula.degree


@pytest.mark.parametrize("engine", ["simplices", "cones", "transfer"])
@pytest.mark.parametrize("kind", ["all different", "constant", "maximum"])
def test_every_engine_serves_the_pieces(kernels, engine, kind):
    problem, count = random_pieces(kind, 0)
    formula = problem.formula(engine=engine)
    assert [formula(t) for t in range(12)] == list(map(count, range(12)))


def test_constants_shift_the_start(cli, model_file):
    model_file("x = model.cells(2)\nmodel.add(sum(x) == model.t)\nmodel.add(x[0] <= 5)")
    text = cli("formula mine.py").out
    assert ("(for t >= 5)" in text, "all t: 6\n" in text, "1, 2, 3, 4, 5, 6, 6" in text) == (
        True,
    ) * 3
    assert "from t = 5" in cli("check mine.py").out


def test_strict_majorities(model_file):
    """Gehrlein and Fishburn: one of three candidates beats both others in 15/16 of large polls."""
    body = """
    x = model.cells(6)
    model.add(sum(x) == model.t)
    for signs in ([1, 1, -1, -1, 1, -1], [1, 1, 1, -1, -1, -1]):
        model.add(sum(s * v for s, v in zip(signs, x)) > 0)
    """
    formula = ipcount.load(model_file(body)).formula()
    assert (formula.period, 3 * formula.normalized_volume * 16) == (2, 15)


def test_one_inequation_at_a_huge_t(model_file):
    body = "x = model.cells(4)\nmodel.add(sum(x) == 10**15)\nmodel.add(x[0] != x[1])"
    half = 10**15 // 2 + 1
    assert ipcount.load(model_file(body)).count() == math.comb(10**15 + 3, 3) - half**2


def test_a_product_of_free_cells_is_refused_by_name(model_file):
    body = "x = model.cells(3)\nmodel.add(sum(x) == model.t)\n"
    body += "model.add_multiplication_equality(x[0], x[1:])"
    problem = ipcount.load(model_file(body))
    with pytest.raises(ipcount.InputError, match=r"product constraint \(mine.py, line 7\)"):
        problem.formula()
    assert problem.count(11) == 6  # the divisors of 12
