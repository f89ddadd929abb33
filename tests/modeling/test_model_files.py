"""Users' model files, and the shipped ones against their definitions."""

import itertools
import math

import pytest
from support import magic_squares, semimagic_squares

import ipcount
from ipcount.modeling.files import shipped_models

PAIR = "x = model.cells(2)\n"


def test_a_file_builds_on_its_neighbour(model_file):
    model_file('model.include("magic", n=n)', name="my-base.py")
    path = model_file('x = model.include("my_base", n=n)\nmodel.add(x[0, 0] == x[-1, -1])')
    expected = sum(x[0][0] == x[2][2] for x in magic_squares(3, 6))
    problem = ipcount.load(path)
    assert problem.count(6) == problem.formula()(6) == expected


def test_cells_have_no_upper_bound(model_file):
    path = model_file(
        PAIR
        + "model.add(x[0] == 1000 * model.t)\nmodel.add(x[1] + 2 >= x[0])\nmodel.add(x[1] <= x[0])"
    )
    for engine in ("cpsat", "transfer", "cones"):
        assert ipcount.load(path).count(2**42, engine=engine) == 3


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [
        ("model.add_multiplication_equality(model.t, [x[0], x[1]])", 4),
        ("model.add_max_equality(model.t, x)", 7**2 - 6**2),
        ("model.add_allowed_assignments(x, [(1, 2), (2**45, 4)])", 2),
        ("model.add(x[0] <= model.t)\nmodel.add_multiplication_equality(x[1], [x[0], x[0]])", 7),
        ("model.add(x[0] <= model.t)\nmodel.add_division_equality(x[0], x[1], 3)", 21),
        (
            "b = model.new_bool_var('b')\nmodel.add(sum(x) <= 1).only_enforce_if(b)\n"
            "model.add(sum(x) == model.t).only_enforce_if(~b)",
            3 + 7,
        ),
    ],
)
def test_bounds_from_constraints_that_are_not_linear(model_file, constraint, expected):
    assert ipcount.load(model_file(PAIR + constraint)).count(6) == expected


def test_cells_that_nothing_bounds(model_file):
    with pytest.raises(ipcount.InfiniteCountError, match=r"x\[0\]"):
        ipcount.load(model_file(PAIR + "model.add_all_different(x)")).count(3)


def test_coefficients_that_would_wrap_are_refused(model_file):
    with pytest.raises(ipcount.InputError, match=r"line 6: a coefficient passes"):
        ipcount.load(model_file(PAIR + "model.add(2**40 * (2**40 * x[0]) + x[1] == model.t)"))


def test_helper_variables_are_counted(model_file):
    path = model_file(PAIR + "model.add(sum(x) == model.t)\nmodel.new_int_var(1, 3, 'free')")
    assert ipcount.load(path).count(4) == 5 * 3


def test_inequalities_with_positive_cells(model_file):
    problem = ipcount.load(model_file("x = model.cells(3)\nmodel.add(sum(x) <= model.t)"))
    formula = problem.formula(positive=True)
    assert [formula(t) for t in range(8)] == [math.comb(t, 3) for t in range(8)]


@pytest.mark.parametrize(
    "name",
    [name for name, path in shipped_models().items() if "def degree" in path.read_text("utf-8")],
)
def test_shipped_degrees(name):
    for n in (4, 8) if name in ("franklin", "most_perfect") else range(1, 6):
        problem = ipcount.load(name, n=n)
        assert problem.claimed_degree in (None, problem.polytope().dimension), n


def wrapped(x, slope):
    return [sum(x[i][(k + slope * i) % len(x)] for i in range(len(x))) for k in range(len(x))]


def blocks(x):
    pairs = itertools.product(range(4), repeat=2)
    return {x[i][j] + x[i - 1][j] + x[i][j - 1] + x[i - 1][j - 1] for i, j in pairs}


def bent(x):
    shapes = [(0, 1, 1, 0), (1, 0, 0, 1)]
    return {sum(x[(k + s[j]) % 4][j] for j in range(4)) for k in range(4) for s in shapes}


def is_franklin(x, t):
    both = (x, tuple(zip(*x, strict=True)))
    return blocks(x) == {t} and all(
        bent(y) == {t} and {2 * (r[0] + r[1]) for r in y} == {t} for y in both
    )


def has_pairs(x, t, partner):
    pairs = itertools.product(range(4), repeat=2)
    return all(2 * (x[i][j] + x[partner(i)][partner(j)]) == t for i, j in pairs)


def is_magic(x, t):
    return sum(x[i][i] for i in range(4)) == t == sum(x[i][3 - i] for i in range(4))


DEFINITIONS = {
    "pandiagonal": lambda x, t: set(wrapped(x, 1)) == {t},
    "panmagic": lambda x, t: set(wrapped(x, 1) + wrapped(x, -1)) == {t},
    "associative": lambda x, t: is_magic(x, t) and has_pairs(x, t, lambda i: 3 - i),
    "most_perfect": lambda x, t: (
        is_magic(x, t) and blocks(x) == {t} and has_pairs(x, t, lambda i: i - 2)
    ),
    "franklin": is_franklin,
}


@pytest.mark.parametrize("name", DEFINITIONS)
def test_shipped_models_match_their_definitions(name):
    expected = {x for x in semimagic_squares(4, 4) if DEFINITIONS[name](x, 4)}
    assert {tuple(map(tuple, x)) for x in ipcount.load(name, n=4).solutions(4)} == expected != set()


def test_the_older_names_of_cp_sat_methods(model_file):
    body = """
        x = model.cells(3)
        spare = model.NewIntVar(0, 1, "spare")
        model.Add(x.sum() + spare == model.t)
        assert not hasattr(model, "Addition")
    """
    assert ipcount.load(model_file(body)).count(4) == 15 + 10
