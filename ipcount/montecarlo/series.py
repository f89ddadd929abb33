"""The runs of one method. They come in batches, whose sizes depend on earlier results alone.

So a seed gives the same runs on any number of cores. If the runs differ too much, they are set
aside, and the method is tuned again for four times the work in each.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from ipcount.errors import InapplicableError
from ipcount.montecarlo.sampler import Draw, Tuning
from ipcount.montecarlo.summary import FEWEST_RUNS, Summary
from ipcount.montecarlo.terms import Pilots, Runs, Term
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Runner

FRUITLESS_STEPS = 3e8  # after which a search that has met no solution is given up
_FIRST_BATCH, _USUAL_RUNS, _MOST_GROWTH = 8, 32, 4
_LONG_RUN = 5e6  # steps; of such runs, the fewest are enough
_WIDE_SPREAD, _TOO_WIDE_SPREAD, _MANY_RUNS = 1.0, 2.5, 200
_GREATEST_EFFORT = 12


class Series:
    def __init__(self, method: str, terms: Sequence[Term], seed: int, error: float) -> None:
        self.method, self._error = method, error
        self._pilots = Pilots(terms, method, 0, seed)
        self._runs: Runs | None = None
        self._logs: list[float | None] = []
        self._earlier = Summary()  # the best of lower efforts
        self.spent = 0.0  # steps

    @property
    def latest(self) -> Summary:
        return Summary.of(self._logs[:], self._runs.tunings[0].particles if self._runs else 1)

    @property
    def best(self) -> Summary:
        """What to report, if the work ended now."""
        return min(self.latest, self._earlier, key=Summary.rank)

    @property
    def runs_wanted(self) -> int:
        """How many there should be in all, by those so far."""
        latest, long = self.latest, self._runs and self._runs.steps > _LONG_RUN
        # A higher effort must not end before it could meet the rare heavy run that led to it.
        least = max(FEWEST_RUNS if long else _USUAL_RUNS, self._earlier.runs // 2)
        if not latest.reliable:
            return max(least, 2 * latest.runs)
        ratio = min(latest.error / self._error, 1e9)
        return max(least, math.ceil(latest.runs * ratio**2 * 1.05) + 1 if ratio > 1 else 0)

    @property
    def finished(self) -> bool:
        return self.latest.reliable and len(self._logs) >= self.runs_wanted

    @property
    def next_steps(self) -> float:
        """The work of the next call of `advance`."""
        if self._runs:
            return self._runs.steps * len(self._batch())
        terms, effort = self._pilots.terms, self._pilots.effort
        return sum(term.sampler.tuning_work(effort).rough for term in terms)

    @property
    def steps_left(self) -> float:
        """The work until the error is reached, or infinity if nothing shows it."""
        if not (self._runs and self.latest.reliable):
            return math.inf
        return self._runs.steps * (self.runs_wanted - len(self._logs))

    def advance(self, runner: Runner) -> None:
        """Tune the method, or else make one batch of runs."""
        self.spent += self.next_steps
        if not self._runs:
            self._runs = Runs.after(self._pilots, *tuned(self._pilots, runner))
            return
        quiet = replace(runner, gauge=Gauge())
        self._logs.extend(quiet.run(self._runs, self._batch(), self.method, 0))
        if self._is_too_spread() and self._pilots.effort < _GREATEST_EFFORT:
            self._pilots = replace(self._pilots, effort=self._pilots.effort + 1)
            self._earlier, self._logs, self._runs = self.best, [], None

    def _batch(self) -> range:
        done = len(self._logs)
        left = self.runs_wanted - done  # which is rough, so a large rest is not all taken on
        size = min(left, max(_USUAL_RUNS, 2 * left // 3), (_MOST_GROWTH - 1) * done)
        end = done + size if done else _FIRST_BATCH
        return range(done, end + end % 2)

    def _is_too_spread(self) -> bool:
        latest = self.latest
        many = latest.spread / self._error**2 - latest.runs > _MANY_RUNS
        return latest.spread > (_WIDE_SPREAD if many and latest.reliable else _TOO_WIDE_SPREAD)


def tuned(pilots: Pilots, runner: Runner) -> tuple[list[Tuning], list[Draw]]:
    """Return the tuning of each term, and what its pilot found."""
    quiet = replace(runner, gauge=Gauge())
    found = sorted(quiet.run(pilots, range(len(pilots.terms)), pilots.method, 0))
    for _, reason, _ in (item for item in found if item[2] is None):
        raise InapplicableError(reason)
    return [Tuning(*item[1]) for item in found], [Draw(*item[2]) for item in found]
