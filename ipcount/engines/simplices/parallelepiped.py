"""The points of one large simplex's parallelepiped, by degree, in blocks that tasks can share.

A block is one table of points, moved by another point. A coordinate that then passes the
determinant wraps around, which takes its ray's degree off the point's.
"""

import math
from dataclasses import dataclass

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.simplices import triangulation_kernel as triangulation
from ipcount.engines.simplices.triangulation_kernel import HORIZON, LEVELLED, RANK, Walk
from ipcount.errors import TooLargeError
from ipcount.geometry.vectors import dot
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_SERIES_DEGREE

BLOCK = 2**15
_MAX_DETERMINANT = 2**46  # times the size of a block, it fits int64


@dataclass(frozen=True)
class Parallelepiped:
    determinant: int
    generators: list[list[int]]
    orders: list[int]  # every point is once a sum of fewer copies than these
    rays: list[int]
    left_out: list[int]  # 1 where a coordinate runs over 1..determinant, and not from 0
    degrees: list[int]
    levels: list[int] | None
    horizon: int

    def __post_init__(self) -> None:
        if self.determinant > _MAX_DETERMINANT:
            raise TooLargeError("a simplex has too many points to list")

    @classmethod
    def of(cls, walk: Walk, tableau: Array) -> "Parallelepiped":
        walk = Walk(*(part.astype(object) for part in walk._replace(stack=tableau)))
        tableau = walk.stack
        rank, determinant = walk.settings[RANK], tableau[-1, -1]
        count, rays = triangulation.generators(walk, tableau), tableau[:rank, -1].tolist()
        return cls(
            determinant,
            walk.group[:count].tolist(),
            walk.digits[4, :count].tolist(),
            rays,
            [triangulation.is_left_out(walk, tableau, i) for i in range(rank)],
            walk.degrees[rays].tolist(),
            walk.levels[rays].tolist() if walk.settings[LEVELLED] else None,
            walk.settings[HORIZON],
        )

    @property
    def blocks(self) -> int:
        digit, run = self._cut
        return -(-self.orders[digit] // run) * math.prod(self.orders[digit + 1 :])

    def term(self, blocks: range) -> list[list[int]]:
        """The degrees of the denominator, and these blocks' part of the numerator."""
        levels = self.levels or [0] * len(self.degrees)
        rays = list(zip(self.degrees, levels, strict=True))
        length = min(2 * sum(self.degrees), self.horizon) + 1
        if length > 2**10 * MAX_SERIES_DEGREE:
            raise TooLargeError(f"the series would need over {MAX_SERIES_DEGREE:,} coefficients")
        numerator = np.zeros(length, dtype=np.int64)
        for block in blocks:
            degrees, *level = self._values(block)
            found = [degrees[level[0] == 1]] if level else [degrees]
            # One ray of level 1 completes a point of level 0.
            found += [degrees[level[0] == 0] + degree for degree, k in rays if k == 1]
            for piece in found:
                counts = np.bincount(piece[piece < length] if length > self.horizon else piece)
                numerator[: len(counts)] += counts
        below = sorted((k for k, level in rays if not level and k <= self.horizon), reverse=True)
        return [below, numerator.tolist()]

    @cached_property
    def _cut(self) -> tuple[int, int]:
        """The table has all multiples of the generators before this one, and so many of its own."""
        digit = 0
        while digit + 1 < len(self.orders) and math.prod(self.orders[: digit + 1]) < BLOCK:
            digit += 1
        return digit, min(self.orders[digit], BLOCK // math.prod(self.orders[:digit]))

    @cached_property
    def _table(self) -> tuple[Array, list[Array]]:
        """The points' coordinates, a row for each ray, and the value of each form."""
        (digit, run), points = self._cut, np.zeros((len(self.degrees), 1), dtype=np.int64)
        for generator, order in zip(self.generators, [*self.orders[:digit], run], strict=False):
            multiples = np.outer(generator, np.arange(order))[:, :, np.newaxis]
            points = (multiples + points[:, np.newaxis]).reshape(len(points), -1) % self.determinant
        values = []
        for form in self._forms:
            kind = np.int64 if sum(form) * self.determinant < 2**62 else object
            values.append(
                (np.array(form, dtype=kind) @ points // self.determinant).astype(
                    _type_for(2 * sum(form))
                )
            )
        return points.astype(_type_for(self.determinant)), values

    @property
    def _forms(self) -> list[list[int]]:
        return [self.degrees] if self.levels is None else [self.degrees, self.levels]

    def points(self, block: int) -> Array:
        """Return a block's points as multiples of the rays, times the determinant, from 0 on."""
        size, shift = self._place(block)
        return (self._table[0][:, :size].T + np.array(shift)) % self.determinant

    def _place(self, block: int) -> tuple[int, list[int]]:
        """Return the size of a block, and the point that moves the table to it."""
        digit, run = self._cut
        block, first = divmod(block, -(-self.orders[digit] // run))
        size = math.prod(self.orders[:digit]) * min(run, self.orders[digit] - first * run)
        shift = [first * run * a for a in self.generators[digit]]
        for generator, order in zip(
            self.generators[digit + 1 :], self.orders[digit + 1 :], strict=True
        ):
            block, copies = divmod(block, order)
            shift = [a + copies * b for a, b in zip(shift, generator, strict=True)]
        pairs = zip(shift, self.left_out, strict=True)
        return size, [(a - out) % self.determinant + out for a, out in pairs]

    def _values(self, block: int) -> list[Array]:
        (size, shift), (points, values) = self._place(block), self._table
        limits = [self.determinant + out - a for a, out in zip(shift, self.left_out, strict=True)]
        wraps = points[:, :size] >= np.array(limits, dtype=points.dtype)[:, np.newaxis]
        totals = []
        for form, column in zip(self._forms, values, strict=True):
            start = dot(form, shift) // self.determinant
            lost = wraps * np.array(form, dtype=column.dtype)[:, np.newaxis]
            totals.append(column[:size] + start - lost.sum(axis=0, dtype=column.dtype))
        return totals


def _type_for(bound: int) -> type:
    return next((t for t in (np.int16, np.int32, np.int64) if 2 * bound < np.iinfo(t).max), object)
