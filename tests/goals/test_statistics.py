"""Distributions, marginals, weights and interiors against brute force, with options combined."""

import itertools
import json
import math
import random
import re
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest
import sympy
from hypothesis import assume, given
from hypothesis import strategies as st
from random_models import KINDS, RandomModel
from strategies import bounded_systems
from support import brute_force, magic_squares, problem_of

import ipcount
from ipcount.engines import ganak


def tally(values):
    return dict(sorted(Counter(values).items()))


def random_expressions(chance, names):
    """A linear expression and a polynomial, each as text and as a function of a point and t."""
    a, b = ([chance.choice([0, 1, 1, -2, 3]) for _ in names] for _ in range(2))
    one, other = (
        " + ".join(["0", *(f"{c}*{n}" for c, n in zip(own, names, strict=True))]) for own in (a, b)
    )
    power, shift = chance.randint(0, 3), chance.randint(-2, 2)

    def linear(point, factors=a):
        return sum(c * x for c, x in zip(factors, point, strict=True))

    def polynomial(point):
        return linear(point) ** power * (linear(point, b) + shift) - 2

    return (one, linear), (f"({one})^{power} * ({other} + {shift}) - 2", polynomial)


def compare(problem, points, t, seed, **options):
    """`points` has the values of the variables that are counted."""
    marginals = problem.marginals(t, **options)
    assert list(marginals.values()) == [tally(p[k] for p in points) for k in range(len(marginals))]
    (of, linear), (weight, polynomial) = random_expressions(random.Random(seed), list(marginals))
    found = problem.distribution(of, t, **options)
    assert list(found.items()) == list(tally(map(linear, points)).items())
    assert problem.count(t, weight=weight, **options) == sum(map(polynomial, points))


@pytest.mark.parametrize("engine", ["auto", "cpsat", "transfer", "search", "simplices"])
@given(data=st.data(), positive=st.booleans(), distinct=st.booleans(), seed=st.integers(0, 99))
def test_random_systems(engine, data, positive, distinct, seed):
    size, rows, ranges = data.draw(bounded_systems(seed % 2, strict=True, max_size=3))
    assume(size)
    over = range(size) if seed % 3 or engine in ("search", "simplices") else range(1)
    points = {
        point[: len(over)]
        for point in brute_force(rows, ranges(2), 2)
        if (not positive or min(point) > 0) and (not distinct or len(set(point)) == size)
    }
    options = {"positive": positive, "distinct": distinct, "over": [f"x{j}" for j in over]}
    compare(problem_of(size, rows), points, 2, seed, engine=engine, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 200), marks=pytest.mark.slow)])
def test_every_kind_of_constraint(kind, seeds):
    for seed in seeds:
        case = RandomModel(seed, kind)
        shown = range(0, len(case.variables), 1 + seed % 2)
        problem = ipcount.from_cpsat(case.model, over=[case.variables[j] for j in shown])
        points = {tuple(point[j] for j in shown) for point in case.solutions()}
        compare(problem, points, None, seed, engine=["auto", "transfer", "cpsat"][seed % 3])


@pytest.mark.parametrize("engine", ["transfer", "search"])
def test_the_compiled_engines(kernels, engine):
    points = [sum(square, ()) for square in magic_squares(4, 3)]
    compare(ipcount.load("magic", n=4), points, 3, 0, engine=engine)


@pytest.mark.parametrize("batched", [False, True])
def test_tallies_are_averaged_over_the_group_that_was_broken(monkeypatch, batched):
    problem = ipcount.load("traditional", n=4)
    points = [list(itertools.chain(*square)) for square in problem.solutions()]
    assert len(points) == 8 * 880
    monkeypatch.setattr("ipcount.engines.search.UNCOMPILED_NODES", 0)
    monkeypatch.setattr("ipcount.engines.search.BATCHED_NODES", 0 if batched else 1e99)
    marginals = problem.marginals(engine="search")
    assert list(marginals.values()) == [tally(column) for column in zip(*points, strict=True)]
    found = problem.distribution("x[0,0] - 2*x[1,2]", engine="search")
    assert found == tally(point[0] - 2 * point[6] for point in points)


