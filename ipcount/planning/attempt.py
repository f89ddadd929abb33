"""One method at work on a question, and how soon it deserves its next turn.

The *outlook* is in seconds, and the attempt with the least one runs next. Where there is evidence,
it is the time left. Otherwise it grows with the time spent, so that such an attempt gets a share of
what the best other one would take. The share is smaller the longer that is.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from ipcount.numerals import duration
from ipcount.planning.plan import Execute, Method
from ipcount.runtime.ahead import planning_on
from ipcount.runtime.pace import step_seconds
from ipcount.runtime.progress import Forecast, Gauge
from ipcount.runtime.runner import Favourite, Ledger, Runner
from ipcount.turns import Pausable

GOOD_ENOUGH = 0.05  # seconds; no other method is looked at beside so short a job
# The outlook for each second spent: in planning as predicted, and past that.
_PLANNING, _OVERRUN = 3.0, 12.0
_CROWDING = 15  # more for speculative planning, for each second that others have spent on theirs
# And in running: with nothing known, and further for each second of a pace that looks hopeless.
_UNKNOWN, _UNLIKELY = 4.0, 20.0
_HOPELESS = 100  # times the outlook that the time spent would give
_STEEPNESS = 0.75  # beyond a second, each of those grows as this power of the time
_MARK_RATIO = 1.3  # between the times at which a prediction is noted, and the drift it may show


class Attempt:
    def __init__(self, method: Method, runner: Runner, execute: Execute, rivals: bool) -> None:
        self.method = method
        self.runner = replace(runner, gauge=Gauge(method.name), ledger=Ledger())
        if rivals:  # what wins below it says nothing of its rivals
            self.runner = replace(self.runner, favourite=Favourite())
        self.work: Pausable[Any] = Pausable(lambda: self._produce(execute), step_seconds())
        self.begun = self.planned = False
        self.given = 0  # items
        self._planning = 0.0  # seconds
        self._promises: list[tuple[float, float]] = []  # times, each with the end then predicted

    def _produce(self, execute: Execute) -> Iterable[Any]:
        self.begun = True
        with planning_on(self.runner.jobs):
            plan = self.method.plan(self.runner)
        self.planned, self.work.due = True, 0.0
        self._planning = self.work.spent
        return execute(plan, self.runner)

    @property
    def speculation(self) -> float:
        """The seconds that it has spent on planning which may never end."""
        return self.work.spent if self.method.speculative and not self.planned else 0.0

    def forecast(self, speculation: float = 0.0) -> Forecast:
        """`speculation` is that of all attempts. They have one share between them."""
        spent, due = self.work.spent, self.work.due
        if not self.planned:
            rate, overrun = _PLANNING, _UNKNOWN
            if self.method.speculative:
                rate, overrun = rate + _CROWDING * max(0.0, speculation - spent), _OVERRUN
            predicted = _dearer(rate * max(due, spent), max(due, spent))
            outlook = predicted + _dearer(overrun * max(0.0, spent - due), spent)
            least = max(0.0, due - spent) / _PLANNING
            return Forecast(least, outlook=max(GOOD_ENOUGH, outlook))
        forecast = self.runner.gauge.forecast()
        running = max(spent, due) - self._planning
        blind = _dearer(_UNKNOWN * running, running) * forecast.odds
        if _HOPELESS * max(blind, 1.0) < forecast.likely < math.inf:
            blind += _dearer(_UNLIKELY * forecast.measured, forecast.measured)
        backed = forecast.sure or forecast.steady or forecast.least > forecast.likely / 2
        drift = math.inf if backed else self._drift(running, forecast.likely)
        trusted = backed or drift <= _MARK_RATIO
        if self.method.enumerates and _MARK_RATIO < drift < math.inf:
            # Its easy boxes end first, so a pace that has slowed will go on slowing.
            forecast = forecast._replace(likely=forecast.likely * drift)
        expected = min(
            max(forecast.likely, due - spent, running / 2 if trusted else blind / 2), blind
        )
        return forecast._replace(outlook=max(forecast.outlook, forecast.least, expected))

    def _drift(self, running: float, likely: float) -> float:
        """Return by what factor the predicted end has moved, over the latter part of the run."""
        promises = self._promises
        if not promises or running > _MARK_RATIO * promises[-1][0]:
            promises.append((running, running + likely))
        earlier = [end for then, end in promises if then * _MARK_RATIO**2 < running]
        known = earlier and 0 < earlier[-1] < math.inf
        return (running + likely) / earlier[-1] if known else math.inf

    def report(self, forecast: Forecast) -> str:
        """Say what was tried and measured, for a refusal."""
        name, spent = self.method.name, duration(self.work.spent)
        if not self.planned:
            needs = (
                f", and needs over {duration(forecast.least)} more" if forecast.least > 10 else ""
            )
            return f"{name} planned for {spent}{needs}"
        if forecast.likely == math.inf and forecast.least < 10:
            return f"{name} ran for {spent} with no end in sight"
        if forecast.likely == math.inf:
            return f"{name} needs over {duration(forecast.least).removeprefix('over ')}"
        left = duration(forecast.likely)
        if forecast.measured:
            return f"{name} ran for {spent}, at a pace that points to {left}"
        if not forecast.sure:
            return f"{name} ran for {spent}, and is guessed to need {left}"
        return f"{name} counted or sampled its work, which comes to {left}"


def _dearer(outlook: float, seconds: float) -> float:
    """Raise an outlook that stands for over a second of work."""
    return outlook * min(max(1.0, seconds), 1e6) ** _STEEPNESS
