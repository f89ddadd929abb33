"""Answers where options, saved formulas and files meet. tests/oracle draws such calls at random."""

import json
import pickle
import random
from fractions import Fraction
from math import comb, factorial, prod

import pytest
from ortools.sat.python import cp_model
from support import ROOT, magic_squares

import ipcount

PARTS = "x = model.cells(3)\nmodel.add(x.sum() == model.t)\nfor c in x: model.add(c >= 1)"


def capped(t, b):
    return [x for x in magic_squares(3, t) if max(map(max, x)) <= b]


def turns(x):
    for _ in range(4):
        yield from (x := tuple(zip(*x[::-1], strict=True)), x[::-1])


def test_a_weight_sees_a_fixed_t():
    formula = ipcount.load("capped", n=3).formula(at={"t": 6}, weight="t")
    assert formula(b=4) == 6 * len(capped(6, 4)) == 78


def test_a_weight_can_bring_t_into_a_model_without_it(model_file):
    path = model_file('model.add(model.cells(2).sum() == model.symbol("b"))')
    assert ipcount.load(path).formula(weight="t * x[0]")(t=7, b=4) == 7 * 10


def test_a_saved_formula_answers_only_for_its_problem(cli):
    cli("formula capped -n 3 -t 6 -o t6.json")
    assert "it is for t = 6, not 9" in cli("count t6.json -t 9 --at b=6").err
    assert cli("count t6.json --at b=3").out == cli("count t6.json -t 6 --at b=3").out
    assert int(cli("count t6.json --at b=3").out) == len(capped(6, 3))
    cli("formula capped -n 3 --at b=4 --positive -o b4.json")
    assert "it is for b = 4, not 5" in cli("count b4.json -t 6 --at b=5").err
    assert json.loads(cli("count b4.json -t 6 --format json").out)["problem"]["positive"]


def test_a_saved_formula_keeps_the_domain_of_t(tmp_path):
    model = cp_model.CpModel()
    t, x = model.new_int_var(0, 10, "t"), model.new_int_var(0, 10, "x")
    model.add(x <= t)
    ipcount.from_cpsat(model, t).formula().save(tmp_path / "f.json")
    assert ipcount.load(tmp_path / "f.json").count(10) == 11
    with pytest.raises(ipcount.InputError, match="outside the domain"):
        ipcount.load(tmp_path / "f.json").count(11)


def test_the_interior_is_that_of_the_polytope_at_the_same_t(model_file):
    problem = ipcount.load(model_file(PARTS))
    expected = [0, 0, 0, 1, *(comb(t - 4, 2) for t in range(4, 12))]  # at t = 3 it is a point
    assert problem.counts(range(12), interior=True) == expected
    assert list(map(problem.formula(interior=True), range(12))) == expected


def test_a_formula_in_symbols_with_orbits_or_the_interior():
    problem = ipcount.load("capped", n=3)
    orbits, inside = problem.formula(up_to_symmetry=True), problem.formula(interior=True)
    for t, b in ((t, b) for t in (3, 6, 9, 10) for b in range(8)):
        squares = capped(t, b)
        assert orbits(t=t, b=b) == len({min(turns(x)) for x in squares})
        strict = [x for x in squares if min(map(min, x)) > 0 and max(map(max, x)) < b]
        assert inside(t=t, b=b) == (1 if 3 * b == t else len(strict))


def test_a_formula_in_symbols_is_checked_where_it_has_solutions():
    formula = ipcount.load("capped", n=3).formula(distinct=True)
    assert formula(t=15, b=9) == 8 and not any("not checked" in line for line in formula.checks)


def test_a_distribution_of_orbits_or_with_weights():
    problem, squares = ipcount.load("magic", n=4), list(magic_squares(4, 3))
    middle, orbits, weights = "x[1,1] + x[1,2] + x[2,1] + x[2,2] + 2 * x[0,0]", {}, {}
    for x in squares:
        weights[3 + 2 * x[0][0]] = weights.get(3 + 2 * x[0][0], 0) + x[0][1] ** 2
        orbits.setdefault(x[0][0] + x[0][3] + x[3][0] + x[3][3], set()).add(min(turns(x)))
    assert problem.distribution(middle, 3, weight="x[0,1]^2") == {
        k: n for k, n in weights.items() if n
    }
    # The corners have the line sum, so the equations show that the group keeps the centre's sum.
    centre = problem.distribution("x[1,1] + x[1,2] + x[2,1] + x[2,2]", 3, up_to_symmetry=True)
    assert centre == {value: len(found) for value, found in orbits.items()}


