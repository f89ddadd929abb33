"""One suite over all engines, with and without their compiled kernels, against brute force."""

import itertools
import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import bounded_systems
from support import (
    GENERAL_ENGINES,
    brute_force,
    instance_in,
    instance_of,
    magic_squares,
    problem_of,
    published_counts,
    semimagic_squares,
)

import ipcount
from ipcount.engines import cones
from ipcount.engines.simplices.job import NO_HORIZON
from ipcount.engines.simplices.plan import TriangulationPlan
from ipcount.geometry.packed_walk import next_branch
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Row, terms_of

ALL_ENGINES = (*GENERAL_ENGINES, "fourier")


def signs(size):
    return [Row(((j, 1),), ">=") for j in range(size)]


@pytest.mark.parametrize("engine", GENERAL_ENGINES)
@pytest.mark.parametrize("homogeneous", [True, False])
@given(data=st.data())
def test_counts_of_random_systems(engine, homogeneous, kernels, data):
    size, rows, ranges = data.draw(bounded_systems(homogeneous, strict=True))
    expected = [len(brute_force(rows, ranges(t), t)) for t in range(4)]
    assert problem_of(size, rows).counts(range(4), engine=engine) == expected


@given(system=bounded_systems(homogeneous=False, max_size=3, max_coefficient=400))
def test_cones_with_large_determinants(kernels, system):
    size, rows, ranges = system
    assert problem_of(size, rows).count(5, engine="cones") == len(brute_force(rows, ranges(5), 5))


@pytest.mark.parametrize(
    ("engine", "homogeneous"), [("cones", True), ("simplices", True), ("simplices", False)]
)
@given(data=st.data(), positive=st.booleans())
def test_formulas_of_random_systems(kernels, engine, homogeneous, data, positive):
    size, rows, ranges = data.draw(bounded_systems(homogeneous, strict=True, max_size=3))
    formula = problem_of(size, rows).formula(engine=engine, positive=positive)
    for t in range(6):
        points = brute_force(rows, ranges(t), t)
        assert formula(t) == sum(not positive or min(p, default=1) > 0 for p in points)


@given(system=bounded_systems(homogeneous=True, strict=True, max_size=3, max_coefficient=2))
def test_interpolation_equals_cones(system):
    problem = problem_of(*system[:2])
    assert problem.formula(engine="transfer") == problem.formula(engine="cones")


@given(coins=st.lists(st.integers(1, 90), min_size=2, max_size=3))
def test_formula_through_decomposed_cones(coins):
    ways = [1] + [0] * 400
    for coin in coins:
        for t in range(coin, len(ways)):
            ways[t] += ways[t - coin]
    rows = [*signs(len(coins)), Row(tuple(enumerate(coins)), "==", 1)]
    formula = problem_of(len(coins), rows).formula(engine="cones")
    assert [formula(t) for t in range(len(ways))] == ways


