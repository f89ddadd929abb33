"""Tries each cut on samples of its layers, to choose one and to estimate its work."""

import heapq
import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipcount.kernels.compiler import compile_now, compiled
from ipcount.kernels.lanes import Array
from ipcount.runtime.pace import step_seconds
from ipcount.states.merging import block_kernel
from ipcount.states.merging.course import Course, Stage
from ipcount.states.packed import PackedLayer
from ipcount.states.step_kernel import KEY
from ipcount.turns import reserve, tick

_WALKERS, _MOST_WALKERS, _BATCH = 500, 128_000, 4000
_ENOUGH_SHARED = 10  # states of two samples
_WALKER_SHARE = 200  # successors in the whole layer, for each walker that is worth sending
_TIMED_SUCCESSORS, _TIMED_ALLOWANCE = 30_000, 10**6
_GROUP_SECONDS = 0.1  # as usual, for the group after a block
_ABSORBING_SECONDS = 2e-8  # as usual, for one successor
_LEAST_GROUP = 8
_VAST = 1e6  # seconds of work so far, beyond which small samples of the later layers will do
_SHARE_OF_JOB, _LONGEST_SURVEY = 0.02, 3.0  # a costlier course takes longer to sample, in seconds


class Forecast(NamedTuple):
    """Of one block."""

    successors: float  # of a state before it
    seconds: float  # for each of those, or for the state itself
    parents: float
    children: float
    at_least: bool = False  # whether the samples were too small to show how many those are
    blind: bool = False  # whether neither a walk nor a short search got to the end of the block

    @property
    def total(self) -> float:
        return self.parents * (1 + self.successors) * self.seconds


def best_of(courses: Sequence[Course], symmetric: bool) -> tuple[Course, list[Forecast]] | None:
    """Return the quickest course, with a forecast for each block from its start on.

    The one that is cheapest so far goes on, so poor ones are dropped after few blocks. With
    `symmetric`, so is one that has no group to speak of, or a block that is a blind search.
    """
    for kernel in (block_kernel.walk_block, block_kernel.expand_block):
        compile_now(kernel)
    surveys, found = list(map(forecasts, courses)), [list[Forecast]() for _ in courses]
    heap = sorted((_GROUP_SECONDS * len(course.blocks), k) for k, course in enumerate(courses))
    while heap:
        cost, k = heapq.heappop(heap)
        reserve(min(_SHARE_OF_JOB * cost, _LONGEST_SURVEY) / step_seconds())
        if (forecast := next(surveys[k], None)) is None:
            return courses[k], found[k]
        found[k].append(forecast)
        course, third = courses[k], (len(courses[k].blocks) + 2) // 3
        reached = course.start[0] + len(found[k])
        orders = map(course.group_order, range(reached, 0, -1))
        grouped = reached < third or any(order >= _LEAST_GROUP for order in orders)
        if not symmetric or (grouped and not forecast.blind):
            heapq.heappush(heap, (cost + forecast.total, k))
    return None


def solutions_of(found: Sequence[Forecast]) -> float:
    """Estimate the solutions, less the factors of the first block and of forced items."""
    return math.prod(forecast.successors for forecast in found) * all(own.children for own in found)


def forecasts(course: Course) -> Iterator[Forecast]:
    """Send two samples through the blocks. The states that they share show a layer's size."""
    (start, layer), chance, parents = course.start, np.random.default_rng(0), 1.0
    samples, total = [layer.states[:, : course.words]] * 2, 0.0
    for k in range(start, len(course.blocks)):
        stage, walkers = course.stage(k), _WALKERS
        while True:
            walks = [_walked(stage, sample, walkers, chance) for sample in samples]
            successors = sum(mean for _, mean in walks) / 2
            first, second = (PackedLayer(found, course.words, 0).hashes() for found, _ in walks)
            shared = len(np.intersect1d(first, second))
            affordable = min(_MOST_WALKERS, max(parents * successors / _WALKER_SHARE, _BATCH))
            enough = shared >= min(_ENOUGH_SHARED, len(first) or 1)
            if enough or total >= _VAST or (walkers := 4 * walkers) > affordable:
                break
        children = min(len(first) * len(second) / max(1, shared), parents * successors)
        seconds, done = _timed(stage, samples[0])
        each = seconds / max(1, done) + _ABSORBING_SECONDS
        at_least = not shared and children < parents * successors
        blind = not (done or successors)
        forecast = Forecast(successors, each, parents, children, at_least, blind)
        total += forecast.total
        yield forecast
        samples, parents = [found for found, _ in walks], max(1.0, children)
        if not len(first) or not len(second):
            return


def _walked(
    stage: Stage, sample: Array, walkers: int, chance: np.random.Generator
) -> tuple[Array, float]:
    """Return the different states that walkers reach, and the mean successors of a state."""
    states, ways = sample[chance.integers(len(sample), size=walkers)], np.zeros(walkers)
    walk, scratch = compiled(block_kernel.walk_block), stage.scratch()
    for start in range(0, walkers, _BATCH):
        tick()
        batch = slice(start, start + _BATCH)
        chances = chance.random((len(ways[batch]), len(stage.block.starts)))
        walk(stage.block, stage.naming, scratch, states[batch], chances, ways[batch])
    reached = PackedLayer(states[ways > 0], states.shape[1], 0)
    return reached.states[np.unique(reached.hashes(), return_index=True)[1]], float(ways.mean())


def _timed(stage: Stage, sample: Array) -> tuple[float, int]:
    """Return the seconds of a short run of the real search, and its states and successors."""
    expand = stage._replace(block=stage.block._replace(allowance=_TIMED_ALLOWANCE)).expander()
    boxes = np.zeros((1, _TIMED_SUCCESSORS, KEY + sample.shape[1]), dtype=np.int64)
    cursor, lengths = np.array([0, 0, len(sample)]), np.zeros(1, dtype=np.int64)
    started = time.perf_counter()
    expand(sample, cursor, boxes, lengths)
    return time.perf_counter() - started, int(lengths[0] + cursor[0])
