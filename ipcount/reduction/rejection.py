"""Uniform solutions by rejection: random points of a box, of which the solutions are kept.

The equations give some variables from the others, so only those others are drawn.
"""

from random import Random
from typing import Any

import numpy as np
from flint import fmpz_mat

from ipcount.kernels.lanes import Array
from ipcount.statement.ground import Ground
from ipcount.turns import tick

_LARGEST_SYSTEM = 10**5  # entries of the rows as a matrix
# Work is counted in entries of arrays, so that it does not depend on the machine.
_FIRST_BATCH, _LARGEST_BATCH, _PILOT, _MOST_WORK = 2e4, 1e6, 3e6, 1e8
_BIG_NUMBER, _PYTHON_TERM = 30, 100  # the cost of an entry that is not in int64, and of a term
_MOST_TRIES = 20  # for each draw, that are made whatever they cost


def by_rejection(ground: Ground, draws: int, chance: Random) -> list[list[int]] | None:
    """Return the solutions, or None if too few points are solutions.

    Giving up depends only on how many points have passed, and not on which, so it adds no bias.
    """
    rows = [row for row in ground.rows if not ground.implies(row)]
    if not ground.ranges or len(rows) * len(ground.ranges) > _LARGEST_SYSTEM:
        return None
    points = _Points(ground._replace(rows=rows), chance)
    terms = _PYTHON_TERM * sum(len(c.expressions) for c in ground.constraints)
    found: list[list[int]] = []
    work, tried, batch = 0.0, 0, _FIRST_BATCH
    while len(found) < draws:
        size = 1 + int(batch / (points.cost + terms * (not rows)))
        for point in points.drawn(size).tolist():
            tick()
            work += terms
            if all(constraint.holds(point) for constraint in ground.constraints):
                found.append(point)
            if len(found) == draws:
                return found
        work, tried = work + size * points.cost, tried + size
        is_rare = work > _PILOT and tried > _MOST_TRIES * len(found)
        if is_rare and work * draws > _MOST_WORK * len(found):
            return None
        batch = min(2 * batch, _LARGEST_BATCH)
    return found


class _Points:
    """Uniform integer points of the rows."""

    def __init__(self, ground: Ground, chance: Random) -> None:
        self._chance, self._ranges, size = chance, ground.ranges, len(ground.ranges)
        # The widest ranges are left to the equations, as they are the easiest to meet.
        order = sorted(range(size), key=lambda j: self._ranges[j][0] - self._ranges[j][1])
        dense = [(row, row.dense(size)) for row in ground.rows]
        equations = [[*(a[j] for j in order), r.constant] for r, a in dense if r.relation == "=="]
        echelon, divisor, rank = fmpz_mat(equations or [[0]]).rref()
        solved = [list(map(int, row)) for row in echelon.tolist()[:rank]]
        pivots = [next(k for k, a in enumerate(row) if a) for row in solved]
        free = sorted(set(range(size)) - set(pivots))
        self._is_empty, self._divisor = size in pivots, int(divisor)
        self._free, self._pivots = [order[k] for k in free], [order[k] for k in pivots if k < size]
        forms = [[-row[k] for k in free] + row[-1:] for row in solved]
        limits = [[*a, -row.constant] for row, a in dense if row.relation != "=="]
        reach = 1 + max(abs(end) for ends in self._ranges for end in ends)
        largest = reach * max([abs(self._divisor), *(sum(map(abs, a)) for a in forms + limits)])
        self._kind: Any = object if largest >> 62 else np.int64
        self._forms = np.array(forms, dtype=self._kind).reshape(-1, len(free) + 1)
        self._limits = np.array(limits, dtype=self._kind).reshape(-1, size + 1)
        entries = 5 * size + (self._forms.size + self._limits.size) / 4
        self.cost = entries * (_BIG_NUMBER if largest >> 62 else 1)  # of one try

    def drawn(self, tries: int) -> Array:
        """Return those of so many tries that meet the rows."""
        points = np.ones((0 if self._is_empty else tries, len(self._ranges) + 1), dtype=self._kind)
        generator = np.random.default_rng(self._chance.getrandbits(128))
        for j in self._free:
            low, high = self._ranges[j]
            if self._kind is object:
                points[:, j] = [self._chance.randint(low, high) for _ in points]
            else:
                points[:, j] = generator.integers(low, high + 1, len(points))
        for j, form in zip(self._pivots, self._forms, strict=False):
            multiples, (low, high) = points[:, [*self._free, -1]] @ form, self._ranges[j]
            points[:, j] = values = multiples // self._divisor
            points = points[(multiples % self._divisor == 0) & (low <= values) & (values <= high)]
        return points[(points @ self._limits.T >= 0).all(axis=1), :-1]
