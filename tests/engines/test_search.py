"""Distinct entries: the search engine in each of its forms, with and without symmetry."""

import itertools
import random

import pytest
from ortools.sat.python import cp_model
from support import instance_in, published_counts

import ipcount
from ipcount.engines import search
from ipcount.engines.search.plan import Style
from ipcount.runtime.runner import Runner


@pytest.fixture(params=["numpy", "loops", "short tasks", "dense leaves", "batches"])
def form(request, monkeypatch):
    if request.param != "numpy":
        monkeypatch.setattr(search, "UNCOMPILED_NODES", 0)
    if request.param == "short tasks":
        monkeypatch.setattr(search, "LEAST_BUDGET", 3)
    if request.param == "dense leaves":
        monkeypatch.setattr(search.Search, "style", Style(dense_leaves=True))
    if request.param == "batches":
        monkeypatch.setattr(search.Search, "style", property(lambda s: s.batched(1)))


def random_puzzle(seed):
    """A model with all-different and != on expressions, and its solutions by brute force."""
    chance, model = random.Random(seed), cp_model.CpModel()
    widths = chance.choice([[6] * 5, [9] * 4, [3, 4, 70, 5], [130, 2, 3, 4], [400, 5, 3]])
    ranges = [range(low := chance.randint(-2, 2), low + width) for width in widths]
    x = [model.new_int_var(r[0], r[-1], f"x{j}") for j, r in enumerate(ranges)]
    point, tests = [chance.choice(r) for r in ranges], []

    def form():
        chosen = chance.sample(range(len(x)), chance.choice([1, 1, 1, 2, 3]))
        weights, shift = (
            [chance.choice([1, 1, 1, -1, 2, -3]) for _ in chosen],
            chance.randint(-1, 1),
        )
        return lambda v: sum(a * v[j] for a, j in zip(weights, chosen, strict=True)) + shift

    for _ in range(chance.randint(1, 2)):
        forms = [form() for _ in range(chance.randint(2, 5))]
        if chance.random() < 0.5:
            forms = [lambda v, j=j: v[j] for j in range(len(x))]
        model.add_all_different(f(x) for f in forms)
        tests.append(lambda v, fs=forms: len({f(v) for f in fs}) == len(fs))
    for _ in range(chance.randint(0, 4)):
        f, g, name = form(), form(), chance.choice(["__eq__", "__ne__", "__ne__", "__le__"])
        gap = f(point) - g(point) + (name == "__ne__")
        tests.append(lambda v, f=f, g=g, name=name, gap=gap: getattr(f(v) - g(v), name)(gap))
        model.add(tests[-1](x))
    if chance.random() < 0.4:
        f, allowed = form(), set(chance.sample(range(-10, 30), 25))
        model.add_linear_expression_in_domain(f(x), cp_model.Domain.from_values(list(allowed)))
        tests.append(lambda v, f=f: f(v) in allowed)
    return model, [p for p in itertools.product(*ranges) if all(test(p) for test in tests)]


@pytest.mark.parametrize("seed", range(25))
def test_random_puzzles(form, seed):
    model, expected = random_puzzle(seed)
    assert ipcount.from_cpsat(model).count(engine="search") == len(expected)


@pytest.mark.parametrize("seed", range(25, 40))
def test_listing_in_short_runs(monkeypatch, seed):
    monkeypatch.setattr(search, "UNCOMPILED_NODES", 0)
    monkeypatch.setattr("ipcount.engines.search.job.LISTED_AT_ONCE", 50)
    model, expected = random_puzzle(seed)
    assert sorted(map(tuple, ipcount.from_cpsat(model).solutions(engine="search"))) == expected


