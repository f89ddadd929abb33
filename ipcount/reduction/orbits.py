"""Burnside's lemma: the number of orbits is the mean number of solutions that an element fixes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ipcount.instance import Instance
from ipcount.statement import Statement
from ipcount.statement.linear import Row, terms_of
from ipcount.symmetry.classes import classes_by_factors, conjugacy_classes
from ipcount.symmetry.group import Group, Permutation, cycles_of
from ipcount.turns import ticking


class Action(NamedTuple):
    """A group that permutes the places in a list of variables, and keeps the solutions."""

    points: Sequence[int]
    group: Group
    stored: bool = False  # whether a checkpoint is kept, which names a class by a certain member


def moving_classes(instance: Instance, action: Action) -> list[tuple[int, Permutation]]:
    """List the elements of Burnside's sum but the identity, each with how many it stands for.

    Those that plainly fix no solution are left out.
    """
    points, group, stored = action
    classes = conjugacy_classes if stored else classes_by_factors
    apart = instance.structure.all_apart if instance.statement.constraints else None
    weights: dict[frozenset[frozenset[int]], tuple[int, Permutation]] = {}
    for g, size in [] if apart and apart(points) else ticking(classes(group)[1:]):
        cycles = [[points[k] for k in cycle] for cycle in cycles_of(g)]
        if not (apart and any(apart([first, j]) for first, *others in cycles for j in others)):
            total, first = weights.get(key := frozenset(map(frozenset, cycles)), (0, g))
            weights[key] = (total + size, first)
    return list(weights.values())


def fixes_nothing(
    instance: Instance, points: Sequence[int], g: Permutation, ts: Sequence[int]
) -> bool:
    """Say whether bounds alone show that the element fixes no solution at any of these t.

    That is so for most elements of a large group, which then need no plan.
    """
    first = {points[k]: points[cycle[0]] for cycle in cycles_of(g) for k in cycle}
    merged = {
        Row(terms_of((first.get(j, j), a) for j, a in row.terms), *row.identity()[1:])
        for row in instance.system.rows
        if len(row.terms) > 1
    }
    for t in reversed(ts):
        if (box := instance.box(t)) is not None:
            rows = [row.at(t) for row in merged]
            if all(map(_is_divisible, rows)) and box.copy().propagate(rows):
                return False
    return True


def _is_divisible(row: Row) -> bool:
    divisor = math.gcd(*(a for _, a in row.terms))
    return row.relation != "==" or not divisor or not row.constant % divisor


def fixed_by(statement: Statement, points: Sequence[int], g: Permutation) -> Statement:
    """Return the statement of the solutions that the element fixes."""
    pairs = {tuple(sorted((points[k], points[image]))) for k, image in enumerate(g)}
    return statement.with_rows(Row(((a, 1), (b, -1)), "==") for a, b in sorted(pairs) if a != b)
