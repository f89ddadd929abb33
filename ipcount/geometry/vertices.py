"""The vertices of a polytope, by exact pivoting from the one that the LP layer finds."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.geometry import walk_kernel
from ipcount.geometry.packed_walk import walk_task
from ipcount.geometry.region import LatticeForm, Region
from ipcount.geometry.survey import survey
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.geometry.walk import DILATED, Cursor, root_tableau, with_random_costs
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome
from ipcount.statement.linear import T

# Numerators, then the denominator, in lowest terms. Bytes where they fit, to hold millions.
Point = bytes | tuple[int, ...]

_BUDGET = 2**15


@dataclass(frozen=True)
class _VertexJob:
    root: Tableau
    packed: bool

    def run(self, task: Any, stop: Event) -> Outcome:
        points: list[Point] = []
        width = len(self.root.basic) + len(self.root.nonbasic)

        def packed(search: Search, most: int) -> tuple[int, int, int]:
            found = np.empty((most, width + 1), dtype=np.int64)
            status, visited, written = compiled(walk_kernel.collect_vertices)(search, found, most)
            points.extend(_points(found[:written]))
            return status, visited, 0

        def exact(tableau: Tableau) -> int:
            points.append(point_at(tableau))
            return 1

        kernel = packed if self.packed else None
        bases, rest = walk_task(self.root, Cursor.from_json(task), _BUDGET, kernel, exact)
        return Outcome(points, list(map(Cursor.to_json, rest)), bases)


class VertexSearch:
    """The vertices of a bounded region's closure."""

    def __init__(self, region: Region) -> None:
        self._region = region
        form = region.lattice
        closed = LatticeForm(form.matrix, form.rhs, [False] * len(form.strict), form.step)
        self.root = with_random_costs(root_tableau(closed), bits=16, seed=0)
        self.survey = survey(self.root)

    def run(self, runner: Runner) -> "Vertices":
        job = _VertexJob(self.root, self.survey.packed)
        found: set[Point] = set()
        tasks = [Cursor.start().to_json()]
        for points in runner.local().run(job, tasks, "vertices", self.survey.bases):
            found.update(points)
        return Vertices(self._region, found)


@dataclass(frozen=True)
class Vertices:
    region: Region
    points: set[Point]  # of the lattice form at τ = 1, which is t = step

    @cached_property
    def denominators(self) -> dict[int, int]:
        """How many vertices at t = 1 have each denominator."""
        step, counts = self.region.lattice.step, Counter(point[T] for point in self.points)
        return {step * k: count for k, count in sorted(counts.items())}

    def batches(self) -> Iterator[Array]:
        """Yield all vertices as rays, some at a time."""
        points = iter(self.points)
        while batch := list(map(list, islice(points, _BUDGET))):
            yield rays_of(self.region, matrix_of(batch, len(batch[0])))


def rays_of(region: Region, points: Array) -> Array:
    """Return each point's least integer multiple in the system's variables, followed by its t."""
    forms = region.form.origin_rows(region.lattice.step)
    return pairings(points, matrix_of(forms, points.shape[1]))


def _point(values: Sequence[int]) -> Point:
    return bytes(values) if max(values) < 256 else tuple(values)


def point_at(tableau: Tableau) -> Point:
    values = [0] * (len(tableau.basic) + len(tableau.nonbasic)) + [tableau.determinant]
    for row, label in enumerate(tableau.basic):
        values[label] = tableau.side(row, DILATED)
    divisor = math.gcd(*values)
    return _point([value // divisor for value in values])


def _points(found: Any) -> list[Point]:
    fractional = found[:, -1] > 1
    found[fractional] //= np.gcd.reduce(found[fractional], axis=1, keepdims=True)
    if found.max(initial=0) >= 256:
        return [_point(values) for values in found.tolist()]
    return found.astype(np.uint8).view(f"V{found.shape[1]}").ravel().tolist()
