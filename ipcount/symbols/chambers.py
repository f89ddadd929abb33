"""The chambers of one family: the cones of parameters on which its bases stay the same."""

import math
from collections.abc import Callable, Sequence
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.geometry.hull import extreme_rays, irredundant
from ipcount.geometry.lattices import integer_kernel
from ipcount.geometry.tableau import pivot_columns
from ipcount.geometry.vectors import Vector, dot, exact_array, matrix_of, vectors_of
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_CHAMBERS, MAX_COEFFICIENTS
from ipcount.runtime.budget import Budget
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome
from ipcount.runtime.workers import Workers
from ipcount.symbols.cells import Cell, beyond, opposite, tightened, too_many_chambers
from ipcount.symbols.family import Family
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.tableaux import Bases, Tableaux
from ipcount.symbols.terms import ChamberSums

_TASKS, _STEPS = 10, 2e4  # of one round; for a probe, or for the rays of a chamber


class Found(NamedTuple):
    """A chamber, with the numbers of its bases."""

    cell: Cell
    bases: Array


class Chambers:
    """The family's parameters are as many of the lattice's coordinates as are independent."""

    def __init__(self, family: Family, lattice: Lattice, runner: Runner, workers: Workers) -> None:
        images = [lattice.coordinates(point) or () for point in family.points]
        self._lattice, self._rank = lattice, len(lattice.basis)
        self._places, self._runner, self._workers = pivot_columns(fmpz_mat(images)), runner, workers
        parameters = [tuple(image[j] for image in images) for j in self._places]
        self._inside = tuple(dot(form, family.inside) for form in parameters)
        self._job = _WalkJob(family.facets, parameters, runner.budget.max_memory)
        self._equations = integer_kernel(images, self._rank)
        self._numbers: dict[int, int] = {}  # of the bases, by their tight facets as bits
        self._tableaux: list[Tableaux] = []

    def every(self, least_image: Callable[[Vector], Vector]) -> list[Found]:
        """Cross every wall, round by round, and return one chamber of each orbit."""
        k, d = len(self._places), len(self._job.facets[0]) - len(self._places)
        most = min(MAX_CHAMBERS, MAX_COEFFICIENTS // math.comb(d + k - 1, d))
        probes, found = [[self._inside]], list[Found]()
        met, orbits, crossed = set[tuple[Vector, ...]](), set[Vector](), set[Vector]()
        while probes:
            entered = map(self._entered, self._round("probe", probes))
            fresh = dict(pair for pair in entered if len(pair) == 2 and pair[0] not in met)
            met.update(fresh)
            probes, hulls = [], self._round("hull", list(fresh))
            for bases, hull in zip(fresh.values(), hulls, strict=True):
                facets, rays = (list(map(tuple, vectors)) for vectors in hull)
                if (orbit := least_image(_total(rays, k))) in orbits:
                    continue
                orbits.add(orbit)
                for wall in (wall for wall in facets if any(wall[1:])):
                    middle = _total([ray for ray in rays if not dot(wall, ray)], k)
                    if (side := least_image(middle)) not in crossed:
                        crossed.add(side)
                        probes.append([middle, opposite(wall)])
                if cell := self._cell(facets, rays):
                    found.append(Found(cell, bases))
            if len(orbits) > most:
                raise too_many_chambers(f"{most:,}, up to symmetry")
        return found

    def at(self, coordinates: Vector) -> Found | Vector:
        """Return a chamber that holds a point, or else a wall that keeps it from all of them."""
        for equation in self._equations:
            if value := dot(equation, coordinates):
                return beyond(equation if value < 0 else opposite(equation))
        point, bases = tuple(coordinates[j] for j in self._places), self._job.bases
        if isinstance(feasible := bases.feasible([point, self._inside]), tuple):
            return beyond(self._placed(feasible))
        self._tableaux, cell = [bases.known], self._cell(bases.walls(feasible))
        assert cell is not None
        return Found(cell, feasible)

    def sums(self, chambers: Sequence[Found]) -> ChamberSums:
        """Return the sums of the cones of some chambers that have been found."""
        bases, known = [chamber.bases for chamber in chambers], Tableaux.joined(self._tableaux)
        name = [self._job.to_json(), self._lattice.basis, [c.cell.walls for c in chambers]]
        return ChamberSums(known, bases, self._places, self._lattice, name)

    def _round(self, kind: str, items: Sequence[Any]) -> list[Any]:
        size = -(-len(items) // _TASKS) if len(items) > _TASKS else max(1, len(items))
        tasks = [[kind, items[k : k + size]] for k in range(0, len(items), size)]
        values = self._workers.results(self._job, tasks, _STEPS * len(items), self._runner)
        return [value for batch in values for value in batch]

    def _entered(self, value: Any) -> tuple[Any, ...]:
        """Take in a probe's new bases. Return its walls and all its bases, if it has any."""
        if not value:
            return ()
        walls, every, new, *arrays = value
        if unknown := [k for k, bits in enumerate(new) if bits not in self._numbers]:
            self._numbers.update((new[k], n) for n, k in enumerate(unknown, len(self._numbers)))
            self._tableaux.append(Tableaux(*map(exact_array, arrays)).chosen(np.array(unknown)))
        return tuple(map(tuple, walls)), np.array([self._numbers[bits] for bits in every])

    def _placed(self, wall: Vector) -> Vector:
        entries = dict(zip(self._places, wall, strict=True))
        return tuple(entries.get(j, 0) for j in range(self._rank))

    def _cell(self, walls: list[Vector], rays: list[Vector] | None = None) -> Cell | None:
        if rays and not self._equations and all(wall == tightened(wall) for wall in walls):
            return Cell(tuple(wall for wall in walls if any(wall[1:])), rays)
        sides = [*self._equations, *map(opposite, self._equations)]
        return Cell.of([*map(self._placed, walls), *sides], self._rank)


class _WalkJob:
    """A task is some probes, each of which enters a chamber, or some chambers' walls."""

    def __init__(self, facets: list[Vector], parameters: list[Vector], max_memory: int) -> None:
        self.facets, self._parameters, self._max_memory = facets, parameters, max_memory
        self.bases = Bases(facets, parameters, Budget(max_memory=max_memory))

    def __reduce__(self) -> tuple[Any, ...]:
        return _WalkJob, (self.facets, self._parameters, self._max_memory)

    def __str__(self) -> str:
        return "walking through the chambers"

    def to_json(self) -> dict[str, Any]:
        return {"facets": self.facets, "parameters": self._parameters}

    def run(self, task: Any, stop: Event) -> Outcome:
        kind, items = task
        return Outcome(list(map(self._probe if kind == "probe" else self._hull, items)))

    def _probe(self, probe: Sequence[Vector]) -> list[Any]:
        """Return the walls, all bases, and those that were not feasible behind the wall."""
        bases = self.bases
        if isinstance(feasible := bases.feasible(probe), tuple):
            return []
        every = new = bases.known.chosen(feasible)
        if len(probe) > 1:
            new = every.chosen(~bases.are_feasible(every, [probe[0], opposite(probe[1])]))
        return [bases.walls(feasible), bases.bits(every).tolist(), bases.bits(new).tolist(), *new]

    def _hull(self, walls: Sequence[Vector]) -> list[list[Vector]]:
        rays = extreme_rays(list(map(tuple, walls)), k := len(self._parameters)).rays
        return [vectors_of(irredundant(matrix_of(walls, k), matrix_of(rays, k))), rays]


def _total(vectors: Sequence[Vector], size: int) -> Vector:
    return tuple(sum(vector[j] for vector in vectors) for j in range(size))
