"""Shares the work between the methods until one reaches the error, and then compares them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ipcount.errors import CheckError, InapplicableError
from ipcount.instance import Instance
from ipcount.montecarlo.rounding import described
from ipcount.montecarlo.series import FRUITLESS_STEPS, Series
from ipcount.montecarlo.summary import Summary
from ipcount.montecarlo.terms import terms_of
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Forecast, Status
from ipcount.runtime.runner import Runner

_SIDE_SHARE = 0.15  # of the work, for a method that is not in the lead. Less, if it lags far
_LEAST_SIDE_STEPS = 2e6


class Finding(NamedTuple):
    """An exact count, or else what the best method's runs show."""

    method: str
    exact: int | None = None
    summary: Summary = Summary()
    others: tuple[tuple[str, Summary], ...] = ()  # reliable ones, which agree


class Campaign:
    """The estimate of Σ exp(factor) · count, over some instances at one t."""

    def __init__(self, methods: Sequence[str], seed: int, error: float, cores: int) -> None:
        self._methods, self._seed, self._error, self._cores = methods, seed, error, cores
        self._series: list[Series] = []
        self._void = False

    def run(self, parts: Sequence[tuple[float, Instance]], t: int, runner: Runner) -> None:
        """Work until the error is reached. Without a set limit, give up if nothing is ever met."""
        reasons, patient = [], runner.budget.force or runner.budget.max_time
        for method in self._methods:
            try:
                if not (terms := terms_of(method, parts, t)):
                    self._void = True
                    return
                self._series.append(Series(method, terms, self._seed, self._error))
            except InapplicableError as error:
                reasons.append(f"{method}: {error}")
        while self._series:
            series = self._next()
            met = any(other.best.met for other in self._series)
            if not series or not (met or patient or series.spent < FRUITLESS_STEPS):
                return
            try:
                series.advance(runner)
            except InapplicableError as error:
                reasons.append(f"{series.method}: {error}")
                self._series.remove(series)
        raise InapplicableError(f"no method of estimating applies ({'; '.join(reasons)})")

    def finding(self) -> Finding:
        """Return what is known so far. Raise CheckError if the methods disagree."""
        if self._void:
            return Finding("bounds", 0)
        if not self._series:
            return Finding(self._methods[0])
        (method, summary), *others = [(s.method, s.best) for s in self._ranked()]
        for name, other in (pair for pair in others if summary.contradicts(pair[1])):
            raise CheckError(
                f"estimate: {method} gives {described(summary)}, and {name} {described(other)}"
            )
        return Finding(method, None, summary, tuple(pair for pair in others if pair[1].reliable))

    def forecast(self) -> Forecast:
        left = min((series.steps_left for series in self._series), default=math.inf)
        return Forecast(likely=Work(steps=left).seconds / self._cores)

    def status(self) -> Status:
        for series in self._ranked()[:1]:
            latest = series.latest
            fraction = min(0.99, latest.runs / series.runs_wanted) if latest.reliable else None
            return Status(f"{series.method}, {described(series.best)} so far", fraction)
        return Status("preparing the estimate")

    def _ranked(self) -> list[Series]:
        return sorted(self._series, key=lambda series: (not series.finished, series.best.rank()))

    def _next(self) -> Series | None:
        """Return the series that leads, or another if its next batch is within its share."""
        leader = min(self._series, key=lambda series: series.steps_left)
        if not leader.spent:
            return leader
        whole = leader.spent + (leader.steps_left if leader.steps_left < math.inf else 0)
        for other in self._series:
            share = _SIDE_SHARE if other.best.met or not leader.best.met else _SIDE_SHARE / 5
            affordable = other.spent + other.next_steps <= max(share * whole, _LEAST_SIDE_STEPS)
            if other is not leader and affordable and not other.latest.reliable:
                return other
        return None if leader.finished else leader
