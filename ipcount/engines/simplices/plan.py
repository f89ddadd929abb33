"""Plans the simplices engine's work on one cone: its rays, and the size of its triangulation."""

from collections.abc import Callable, Generator, Iterable
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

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
from ipcount.geometry.sampling import generations
from ipcount.geometry.vectors import dot
from ipcount.kernels.integers import OVERFLOW, Mode
from ipcount.kernels.lanes import Array
from ipcount.runtime.pace import FAST_STEP, PLAIN_STEP, Work, startup, worth_compiling
from ipcount.runtime.progress import stopwatch
from ipcount.runtime.runner import Runner
from ipcount.turns import reserve

_HOPELESS = Work(steps=1e15)  # no need to learn how much more it takes
_BLOCK = Work(steps=800)
_PLANTING_STEPS = 3  # for each entry of each pivot
_FEW_SIMPLICES = 200  # a second look would take as long as the walk
_MAX_ENTRIES = 2_000_000  # in one generation of the survey


class TriangulationPlan:
    def __init__(self, outline: Outline, horizon: int, fast: bool = False) -> None:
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
            return startup(triangulation.sum_subtree), FAST_STEP * self.steps + _BLOCK * self.blocks
        return PLAIN_STEP * self.steps, _BLOCK * self.blocks

    def terms(self, runner: Runner, label: str) -> Iterable[list[Term]]:
        if self.empty or not self.job.rays:
            return [[] if self.empty else [[[], [1]]]]
        return self.values(partial(self._run, runner, label))

    def values(self, run: Callable[..., Generator[Any, None, None]]) -> Iterable[Any]:
        """Return the tasks' values. If `run` is called again, it gets a mark for the checkpoint.

        The uncompiled survey can be far too low, so a long run starts again with the kernels.
        """
        if self.job.fast or not replace(self.job, fast=True).mode.fast:
            return run()
        found, elapsed = [], stopwatch()
        patience = max(startup(triangulation.sum_subtree).seconds, 2 * self.work[0].seconds)
        with closing(run()) as values:
            for value in values:
                found.append(value)
                if elapsed() > patience + 2 * self.work[1].seconds:
                    break
            else:
                return found
        self._survey_compiled()
        return run("again")

    def _run(self, runner: Runner, label: str, *mark: str) -> Generator[list[Term], None, None]:
        budget = min(max(self.steps / 50, 1e7), 5e8) if self.job.fast else PLAIN_BUDGET
        job = replace(self.job, budget=int(budget))
        job = runner.recall_job([label, job.rays, job.open, job.levelled, job.horizon, *mark], job)
        yield from runner.run(job, [[[], -1]], label, self.steps + STEPS_PER_BLOCK * self.blocks)

    @property
    def _tableau(self) -> int:
        rank = len(self.job.rays[0]) - 2
        return rank * (len(self.job.rays) + rank)

    def _choose_mode(self) -> None:
        tableau = self._tableau
        # A survey without the kernels visits some tens of simplices.
        if not self.job.fast and not _worth_compiling(100 * tableau):
            self._survey(Mode(False), 4, _worth_compiling)
            # So small a sample of a deep tree can be a thousand times too low.
            if _FEW_SIMPLICES * tableau < self.steps and not _worth_compiling(self.steps):
                self._survey(Mode(False), 16, _worth_compiling)
            if not _worth_compiling(self.steps) and not self.cut_short:
                return
        self._survey_compiled()

    def _survey_compiled(self) -> None:
        self.job = replace(self.job, fast=True)
        population = max(8, min(200, _MAX_ENTRIES // self._tableau))
        if not (self.job.mode.fast and self._survey(self.job.mode, population)):
            self.job = replace(self.job, fast=False)
            self._survey(Mode(False), 4)

    def _survey(
        self, mode: Mode, population: int, enough: Callable[[float], bool] = lambda steps: False
    ) -> bool:
        """Estimate the steps, until they are enough. Return False on overflow."""
        if not mode.fast:  # the first pivots cannot pause
            reserve(_PLANTING_STEPS * len(self.job.rays[0]) * self._tableau)
        status, walk = self.job.planted(mode, 1)
        rank, rays = len(walk.root), len(self.job.rays)
        across, pivot = mode.kernel(triangulation.child_across), mode.kernel(triangulation.pivot)
        self.steps, self.blocks, self.cut_short = 0.0, 0.0, False
        step, largest = FAST_STEP if mode.fast else PLAIN_STEP, largest_listed(mode)

        def moves_from(tableau: Array) -> list[tuple[int, int]]:
            moves = ((row, across(tableau, rank, rays, walk.root, row)) for row in range(rank))
            return [(row, column) for row, column in moves if column >= 0]

        def follow(tableau: Array, move: tuple[int, int]) -> Array:
            if not pivot(tableau, child := np.zeros_like(tableau), rank, rays, *move, mode.limit):
                raise OverflowError
            return child

        if status == OVERFLOW:
            return False
        try:
            for weight, generation in generations(walk.stack[0], moves_from, follow, population):
                work = step * self.steps + _BLOCK * self.blocks
                if enough(self.steps) or work.rough > _HOPELESS.steps:
                    self.cut_short = True
                    break
                volumes = [min(int(tableau[rank, -1]), 10**100) for tableau in generation]
                volumes = [] if self.job.horizon == triangulation.VOLUME else volumes
                listed = sum(min(volume, largest) for volume in volumes)
                walked = len(generation) * (2 * rank * (rays + rank) + 30)
                self.blocks += weight * sum(v / BLOCK + 1 for v in volumes if v > largest)
                self.steps += weight * (rank * listed + walked)
        except OverflowError:
            return False
        return True


def _worth_compiling(steps: float) -> bool:
    return worth_compiling(triangulation.sum_subtree, PLAIN_STEP * steps)
