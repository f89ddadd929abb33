"""Small models with an objective, of the kinds that OR-Tools' examples have."""

import random
from collections.abc import Callable
from itertools import combinations, pairwise, permutations
from typing import Any

from ortools.sat.python.cp_model import CpModel


def _flags(count: int) -> tuple[CpModel, list[Any], random.Random]:
    model = CpModel()
    return model, [model.new_bool_var(f"x{j}") for j in range(count)], random.Random(0)


def knapsack(items: int) -> CpModel:
    model, taken, chance = _flags(items)
    model.add(sum(chance.randint(10, 99) * flag for flag in taken) <= 27 * items)
    model.maximize(sum(chance.randint(10, 99) * flag for flag in taken))
    return model


def assignment(n: int) -> CpModel:
    model, chosen, chance = _flags(n * n)
    for k in range(n):
        model.add_exactly_one(chosen[k * n : k * n + n])
        model.add_exactly_one(chosen[k::n])
    model.minimize(sum(chance.randint(1, 20) * flag for flag in chosen))
    return model


def cover(sets: int) -> CpModel:
    model, chosen, chance = _flags(sets)
    for _ in range(2 * sets):
        model.add_bool_or(chance.sample(chosen, 3))
    model.minimize(sum(chance.randint(1, 5) * flag for flag in chosen))
    return model


def tour(cities: int) -> CpModel:
    model, used, chance = _flags(cities * (cities - 1))
    arcs = permutations(range(cities), 2)
    model.add_circuit([(*arc, flag) for arc, flag in zip(arcs, used, strict=True)])
    model.minimize(sum(chance.randint(1, 50) * flag for flag in used))
    return model


def ruler(marks: int) -> CpModel:
    model = CpModel()
    x = [model.new_int_var(0, marks * marks * bool(k), f"x{k}") for k in range(marks)]
    for a, b in pairwise(x):
        model.add(a < b)
    model.add_all_different([b - a for a, b in combinations(x, 2)])
    model.minimize(x[-1])
    return model


def _optimal(build: Callable[[int], CpModel], size: int) -> Callable[[], tuple[CpModel, Any]]:
    return lambda: (build(size), {"objective": "optimal"})


MODELS = {
    "Knapsack of 40": _optimal(knapsack, 40),
    "Assignment of 12": _optimal(assignment, 12),
    "Cover by 40 sets": _optimal(cover, 40),
    "Tour of 9": _optimal(tour, 9),
    "Golomb ruler of 6": _optimal(ruler, 6),
}
