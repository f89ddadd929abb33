"""Circuits and connected sets, against brute force and published counts."""

import itertools
import random

import pytest
from ortools.sat.python import cp_model
from support import instance_at

import ipcount
from ipcount.engines import transfer
from ipcount.runtime.runner import Runner


def tours(nodes, arcs):
    """The sets of arcs that make one cycle, with a loop at each other node."""
    for size in (0, *range(2, len(nodes) + 1)):
        for tour in itertools.permutations(nodes, size):
            used = {*zip(tour, tour[1:] + tour[:1], strict=True)}
            used |= {(v, v) for v in nodes if v not in tour}
            if tour[:1] == tuple(sorted(tour)[:1]) and used <= set(arcs):
                yield used


def random_circuit(chance):
    """Mostly on opposite pairs, sometimes with a fixed arc, a lone arc, or a row on the arcs."""
    nodes, model = range(chance.randint(2, 6)), cp_model.CpModel()
    edges = [edge for edge in itertools.combinations(nodes, 2) if chance.random() < 0.75]
    arcs = {*edges, *((b, a) for a, b in edges)}
    arcs |= {(v, v) for v in nodes if chance.random() < chance.choice([0.3, 1])}
    fixed = [tuple(chance.sample(nodes, 2)) for _ in range(chance.choice([0, 0, 1, 1, 2]))]
    arcs = sorted(arcs | {*fixed, *[(0, 1)] * (not edges or chance.random() < 0.1)})
    chance.shuffle(arcs)
    free = [arc for arc in arcs if arc not in fixed]
    literals = {arc: model.new_bool_var(f"e{arc}") for arc in free}
    model.add_circuit([(*arc, literals.get(arc, True)) for arc in arcs])
    lengths = {frozenset(arc): chance.randint(0, 3) for arc in arcs}
    costs = {arc: lengths[frozenset(arc)] + (chance.random() < 0.03) for arc in free}
    limit = chance.choice([chance.randint(2, 8), 100])
    model.add(sum(costs[arc] * literals[arc] for arc in free) <= limit)
    found = tours(sorted({v for arc in arcs for v in arc}), arcs)
    return model, {
        tuple(int(arc in used) for arc in free)
        for used in found
        if used >= set(fixed) and sum(costs.get(arc, 0) for arc in used) <= limit
    }


def assert_layers_have(problem, expected, seed):
    """Without any reduction in between."""
    instance, t = instance_at(problem)
    assert transfer.offer_count(instance, t).run(Runner(jobs=2)) == len(expected), seed
    if 0 < len(expected) <= 20:
        drawn = problem.sample(size=20 * len(expected), seed=seed, engine="transfer")
        assert set(map(tuple, drawn)) == expected, seed


def test_random_circuits(layers):
    for seed in range(120):
        model, expected = random_circuit(random.Random(seed))
        assert_layers_have(ipcount.from_cpsat(model), expected, seed)


def test_random_routes(layers):
    for seed in range(25):
        chance, model = random.Random(seed), cp_model.CpModel()
        arcs = [a for a in itertools.permutations(range(5), 2) if 0 in a or chance.random() < 0.5]
        model.add_multiple_circuit([(*arc, model.new_bool_var(str(arc))) for arc in arcs])
        expected = set()
        for order in itertools.permutations(range(1, 5)):
            for cuts in itertools.product([[], [0]], repeat=3):
                walk = [
                    0,
                    *(u for v, cut in zip(order, [*cuts, [0]], strict=True) for u in [v, *cut]),
                ]
                if (used := set(itertools.pairwise(walk))) <= set(arcs):
                    expected.add(tuple(int(arc in used) for arc in arcs))
        assert_layers_have(ipcount.from_cpsat(model), expected, seed)


def is_connected(chosen, edges):
    reached = set(sorted(chosen)[:1])
    for _ in chosen:
        reached |= {v for edge in edges if reached & set(edge) for v in edge if v in chosen}
    return reached == chosen


def random_connected(chance):
    """On Booleans, their negations, integers, constants and repeated variables."""
    model, ranges = ipcount.Model(), chance.choices([(0, 1), (0, 1), (0, 2), (-1, 1)], k=5)
    variables = [model.new_int_var(*ends, f"v{j}") for j, ends in enumerate(ranges)]
    nodes = [(x, lambda p, j=j: p[j]) for j, x in enumerate(variables)]
    for j in chance.sample(range(5), 3):
        constant = chance.randint(0, 1)
        negation = (~variables[j], lambda p, j=j: 1 - p[j]) if ranges[j] == (0, 1) else nodes[j]
        nodes.append(chance.choice([negation, (constant, lambda p, c=constant: c)]))
    chance.shuffle(nodes)
    edges = [chance.choices(range(8), k=2) for _ in range(chance.randint(5, 16))]
    model.add_connected([node for node, _ in nodes], edges)
    points = itertools.product(*(range(low, high + 1) for low, high in ranges))
    return model, {
        point
        for point in points
        if is_connected({k for k, (_, value) in enumerate(nodes) if value(point)}, edges)
    }


