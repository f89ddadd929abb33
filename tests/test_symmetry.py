"""Counts up to symmetry, against orbits found by brute force."""

import itertools

import numpy as np
import pytest

import ipcount


def images(array):
    for order in itertools.permutations(range(array.ndim)):
        for steps in itertools.product((1, -1), repeat=array.ndim):
            image = array.transpose(order)[tuple(slice(None, None, step) for step in steps)]
            if image.shape == array.shape:
                yield tuple(image.flat)


def orbits(solutions):
    """The number of orbits, and the order of the group that keeps the set."""
    table = [list(images(np.array(solution))) for solution in solutions]
    members = {row[0] for row in table}
    group = [g for g in range(len(table[0])) if all(row[g] in members for row in table)]
    return len({min(row[g] for g in group) for row in table}), len(group)


@pytest.mark.parametrize(
    ("model", "parameters", "t"),
    [
        ("magic", {"n": 4}, 4),
        ("semimagic", {"n": 3}, 5),
        ("pandiagonal", {"n": 4}, 4),
        ("pandiagonal", {"n": 5}, 2),
        ("panmagic", {"n": 4}, 4),
        ("symmetric", {"n": 4}, 6),
        ("hypercube", {"n": 3, "d": 3}, 2),
        ("table", {"rows": [2, 2], "columns": [1, 2, 1]}, 3),
        ("table", {"rows": [1, 2, 3], "columns": [1, 2, 3]}, 2),
    ],
)
def test_orbits_of_shipped_models(model, parameters, t):
    problem = ipcount.load(model, **parameters)
    count, order = orbits(problem.solutions(t))
    assert problem.count(t, up_to_symmetry=True) == problem.formula(up_to_symmetry=True)(t) == count
    assert len(problem.symmetries()) == order


def test_pandiagonal_squares_have_fewer_symmetries():
    assert len(ipcount.load("magic", n=5).symmetries()) == 8
    expected = {"identity", "half turn", "transpose", "anti-transpose"}
    assert set(ipcount.load("pandiagonal", n=5).symmetries()) == expected


@pytest.mark.parametrize(
    "extra",
    [
        "model.add(x[0, 0] <= x[1, 1])",
        "model.add(x[0, 0] <= x[0, 0] + x[0, 1])",  # one-sided in form only
        "model.add(x[0, 1] <= 2)",
        "model.add(2 * x[0, 0] <= 3)\nmodel.add(x[2, 2] <= 1)",  # symmetric only in integers
        "model.add(x[0, 0] != x[2, 2])",
        "model.add(model.cells(1)[0] == x[0, 1] + x[1, 0])",
    ],
)
@pytest.mark.parametrize("positive", [False, True])
def test_orbits_of_variants(model_file, extra, positive):
    problem = ipcount.load(model_file(f'x = model.include("semimagic", n=n)\n{extra}'))
    squares = [np.ravel(s)[:9].reshape(3, 3) for s in problem.solutions(7, positive=positive)]
    count, order = orbits(squares)
    assert problem.count(7, up_to_symmetry=True, positive=positive) == count
    assert len(problem.symmetries(7, positive=positive)) == order


def test_the_group_is_reported(cli):
    result = cli("count magic -n 3 -t 3..6 --up-to-symmetry")
    assert result.out == "3 2\n4 0\n5 0\n6 4\n"
    assert "symmetry group of order 8" in result.err


def test_variables_that_the_cells_do_not_determine(model_file):
    problem = ipcount.load(model_file('model.include("magic", n=n)\nmodel.new_bool_var("b")'))
    with pytest.raises(ipcount.InputError, match="determine"):
        problem.count(3, up_to_symmetry=True)
