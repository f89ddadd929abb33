"""Ganak and its clauses against brute force, and what happens when it fails or is missing."""

import itertools
import math
import random
import signal
import subprocess
import time

import psutil
import pytest
from ortools.sat.python import cp_model
from support import COMMAND, instance_at, posix_only

import ipcount
from ipcount.engines import ganak
from ipcount.engines.ganak.clauses import clauses_of
from ipcount.runtime.child import in_child
from ipcount.runtime.model_counter import count_models

pytestmark = pytest.mark.skipif(not ganak.is_installed(), reason="pyganak has no wheel here")


def random_clauses(chance, size, count, lengths):
    def literal():
        return chance.choice([1, -1]) * chance.randint(1, size)

    return [[literal() for _ in range(chance.choice(lengths))] for _ in range(count)]


def as_dimacs(size, clauses):
    return "\n".join(
        [f"p cnf {size} {len(clauses)}", *(" ".join(map(str, [*c, 0])) for c in clauses)]
    )


HARD = as_dimacs(400, random_clauses(random.Random(0), 400, 900, [3]))


@pytest.mark.parametrize("seeds", [range(300), pytest.param(range(20_000), marks=pytest.mark.slow)])
def test_the_counter_against_brute_force(seeds):
    for seed in seeds:
        chance = random.Random(seed)
        size = chance.randint(1, 11)
        lengths = chance.choice([[2], [3], [1, 2, 3, 4], [2, 3, 6], [0, *[3] * 20]])
        clauses = random_clauses(chance, size, chance.randint(0, 3 * size), lengths)
        shown = [j for j in range(1, size + 1) if seed % 2 or chance.random() < 0.5]
        masks = [
            (sum({1 << j for j in c if j > 0}), sum({1 << -j for j in c if j < 0})) for c in clauses
        ]
        points = (p for p in range(0, 2 << size, 2) if all(p & a or ~p & b for a, b in masks))
        keep = sum(1 << j for j in shown)
        assert count_models(size, clauses, shown) == len({p & keep for p in points}), seed


@pytest.mark.parametrize("seed", range(60))
def test_constraints_on_two_values_become_clauses(seed):
    chance, model = random.Random(seed), cp_model.CpModel()
    lows = [0, 0, 0, *chance.choices([0, -1, 4], k=3)]
    x, tests = [model.new_int_var(low, low + 1, f"x{j}") for j, low in enumerate(lows)], []
    for _ in range(3):
        weights = [chance.choice([0, 1, 1, -1, 2, 5]) for _ in x]
        middle = sum(
            a * chance.choice([low, low + 1]) for a, low in zip(weights, lows, strict=True)
        )
        values = chance.choice(
            [range(middle, 99), range(-99, middle + 1), [middle], [0, 2, middle]]
        )
        total = cp_model.LinearExpr.weighted_sum(x, weights)
        stated = model.add_linear_expression_in_domain(total, cp_model.Domain.from_values(values))
        if (guard := chance.choice([None, 0, 1])) is not None:
            stated.only_enforce_if(x[guard])
        tests.append((weights, values, guard))
    shown = range(6) if seed % 2 else chance.sample(range(6), 3)
    expected = {
        tuple(point[j] for j in shown)
        for point in itertools.product(*([low, low + 1] for low in lows))
        if all(
            (guard is not None and not point[guard]) or sum(map(int.__mul__, a, point)) in values
            for a, values, guard in tests
        )
    }
    problem = ipcount.from_cpsat(model, over=[x[j] for j in shown])
    instance, t = instance_at(problem)
    if ground := instance.ground(t):
        assert count_models(*clauses_of(ground, instance.statement)[:3]) == len(expected)
    if seed < 10:
        assert problem.count(engine="ganak") == len(expected)


def test_formulas_without_variables():
    assert (count_models(0, [], []), count_models(0, [[]], [])) == (1, 0)


def test_permutations_and_a_count_of_many_digits():
    assert ipcount.load("semimagic", n=6).count(1, engine="ganak") == math.factorial(6)
    assert in_child(count_models, 15_000, [[1, 2]], range(1, 15_001)) == 3 * 2**14_998


def test_other_models_are_refused_with_the_reason():
    with pytest.raises(ipcount.RefusedError, match="more than two values"):
        ipcount.load("magic", n=4).count(3, engine="ganak")


def test_all_else_works_without_it(load, monkeypatch):
    monkeypatch.setattr(ganak, "is_installed", lambda: False)
    problem = load("a.cnf", "p cnf 3 2\n1 2 0\n-1 3 0")
    assert problem.count() == 4
    with pytest.raises(ipcount.RefusedError, match="needs the package pyganak"):
        problem.count(engine="ganak")
    with pytest.raises(ipcount.RefusedError, match=r"ganak engine might do it.*pyganak"):
        load("b.cnf", HARD).count(max_time=1.5)


def test_the_time_limit_stops_it(load):
    before = set(psutil.Process().children())
    with pytest.raises(ipcount.RefusedError, match="max-time"):
        load("a.cnf", HARD).count(engine="ganak", max_time=0.5)
    assert set(psutil.Process().children()) == before


@posix_only
@pytest.mark.parametrize("crash", [False, True])
def test_ctrl_c_and_a_crash(tmp_path, crash):
    (tmp_path / "a.cnf").write_text(HARD)
    command = [*COMMAND, "count", tmp_path / "a.cnf", "--engine", "ganak", "--max-time", "60"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        parent, children = psutil.Process(process.pid), []
        while not children:
            time.sleep(0.2)
            children = [child for child in parent.children() if sum(child.cpu_times()[:2]) > 0.2]
        (children[0] if crash else parent).send_signal(signal.SIGSEGV if crash else signal.SIGINT)
        errors = process.communicate()[1]
    assert process.returncode == (2 if crash else 130)
    assert ("ended with status" if crash else "interrupted") in errors
    _, alive = psutil.wait_procs(children, timeout=3)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
