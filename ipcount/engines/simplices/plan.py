"""Plans the simplices engine's work on one cone: its rays, and the size of its triangulation."""

import math
import random
from collections.abc import Iterable
from dataclasses import replace

from ipcount.engines.simplices import triangulation_kernel as triangulation
from ipcount.engines.simplices.job import (
    PLAIN_BUDGET,
    STEPS_PER_BLOCK,
    Term,
    TriangulationJob,
    largest_listed,
)
from ipcount.engines.simplices.parallelepiped import BLOCK
from ipcount.errors import InapplicableError, InfiniteCountError
from ipcount.geometry.outline import Outline
from ipcount.geometry.vectors import dot
from ipcount.kernels.integers import OVERFLOW, Mode
from ipcount.runtime.pace import FAST_STEP, PLAIN_STEP, Work, startup
from ipcount.runtime.runner import Runner

_HOPELESS = 1e8  # seconds; no need to learn how many more it takes
_BLOCK = Work(steps=800)
_FEW_SIMPLICES = 200  # a second look would take as long as the walk
_MAX_ENTRIES = 2_000_000  # in one generation of the survey


class TriangulationPlan:
    def __init__(self, outline: Outline, horizon: int, patience: float, fast: bool = False) -> None:
        """The survey stops once the work is plainly beyond the patience, in seconds."""
        self._patience = min(patience, _HOPELESS)
        if outline.lines:
            raise InapplicableError("the set has a line of solutions, or none")
        cone, rays = outline.cone, [] if outline.hollow else outline.rays
        level = cone.level or (0,) * cone.rank
        graded = sorted(
            ((*ray, dot(cone.degree, ray), dot(level, ray)) for ray in rays),
            key=lambda r: r[:-3:-1],
        )
        if any(ray[-2:] == (0, 0) for ray in graded):
            raise InfiniteCountError("the set is unbounded")
        self.empty = outline.hollow or (cone.level is not None and not any(level))
        self.job = TriangulationJob(
            cone.open, cone.level is not None, horizon, fast, list(graded), 0
        )
        self.steps, self.blocks, self.cut_short = 0.0, 0.0, False
        if graded and not self.empty:
            self._choose_mode()

    @property
    def work(self) -> tuple[Work, Work]:
        """Serial and parallel."""
        if self.job.fast:
            wait = startup(triangulation.sum_subtree) * 0.5
            return wait, FAST_STEP * self.steps + _BLOCK * self.blocks
        return PLAIN_STEP * self.steps, _BLOCK * self.blocks

    def terms(self, runner: Runner, label: str) -> Iterable[list[Term]]:
        if self.empty or not self.job.rays:
            return [[] if self.empty else [[[], [1]]]]
        budget = min(max(self.steps / 50, 1e7), 5e8) if self.job.fast else PLAIN_BUDGET
        job = replace(self.job, budget=int(budget))
        job = runner.recall_job([label, job.rays, job.open, job.levelled, job.horizon], job)
        return runner.run(job, [[[], -1]], label, self.steps + STEPS_PER_BLOCK * self.blocks)

    def _choose_mode(self) -> None:
        rank, rays = len(self.job.rays[0]) - 2, len(self.job.rays)
        wait, tableau = startup(triangulation.sum_subtree).steps / 2, rank * (rays + rank)
        # A survey without the kernels visits some tens of simplices.
        if not self.job.fast and 100 * tableau * PLAIN_STEP.steps < wait:
            self._survey(Mode(False), 4, wait / PLAIN_STEP.steps)
            # So small a sample of a deep tree can be a thousand times too low.
            if _FEW_SIMPLICES * tableau < self.steps < wait / PLAIN_STEP.steps:
                self._survey(Mode(False), 16, wait / PLAIN_STEP.steps)
            if self.steps * PLAIN_STEP.steps < wait and not self.cut_short:
                return
        self.job = replace(self.job, fast=True)
        if not (
            self.job.mode.fast
            and self._survey(self.job.mode, max(8, min(200, _MAX_ENTRIES // tableau)))
        ):
            self.job = replace(self.job, fast=False)
            self._survey(Mode(False), 4)

    def _survey(self, mode: Mode, population: int, enough: float = math.inf) -> bool:
        """Knuth's estimate, one generation at a time. False on overflow."""
        status, walk = self.job.planted(mode, 1)
        rank, rays, chance = len(walk.root), len(self.job.rays), random.Random(0)
        across, pivot = mode.kernel(triangulation.child_across), mode.kernel(triangulation.pivot)
        generation, weight, self.steps = [walk.stack[0]], 1.0, 0.0
        self.blocks, self.cut_short = 0.0, False
        step, block = ((FAST_STEP if mode.fast else PLAIN_STEP) * 1e3).seconds / 1e3, _BLOCK.seconds
        while generation and status != OVERFLOW:
            if self.steps > enough or step * self.steps + block * self.blocks > 4 * self._patience:
                self.cut_short = True
                break
            volumes = [min(int(tableau[rank, -1]), 10**100) for tableau in generation]
            volume = sum(min(volume, largest_listed(mode)) for volume in volumes)
            self.blocks += weight * sum(v / BLOCK + 1 for v in volumes if v > largest_listed(mode))
            self.steps += weight * (
                rank * volume + len(generation) * (2 * rank * (rays + rank) + 30)
            )
            pairs = ((tableau, row) for tableau in generation for row in range(rank))
            moves = [
                (t, row, j) for t, row in pairs if (j := across(t, rank, rays, walk.root, row)) >= 0
            ]
            if len(moves) > population:
                phase, stride = chance.random(), len(moves) / population
                moves, weight = (
                    [moves[int((k + phase) * stride)] for k in range(population)],
                    weight * stride,
                )
            generation = list(mode.zeros(len(moves), *walk.stack[0].shape))
            for (tableau, row, column), child in zip(moves, generation, strict=True):
                if not pivot(tableau, child, rank, rays, row, column, mode.limit):
                    return False
        return status != OVERFLOW
