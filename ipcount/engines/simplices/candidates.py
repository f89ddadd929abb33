"""A Hilbert basis from a triangulation: it is among the rays and the parallelepipeds' points."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from threading import Event
from typing import Any, ClassVar

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.offer import Offer
from ipcount.engines.simplices.job import NO_HORIZON, TriangulationJob
from ipcount.engines.simplices.parallelepiped import BLOCK, Parallelepiped
from ipcount.engines.simplices.plan import TriangulationPlan
from ipcount.engines.simplices.subdivision import PIECE, Piece
from ipcount.engines.simplices.triangulation_kernel import FILLED, RECORD, Sums, Walk, record_size
from ipcount.geometry.characters import characters_of
from ipcount.geometry.hull import irredundant
from ipcount.geometry.outline import Outline
from ipcount.geometry.rows import distinct, from_text, irreducible, narrowed, stacked, to_text
from ipcount.geometry.tableau import integer_rows
from ipcount.geometry.vectors import largest, matrix_of, pairings, vectors_of, widened
from ipcount.kernels.integers import Mode
from ipcount.kernels.lanes import Array
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop

_BUDGET = 3 * 10**7  # steps in one task
_OVER_WALK = 3  # the usual work, over that of finding the simplices
_POINT = 10  # steps for each coordinate and facet of a point, over that of a point for a series
_LISTED = 2**13  # points of a simplex, beyond which a cut is sought
RECORDS = 2**12  # of simplices, in one task
_FOR_A_PRODUCT = 100  # points for each simplex, from which a product of matrices is the quicker
_MOST_PRUNED = 200  # facets, among which those that others imply are sought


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
    job = CandidateJob(False, False, RECORD, False, plan.job.rays, _BUDGET, vectors_of(facets))

    def candidates(runner: Runner, *mark: str) -> Generator[Any, None, None]:
        stored = runner.recall_job(
            [name, "basis", job.rays, *mark], replace(job, fast=plan.job.fast)
        )
        yield from runner.run(stored, [[[], -1]], name, 0 if cutting else _OVER_WALK * plan.steps)

    def run(runner: Runner) -> Array:
        values = plan.values(partial(candidates, runner))
        found = stacked((from_text(text, rank) for value in values for text in value), rank)
        with runner.progress("reducing the candidates", 0):
            return job.minimal(distinct(found))

    # How far the large simplices can be cut shows only in the run.
    cutting, plan.blocks = plan.blocks > 0, 0
    serial, parallel = plan.work
    return Offer(
        name,
        run,
        serial,
        parallel * _OVER_WALK,
        at_least=plan.cut_short,
        guess=cutting,
        patient=cutting,
    )


@dataclass(frozen=True)
class CandidateJob(TriangulationJob):
    """A task's value has those of its points that the others and the rays do not reduce.

    A task may also be some `pieces` of large simplices, by their rays, or some `blocks` of one.
    """

    facets: Sequence[Sequence[int]]
    blocks_per_task: ClassVar[int] = 32

    def minimal(self, points: Array) -> Array:
        rank = points.shape[1]
        points = narrowed(np.concatenate([self._vectors, points]))
        values = narrowed(pairings(points, matrix_of(self.facets, rank)))
        return irreducible(np.hstack([values, points]), rank)[:, -rank:]

    @cached_property
    def _vectors(self) -> Array:
        return narrowed(matrix_of([ray[:-2] for ray in self.rays], len(self.rays[0]) - 2))

    def _largest(self, mode: Mode) -> int:
        return _LISTED

    def _accumulators(self, mode: Mode, rank: int, room: int) -> tuple[Sums, int]:
        sums, _ = super()._accumulators(mode, rank, 1)
        return sums._replace(coefficients=mode.zeros(RECORDS * record_size(rank))), self._steps(1)

    def run(self, task: Any, stop: Event) -> Outcome:
        if isinstance(task, dict):
            return self._of_pieces(task["pieces"], task.get("blocks"), stop)
        return super().run(task, stop)

    def _of_simplex(self, walk: Walk, tableau: Array, route: list[int]) -> Outcome:
        return Outcome([], [{"pieces": [self._vectors[tableau[:-1, -1].astype(int)].tolist()]}], 0)

    def _of_pieces(self, waiting: list[Any], blocks: list[int] | None, stop: Event) -> Outcome:
        """Cut these simplices while that pays, and list their points; or some blocks of one."""
        waiting, parts, rest, work = [*waiting], list[Any](), list[Any](), 0
        rank, points, small = len(waiting[0]), list[list[int]](), list[tuple[Array, Array, int]]()
        while waiting and work < self.budget:
            check_stop(stop)
            piece = Piece.of(waiting.pop())
            rays, determinant = narrowed(matrix_of(piece.rays, rank)), piece.determinant
            work += self._steps(PIECE)
            if not blocks and (cut := piece.cut()):
                points.append(cut[0])
                waiting += cut[1]
            elif determinant <= BLOCK:
                generators = matrix_of(integer_rows(piece.shares), rank) % determinant
                small.append((rays, generators.astype(int), determinant))
                work += self._steps(determinant)
            else:
                box = piece.parallelepiped()
                indexes = range(*blocks) if blocks else range(box.blocks)
                if len(indexes) <= self.blocks_per_task:
                    parts.append(self._of_blocks(box, indexes, rays))
                    work += self._steps(min(determinant, BLOCK * len(indexes)))
                else:
                    rest += [{"pieces": [piece.rays], "blocks": run} for run in self._runs(indexes)]
        rest += [{"pieces": half} for half in (waiting[::2], waiting[1::2]) if half]
        if small:
            parts.append(self._listed(*map(np.array, zip(*small, strict=True))))
        return Outcome([*parts, to_text(narrowed(matrix_of(points, rank)))], rest, work)

    def _steps(self, points: int) -> int:
        thinning = len(self.facets) // 4 if len(self.facets) <= _MOST_PRUNED else 0
        return _POINT * points * (self._vectors.shape[1] + thinning)

    def _of_blocks(self, box: Parallelepiped, blocks: range, rays: Array | None = None) -> Any:
        shares = np.concatenate([box.points(block) for block in blocks])
        rays = self._vectors[box.rays] if rays is None else rays
        return self._thinned(pairings(shares[shares.any(axis=1)], rays.T) // box.determinant)

    def _thinned(self, points: Array) -> Any:
        """With very many facets, reducing is left until the repeats of all tasks are gone."""
        wide = len(self.facets) > _MOST_PRUNED
        return to_text(distinct(narrowed(points)) if wide else self.minimal(points))

    def _value(self, parts: list[Any], sums: Sums) -> list[Any]:
        rank = self._vectors.shape[1]
        records = sums.coefficients[: sums.tally[FILLED]].reshape(-1, record_size(rank))
        if not len(records):
            return []
        rows = records[:, 1:].reshape(-1, rank, rank + 1)
        rays, generators = self._vectors[rows[..., -1].astype(int)], rows[..., :-1].swapaxes(1, 2)
        return [self._listed(rays, generators, records[:, 0].astype(int))]

    def _listed(self, rays: Array, generators: Array, determinants: Array) -> Any:
        """List the points of many small simplices, each with the generators of its group."""
        owners, shares = characters_of(generators, determinants)
        rays = widened(rays, largest(rays) * BLOCK * rays.shape[1])
        if len(shares) > _FOR_A_PRODUCT * len(rays):
            groups = zip(np.split(shares, np.cumsum(determinants)[:-1]), rays, strict=True)
            sums_of_rays: Any = np.concatenate(
                [pairings(points, basis.T) for points, basis in groups]
            )
        else:
            sums_of_rays = sum(shares[:, k, None] * rays[owners, k] for k in range(rays.shape[1]))
        points = (sums_of_rays // determinants[owners, None])[shares.any(axis=1)]
        return self._thinned(points)
