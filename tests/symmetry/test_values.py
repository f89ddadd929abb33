"""Groups that move values: `--group full`, declarations, and one solution of each orbit."""

import itertools
import random
from collections import Counter

import pytest
from ortools.sat.python import cp_model
from support import instance_at

import ipcount

QUEENS = """
    q = model.cells(n)
    for cell in q:
        model.add(cell < n)
    """
STYLES = {
    "shifted terms": """
    for slope in (-1, 0, 1):
        model.add_all_different([q[i] + slope * i for i in range(n)])
    """,
    "pairs": """
    for i in range(n):
        for j in range(i):
            for gap in (0, i - j, j - i):
                model.add(q[i] - q[j] != gap)
    """,
}


@pytest.mark.parametrize("style", STYLES)
def test_queens_have_the_boards_symmetries(model_file, style):
    """OEIS A002562."""
    problem = ipcount.load(model_file(QUEENS + STYLES[style]), n=8)
    assert len(problem.symmetries(group="full")) == 8
    assert problem.count(up_to_symmetry=True, group="full") == 12
    assert len(list(problem.solutions(up_to_symmetry=True, group="full"))) == 12


@pytest.mark.parametrize(
    ("model", "parameters", "orbits"),
    [
        ("latin", {"n": 4}, 2),  # OEIS A003090
        ("latin", {"n": 5}, 2),
        ("diagonal_latin", {"n": 5}, 2),  # A287764
        ("sudoku", {"n": 2}, 2),  # A291188
        ("traditional", {"n": 4}, 166),
    ],
)
def test_main_classes(model, parameters, orbits):
    problem = ipcount.load(model, **parameters)
    assert problem.count(up_to_symmetry=True, group="full") == orbits
    if parameters["n"] < 5:
        assert len(list(problem.solutions(up_to_symmetry=True, group="full"))) == orbits


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "parameters", "orbits"),
    [("latin", {"n": 7}, 147), ("diagonal_latin", {"n": 7}, 972), ("sudoku", {"n": 3, "d": 2}, 49)],
)
def test_larger_main_classes(model, parameters, orbits):
    assert ipcount.load(model, **parameters).count(up_to_symmetry=True, group="full") == orbits


def orbits_of(points, maps):
    orbits, left = [], set(points)
    while left:
        orbits.append(orbit := [left.pop()])
        for point in orbit:
            orbit += (fresh := {image(point) for image in maps} & left)
            left -= fresh
    return orbits


def test_the_complement_of_traditional_squares(model_file):
    body = """
        x = model.include("traditional", n=4)
        for image in (x.T, x[::-1], 17 - x):
            model.declare_symmetry(image)
        """
    maps = [
        lambda x: tuple(zip(*x, strict=True)),
        lambda x: x[::-1],
        lambda x: tuple(tuple(17 - v for v in row) for row in x),
    ]
    problem = ipcount.load(model_file(body))
    orbits = orbits_of([tuple(map(tuple, x)) for x in problem.solutions()], maps)
    assert problem.count(up_to_symmetry=True) == len(orbits) == 616
    chosen = {tuple(map(tuple, x)) for x in problem.solutions(up_to_symmetry=True)}
    assert {len(chosen.intersection(orbit)) for orbit in orbits} == {1}
    with pytest.raises(ipcount.InputError, match="may differ within an orbit"):
        problem.distribution("x[1,1]", up_to_symmetry=True)
    assert problem.distribution("x[0,0] - x[0,0]", up_to_symmetry=True) == {0: 616}


@pytest.mark.parametrize("seed", range(30))
def test_random_declared_symmetries(seed):
    """The solutions are the orbits of some points, as a table, so only counting shows that."""
    chance, model = random.Random(seed), ipcount.Model()
    x, maps = model.cells(3), []
    for cell in x:
        model.add(cell <= 2)
    for _ in range(chance.randint(1, 2)):
        order, mirrored = chance.sample(range(3), 3), chance.choices([False, True], k=3)
        values = dict(enumerate(chance.sample(range(3), 3) if seed % 2 else range(3)))
        cells = list(zip(order, mirrored, strict=True))
        model.declare_symmetry([2 - x[j] if m else x[j] for j, m in cells], values=values)
        maps.append(lambda p, c=cells, v=values: tuple(v[2 - p[j] if m else p[j]] for j, m in c))
    orbits = orbits_of(itertools.product(range(3), repeat=3), maps)
    orbits = chance.sample(orbits, chance.randint(1, len(orbits)))
    points, is_false = list(itertools.chain(*orbits)), seed % 5 == 0 and len(orbits[0]) > 1
    model.add_allowed_assignments(x, points[is_false:])
    problem = ipcount.from_cpsat(model, model.t)
    if is_false:
        with pytest.raises(ipcount.InputError, match="is false"):
            problem.count(up_to_symmetry=True)
        return
    assert problem.count(up_to_symmetry=True) == len(orbits)
    chosen = set(map(tuple, problem.solutions(up_to_symmetry=True)))
    assert {len(chosen.intersection(orbit)) for orbit in orbits} == {1}
    assert problem.count(up_to_symmetry=True, group="full") <= len(orbits)


