"""The chambers of one family: the cones of parameters on which its bases stay the same."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import fmpz_mat

from ipcount.errors import TooLargeError
from ipcount.geometry.hull import extreme_rays, irredundant
from ipcount.geometry.lattices import integer_kernel
from ipcount.geometry.tableau import pivot_columns
from ipcount.geometry.vectors import Vector, dot, matrix_of, vectors_of
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_CHAMBERS, MAX_COEFFICIENTS
from ipcount.runtime.budget import Budget
from ipcount.symbols.bases import Bases
from ipcount.symbols.cells import Cell, beyond, opposite, tightened
from ipcount.symbols.family import Family
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.terms import ChamberSums
from ipcount.turns import tick


class Found(NamedTuple):
    cell: Cell
    bases: Array


class Chambers:
    """The family's parameters are as many of the lattice's coordinates as are independent."""

    def __init__(self, family: Family, lattice: Lattice, budget: Budget) -> None:
        images = [lattice.coordinates(point) or () for point in family.points]
        self._lattice, self._rank = lattice, len(lattice.basis)
        self._places = pivot_columns(fmpz_mat(images))
        parameters = [tuple(image[j] for image in images) for j in self._places]
        self._inside = tuple(dot(form, family.inside) for form in parameters)
        self._bases = Bases(family.facets, parameters, budget)
        self._equations = integer_kernel(images, self._rank)

    def every(self, images: Callable[[Vector], Vector]) -> list[Found]:
        """Cross every wall. `images` gives the least image of a vector under the symmetries.

        Only one chamber of each orbit is returned.
        """
        k, d = len(self._places), self._bases.dimension
        most = min(MAX_CHAMBERS, MAX_COEFFICIENTS // math.comb(d + k - 1, d))
        probes, found = deque([[self._inside]]), list[Found]()
        met, orbits, crossed = set[tuple[Vector, ...]](), set[Vector](), set[Vector]()
        while probes:
            tick()
            if isinstance(bases := self._bases.feasible(probes.popleft()), tuple):
                continue
            if (walls := tuple(self._bases.walls(bases))) in met:
                continue
            met.add(walls)
            rays = extreme_rays(walls, k).rays
            if (orbit := images(_total(rays, k))) in orbits:
                continue
            orbits.add(orbit)
            if len(orbits) > most:
                raise TooLargeError(
                    f"there are too many chambers to list: over {most:,}, up to symmetry. Give "
                    "each symbol a value with --at, for the chamber of that point alone"
                )
            facets = vectors_of(irredundant(matrix_of(walls, k), matrix_of(rays, k)))
            for wall in (wall for wall in facets if any(wall[1:])):
                middle = _total([ray for ray in rays if not dot(wall, ray)], k)
                if (side := images(middle)) not in crossed:
                    crossed.add(side)
                    probes.append([middle, opposite(wall)])
            if cell := self._cell(facets, rays):
                found.append(Found(cell, bases))
        return found

    def at(self, coordinates: Vector) -> Found | Vector:
        """Return a chamber that holds a point, or else a wall that keeps it from all of them."""
        for equation in self._equations:
            if value := dot(equation, coordinates):
                return beyond(equation if value < 0 else opposite(equation))
        point = tuple(coordinates[j] for j in self._places)
        if isinstance(bases := self._bases.feasible([point, self._inside]), tuple):
            return beyond(self._placed(bases))
        cell = self._cell(self._bases.walls(bases))
        assert cell is not None
        return Found(cell, bases)

    def sums(self, chambers: Sequence[Found]) -> ChamberSums:
        bases = [chamber.bases for chamber in chambers]
        return ChamberSums(self._bases.known, bases, self._places, self._lattice)

    def _placed(self, wall: Vector) -> Vector:
        entries = dict(zip(self._places, wall, strict=True))
        return tuple(entries.get(j, 0) for j in range(self._rank))

    def _cell(self, walls: list[Vector], rays: list[Vector] | None = None) -> Cell | None:
        if rays and not self._equations and all(wall == tightened(wall) for wall in walls):
            return Cell(tuple(wall for wall in walls if any(wall[1:])), rays)
        sides = [*self._equations, *map(opposite, self._equations)]
        return Cell.of([*map(self._placed, walls), *sides], self._rank)


def _total(vectors: Sequence[Vector], size: int) -> Vector:
    return tuple(sum(vector[j] for vector in vectors) for j in range(size))