@pytest.mark.parametrize("engine", ALL_ENGINES)
@given(height=st.integers(1, 3), width=st.integers(1, 4), seed=st.integers(0, 1000))
def test_scrambled_tables(engine, kernels, height, width, seed):
    generator, size = random.Random(seed), height * width
    place = generator.sample(range(size), size)
    common = math.gcd(height, width)
    lines = [([i * width + j for j in range(width)], width // common) for i in range(height)]
    lines += [([i * width + j for i in range(height)], height // common) for j in range(width)]
    generator.shuffle(lines)
    rows = signs(size)
    for (cells, total), (others, other_total) in zip(lines, [([], 0), *lines], strict=False):
        a, b = generator.choice([1, -1, 3]), generator.choice([0, 0, 1, -2])
        pairs = [(place[k], a) for k in cells] + [(place[k], b) for k in others]
        rows.append(Row(terms_of(pairs), "==", a * total + b * other_total))

    def tables(t):
        across, down = width * t // common, height * t // common
        options = [r for r in itertools.product(range(down + 1), repeat=width) if sum(r) == across]
        tops = itertools.product(options, repeat=height - 1)
        return sum(all(sum(column) <= down for column in zip(*top, strict=True)) for top in tops)

    assert problem_of(size, rows).counts([0, 1], engine=engine) == [tables(0), tables(1)]


@pytest.mark.parametrize("engine", ALL_ENGINES)
def test_semimagic_squares(engine, kernels):
    for n, t in [(1, 3), (2, 5), (3, 4), (4, 3)]:
        squares = list(semimagic_squares(n, t))
        problem = ipcount.load("semimagic", n=n)
        assert problem.count(t, engine=engine) == len(squares)
        positive = sum(min(map(min, square)) > 0 for square in squares)
        assert problem.count(t, engine=engine, positive=True) == positive


@pytest.mark.parametrize("engine", GENERAL_ENGINES)
def test_magic_squares(engine, kernels):
    expected = [len(list(magic_squares(4, t))) for t in range(4)]
    assert ipcount.load("magic", n=4).counts(range(4), engine=engine) == expected


EDGE_CASES = {
    "empty": (2, [*signs(2), Row(((0, 1), (1, 1)), "==", -1)], [1, 0, 0, 0, 0]),
    "no variables": (0, [], [1, 1, 1, 1, 1]),
    "one point": (2, [Row(((0, 1),), "==", 1), Row(((1, 1),), "==", -2)], [1, 1, 1, 1, 1]),
    "no lattice point in the hull": (
        2,
        [*signs(2), Row(((0, 2), (1, 2)), "==", 1)],
        [1, 0, 2, 0, 3],
    ),
    # The triangle (0,0), (1,1/2), (2,0) has a polynomial (McAllister and Woods, JCTA 109, 2005).
    "period collapse": (
        2,
        [Row(((1, 1),), ">="), Row(((0, 1), (1, -2)), ">="), Row(((0, -1), (1, -2)), ">=", -2)],
        [1, 3, 6, 10, 15],
    ),
}


@pytest.mark.parametrize("engine", ["auto", *GENERAL_ENGINES])
@pytest.mark.parametrize("case", EDGE_CASES)
def test_edge_cases(case, engine):
    size, rows, counts = EDGE_CASES[case]
    problem = problem_of(size, rows)
    assert problem.counts(range(5), engine=engine) == counts
    formula = problem.formula(engine=engine)
    assert [formula(t) for t in range(5)] == counts
    if case == "period collapse":
        assert (formula.period, problem.polytope().period_bound) == (1, 2)


def test_edge_cases_that_are_tables():
    empty = ipcount.load("table", rows=[-1, -1], columns=[-1, -1])
    assert empty.counts(range(3), engine="fourier") == [1, 0, 0]
    assert ipcount.load("semimagic", n=1).formula(engine="fourier").degree == 0
    halves = [Row(((a, 2), (b, 2)), "==", 1) for a, b in [(0, 1), (2, 3), (0, 2), (1, 3)]]
    assert problem_of(4, signs(4) + halves).counts(range(5), engine="fourier") == [1, 0, 2, 0, 3]


@pytest.mark.parametrize("engine", ["auto", *ALL_ENGINES])
def test_unbounded_sets(engine):
    ray = problem_of(2, [*signs(2), Row(((0, 1), (1, -1)), "==", 1)])
    line = problem_of(2, [Row(((0, 2), (1, -2)), "==", 1)])
    for question in (lambda: ray.count(1, engine=engine), lambda: line.count(2, engine=engine)):
        with pytest.raises(ipcount.InfiniteCountError):
            question()
    with pytest.raises(ipcount.InfiniteCountError):
        ray.formula(engine=engine)
    assert line.count(1, engine=engine) == 0


def test_unbounded_strip_without_a_lattice_point():
    strip = [*signs(2), Row(((0, 3), (1, -3)), ">=", 0, 1), Row(((0, -3), (1, 3)), ">=", 0, -2)]
    assert problem_of(2, strip).count(0) == 0


def test_fourier_refuses_what_is_not_a_table():
    for name, parameters in [("magic", {"n": 4}), ("table", {"rows": [1, 3], "columns": [2, 2]})]:
        with pytest.raises(ipcount.RefusedError, match="not a table"):
            ipcount.load(name, **parameters).count(2, engine="fourier")


@pytest.mark.parametrize("engine", ["auto", "transfer", "cones"])
def test_coefficients_beyond_64_bits(engine):
    big = 2**70
    rows = [*signs(3), Row(((0, -big), (1, -big - 1), (2, -3 * big)), ">=", -7 * big)]
    expected = len(brute_force(rows, [range(8)] * 3, 1))
    assert problem_of(3, rows).count(1, engine=engine) == expected
    with pytest.raises(ipcount.RefusedError, match="64-bit"):
        problem_of(3, rows).count(1, engine="cpsat")


def test_transfer_counts_beyond_64_bits(kernels):
    rows = [*signs(60), Row(tuple((j, 1) for j in range(60)), "==", 1)]
    assert problem_of(60, rows).count(90, engine="transfer") == math.comb(149, 59)


def test_transfer_keeps_to_its_memory_limit(kernels):
    with pytest.raises(ipcount.RefusedError, match="max-memory"):
        ipcount.load("magic", n=6).count(4, engine="transfer", max_memory=100_000, force=True)


def test_cones_at_a_huge_t_with_constant_bounds():
    t = 10**100
    rows = [*signs(3), Row(((0, 1), (1, 1), (2, 1)), "==", 1), Row(((0, -1),), ">=", 0, -5)]
    assert problem_of(3, rows).count(t) == sum(t - x + 1 for x in range(6))


@pytest.mark.parametrize("seed", range(6))
def test_cyclic_cones_against_dynamic_programming(kernels, seed):
    chance = random.Random(seed)
    coins = [
        chance.choice([1, 2, 6]) * chance.randint(30, 400) for _ in range(chance.randint(2, 6))
    ]
    ways = [1] + [0] * 20_000
    for coin in coins:
        for t in range(coin, len(ways)):
            ways[t] += ways[t - coin]
    problem = problem_of(len(coins), [*signs(len(coins)), Row(tuple(enumerate(coins)), "==", 1)])
    assert problem.counts(range(19_990, 20_001), engine="cones") == ways[19_990:]
    assert problem.count(20_000, engine="cones", positive=True) == ways[20_000 - sum(coins)]


def test_knapsack_with_large_coefficients():
    coins, amount = (12223, 24571, 36674, 61119, 85569), 2_000_000
    ways = [1] + [0] * amount
    for coin in coins:
        for t in range(coin, amount + 1):
            ways[t] += ways[t - coin]
    t = max(range(amount - 1000, amount), key=ways.__getitem__)
    problem = problem_of(5, [*signs(5), Row(tuple(enumerate(coins)), "==", 1)])
    assert problem.count(t, engine="cones") == ways[t] > 0
    with pytest.raises(ipcount.RefusedError, match=f"period divides {math.lcm(*coins)}"):
        problem.formula()


def test_cones_walks_again_when_its_primes_fall_short(monkeypatch):
    problem = ipcount.load("table", rows=[30000, 50000, 1000], columns=[40000, 40000, 1000])
    expected = problem.formula(engine="cones", max_memory=10**8)
    monkeypatch.setattr("ipcount.engines.cones.assembly.likely_poles", lambda plan: {})
    assert problem.formula(engine="cones", max_memory=10**8) == expected


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("usual_poles", [0.2, 1.3, 4])
def test_cones_recovers_the_powers_that_a_prime_omits(monkeypatch, usual_poles, positive):
    monkeypatch.setattr("ipcount.engines.cones.assembly.USUAL_POLES", usual_poles)
    coins, amount = [1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 4, 5, 6, 7, 9], 2000
    ways = [1] + [0] * (9 * amount)
    for coin in coins:
        for t in range(coin, len(ways)):
            ways[t] += ways[t - coin]
    rows = [*signs(len(coins)), Row(tuple(enumerate(coins)), "==", amount + 1)]
    rows[0] = rows[0]._replace(relation=">" if positive else ">=")
    formula = problem_of(len(coins), rows).formula(engine="cones")
    assert [formula(t) for t in range(1, 9)] == ways[amount + 1 - positive :: amount + 1]


def test_cones_with_no_spare_bins(monkeypatch, kernels):
    monkeypatch.setattr("ipcount.engines.cones.summation.BIN_ROWS", 0)
    expected = [len(list(magic_squares(4, t))) for t in range(4)]
    assert ipcount.load("magic", n=4).counts(range(4), engine="cones") == expected


def test_cones_finds_the_poles_itself_where_an_offer_has_no_time_for_vertices(monkeypatch):
    weights = (1, 7, 31, 43, 131)
    coins = problem_of(5, [*signs(5), Row(terms_of(enumerate(weights)), "==", 1)])
    monkeypatch.setattr(cones, "QUICK_WALK", Work())
    instance = instance_in(coins)
    series = cones.offer_series(instance, lambda ts: None).run(Runner())
    ways = [1] + [0] * 499
    for weight in weights:
        for t in range(weight, 500):
            ways[t] += ways[t - weight]
    assert series.coefficients(range(500)) == ways


@pytest.mark.parametrize("bits", [27, 28])
def test_cones_sums_the_branches_past_its_limits_exactly(monkeypatch, bits):
    branches = []
    monkeypatch.setattr("ipcount.kernels.compiler.startup_steps", lambda function: -1e-3)
    monkeypatch.setattr("ipcount.geometry.packed_walk.VALUE_BITS", bits)
    monkeypatch.setattr("ipcount.engines.cones.plan.cost_bits", lambda cones: 24)
    monkeypatch.setattr(
        "ipcount.geometry.packed_walk.next_branch",
        lambda search: (branches.append(1), next_branch(search))[1],
    )
    count = ipcount.load("magic", n=5).count(9, engine="cones")
    assert (count, len(branches) > 10) == (published_counts("M5_values")[9], True)


def test_a_deep_triangulation_is_not_taken_for_a_small_one(monkeypatch):
    """H_5 has 4,718,075 simplices, its normalized volume."""
    monkeypatch.setattr("ipcount.kernels.compiler.startup_steps", lambda function: 2e6)
    plan = TriangulationPlan(instance_of("semimagic", n=5).outline(), NO_HORIZON)
    assert plan.job.fast and plan.steps > 4_718_075
