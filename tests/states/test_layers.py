"""Dense layers, shared sums, blocks, and the bounds behind a refusal."""

import itertools
import random
from collections import Counter

import pytest
from ortools.sat.python import cp_model
from support import instance_at

import ipcount
from ipcount.engines import transfer
from ipcount.engines.catalogue import named
from ipcount.goals.counts import Counts
from ipcount.planning.execution import ask
from ipcount.planning.plan import Question
from ipcount.reduction.parts import parts_of
from ipcount.runtime.budget import Budget
from ipcount.runtime.checkpoint import Checkpoint
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.states.folds import dense
from ipcount.states.outlook import least_sizes
from ipcount.states.plain import PlainLayer


def model_of(ranges):
    model = cp_model.CpModel()
    return model, [model.new_int_var(*ends, f"x{j}") for j, ends in enumerate(ranges)]


def points_of(ranges):
    return itertools.product(*(range(low, high + 1) for low, high in ranges))


def dot(coefficients, values):
    return sum(a * value for a, value in zip(coefficients, values, strict=True))


@pytest.fixture
def dense_counts(monkeypatch):
    """Makes arrays take any long row, and lists the counts that they give."""
    counts, count = [], dense.DenseJob.count
    monkeypatch.setattr(transfer, "LEAST_FOR_ARRAYS", 0)
    monkeypatch.setattr(dense, "LEAST_SPAN", 1e-3)
    monkeypatch.setattr(
        dense.DenseJob, "count", lambda *given: counts.append(count(*given)) or counts[-1]
    )
    return counts


def test_random_dense_layers(layers, dense_counts):
    for seed in range(60):
        chance = random.Random(seed)
        ranges = [(low, low + chance.randint(1, 3)) for low in chance.choices([-1, 0, 2], k=6)]
        model, x = model_of(ranges)
        rows = [[chance.randint(-k, 2 * k) for _ in x] for k in (9, 1)]
        sides = [dot(row, [chance.randint(*ends) for ends in ranges]) for row in rows]
        relation = chance.choice(["__eq__", "__le__", "__ge__"])
        model.add(getattr(dot(rows[0], x), relation)(sides[0]))
        model.add(dot(rows[1], x) <= sides[1])
        model.add(x[0] != x[3])
        expected = sum(
            getattr(dot(rows[0], p), relation)(sides[0]) and dot(rows[1], p) <= sides[1]
            for p in points_of(ranges)
            if p[0] != p[3]
        )
        assert ipcount.from_cpsat(model).count(engine="transfer", jobs=2) == expected, seed
    assert len(dense_counts) > 40


def series(n, powers):
    model, chosen = model_of([(0, 1)] * n**2)
    for power in range(powers + 1):
        weights = [v**power for v in range(1, n * n + 1)]
        model.add(n * dot(weights, chosen) == sum(weights))
    return ipcount.from_cpsat(model)


