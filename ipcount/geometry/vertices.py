"""The vertices of a polytope, by exact pivoting from the one that the LP layer finds."""

import functools
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.geometry import walk_kernel
from ipcount.geometry.packed_walk import cursor_of, search_at
from ipcount.geometry.region import LatticeForm, Region
from ipcount.geometry.survey import survey
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.walk import DILATED, Cursor, root_tableau, visit, with_random_costs
from ipcount.kernels.compiler import compiled
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome
from ipcount.statement.linear import T

# Numerators, then the denominator, in lowest terms. Bytes where they fit, to hold millions.
Point = bytes | tuple[int, ...]

_PACKED_BUDGET = 2**15
_EXACT_BUDGET = 2**8


@dataclass(frozen=True)
class _VertexJob:
    root: Tableau
    packed: bool

    def run(self, task: Any, stop: Event) -> Outcome:
        search = search_at(self.root, Cursor.from_json(task)) if self.packed else None
        if search is not None:
            width = len(self.root.basic) + len(self.root.nonbasic)
            found = np.empty((_PACKED_BUDGET, width + 1), dtype=np.int64)
            collect = compiled(walk_kernel.collect_vertices)
            status, visited, written = collect(search, found, _PACKED_BUDGET)
            if status != walk_kernel.OVERFLOW:
                rest = cursor_of(search).halves()
                return Outcome(_points(found[:written]), list(map(Cursor.to_json, rest)), visited)
        cursor = Cursor.from_json(task)
        points = [_point_at(basis) for basis in islice(visit(self.root, cursor), _EXACT_BUDGET)]
        return Outcome(points, list(map(Cursor.to_json, cursor.halves())), len(points))


class VertexSearch:
    """The vertices of a bounded region's closure."""

    def __init__(self, region: Region) -> None:
        self._region = region
        form = region.lattice
        closed = LatticeForm(form.matrix, form.rhs, [False] * len(form.strict), form.step)
        self._root = with_random_costs(root_tableau(closed), bits=16, seed=0)
        self.survey = survey(self._root)

    def run(self, runner: Runner) -> "Vertices":
        job = _VertexJob(self._root, self.survey.packed)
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

    def coordinates(self, count: int) -> list[tuple[Fraction, ...]]:
        """The vertices at t = 1 in lexicographic order, in the system's first `count` variables."""
        step, origin = self.region.lattice.step, self.region.form.origin[:count]
        common = math.lcm(step, *self.denominators) // step
        scaled = []
        for point in self.points:
            values, factor = [*point[:T], point[T] * step], common // point[T]
            scaled.append([factor * sum([a * values[j] for j, a in f.items()]) for f in origin])
        fraction = functools.cache(lambda numerator: Fraction(numerator, common * step))
        return [tuple(map(fraction, vertex)) for vertex in sorted(scaled)]


def _point(values: Sequence[int]) -> Point:
    return bytes(values) if max(values) < 256 else tuple(values)


def _point_at(tableau: Tableau) -> Point:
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