def random_model(chance):
    """Return a model on three variables of three values, with its solutions."""
    model, tests = cp_model.CpModel(), []
    x = [model.new_int_var(0, 2, f"x{j}") for j in range(3)]
    kinds = [
        lambda a, b, c, k: a != b + k,
        lambda a, b, c, k: a != b,
        lambda a, b, c, k: a + b != 2 + k,
        lambda a, b, c, k: a + b + c == 3 + k,
        lambda a, b, c, k: a < b + k + 1,
        lambda a, b, c, k: a + b - c <= 2 + k,
    ]
    for kind in chance.choices(kinds, k=chance.randint(1, 3)):
        order, k = chance.sample(range(3), 3), chance.randint(-1, 1)
        model.add(kind(*(x[j] for j in order), k))
        tests.append(lambda p, kind=kind, order=order, k=k: kind(*(p[j] for j in order), k))
    return model, [p for p in itertools.product(range(3), repeat=3) if all(t(p) for t in tests)]


def test_each_element_of_the_full_group_keeps_the_solutions():
    orders = Counter()
    for seed in range(60):
        model, points = random_model(random.Random(seed))
        problem, maps = ipcount.from_cpsat(model), []
        solutions = {frozenset(f"x{j}={v}" for j, v in enumerate(point)) for point in points}
        for name in problem.symmetries(group="full"):
            cycles = [cycle.split() for cycle in name.strip("()").split(")(")]
            moved = {a: b for own in cycles for a, b in zip(own, own[1:] + own[:1], strict=True)}
            maps.append(lambda pairs, g=moved: frozenset(g.get(pair, pair) for pair in pairs))
            assert set(map(maps[-1], solutions)) == solutions, (seed, name)
        orbits = problem.count(up_to_symmetry=True, group="full")
        assert orbits == len(orbits_of(solutions, maps)), seed
        assert orbits <= problem.count(up_to_symmetry=True, group="all")
        orders[min(len(maps), 3)] += 1
    assert min(orders.values()) > 5


@pytest.mark.parametrize(
    ("declared", "command", "words"),
    [
        ("2 * x", "count", "each cell once"),
        ("x, values={1: 2}", "count", "must permute"),
        ("x, values=[1, 2]", "count", "maps integers"),
        ("x + 1", "count", "line 6 is false"),
        ("x, values={1: 2, 2: 1}", "count", "line 6 is false"),
        ("10 - x", "formula", "needs one t"),
    ],
)
def test_bad_declarations(cli, model_file, declared, command, words):
    path = model_file(f'x = model.include("traditional", n=3)\nmodel.declare_symmetry({declared})')
    result = cli(f"{command} {path} --up-to-symmetry")
    assert (result.status, result.out) == (2, "") and words in result.err, result.err


def test_a_variable_that_pigeonholes_determine(model_file):
    """No count is needed to see that the cells fix `low`, as the three sums are consecutive."""
    body = """
        x, low = model.cells(2, 2), model.new_int_var(0, 20, "low")
        sums = [x[0, 0] + x[0, 1], x[1, 0] + x[1, 1], x[0, 0] + x[1, 1] + x[0, 1] + x[1, 0] - 4]
        [model.add(cell <= 3) for cell in x.flat], model.add_all_different(sums)
        for total in sums:
            model.add_linear_constraint(total - low, 0, n)
        model.count_over(x.flat)
        """
    for n, is_determined in ((2, True), (3, False)):
        problem = ipcount.load(model_file(body), n=n)
        sums = (
            (a + b, c + d, a + b + c + d - 4)
            for a, b, c, d in itertools.product(range(4), repeat=4)
        )
        expected = sum(len({*s}) == 3 and min(s) >= 0 and max(s) - min(s) <= n for s in sums)
        assert problem.count() == expected
        assert (not instance_at(problem)[0].statement.hidden) == is_determined
