"""Merged states against unmerged ones, on symmetric models and on ones that nearly are."""

import itertools
import math
import random

import numpy as np
import pytest
from ortools.sat.python import cp_model
from support import instance_at

import ipcount
from ipcount.reduction.unpinning import without_pins
from ipcount.symmetry.group import Group, transversals


@pytest.fixture(autouse=True)
def any_model_is_merged(monkeypatch):
    monkeypatch.setattr("ipcount.engines.merging.NEEDS_SYMMETRY", False)
    monkeypatch.setattr("ipcount.states.packed.STATES_PER_THREAD", 2)
    monkeypatch.setattr("ipcount.states.packed.BOXED", -60)


def array_of(model, shape, low, high):
    cells = [model.new_int_var(low, high, f"x{k}") for k in range(math.prod(shape))]
    return np.array(cells, dtype=object).reshape(shape)


def keep_apart(model, cells, chance):
    if chance.random() < 0.7:
        model.add_all_different(cells)
    else:
        for a, b in itertools.combinations(cells, 2):
            model.add(a != b)


def rectangle(model, chance):
    """A Latin rectangle, perhaps with spare values, boxes, a diagonal or a symmetric shape."""
    rows, columns = chance.choice([(2, 5), (3, 4), (4, 4), (3, 5), (3, 3), (5, 5)])
    x = array_of(model, (rows, columns), 1, columns + (rows < 4 and chance.random() < 0.3))
    lines = [*x, *x.T]
    if (rows, columns) == (4, 4) and chance.random() < 0.5:
        lines += [x[i : i + 2, j : j + 2].ravel() for i in (0, 2) for j in (0, 2)]
    lines += [x.diagonal()] * (chance.random() < 0.3)
    for line in lines:
        keep_apart(model, line, chance)
    if rows == columns and chance.random() < 0.6:
        for i, j in itertools.combinations(range(rows), 2):
            model.add(x[i, j] == x[j, i])
    return x


def table(model, chance):
    """Small entries, whose lines have sums or bounds."""
    x = array_of(model, chance.choice([(3, 4), (4, 4), (5, 3), (3, 3, 2)]), 0, chance.randint(1, 2))
    for axis in range(x.ndim):
        low, slack = chance.randint(1, 2), chance.choice([0, 0, 1, 2])
        for line in np.moveaxis(x, axis, -1).reshape(-1, x.shape[axis]):
            model.add_linear_constraint(sum(line), low - slack, low + slack)
    return x


def roster(model, chance):
    x = array_of(model, (chance.randint(3, 4), chance.randint(2, 3), chance.randint(2, 3)), 0, 1)
    for line in np.moveaxis(x, 0, -1).reshape(-1, len(x)):
        model.add(sum(line) == 1)
    for person in x:
        for day in person:
            model.add(sum(day) <= chance.choice([1] * 15 + [2]))
        model.add_linear_constraint(sum(person.flat), 1, 3)
    return x