def test_values_that_can_be_permuted_are_equally_common():
    marginals = ipcount.load("latin", n=4).marginals(engine="search")
    assert {tuple(own.values()) for own in marginals.values()} == {(576 // 4,) * 4}


def test_macmahons_box_formula(model_file):
    body = """
    x = model.cells(n, n)
    model.add(x[0, 0] <= n)
    for y in (x, x.T):
        for a, b in zip(y[:-1].flat, y[1:].flat):
            model.add(a >= b)
    model.statistic("size", x.sum())
    """
    q, cells = sympy.Symbol("q"), itertools.product(range(1, 5), repeat=2)
    product = sympy.cancel(
        sympy.prod((1 - q ** (i + j + 3)) / (1 - q ** (i + j - 1)) for i, j in cells)
    )
    expected = dict(enumerate(reversed(sympy.Poly(product, q).all_coeffs())))
    problem = ipcount.load(model_file(body), n=4)
    assert problem.distribution("size") == problem.distribution("sum(x)") == expected


@given(data=st.data(), seed=st.integers(0, 99), distinct=st.booleans())
def test_weighted_formulas(data, seed, distinct):
    size, rows, ranges = data.draw(bounded_systems(seed % 2, max_size=2, max_coefficient=2))
    assume(size)
    weight, value = [
        ("x0^2 - t", lambda x, t: x[0] ** 2 - t),
        (f"x0 * (x{size - 1} + 1)", lambda x, t: x[0] * (x[-1] + 1)),
        ("3", lambda x, t: 3),
    ][seed % 3]
    formula = problem_of(size, rows).formula(weight=weight, distinct=distinct)
    for t in range(5):
        points = (p for p in brute_force(rows, ranges(t), t) if not distinct or len(set(p)) == size)
        assert formula(t) == sum(value(point, t) for point in points)


def test_a_weighted_formula_is_checked_and_saved(cli):
    shown = cli("formula magic -n 3 --weight x[0,0]^2 -o f.json").out
    assert "weighing each solution" in shown and "integral (leading" in shown
    expected = sum(square[0][0] ** 2 for square in magic_squares(3, 9))
    assert cli("count f.json -t 9").out == f"{expected}\n"
    assert "not computed with --weight" in cli("count f.json -t 9 --weight 2").err


def test_the_polynomial_of_a_normaliz_file(load):
    text = "amb_space 2\ntotal_degree\npolynomial\n2x[1]^2\n * (x[2] + 1);\nWeightedEhrhartSeries"
    problem, expected = load("a.in", text), sum(2 * a * a * (8 - a) for a in range(8))
    assert problem.count(7) == problem.formula()(7) == expected
    assert problem.count(7, weight="1") == 8
    with pytest.raises(ipcount.InputError, match="line 5: in the polynomial, only integer"):
        load("a.in", text.replace("+ 1", "+ 1/2"))


@pytest.mark.parametrize("engine", ["auto", "transfer", "ganak", "cpsat"])
@pytest.mark.parametrize("seed", range(12))
def test_literal_weights(load, seed, engine):
    if engine == "ganak" and (seed > 5 or not ganak.is_installed()):
        pytest.skip("a child process is slow to start, and pyganak may be missing")
    chance, size = random.Random(seed), 4
    clauses = [
        [chance.choice([1, -1]) * j for j in chance.sample(range(1, 5), 2)] for _ in range(3)
    ]
    shown = range(1, size + seed % 2)
    choices = ["0.5", "1", "3", "1/3", "0", "2.5e-1", *["-1.5", "-1"] * (seed % 3 == 0)]
    weights = {sign * j: chance.choice(choices) for j in shown for sign in (1, -1)}
    lines = [f"p cnf {size} 3", *(f"{a} {b} 0" for a, b in clauses)]
    lines += [f"c p weight {literal} {weight} 0" for literal, weight in weights.items()]
    lines.append(" ".join(map(str, ["c p show", *shown, 0])))
    models = {
        tuple(point[j - 1] for j in shown)
        for point in itertools.product(*([-j, j] for j in range(1, size + 1)))
        if all(not set(point).isdisjoint(clause) for clause in clauses)
    }
    weighed = {model: math.prod(Fraction(weights[own]) for own in model) for model in models}
    problem = load("a.cnf", "\n".join(lines))
    count = problem.count(engine=engine)
    assert (count, type(count)) == (sum(weighed.values()), Fraction)
    true = sum(weight for model, weight in weighed.items() if model[0] > 0)
    assert problem.count(weight="x1", engine=engine) == true
    assert problem.distribution("x1", engine=engine).get(1, 0) == true


@pytest.mark.parametrize(
    ("lines", "count", "warning"),
    [
        ("c p weight 1 0.3 0\nc p weight -1 0.7 0", "13/10", ""),
        ("c p weight 1 0.3 0", "13/10", "line 3: a literal's negation has no weight"),
        ("w 1 0.3 0\nw -1 0.7 0", "13/10", ""),
        ("w\t1\t0.3\nw 2 -1", "13/10", ""),
        ("w 1 0.3", "13/20", "line 3: a variable without a weight"),
        ("c MUST MULTIPLY BY 1/4", "3/4", ""),
        ("c p weight 2 0.3 0\nc p show 1 0", "2", "line 3: a weight outside the projection"),
    ],
)
def test_the_syntaxes_of_weights(cli, lines, count, warning):
    Path("a.cnf").write_text(f"p cnf 2 1\n1 2 0\n{lines}\n")
    result = cli("count a.cnf")
    assert result.out == f"{count}\n"
    assert warning in result.err and ("line" in result.err) == bool(warning)


def test_the_weights_of_variables_that_are_left_out(load):
    text = "p cnf 30000 1\n1 2 0\nc p weight 9 3 0\nc p weight -9 4 0\nc p show 1 2 8 9 0"
    assert load("a.cnf", text).count() == 3 * 2 * 7


@given(data=st.data())
def test_interiors_agree_with_reciprocity(data):
    size, rows, _ = data.draw(bounded_systems(homogeneous=True, max_size=3))
    problem = problem_of(size, rows)
    closed, inside = problem.formula(), problem.formula(interior=True)
    expected = [abs(closed(-t)) for t in range(1, 5)]
    assert problem.counts(range(1, 5), interior=True) == list(map(inside, range(1, 5))) == expected


def test_an_interior_with_constants(model_file, load):
    body = "x = model.cells(2)\nmodel.add(sum(x) <= model.t)\nmodel.add(x[0] >= 2)"
    problem = ipcount.load(model_file(body))
    assert problem.counts(range(8), interior=True) == [0, 0, 1, 0, 0, 1, 3, 6]
    assert list(map(problem.formula(interior=True), range(8))) == [0, 0, 1, 0, 0, 1, 3, 6]
    # By Pick's theorem, from an area of 25 and 6 points on the boundary.
    assert load("a.vrep", "4 3\n1 0 0\n1 5 1\n1 4 6\n1 -2 3").count(interior=True) == 23


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("count magic -n 3 -t 3 --weight 'x[0,0] * x[3,1]'", "column 10.*nearest name is x\\[.,1"),
        ("count magic -n 3 -t 3 --weight 'x[0,0] +'", "column 9, its end: expected a number"),
        ("count magic -n 3 -t 3 --weight 'x[0,0]/2'", "column 7.*only integer coefficients"),
        ("count magic -n 3 -t 3 --weight 'x[0,0]^t'", "column 8.*as the exponent"),
        ("count magic -n 3 -t 3 --weight 'x[0,0]^99'", "past the limits"),
        ("count magic -n 3 -t 3 --weight 9^99999999999", "over 100,000 digits"),
        ("""count magic -n 3 -t 3 --weight 'open("made", "w")'""", "no variable or statistic open"),
        (f"count magic -n 3 -t 3 --weight '{'(' * 999}'", "nested too deeply"),
        ("count magic -n 3 -t 3 --weight x[0,0] --over x[1,1]", "not over x\\[0,0"),
        (
            "count magic -n 3 -t 3 --weight x[0,0] --up-to-symmetry",
            "--weight has no meaning --up-to",
        ),
        ("distribution magic -n 3 -t 3 --of x[0,0]^2", "--of must be linear"),
        (
            "distribution magic -n 3 -t 3 --of x[0,0] --up-to-symmetry",
            "--of has no meaning --up-to",
        ),
        ("volume capped -n 3 --at b=2 --weight 1", "an integral .* has a constant term"),
        ("marginals magic -n 3 -t 3 --up-to-symmetry", "takes no --up-to-symmetry"),
        ("count latin -n 3 --interior", "--interior has no meaning"),
        ("volume magic -n 5 --over x[0,0]", "count over some of the variables, as x"),
    ],
)
def test_refusals_name_the_cause(cli, line, message):
    result = cli(line)
    assert result.status == 2 and re.search(message, result.err) and not Path("made").exists()


