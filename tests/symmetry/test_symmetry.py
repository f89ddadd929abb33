"""Counts up to symmetry, against orbits found by brute force."""

import itertools
import math
import random

import numpy as np
import pytest
from support import instance_of, magic_squares, published_counts

import ipcount
from ipcount.engines.catalogue import ENGINES
from ipcount.goals.groups import Groups
from ipcount.runtime.runner import Runner
from ipcount.symmetry.classes import classes_by_factors, conjugacy_classes
from ipcount.symmetry.group import Group, as_sympy, cycles_of, generate_at_most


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


@pytest.mark.parametrize(
    ("model", "n", "order"),
    [
        ("magic", 4, 32),
        ("magic", 5, 32),
        ("magic", 6, 192),
        ("magic", 7, 192),
        ("panmagic", 5, 28_800),
    ]
    + [
        (model, n, 2 * math.factorial(n) ** 2)
        for model in ("semimagic", "latin")
        for n in (3, 4, 8)
    ],
)
def test_orders_of_whole_groups(model, n, order):
    assert Groups(instance_of(model, n=n), "all", ENGINES, Runner()).at(1).order == order


def test_the_whole_group_does_not_depend_on_the_style(model_file):
    body = """
    x = model.cells(n, n)
    first, *others = rows(x) + columns(x)[1:]
    model.add(3 * sum(first) == 3 * model.t)
    for line in others:
        model.add(sum(line) == sum(first))
    model.add_all_different(x.flat[:5])
    for i in range(n * n):
        for j in range(max(5, i + 1), n * n):
            model.add(x.flat[j] != x.flat[i])
    """
    options = {"positive": True, "up_to_symmetry": True, "group": "all"}
    assert ipcount.load(model_file(body)).count(24, **options) == published_counts("A173725")[24]


def test_rows_and_columns_permuted(model_file):
    body = """
    x = model.include("semimagic", n=n)
    for order in ([1, 0, 2], [1, 2, 0]):
        model.declare_symmetry(x[order])
        model.declare_symmetry(x[:, order])
    """
    formula = ipcount.load(model_file(body)).formula(up_to_symmetry=True)
    assert {t: formula(t) for t in published_counts("A052282")} == published_counts("A052282")


def test_a_group_too_large_to_list(model_file):
    problem = ipcount.load(model_file("model.add(sum(model.cells(12)) == model.t)"))
    assert problem.count(12, up_to_symmetry=True, group="all") == 77  # the partitions of 12


@pytest.mark.parametrize("seed", range(30))
def test_conjugacy_classes_against_sympy(monkeypatch, seed):
    chance = random.Random(seed)
    degree = chance.randint(2, 6)
    group = Group.generated(degree, [tuple(chance.sample(range(degree), degree)) for _ in range(2)])
    expected = [
        {tuple(g.array_form) for g in c}
        for c in as_sympy(degree, group.generators).conjugacy_classes()
    ]
    for quick in (0, 10**6):
        monkeypatch.setattr("ipcount.symmetry.classes.QUICK_LISTING", quick)
        found = conjugacy_classes(group)
        assert [[size for member, size in found if member in c] for c in expected] == [
            [len(c)] for c in expected
        ]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("model.declare_symmetry(x[[1, 0, 2]])", r"mine.py, line 6 is false"),
        ("model.add_all_different(x[0])\nmodel.declare_symmetry(x.T)", r"line 7 is false"),
        ("model.declare_symmetry(x[[0, 0, 2]])", r"line 6: .* each cell once"),
        ("model.declare_symmetry(model.cells(3, 3))", "first cell array"),
    ],
)
def test_false_declarations(model_file, line, message):
    with pytest.raises(ipcount.InputError, match=message):
        ipcount.load(model_file(f'x = model.include("magic", n=n)\n{line}')).count(
            9, up_to_symmetry=True
        )


def test_a_trivial_default_group_points_to_the_larger_one(cli, model_file):
    model_file("x = model.cells(3)\nmodel.add(x[0] + x[1] + 2 * x[2] == model.t)")
    result = cli("count mine.py -t 4 --up-to-symmetry")
    assert (result.out, "of order 2: --group all" in result.err) == ("9\n", True)
    assert cli("count mine.py -t 4 --up-to-symmetry --group all").out == "6\n"


def test_a_line_sum_of_ones_own(model_file):
    body = """
    x = model.include("magic", n=n, t=6)
    y = model.include("magic", n=n, t=model.t + 3)
    model.add(x[0, 0] == y[0, 0])
    """
    pairs = itertools.product(magic_squares(3, 6), magic_squares(3, 9))
    assert ipcount.load(model_file(body)).count(6) == sum(x[0][0] == y[0][0] for x, y in pairs)


@pytest.mark.parametrize(
    "generators",
    [
        [
            (1, 0, 2, 3, 4, 5, 6),
            (1, 2, 0, 3, 4, 5, 6),
            (0, 1, 2, 4, 5, 6, 3),
            (0, 1, 2, 4, 3, 5, 6),
        ],
        [(1, 2, 3, 0), (2, 3, 0, 1)],  # these commute, but the group is no product of theirs
    ],
)
def test_classes_by_factors_are_the_classes(generators):
    def shapes(classes):
        return sorted((sorted(map(len, cycles_of(g))), size) for g, size in classes)

    group = Group.generated(len(generators[0]), generators)
    assert shapes(classes_by_factors(group)) == shapes(conjugacy_classes(group))


@pytest.mark.parametrize("degree", [1, 4, 7, 8])
def test_whether_a_group_is_within_a_size(degree):
    swap, cycle = (*[1, 0][-degree:], *range(2, degree)), (*range(1, degree), 0)
    assert generate_at_most(degree, [swap, cycle], math.factorial(degree))
    assert not generate_at_most(degree, [swap, cycle], math.factorial(degree) - 1)
