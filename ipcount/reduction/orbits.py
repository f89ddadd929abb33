"""Burnside's lemma: the number of orbits is the mean number of solutions that an element fixes."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipcount.instance import Instance
from ipcount.runtime.budget import Budget
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, Row, terms_of
from ipcount.symmetry.classes import classes_by_factors, conjugacy_classes
from ipcount.symmetry.group import Group, Permutation, cycles_of
from ipcount.symmetry.pairs import Pairs
from ipcount.turns import ticking

_LISTED = 2000  # elements, whose images of each solution are compared


class Action(NamedTuple):
    """A group that permutes the places in a list of variables, and keeps the solutions."""

    points: Sequence[int]
    group: Group
    stored: bool = False  # whether a checkpoint is kept, which names a class by a certain member
    pairs: Pairs | None = None  # whose points the group permutes instead, if it moves values


def moving_classes(instance: Instance, action: Action) -> list[tuple[int, Permutation]]:
    """List the elements of Burnside's sum but the identity, each with how many it stands for.

    Those that plainly fix no solution are left out.
    """
    points, group, stored, pairs = action
    classes = conjugacy_classes if stored else classes_by_factors
    apart = instance.structure.all_apart if instance.statement.constraints and not pairs else None
    points = range(group.degree) if pairs else points
    weights: dict[frozenset[frozenset[int]], tuple[int, Permutation]] = {}
    for g, size in [] if apart and apart(points) else ticking(classes(group)[1:]):
        cycles = [[points[k] for k in cycle] for cycle in cycles_of(g)]
        clash = apart and any(apart([first, j]) for first, *others in cycles for j in others)
        if not (clash or (pairs and pairs.fixes_nothing(g))):
            total, first = weights.get(key := frozenset(map(frozenset, cycles)), (0, g))
            weights[key] = (total + size, first)
    return list(weights.values())


def fixes_nothing(instance: Instance, action: Action, g: Permutation, ts: Sequence[int]) -> bool:
    """Say whether bounds alone show that the element fixes no solution at any of these t.

    That is so for most elements of a large group, which then need no plan.
    """
    if action.pairs:
        return False
    points = action.points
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


def fixed_in_action(statement: Statement, action: Action, g: Permutation) -> Statement:
    """Return the same for any action. It has other variables if no rows can say what is fixed."""
    if not action.pairs:
        return fixed_by(statement, action.points, g)
    if (cells := action.pairs.on_cells(g)) is None:
        return action.pairs.fixed_by(g)
    changes = (Affine.of(j) - image for j, image in cells.items())
    return statement.with_rows(change.row("==") for change in changes if change != Affine())


def one_of_each_orbit(
    solutions: Iterable[Sequence[int]], action: Action, budget: Budget
) -> Iterator[Sequence[int]]:
    """Yield one solution of each orbit. A large group needs memory for the others still to come."""
    cells, group, _, pairs = action
    number = {pair: k for k, pair in enumerate(pairs.points if pairs else ())}
    generators, waiting = [np.array(g) for g in group.generators], set[bytes]()
    for solution in ticking(solutions):
        values = [solution[j] for j in cells]
        if pairs:
            row = np.zeros(group.degree, dtype=np.int8)
            row[[number[pair] for pair in zip(cells, values, strict=True)]] = 1
        else:
            row = np.array(
                [number.setdefault((0, value), len(number)) for value in values], np.int32
            )
        if group.order == 1:
            yield solution
        elif group.order <= _LISTED:
            images = row[group.elements] - row
            if (images[np.arange(group.order), (images != 0).argmax(axis=1)] >= 0).all():
                yield solution
        elif row.tobytes() in waiting:
            waiting.remove(row.tobytes())
        else:
            yield solution
            orbit, seen = [row], {row.tobytes()}
            for member in ticking(orbit):
                budget.require_memory(
                    (len(waiting) + 2 * len(seen)) * (row.nbytes + 120), "the orbits need"
                )
                fresh = {image.tobytes(): image for image in map(member.take, generators)}
                orbit += [image for key, image in fresh.items() if key not in seen]
                seen.update(fresh)
            waiting |= seen - {row.tobytes()}