def planted(seed):
    """A model whose constraints are closed under a random group, and its solutions."""
    chance, model = random.Random(seed), ipcount.Model()
    size, top = chance.randint(3, 6), chance.randint(3, 5)
    x, group = model.cells(size), {tuple(range(size))}
    generators = [tuple(chance.sample(range(size), size)) for _ in range(chance.randint(1, 2))]
    while (larger := group | {tuple(g[j] for j in h) for g in generators for h in group}) != group:
        group = larger
    for cell in x:
        model.add(cell <= top)

    def orbit(count):
        start = chance.sample(range(size), count)
        return sorted({tuple(g[j] for j in start) for g in group})

    apart = orbit(chance.choice([2, 2, 3, size]))
    for cells in {tuple(sorted(cells)) for cells in apart}:
        model.add_all_different(x[list(cells)]) if len(cells) > 2 else model.add(
            x[cells[0]] != x[cells[1]]
        )
    rule = chance.choice(
        [
            None,
            lambda a, b, c: a + b + c == 3 * top // 2,
            lambda a, b, c: a + b == top,
            lambda a, b, c: a + b - c <= top,
            lambda a, b, c: a + b != 2 * c,
        ]
    )
    lines = orbit(3)[: 60 if len(group) <= 60 else 0] if rule else []
    for cells in lines:
        model.add(rule(*x[list(cells)]))
    for g in generators:
        model.declare_symmetry(x[list(g)])
    points = itertools.product(range(top + 1), repeat=size)
    different = {frozenset(cells) for cells in apart}
    solutions = [
        p
        for p in points
        if all(len({p[j] for j in cells}) == len(cells) for cells in different)
        and all(rule(*(p[j] for j in cells)) for cells in lines)
    ]
    return ipcount.from_cpsat(model, model.t), solutions, group


@pytest.mark.parametrize("seed", range(60))
def test_planted_symmetry(seed):
    problem, solutions, group = planted(seed)
    unbroken = search.offer_count(instance_in(problem), 0)
    assert problem.count(engine="search") == unbroken.run(Runner()) == len(solutions)
    left, orbits = set(solutions), 0
    while left:
        point, orbits = left.pop(), orbits + 1
        left -= {tuple(point[j] for j in g) for g in group}
    assert problem.count(up_to_symmetry=True) == orbits
    assert len(problem.symmetries(group="all")) % len(group) == 0


@pytest.mark.parametrize(
    ("key", "model", "family", "orders"),
    [
        ("A006052", "traditional", "magic", range(1, 5)),
        ("A271103", "traditional", "semimagic", range(1, 5)),
        ("A027567", "traditional", "panmagic", range(1, 6)),
        ("A081262", "traditional", "associative", range(1, 6)),
        ("A200720", "star", None, range(5, 12)),
        ("hexagon", "hexagon", None, range(1, 4)),
        pytest.param("A006052", "traditional", "magic", [5], marks=pytest.mark.slow),
    ],
)
def test_published_counts_up_to_symmetry(key, model, family, orders):
    for n in orders:
        problem = ipcount.load(model, n=n, **({"family": family} if family else {}))
        assert problem.count(up_to_symmetry=True) == published_counts(key)[n]


def test_other_published_counts(cli):
    most_perfect = ipcount.load("traditional", n=8, family="most_perfect")
    assert most_perfect.count(up_to_symmetry=True) == published_counts("A051235")[2]
    latin = published_counts("A002860")
    assert cli("count latin -n 1..6").out == "".join(f"{n} {latin[n]}\n" for n in range(1, 7))
    options = {"positive": True, "distinct": True, "engine": "search"}
    for key, model, n, ts in [
        ("Distinct4_by_sum", "magic", 4, [33, 34, 35, 60, 100]),
        ("Distinct4_by_bound", "below", 4, [16, 17, 18]),
        ("A108576", "below", 3, [9, 10, 20, 1000]),
    ]:
        expected = [published_counts(key)[t] for t in ts]
        assert ipcount.load(model, n=n).counts(ts, **options) == expected
    magilatin = ipcount.load("magilatin", n=3).count(30, positive=True, engine="search")
    assert magilatin == published_counts("A173549")[30]


def test_traditional_squares_in_every_form(form):
    assert (
        ipcount.load("traditional", n=4).count(engine="search")
        == 8 * published_counts("A006052")[4]
    )


def test_solutions_of_a_large_family_start_at_once():
    for square in itertools.islice(ipcount.load("traditional", n=5).solutions(), 5000):
        assert sorted(entry for row in square for entry in row) == list(range(1, 26))
        assert {sum(line) for line in (*square, *zip(*square, strict=True))} == {65}