def test_magic_series_modulo_several_primes(dense_counts):
    """The count is a coefficient of a Gaussian binomial."""
    n, coefficients = 18, [1] + [0] * 18**3
    for k in range(1, n + 1):
        for power in reversed(range(n * n - n + k, len(coefficients))):
            coefficients[power] -= coefficients[power - (n * n - n + k)]
        for power in range(k, len(coefficients)):
            coefficients[power] += coefficients[power - k]
    assert series(n, 1).count(engine="transfer", jobs=2) == coefficients[n * (n * n - n) // 2]
    assert dense_counts[0] > 2**64


def test_bimagic_series():
    """OEIS A052457."""
    assert series(8, 2).count(jobs=2) == 38039


def test_random_running_sums():
    for seed in range(40):
        chance = random.Random(seed)
        ranges = [(low, low + chance.randint(1, 2)) for low in chance.choices([-1, 0], k=9)]
        (model, x), order = model_of(ranges), chance.sample(range(9), 9)
        weights, centre = chance.choices([1, 2, -1], k=9), [chance.randint(*r) for r in ranges]
        rows = [
            [sign * weights[j] * (j in order[:k]) for j in range(9)]
            for k, sign in zip(range(2, 10), chance.choices([1, -1], k=8), strict=True)
        ]
        for row in rows:
            model.add(dot(row, x) <= dot(row, centre) + 1)
        expected = sum(
            all(dot(row, p) <= dot(row, centre) + 1 for row in rows) for p in points_of(ranges)
        )
        assert ipcount.from_cpsat(model).count(engine="transfer") == expected, seed


def test_score_sequences_take_few_states(model_file):
    """OEIS A000571."""
    body = """
        s = model.cells(n)
        for k in range(1, n):
            model.add(s[k - 1] <= s[k]), model.add(sum(s[:k]) >= k * (k - 1) // 2)
        model.add(sum(s) == n * (n - 1) // 2)
        """
    problem = ipcount.load(model_file(body), n=30)
    assert transfer.quick_urn(*instance_at(problem), 2e6, Runner()).total == 96478910768821


def test_running_sums_across_a_grid_take_few_states(model_file):
    """Alternating sign matrices, OEIS A005130."""
    body = """
        x = model.cells(n, n)
        for line in [*x, *x.T]:
            for k in range(1, n):
                model.add_linear_constraint(sum(line[:k]) - k, 0, 1)
            model.add(sum(line) - n == 1)
        """
    problem = ipcount.load(model_file(body), n=9)
    assert transfer.quick_urn(*instance_at(problem), 5e5, Runner()).total == 911835460


def test_all_different_on_many_values_and_mirrored_terms(layers):
    ranges = [(0, 70), (30, 100), (60, 66)]
    model, x = model_of(ranges)
    model.add_all_different([*x, 100 - x[0], 2 * x[2] - 60, 64])
    expected = sum(len({*p, 100 - p[0], 2 * p[2] - 60, 64}) == 6 for p in points_of(ranges))
    assert ipcount.from_cpsat(model).count(engine="transfer") == expected


def test_random_blocks_of_an_all_different():
    split = 0
    for seed in range(40):
        chance = random.Random(seed)
        inner = chance.randint(1, 3)
        ranges = [(inner, inner + 2)] * 3 + [(0, 6)] * chance.randint(2, 4)
        (model, x), point = model_of(ranges), [inner, inner + 1, inner + 2, 0, 6, 5, 1]
        first = [chance.randint(0, 2) * (j < 3) for j in range(len(x))]
        second = [
            chance.choice([1, 2]) * a + chance.randint(0, 1) * (j >= 3) for j, a in enumerate(first)
        ]
        rows = [(row, dot(row, point[: len(x)])) for row in (first, second)]
        model.add_all_different(x)
        for row, side in rows:
            model.add(dot(row, x) == side)
        expected = sum(
            len(set(p)) == len(p) and all(dot(row, p) == side for row, side in rows)
            for p in points_of(ranges)
        )
        problem = ipcount.from_cpsat(model)
        assert problem.count() == expected, seed
        split += len(parts_of(instance_at(problem)[0].statement, 0)) > 1
    assert split > 10


def test_bordered_squares_are_rings(model_file):
    """H. White's count of order 7, at budshaw.ca."""
    body = """
        x = model.include("traditional", n=n)
        for m in range(n - 2, 2, -2):
            y = x[(n - m) // 2 : (m - n) // 2, (n - m) // 2 : (m - n) // 2]
            for line in [*y, *y.T, *diagonals(y)]:
                model.add(2 * sum(line) == m * (n * n + 1))
            for cell in y.flat:
                model.add_linear_constraint(cell, (n * n - m * m) // 2 + 1, (n * n + m * m) // 2)
        """
    assert ipcount.load(model_file(body), n=7).count(engine="transfer") == 8 * 61378560000


@pytest.mark.parametrize("skew", [1, 3])
def test_sampled_bounds_stay_below_the_sizes_of_layers(skew):
    """Each state has four successors, which fill a range evenly or crowd at its lower end."""

    def after(layer, k):
        moves = ((4 * state + v) for state in layer.keys() for v in range(4))  # noqa: SIM118
        return PlainLayer(Counter(int((s * 7919 % 10**5 / 10**5) ** skew * 10**5) for s in moves))

    layer, sizes = PlainLayer(dict.fromkeys(range(2000), 1)), []
    bounds = list(least_sizes(layer, range(6), after, lambda layer, k: 4, 2e6))
    for k in range(6):
        sizes.append(len(layer := after(layer, k)))
    assert all(size / 20 < bound < size for bound, size in zip(bounds, sizes, strict=True))


def test_layers_that_will_not_fit_are_refused_before_they_fill_the_memory(monkeypatch):
    made = []
    monkeypatch.setattr("ipcount.states.layers.FIRST_SURVEY", 3e6)
    monkeypatch.setattr("ipcount.runtime.progress.Progress.advance", lambda _, n: made.append(n))
    with pytest.raises(ipcount.RefusedError, match="more than 1"):
        ipcount.load("latin", n=12).count(engine="transfer", max_memory=2**30)
    assert sum(made) < 6e7


def test_fast_growth_at_first_is_no_reason_to_refuse(model_file):
    """The layers double for 18 steps. If that went on, the job would take for ever."""
    body = """
        x = [model.new_bool_var("") for _ in range(160)]
        model.add(sum(2**j * (x[j] - x[j + 18]) for j in range(18)) == 0)
        model.add(sum((2**40 + 3**(j % 25)) * x[j] for j in range(35, 160)) < 2**41)
        """
    instance, t = instance_at(ipcount.load(model_file(body)))
    question = Question(instance, Counts([t]), named("transfer"))
    assert ask(question, Runner(budget=Budget(trial=Work(steps=1)))) == 2**17 * 126


@pytest.mark.parametrize(
    ("line", "stored"),
    [
        ("count magic -n 5 -t 4 --engine transfer", 30),
        ("distribution magic -n 5 -t 3 --of x[0,0]+x[1,3] --engine transfer", 31),
        ("count sudoku -n 3 -d 2 --engine merging", 6),
    ],
)
def test_a_stopped_run_goes_on_from_its_last_whole_layer(cli, monkeypatch, layers, line, stored):
    monkeypatch.setattr("ipcount.states.storage.LEAST_PAUSE", 0)
    expected, put, keys = cli(line).out, Checkpoint.put, []

    def put_until_stopped(checkpoint, key, value):
        if keys.append(key) or len(keys) == stored:
            raise KeyboardInterrupt
        put(checkpoint, key, value)

    monkeypatch.setattr(Checkpoint, "put", put_until_stopped)
    with pytest.raises(KeyboardInterrupt):
        cli(f"{line} --checkpoint stopped")
    assert cli(f"{line} --checkpoint stopped").out == expected
    resumed = len(keys) - stored
    assert cli(f"{line} --checkpoint fresh").out == expected
    assert resumed <= len(keys) - resumed - stored - (stored - 3)