def test_names_of_any_spelling(model_file):
    body = """
    names = ["a", "a,1", "a-b", "b", "twin", "twin"]
    x = [model.new_int_var(k, k, name) for k, name in enumerate(names, 1)]
    """
    problem = ipcount.load(model_file(body))
    assert problem.distribution("a + 10 a,1 + 100*a-b + 1000*(a - b) - twin#2") == {-2685: 1}
    assert ipcount.load("magic", n=3).distribution("x[1, 1]", 3) == {1: 5}


def test_the_commands(cli):
    values = [square[0][0] for square in magic_squares(3, 3)]
    result = cli("distribution magic -n 3 -t 3 --of x[0,0]")
    assert result.out == "".join(f"{value} {count}\n" for value, count in tally(values).items())
    assert "mean: 1, variance: 2/5" in result.err
    data = json.loads(cli("distribution magic -n 3 -t 3 --of x[0,0] --format json").out)
    assert (data["mean"], data["variance"], data["distribution"]["1"]) == ("1", "2/5", "3")
    data = json.loads(cli("marginals magic -n 3 -t 3 --format json").out)
    assert data["marginals"]["x[1,1]"] == {"1": "5"}
    assert cli("distribution magic -n 3 -t 4 --of t")[:2] == (0, "")


@pytest.mark.parametrize(
    "line", ["magic -n 4 -t 5 --of x[0,0]", "traditional -n 3 --marginals", "star -n 6 --marginals"]
)
def test_plots(cli, line):
    assert cli(f"plot {line} -o p.svg").status == 0
    assert "share of the solutions" in Path("p.svg").read_text()


def test_a_tally_that_does_not_sum_to_the_count_is_withheld(monkeypatch):
    monkeypatch.setattr(
        "ipcount.states.folds.tallies.tallies", lambda _, wanted: {j: {0: 1} for j in wanted}
    )
    with pytest.raises(ipcount.CheckError, match="one sums to 1"):
        ipcount.load("semimagic", n=3).marginals(2, engine="transfer")
