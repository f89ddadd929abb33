"""Polyhedra of which only the integer points matter, in the coordinates of a lattice."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.errors import TooLargeError
from ipcount.geometry.hull import extreme_rays, irredundant
from ipcount.geometry.vectors import Vector, dot, matrix_of, pairings, vectors_of

_LARGEST_BOX, _MOST_WITNESSES = 200_000, 3000
_NUDGED = 6  # coordinates that are moved by 1, in the search for a point


def tightened(wall: Sequence[int]) -> Vector:
    """Return the wall that has the same integer points on its side, and touches some.

    >>> tightened((-1, 2, 4))
    (-1, 1, 2)
    """
    divisor = math.gcd(*wall[1:]) or abs(wall[0]) or 1
    return tuple(a // divisor for a in wall)


def opposite(wall: Sequence[int]) -> Vector:
    return tuple(-a for a in wall)


def beyond(wall: Sequence[int]) -> Vector:
    """Return the wall of the integer points that this one leaves out."""
    return (-wall[0] - 1, *opposite(wall[1:]))


def too_many_chambers(limit: str) -> TooLargeError:
    """Return the error for a formula that is past a limit."""
    return TooLargeError(
        f"there are too many chambers to list: over {limit}. Give each symbol a value with --at, "
        "for the chamber of that point alone"
    )


@dataclass(frozen=True)
class Cell:
    """Where all walls are nonnegative. A ray with a first entry above 0 stands for a vertex."""

    walls: tuple[Vector, ...]
    rays: list[Vector]

    @classmethod
    def of(cls, walls: Iterable[Sequence[int]], rank: int) -> "Cell | None":
        """Return None if there is no real point. The walls must leave no line."""
        level = (1, *[0] * (rank - 1))
        forms = sorted({level, *map(tightened, filter(any, walls))})
        lines, rays = extreme_rays(forms, rank)
        if lines or not any(ray[0] for ray in rays):
            return None
        flat = [form for form in forms if not any(dot(form, ray) for ray in rays)]
        facets = vectors_of(irredundant(matrix_of(forms, rank), matrix_of(rays, rank)))
        return cls(tuple(wall for wall in [*flat, *facets] if wall != level), rays)

    @property
    def rank(self) -> int:
        return len(self.rays[0])

    @cached_property
    def directions(self) -> list[Vector]:
        return [ray for ray in self.rays if not ray[0]]

    @cached_property
    def extent(self) -> int:
        """The number of independent directions in which it goes on for ever."""
        return int(fmpz_mat(self.directions).rank()) if self.directions else 0

    def cut(self, *walls: Vector) -> "Cell | None":
        return Cell.of([*self.walls, *walls], self.rank)

    def holds(self, coordinates: Sequence[int]) -> bool:
        return all(dot(wall, coordinates) >= 0 for wall in self.walls)

    def within(self, wall: Vector) -> bool:
        """Say whether the wall is plainly nonnegative on all its integer points."""
        return all(dot(wall, ray) + max(0, ray[0] - 1) >= 0 for ray in self.rays)

    def witnesses(self, period: int, degree: int) -> list[Vector] | None:
        """Return points on which only those quasi-polynomials vanish that do on all of it.

        Along each direction they span degree + 1 periods. Return None if they are too many.
        """
        reach, sides = period * (degree + 1), [range(1, 2)]
        for j in range(1, self.rank):
            ends = [
                end
                for ray in self.rays
                if ray[0]
                for end in (ray[j] // ray[0], -(-ray[j] // ray[0]))
            ]
            low = min(ends) + reach * sum(min(0, ray[j]) for ray in self.directions)
            high = max(ends) + reach * sum(max(0, ray[j]) for ray in self.directions)
            if high - low > _LARGEST_BOX:
                return None
            sides.append(range(low, high + 1))
        if math.prod(map(len, sides)) > _LARGEST_BOX:
            return None
        box = matrix_of(list(itertools.product(*sides)), self.rank)
        inside = box[np.all(pairings(box, matrix_of(self.walls, self.rank)) >= 0, axis=1)]
        return vectors_of(inside) if len(inside) <= _MOST_WITNESSES else None

    def small_point(self) -> Vector | None:
        """Return an integer point near its vertices, if one is easily found."""
        return next(filter(self.holds, self._candidates()), None)

    def _candidates(self) -> Iterator[Vector]:
        corners = [ray for ray in self.rays if ray[0]]
        middle = [sum(column) for column in zip(*corners, strict=True)]
        drift = [sum(ray[j] for ray in self.directions) for j in range(self.rank)]
        moved = min(self.rank - 1, _NUDGED)
        longest = max(1, *map(abs, drift))
        for length in sorted(
            {0, longest, *(3**k // 2**k for k in range(2 * longest.bit_length() + 4))}
        ):
            centre = [
                a // middle[0] + length * b // longest for a, b in zip(middle, drift, strict=True)
            ]
            for nudge in itertools.product((0, 1), repeat=moved):
                yield tuple(map(sum, itertools.zip_longest(centre, (0, *nudge), fillvalue=0)))
