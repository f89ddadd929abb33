"""Population annealing. Particles start uniform on a set of known size, and cool into solutions.

At each level of a schedule they are moved and weighed, and then drawn again by weight. The set's
size, times each level's mean weight, times the share of particles that end as solutions, has the
count as its expectation. That holds for any schedule that is fixed beforehand, so a pilot run
chooses one, and takes no part in the estimate.

Cooling ends while particles still go in and out of solutions. Their share is then a mean over a
*watch* of many looks, which is far less noisy than one look at frozen particles.
"""

import math
from threading import Event
from typing import NamedTuple

import numpy as np

from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import LANES, Array, aligned_vectors
from ipcount.montecarlo.annealing_kernel import GROUP, anneal
from ipcount.montecarlo.landscape import Landscape
from ipcount.montecarlo.sampler import Draw, Tuning
from ipcount.runtime.pace import Work
from ipcount.runtime.tasks import check_stop

_PILOT, _PARTICLES = 128, 256
_LEAST_RUN = Work(branches=1.5e6)
_LEVEL = Work(steps=300)  # for the draws between two levels
_CALL = Work(branches=1e7)  # after which the kernel returns, so that it can be stopped
_LONGEST_LEVEL = Work(branches=1e4)  # for one particle, unless there are many variables
_MOST_BYTES = 2**27  # of a population
_VARIANCE = 0.12  # of the logarithms of a level's weights
_ACCEPTANCE = 0.5  # that steps are scaled for
_ENOUGH_SOLUTIONS = 0.04  # of the particles, at which cooling ends
_MOST_LOOKS = 40
_FROZEN = 30  # β times the least penalty, at which no move goes uphill


class Level(NamedTuple):
    beta: float  # at its end
    moves: int
    scales: list[int]  # the longest step in each family of moves


