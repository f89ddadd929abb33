"""Models on which estimates mislead, and reductions that must compose."""

import itertools
import json
import math
import random

import pytest
from ortools.sat.python import cp_model
from support import published_counts

import ipcount

TESLER = """
x = model.cells(n, n)
for i in range(n):
    model.add(sum(x[i, i:]) - sum(x[:i, i]) == 1)
    for cell in x[i, :i]:
        model.add(cell == 0)
"""
SIGNS = """
x = model.cells(n, n) - 1
for line in rows(x) + columns(x):
    for end in range(1, n + 1):
        model.add_linear_constraint(sum(line[:end]), end == n, 1)
"""
INVOLUTIONS = """
p = [model.new_int_var(0, n - 1, f"p{i}") for i in range(n)]
model.add_inverse(p, p)
"""
TORI = """
import numpy
x, total = model.include("traditional", n=n, family="semimagic"), n * (n * n + 1) // 2
model.default_t, magic = total, []
for shift in numpy.ndindex(n, n):
    magic.append(model.new_bool_var(f"magic{shift}"))
    for line in diagonals(numpy.roll(x, shift, (0, 1))):
        model.add(sum(line) == total).only_enforce_if(magic[-1])
model.add_bool_or(magic)
model.count_over(x.flat)
for image in (x.T, x[::-1], numpy.roll(x, 1, 1)):
    model.declare_symmetry(image)
"""
ISOTOPY = """
x = model.include("hypercube", n=n, t=1)
for axis in range(3):
    for order in ([1, 0, *range(2, n)], [*range(1, n), 0]):
        model.declare_symmetry(x.take(order, axis))
"""
KNIGHTS = """
import itertools
places = model.cells(n, 2)
for cell in places.flat:
    model.add(cell < model.t)
for a, b in itertools.combinations(places, 2):
    gaps = model.cells(2)
    for gap, difference in zip(gaps, a - b):
        model.add_abs_equality(gap, difference)
    model.add_forbidden_assignments(list(gaps), [(0, 0), (1, 2), (2, 1)])
"""


def sign_matrices(n):
    """The product formula of Mills, Robbins and Rumsey."""
    top = math.prod(math.factorial(3 * k + 1) for k in range(n))
    return top // math.prod(math.factorial(n + k) for k in range(n))


def involutions(n):
    return sum(math.comb(n, k) * math.prod(range(1, k, 2)) for k in range(0, n + 1, 2))


@pytest.mark.parametrize(
    ("body", "n", "options", "expected"),
    [
        (TESLER, 13, {}, 8203615387086224),  # OEIS A008608
        (SIGNS, 9, {}, sign_matrices(9)),
        (INVOLUTIONS, 20, {}, involutions(20)),
        (TORI, 4, {"up_to_symmetry": True}, 255),  # OEIS A270876
        (ISOTOPY, 5, {"up_to_symmetry": True}, 2),  # OEIS A040082
    ],
    ids=["Tesler", "alternating signs", "involutions", "tori", "isotopy"],
)
def test_published_counts(model_file, body, n, options, expected):
    assert ipcount.load(model_file(body), n=n).count(**options) == expected


@pytest.mark.parametrize("n", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_the_formula_for_knights(model_file, n):
    def apart(a, b):
        return sorted(abs(u - v) for u, v in zip(a, b, strict=True)) != [1, 2]

    formula = ipcount.load(model_file(KNIGHTS), n=n).formula()
    for t in range(8):
        sets = itertools.combinations(itertools.product(range(t), repeat=2), n)
        peaceful = sum(all(apart(*pair) for pair in itertools.combinations(s, 2)) for s in sets)
        assert formula(t) == math.factorial(n) * peaceful


def test_solutions_that_are_few_and_hard_to_find():
    """The Golomb rulers with 9 marks and length 44 are one and its mirror image (OEIS A036501)."""
    model = cp_model.CpModel()
    marks = [0, *(model.new_int_var(1, 43, f"m{k}") for k in range(7)), 44]
    for a, b in itertools.pairwise(marks):
        model.add(a < b)
    model.add_all_different([b - a for a, b in itertools.combinations(marks, 2)])
    assert ipcount.from_cpsat(model).count() == 2


@pytest.mark.parametrize("seed", range(25))
def test_projections_up_to_symmetry(model_file, seed):
    """A 2x3 array, with a hidden number beside each cell that only the neighbours constrain."""
    chance = random.Random(seed)
    total, gap, row_only = chance.randint(1, 5), chance.randint(0, 1), chance.random() < 0.3
    body = f"""
    x, hidden = model.cells(2, 3), model.cells(2, 3)
    model.add(sum(hidden.flat) == {total})
    for a, b in zip(x.flat, hidden.flat):
        model.add(b <= 2)
        model.add(a <= 1)
        model.add(a + {gap} >= b)
    model.count_over({"x[0]" if row_only else "x.flat"})
    """
    arrays = {
        (x[:3],) if row_only else (x[:3], x[3:])
        for x in itertools.product(range(2), repeat=6)
        if sum(x) + 6 * gap >= total
    }
    flips = [(1, 1), (1, -1), (-1, 1), (-1, -1)]
    orbits = {min(tuple(row[::j] for row in x[::i]) for i, j in flips) for x in arrays}
    problem = ipcount.load(model_file(body))
    assert (problem.count(), problem.count(up_to_symmetry=True)) == (len(arrays), len(orbits))


def test_a_symmetry_of_a_projection_need_not_be_one_of_the_model(model_file):
    body = (
        "x, h = model.cells(2), model.cells(1)[0]\nmodel.add(x[0] + h == 2)\nmodel.add(x[1] <= 2)"
    )
    problem = ipcount.load(model_file(body))
    assert problem.count(over="x*", up_to_symmetry=True) == 6
    assert ipcount.load(model_file(body.replace("<= 2", "<= 1"))).symmetries(over="x*") == [
        "identity"
    ]


def test_symmetries_keep_the_optimal_solutions(model_file):
    problem = ipcount.load(
        model_file("x = model.cells(2)\nmodel.add(sum(x) == model.t)\nmodel.maximize(x[0])")
    )
    assert problem.symmetries(3, objective="optimal") == ["identity"]
    assert len(problem.symmetries(3, objective="ignore")) == 2


def test_the_estimate_is_of_the_plan_that_would_run(cli):
    line = "count magic -n 5 -t 99 --estimate --format json"  # at small t, two engines nearly tie
    whole, orbits = (json.loads(cli(f"{line} {more}").out) for more in ("", "--up-to-symmetry"))
    assert (whole["plan"]["part_count"], orbits["plan"]["step"]) == (0, "Burnside's mean")
    assert orbits["plan"]["parts"][0]["engine"] == whole["estimates"][0]["engine"]
    assert (
        "Burnside's mean, 5 parts" in cli("count magic -n 5 -t 99 --estimate --up-to-symmetry").out
    )


def test_counts_of_a_range_are_handed_over_before_a_refusal():
    found = []
    with pytest.raises(ipcount.RefusedError):
        for pair in ipcount.load("magic", n=6).iter_counts(
            range(200), engine="transfer", max_time=3
        ):
            found.append(pair)
    assert len(found) > 2
    assert found == list(published_counts("M6_values").items())[: len(found)]