@pytest.mark.parametrize(
    ("name", "text", "weight", "integral"),
    [
        ("a.latte", "1 3\n2 -1 -2\nnonnegative 2 1 2", "x[1] - 2*x[2]", 0),
        ("b.vrep", "3 3\n1 0 0\n1 1 0\n1 0 1", "x[1]^2 + x[2]", Fraction(1, 4)),
        ("c.latte", "2 2\n1 1\n2 -1", "x[1]^3 + 1", Fraction(27, 4)),
    ],
)
def test_the_integral_is_the_integral(load, name, text, weight, integral):
    problem = load(name, text)
    assert problem.volume(weight=weight) == integral
    assert f"integral over the polytope at t = 1: {integral}\n" in str(
        problem.formula(weight=weight)
    )


@pytest.mark.parametrize("seed", range(10))
def test_monomials_over_a_simplex(load, seed):
    """Dirichlet's integral."""
    chance = random.Random(seed)
    sides = [chance.randint(1, 3) for _ in range(chance.randint(1, 4))]
    d, powers = len(sides), [chance.randint(0, 2) for _ in sides]
    text = f"1 {d + 1}\n1 {' '.join(str(-a) for a in sides)}\nnonnegative {d} "
    problem = load("s.latte", text + " ".join(map(str, range(1, d + 1))))
    weight = "*".join(f"x[{j}]^{k}" for j, k in enumerate(powers, start=1))
    scale = prod(a ** (k + 1) for a, k in zip(sides, powers, strict=True))
    expected = Fraction(prod(map(factorial, powers)), factorial(d + sum(powers)) * scale)
    assert problem.volume(weight=weight) == expected


@pytest.mark.parametrize(
    ("body", "orbits"),
    [
        (
            """
            q = model.cells(8)
            for c in q: model.add(c < 8)
            for s in (-1, 0, 1): model.add_all_different([c + s * i for i, c in enumerate(q)])
            """,
            92 // 2,
        ),
        (
            """
            x = model.cells(2)
            for c in x: model.add(c <= 2)
            for shift in (1, -1): model.add_all_different([x[0], x[1] + shift])
            """,
            4,
        ),
    ],
)
def test_the_whole_group_contains_the_default_one(model_file, body, orbits):
    problem = ipcount.load(model_file(body))
    assert problem.count(up_to_symmetry=True, group="all") == orbits


def test_a_group_moves_only_the_counted_cells(model_file):
    problem = ipcount.load(model_file("model.add(model.cells(2).sum() == model.t)"))
    assert problem.count(6, over="x[0]", up_to_symmetry=True) == 7


def test_the_type_of_a_cnf_file_decides_on_its_weights(load, caplog):
    weights = "c p weight 1 0.3 0\nc p weight -1 0.7 0\n1 2 0"
    assert load("a.cnf", f"c t mc\np cnf 2 1\n{weights}").count() == 3
    assert "weights are passed over. The type wmc" in caplog.text
    lines = "p wcnf 2 1\nw 1 0.3 0\nw -1 0.7 0\nw 2 0.5 0\nw -2 0.5 0\n1 2 0"
    assert load("b.wcnf", lines).count() == 1 - Fraction(7, 10) / 2
    with pytest.raises(ipcount.InputError, match="MaxSAT"):
        load("c.wcnf", "p wcnf 2 1\n5 1 2 0")


def test_a_lone_matrix_that_is_no_polytope_has_equations(load, caplog):
    basis = load("a.mat", "2 3\n2 3 -5\n1 -1 0").hilbert_basis()
    assert list(basis.elements()) == [(0, [1, 1, 1])] and "LattE's inequalities" in caplog.text


def test_values_of_t_that_are_far_apart(tmp_path):
    ts = [3, 6, 9, 3 * 10**30]
    counts = ipcount.load("magic", n=3).counts(ts, checkpoint=tmp_path / "c")
    assert counts == [2 * (t // 3) * (t // 3 + 1) + 1 for t in ts]


@pytest.mark.usefixtures("kernels")
def test_the_polytope_of_one_cell_with_a_checkpoint(tmp_path):
    assert ipcount.load("magic", n=1).polytope(checkpoint=tmp_path / "c").vertices() == [(1,)]


def test_an_empty_array_has_one_solution():
    problem = ipcount.load("semimagic", n=0)
    assert problem.count(2) == problem.count(2, up_to_symmetry=True) == 1
    assert list(problem.solutions(2)) == [[]]


@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/data/pickled").iterdir()), ids=lambda p: p.stem
)
def test_results_that_a_release_has_pickled(stored):
    formula, pieces, period, measure, recurrence = pickle.loads(stored.read_bytes())
    assert formula(6) == pieces(t=6, b=4) == 13 and period.exact == 3
    assert measure.volume == Fraction(2, 9) and recurrence.terms[5] == 120


def test_a_weight_with_t_on_a_variable_that_only_the_call_counts(model_file):
    body = """
        x, b = model.cells(2), model.symbol("b")
        model.add(x[0] <= b), model.add(x[1] <= b), model.count_over([x[0]])
        """
    formula = ipcount.load(model_file(body)).formula(weight="t * x[1]", over=["x[*]"])
    assert formula(t=2, b=3) == 2 * 4 * 6