def test_random_connected_sets(layers):
    for seed in range(60):
        model, expected = random_connected(random.Random(seed))
        assert_layers_have(ipcount.from_cpsat(model, model.t), expected, seed)


def test_cpsat_agrees_on_connected_sets():
    for seed in range(25):
        model, expected = random_connected(random.Random(seed))
        listed = ipcount.from_cpsat(model, model.t).solutions(engine="cpsat")
        assert set(map(tuple, listed)) == expected
        # A copy has only CP-SAT's own constraints, whose helpers must add no solution.
        model.add(model.t == 0)
        assert ipcount.from_cpsat(model.clone()).count(engine="cpsat") == len(expected)


BOARD = """
    x = model.cells(n, n)
    for cell in x.flat:
        model.add(cell <= model.t)
    model.add_connected(x)
    """


@pytest.mark.parametrize(("n", "nonempty"), [(1, 1), (4, 11506), (6, 1732082741)])
def test_connected_sets_of_a_board(model_file, n, nonempty):
    """OEIS A059525."""
    assert ipcount.load(model_file(BOARD), n=n).count(1) == nonempty + 1


def test_connected_sets_have_a_formula_and_symmetries(model_file):
    problem = ipcount.load(model_file(BOARD), n=2)
    assert problem.formula()(7) == 1 + 4 * 7 + 4 * 7**2 + 4 * 7**3 + 7**4
    assert problem.count(1, up_to_symmetry=True) == 5


@pytest.mark.parametrize(
    ("call", "words"),
    [
        ("x, [(0, 4)]", "from 0 to 3"),
        ("x, [(0, 1, 2)]", "pair of places"),
        ("x, [(0, -1)]", "pair of places"),
        ("[x[0] + x[1]]", "takes variables"),
        ("['a']", "takes variables"),
    ],
)
def test_bad_connected_sets(cli, model_file, call, words):
    result = cli(f"count {model_file(f'x = model.cells(4); model.add_connected({call})')}")
    assert result.status == 2 and words in result.err and "line 5" in result.err


def grid_circuit(n, chance=None, corner_to_corner=False):
    model, last = cp_model.CpModel(), n * n - 1
    names = chance.sample(range(n * n), n * n) if chance else range(n * n)
    pairs = itertools.permutations(range(n * n), 2)
    arcs = [(a, b) for a, b in pairs if abs(a // n - b // n) + abs(a % n - b % n) == 1]
    arcs += [(v, v) for v in range(1, last)] * corner_to_corner
    arcs = chance.sample(arcs, len(arcs)) if chance else arcs
    literals = [(names[a], names[b], model.new_bool_var("")) for a, b in arcs]
    model.add_circuit(literals + [(names[last], names[0], True)] * corner_to_corner)
    return ipcount.from_cpsat(model)


def test_cycles_and_paths_of_grids():
    """Twice OEIS A003763, and A007764."""
    assert grid_circuit(10).count() == 2 * 467260456608
    assert grid_circuit(8, random.Random(1), True).count() == 789360053252


def test_a_circuit_is_known_by_its_graph():
    model = cp_model.CpModel()
    model.add_circuit([(*a, model.new_bool_var("")) for a in itertools.permutations(range(6), 2)])
    problem = ipcount.from_cpsat(model)
    assert len(problem.symmetries(group="all")) == 2 * 720
    assert problem.count(up_to_symmetry=True, group="all") == 1


def shuffled_board(n, chance, connected):
    model, cells = ipcount.Model(), list(itertools.product(range(n), repeat=2))
    x = {
        cell: model.new_bool_var("") for cell in (chance.sample(cells, n * n) if chance else cells)
    }
    edges = [
        (a, b) for a, b in itertools.combinations(x, 2) if abs(a[0] - b[0]) + abs(a[1] - b[1]) == 1
    ]
    if connected:
        model.add_connected(x.values(), [map(list(x).index, edge) for edge in edges])
    for a, b in [] if connected else edges:
        model.add(x[a] + x[b] <= 1)
    return ipcount.from_cpsat(model, model.t)


@pytest.mark.parametrize(
    "make",
    [
        lambda chance: grid_circuit(10, chance),
        lambda chance: grid_circuit(8, chance, True),
        lambda chance: shuffled_board(8, chance, True),
        lambda chance: shuffled_board(14, chance, False),
    ],
)
def test_the_order_of_the_variables_hardly_matters(monkeypatch, make):
    """By the transitions that are made, as a time would be unsteady."""
    made = []
    monkeypatch.setattr(
        "ipcount.runtime.progress.Progress.advance", lambda self, work: made[-1].append(work)
    )
    for chance in (None, random.Random(1), random.Random(2)):
        made.append([])
        transfer.offer_count(*instance_at(make(chance))).run(Runner())
    assert max(map(sum, made)) < 2 * min(map(sum, made))