def regular_graph(model, chance):
    n, degree = chance.randint(5, 7), chance.randint(1, 3)
    edges = dict(
        zip(
            itertools.combinations(range(n), 2),
            array_of(model, (n * (n - 1) // 2,), 0, 1),
            strict=True,
        )
    )
    for v in range(n):
        model.add_linear_constraint(
            sum(x for e, x in edges.items() if v in e), degree - n % 2, degree
        )
    return np.array(list(edges.values()))


def spoil(model, x, chance):
    """Change one bound, fix a value, or add one constraint."""
    a, b, c = chance.sample(list(x.flat), 3)
    chance.choice(
        [
            lambda: model.add(a != 1),
            lambda: model.add(a == 1),
            lambda: model.add(a + 2 * b <= 3),
            lambda: model.add(a != b + 1),
            lambda: model.add(a - b + c >= 1),
            lambda: model.add_all_different([a, 2 - b, c + 1]),
            lambda: model.add_forbidden_assignments([a, b, c], [(1, 1, 0), (1, 2, 3)]),
        ]
    )()


@pytest.mark.parametrize("changes", [0, 1, 2])
@pytest.mark.parametrize("family", [rectangle, table, roster, regular_graph])
def test_merged_counts_equal_unmerged_ones(family, changes):
    nonzero = 0
    for seed in range(10):
        chance, model = random.Random(10 * changes + seed), cp_model.CpModel()
        x = family(model, chance)
        for _ in range(changes):
            spoil(model, x, chance)
        problem = ipcount.from_cpsat(model)
        expected = problem.count(engine="transfer")
        assert problem.count(engine="merging", jobs=2) == expected, seed
        nonzero += expected > 0
    assert nonzero > 2


@pytest.mark.parametrize("family", [rectangle, table, roster])
def test_random_pins_are_dropped_only_where_that_is_right(family):
    dropped = 0
    for seed in range(24):
        chance, model = random.Random(seed), cp_model.CpModel()
        cells = list(family(model, chance).flat)
        for k, cell in enumerate(cells[:2] if seed % 2 else chance.sample(cells, 3)):
            model.add(cell == (k + 1 if family is rectangle else int(k != 1)))
        instance, t = instance_at(problem := ipcount.from_cpsat(model))
        if found := without_pins(instance.statement, t):
            whole = ipcount.Problem(found[0]).count(engine="transfer")
            assert whole == found[1] * problem.count(engine="transfer"), seed
            dropped += found[1] > 1
    assert dropped


REDUCED = """
    x = model.include("latin", n=n)
    for j in range(n):
        model.add(x[0, j] == j + 1), model.add(x[j, 0] == j + 1)
    """
SYMMETRIC = """
    x = model.include("latin", n=n)
    for i in range(n):
        model.add(x[0, i] == i + 1)
        for j in range(i):
            model.add(x[i, j] == x[j, i])
    """


@pytest.mark.parametrize(
    ("body", "n", "count"),
    [
        (REDUCED, 8, 535281401856),  # OEIS A000315
        (SYMMETRIC, 9, 1225566720),  # A035481
        ('model.include("sudoku", n=n, d=2)', 4, 29136487207403520),  # A291187
        ('model.include("diagonal_latin", n=n)', 7, 171200 * 5040),  # A274171
        ('model.include("hypercube", n=n, t=1)', 6, 812851200),  # A002860
    ],
    ids=["reduced", "symmetric", "sudoku", "diagonal", "Booleans"],
)
def test_published_counts(model_file, monkeypatch, body, n, count):
    monkeypatch.undo()
    assert ipcount.load(model_file(body), n=n).count(engine="merging") == count


def test_a_model_without_symmetry_is_left_to_other_engines(model_file, monkeypatch):
    monkeypatch.undo()
    problem = ipcount.load(
        model_file("model.add(sum(k * x for k, x in enumerate(model.cells(7), 2)) == 19)")
    )
    with pytest.raises(ipcount.RefusedError, match="no layers with symmetries"):
        problem.count(engine="merging")


@pytest.mark.parametrize("seed", range(10))
def test_the_transversals_give_each_element_once(seed):
    chance = random.Random(seed)
    generators = [(*chance.sample(range(4), 4), *chance.sample(range(4, 7), 3)) for _ in range(2)]
    group, elements = Group.generated(7, generators), [np.arange(7)]
    for level in transversals(group):
        elements = [g[u] for g in elements for u in level.values()]
    assert sorted(g.tolist() for g in elements) == sorted(group.elements.tolist())


def test_a_users_own_file_goes_before_a_later_model(model_file, tmp_path):
    mine = model_file('model.include("sudoku", n=2)')
    assert ipcount.load(mine).count() == 288
    model_file("model.add(model.cells(1)[0] <= n)", name="sudoku.py")
    assert ipcount.load(mine).count() == 3