class Population:
    """Particles, with the logarithm of the estimate that they carry so far."""

    def __init__(self, landscape: Landscape, size: int, chance: np.random.Generator) -> None:
        self._landscape, self._size, self._chance = landscape, size, chance
        self._state = landscape.drawn(size, chance)
        moves = landscape.moves
        changes = np.diff(moves.change_starts[::2]) + np.diff(moves.check_starts)
        self._saved = aligned_vectors(int(changes.max(initial=1)))
        self._work = aligned_vectors(landscape.work_rows)
        self._tally = aligned_vectors(2 * len(moves.shares))
        self._solved = np.zeros(0)  # the rows of a particle that was a solution
        self.beta, self.log = 0.0, landscape.log_size

    def energies(self) -> Array:
        self._move(Level(self.beta, 1, []), 0, 0, np.zeros(2, dtype=np.int64))
        return self._state[:, -2].ravel()

    def cool(self, level: Level, stop: Event) -> tuple[float, Array]:
        """Go through a level. Return the variance of the log weights, and each family's success."""
        self._tally[:] = 0
        self._walk(level, stop)
        logs = self._state[:, -1].flatten()
        self._state[:, -1], self.beta = 0, level.beta
        weights = np.cumsum(np.exp(logs - logs.max()))
        self.log += logs.max() + math.log(weights[-1] / self._size)
        self._resample(weights / weights[-1])
        tries, successes = self._tally.sum(axis=1).reshape(-1, 2).T
        return float(logs.var()), (successes + _ACCEPTANCE) / (tries + 1)

    def watched(self, moves: int, scales: list[int], stop: Event) -> Array:
        """Make about so many moves at one temperature. Return how often each was a solution."""
        looks = min(moves // max(16, self._landscape.variables), _MOST_LOOKS)
        times = np.zeros(self._size)
        for look in range(looks + 1):
            if look:
                self._walk(Level(self.beta, moves // looks, scales), stop)
            solved = self.energies() == 0
            if solved.any():
                block, lane = divmod(int(self._chance.choice(solved.nonzero()[0])), LANES)
                self._solved = self._state[block, :, lane].copy()
            times += solved
        return times / (looks + 1)

    def drawn(self, times: Array) -> Draw:
        """Return the estimate from a watch, with a solution from the last look that saw one."""
        if not (share := times.mean()):
            return Draw(None, None)
        return Draw(self.log + math.log(share), self._landscape.solution(self._solved))

    def _walk(self, level: Level, stop: Event) -> None:
        counters = self._chance.integers(2**62, size=2)
        at_once = 1 + int(_CALL.rough / self._landscape.move_work.rough / self._size)
        for first in range(0, level.moves, at_once):
            check_stop(stop)
            self._move(level, first, min(first + at_once, level.moves), counters)

    def _move(self, level: Level, first: int, last: int, counters: Array) -> None:
        landscape, rise = self._landscape, (level.beta - self.beta) / level.moves
        compiled(anneal)(
            self._state,
            landscape.penalties,
            landscape.moves,
            np.array(level.scales, dtype=np.float64),
            *(self.beta, rise, first, last, counters),
            *(self._saved, self._work, self._tally),
        )

    def _resample(self, shares: Array) -> None:
        """Give each particle its expected number of copies, rounded up or down. Most stay put."""
        ends = np.floor(shares * self._size + self._chance.random() * (1 - 1e-9))
        copies = np.diff(ends.astype(np.int64), prepend=0)
        # Copies that shared a group would try the same moves, and stay alike for longer.
        vacant = self._chance.permutation(np.flatnonzero(copies == 0))
        parents = np.repeat(np.arange(self._size), np.maximum(copies - 1, 0))
        state = self._state
        state[vacant // LANES, :, vacant % LANES] = state[parents // LANES, :, parents % LANES]


class Annealer:
    """The sampler that anneals. Each further effort doubles the particles and their moves."""

    def __init__(self, landscape: Landscape) -> None:
        self._landscape = landscape
        self._most_particles = _MOST_BYTES // (8 * landscape.height)

    def tuning_work(self, effort: int) -> Work:
        return _LEAST_RUN * 4**effort

    def tune(self, effort: int, chance: np.random.Generator, stop: Event) -> tuple[Tuning, Draw]:
        """Cool a pilot in steps over which the energy's spread is about one unit."""
        landscape = self._landscape
        moves, target = landscape.moves, _VARIANCE / 2**effort
        pilot = Population(landscape, self._fitted(_PILOT << effort), chance)
        reach = np.array([max(part) for part in np.split(moves.reach, moves.family_starts)[1:-1]])
        fewest = max(16, landscape.variables)
        most = max(100 * fewest, _LONGEST_LEVEL.rough / landscape.move_work.rough) * 2**effort
        levels, needs, scales, count = list[Level](), list[float](), reach, float(fewest)
        while len(reach) and pilot.beta * landscape.least_penalty < _FROZEN:
            energies = pilot.energies()
            if (energies == 0).mean() >= _ENOUGH_SOLUTIONS:
                break
            rise = 1 / max(energies.std(), 1 / (3 * pilot.beta + 1 / energies.mean()))
            part = 0.5 if energies.min() < 2 * energies.std() else 1.0  # not to overshoot the end
            # Rounding keeps the last bit of a processor's exp out of the schedule.
            levels.append(
                Level(float(f"{pilot.beta + part * rise:.6g}"), int(count), _whole(scales))
            )
            variance, success = pilot.cool(levels[-1], stop)
            needs.append(min(max(count * variance / target / part, fewest), most))
            count = min(max(needs[-1], count / 2), 4 * count)
            scales = np.clip(scales * np.clip(success / _ACCEPTANCE, 0.3, 2), 1, reach)
        levels = _balanced(levels, needs)
        cooling = sum(level.moves for level in levels)
        times = pilot.watched(cooling // 2, _whole(scales), stop)
        # Cooling and the watch each get moves by the root of their variance times their cost.
        ratio = (
            times.var() / times.mean() ** 2 / (2 * target * len(levels) or 1) if times.any() else 1
        )
        watch = Level(pilot.beta, int(cooling * min(1, math.sqrt(ratio))), _whole(scales))
        return self._tuning([*levels, watch], effort), pilot.drawn(times)

    def run(self, tuning: Tuning, chance: np.random.Generator, stop: Event) -> Draw:
        population = Population(self._landscape, tuning.particles, chance)
        *levels, watch = (Level(*level) for level in tuning.schedule)
        for level in levels:
            population.cool(level, stop)
        return population.drawn(population.watched(watch.moves, watch.scales, stop))

    def _tuning(self, levels: list[Level], effort: int) -> Tuning:
        moves = sum(level.moves for level in levels) + self._landscape.variables + 20
        each = self._landscape.move_work * moves
        particles = self._fitted(int(max(_PARTICLES, _LEAST_RUN.rough / each.rough)) << effort)
        return Tuning(particles, (each * particles + _LEVEL * len(levels)).rough, levels)

    def _fitted(self, particles: int) -> int:
        return GROUP * max(1, min(particles, self._most_particles) // GROUP)


def _whole(scales: Array) -> list[int]:
    return [int(scale + 0.5) for scale in scales]


def _balanced(levels: list[Level], needs: list[float]) -> list[Level]:
    """Share out the moves for the same variance in all at the least cost: by the roots of needs."""
    roots = list(map(math.sqrt, needs))
    mean = sum(roots) / max(1, len(roots))
    return [level._replace(moves=int(r * mean)) for level, r in zip(levels, roots, strict=True)]
