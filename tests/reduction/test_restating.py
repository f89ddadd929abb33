"""Restated problems against brute force on the original."""

import itertools
import random

import pytest
from ortools.sat.python import cp_model
from support import instance_in

import ipcount
from ipcount.api.problem import Problem
from ipcount.reduction.restating import in_booleans, with_guards_determined


def restated_count(problem, restate):
    """None if the restatement does not apply."""
    instance = instance_in(problem)
    if (ground := instance.ground(1)) is None:
        return 0
    other = restate(instance.statement, ground)
    return other and Problem(other).count(1, engine="transfer")


def guarded(seed):
    """A projection with hidden Booleans, most of which are mere guards, and its count."""
    chance, model = random.Random(seed), cp_model.CpModel()
    x = [model.new_int_var(0, 3, f"x{j}") for j in range(3)]
    flags = [model.new_bool_var(f"b{k}") for k in range(3)]
    rules = []
    for k in chance.choices(range(3), k=4):
        weights, limit = [chance.randint(-2, 2) for _ in x], chance.randint(-2, 4)
        test, on = chance.choice(["__le__", "__eq__", "__ne__"]), chance.random() < 0.9
        total = cp_model.LinearExpr.weighted_sum(x, weights)
        model.add(getattr(total, test)(limit)).only_enforce_if(flags[k] if on else ~flags[k])
        rules.append((k, on, weights, test, limit))
    least, most = chance.randint(1, 2), chance.choice([3, 3, 3, 2])
    model.add_linear_constraint(sum(flags), least, most)

    def holds(point, b):
        return least <= sum(b) <= most and all(
            b[k] != on or getattr(sum(map(int.__mul__, weights, point)), test)(limit)
            for k, on, weights, test, limit in rules
        )

    choices = list(itertools.product((0, 1), repeat=3))
    points = itertools.product(range(4), repeat=3)
    return ipcount.from_cpsat(model, over=x), sum(any(holds(p, b) for b in choices) for p in points)


def inverses(seed):
    """Two permutations, which may be one, that undo each other and meet some clauses."""
    chance, model, n = random.Random(seed), cp_model.CpModel(), 4
    p = [model.new_int_var(0, n - 1, f"p{j}") for j in range(n)]
    same = chance.random() < 0.5
    model.add_inverse(p, p if same else [model.new_int_var(0, n - 1, f"q{j}") for j in range(n)])
    banned = [(chance.sample(range(n), 2), chance.choices(range(n), k=2)) for _ in range(3)]
    for places, values in banned:
        model.add_forbidden_assignments([p[j] for j in places], [values])
    model.add(p[0] + 2 * p[1] <= (limit := chance.randint(2, 9)))
    return ipcount.from_cpsat(model), sum(
        g[0] + 2 * g[1] <= limit
        and all([g[j] for j in places] != values for places, values in banned)
        and (not same or all(g[g[j]] == j for j in range(n)))
        for g in itertools.permutations(range(n))
    )


@pytest.mark.parametrize(
    ("make", "restate"), [(guarded, with_guards_determined), (inverses, in_booleans)]
)
def test_a_restatement_has_the_same_count(make, restate):
    pairs = [(restated_count(problem, restate), n) for problem, n in map(make, range(150))]
    applied = [(found, expected) for found, expected in pairs if found is not None]
    assert [found for found, _ in applied] == [expected for _, expected in applied]
    assert sum(bool(found) for found, _ in applied) > 40
