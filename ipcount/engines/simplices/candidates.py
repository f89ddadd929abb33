"""A Hilbert basis from a triangulation: it is among the rays and the parallelepipeds' points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.offer import Offer
from ipcount.engines.simplices.job import NO_HORIZON, TriangulationJob
from ipcount.engines.simplices.parallelepiped import BLOCK, Parallelepiped
from ipcount.engines.simplices.plan import TriangulationPlan
from ipcount.engines.simplices.triangulation_kernel import VOLUME, Sums, Walk
from ipcount.geometry.characters import characters_of
from ipcount.geometry.hull import irredundant
from ipcount.geometry.outline import Outline
from ipcount.geometry.rows import distinct, from_text, irreducible, narrowed, stacked, to_text
from ipcount.geometry.vectors import largest, matrix_of, pairings, vectors_of, widened
from ipcount.kernels.integers import Mode
from ipcount.kernels.lanes import Array
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome

_BUDGET = 3 * 10**7  # steps in one task
_POINT = 10  # steps for each coordinate and facet of a point, over that of a point for a series
_MOST_PRUNED = 200  # facets, among which those that others imply are sought


class _Simplex(NamedTuple):
    rays: Array
    generators: Array  # of its group
    determinant: int


def offer(outline: Outline, name: str) -> Offer[Array]:
    """Offer the basis of a pointed cone that is not 0, in the coordinates of its lattice."""
    cone, rank = outline.cone, outline.cone.rank
    rays, facets = matrix_of(outline.rays, rank), matrix_of(cone.facets, rank)
    if rank > 1 and len(facets) <= _MOST_PRUNED:
        facets = irredundant(facets, rays)
    if not outline.bounded:  # the triangulation needs a degree that is positive
        degree = tuple(map(sum, zip(*cone.facets, strict=True)))
        outline = replace(outline, cone=replace(cone, degree=degree))
    plan = TriangulationPlan(outline, NO_HORIZON)
    job = CandidateJob(
        False, False, VOLUME, plan.job.fast, plan.job.rays, _BUDGET, vectors_of(facets)
    )

    def run(runner: Runner) -> Array:
        stored = runner.recall_job([name, "basis", job.rays], job)
        values = runner.run(stored, [[[], -1]], name, _POINT * plan.steps)
        found = stacked((from_text(own, rank) for value in values for own in value), rank)
        with runner.progress("reducing the candidates", 0):
            return stored.minimal(distinct(found))

    serial, parallel = plan.work
    return Offer(name, run, serial, parallel * _POINT, at_least=plan.cut_short)


@dataclass(frozen=True)
class CandidateJob(TriangulationJob):
    """A task's value has those of its points that the others and the rays do not reduce."""

    facets: Sequence[Sequence[int]]
    blocks_per_task: ClassVar[int] = 32

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | {"facets": self.facets}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "CandidateJob":
        return cls(False, False, VOLUME, data["fast"], data["rays"], data["budget"], data["facets"])

    def minimal(self, points: Array) -> Array:
        rank = points.shape[1]
        points = narrowed(np.concatenate([self._vectors, points]))
        values = narrowed(pairings(points, matrix_of(self.facets, rank)))
        return irreducible(np.hstack([values, points]), rank)[:, -rank:]

    @cached_property
    def _vectors(self) -> Array:
        return narrowed(matrix_of([ray[:-2] for ray in self.rays], len(self.rays[0]) - 2))

    def _largest(self, mode: Mode) -> int:
        return 1

    def _of_simplex(self, walk: Walk, tableau: Array, route: list[int]) -> Outcome:
        rank, determinant = len(tableau) - 1, int(tableau[-1, -1])
        if determinant > BLOCK:
            return super()._of_simplex(walk, tableau, route)
        rays, generators = (
            tableau[:rank, -1].astype(int),
            tableau[:rank, -rank - 1 : -1].T % determinant,
        )
        work = _POINT * determinant * (rank + len(self.facets) // 4) + 2 * tableau.size
        return Outcome([_Simplex(rays, generators.astype(int), determinant)], work=work)

    def _of_blocks(self, box: Parallelepiped, blocks: range) -> Any:
        shares = np.concatenate([box.points(block) for block in blocks])
        points = pairings(shares[shares.any(axis=1)], self._vectors[box.rays].T) // box.determinant
        return self._thinned(points)

    def _thinned(self, points: Array) -> Any:
        """With very many facets, reducing is left until the repeats of all tasks are gone."""
        wide = len(self.facets) > _MOST_PRUNED
        return to_text(distinct(narrowed(points)) if wide else self.minimal(points))

    def _value(self, parts: list[Any], sums: Sums) -> list[Any]:
        done = [part for part in parts if not isinstance(part, _Simplex)]
        if not (simplices := [part for part in parts if isinstance(part, _Simplex)]):
            return done
        rays, generators, determinants = map(np.array, zip(*simplices, strict=True))
        owners, shares = characters_of(generators, determinants)
        vectors = widened(self._vectors, largest(self._vectors) * BLOCK * rays.shape[1])
        sums_of_rays = sum(
            shares[:, k, None] * vectors[rays[owners, k]] for k in range(rays.shape[1])
        )
        points = (sums_of_rays // determinants[owners, None])[shares.any(axis=1)]
        return [*done, self._thinned(points)]
