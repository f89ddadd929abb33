"""Chooses among methods by trying them in turns, and refuses a job only on evidence."""

import math
from collections.abc import Generator
from typing import Any

from ipcount.errors import (
    CheckError,
    InapplicableError,
    InputError,
    NotInstalledError,
    TooLargeError,
    TooSlowError,
)
from ipcount.numerals import rough_duration
from ipcount.planning.attempt import GOOD_ENOUGH, Attempt
from ipcount.planning.plan import Choice, Execute
from ipcount.runtime.pace import confirm_pace, step_seconds
from ipcount.runtime.progress import Forecast, Status
from ipcount.runtime.runner import Runner
from ipcount.turns import tick

_SHORTEST_TURN, _LONGEST_TURN = 0.01, 0.25  # seconds
_TURN_SHARE = 0.15  # of the time that the attempt has had
_LOYALTY = 1.25  # another outlook must be so many times better, for the turn to pass on
_LONGEST_HEAD_START = 0.5  # seconds, for the method that won the part before
_DEMOTION = 8  # of the outlook of an attempt that has shown no promise in the trial
_HOPE = 3  # a guess or a pace within so many times the limit is followed up
_LONGEST_PLANNING = 1.5  # times the trial; a refusal does not wait for planning that takes longer
_OVERTIME = 1.25  # times the trial, after which it waits for no speculative planning
_SETTLED = 1.0  # seconds of running on evidence, after which a checkpoint keeps to the attempt
_SOLUTION_STEPS = 30  # the least that enumeration takes for each solution


class Trial:
    """The attempts at one choice. It reports on them as a whole."""

    def __init__(self, choice: Choice, runner: Runner, execute: Execute) -> None:
        self._choice, self._runner = choice, runner
        self._rivals = len(choice.methods) > 1
        self._attempts = [
            Attempt(method, runner, execute, self._rivals) for method in choice.methods
        ]
        self._forecasts = {attempt: attempt.forecast() for attempt in self._attempts}
        self._failures: list[tuple[str, Exception]] = []
        self._current, self._spent = self._attempts[0], 0.0
        self._keeps_record = bool(runner.checkpoint and choice.identity and self._rivals)
        self._recorded = self._record() if self._keeps_record else None
        self._resumed = self._recorded

    def items(self) -> Generator[Any, None, None]:
        """Yield each item as soon as some attempt has it."""
        found: list[Any] = []
        try:
            with self._runner.gauge.showing(self):
                while len(found) < self._choice.size:
                    attempt = self._current = self._next()
                    self._take_turn(attempt)
                    for item in attempt.work.new_items():
                        # The last item waits until the other attempts have been stopped.
                        if self._is_new(item, attempt, found) and len(found) < self._choice.size:
                            yield item
                    if len(found) < self._choice.size:
                        if self._has_no_hope():
                            raise self._error()
                        tick()
            self._keep_to(attempt)
            favourite = self._runner.favourite
            # Among rising parts, the rivals are thus tried again whenever the time has doubled.
            if self._rivals and not (favourite.rising and self._has_head_start(attempt)):
                favourite.name, favourite.seconds = attempt.method.name, attempt.work.spent
            self._runner.ledger.add(attempt.runner.ledger)
        finally:
            for attempt in self._attempts:
                attempt.work.abandon()
            self._attempts, self._forecasts = [], {}
        yield found[-1]

    def status(self) -> Status:
        attempt = self._current
        status = attempt.runner.gauge.status()
        if attempt.planned or status.fraction is not None:
            return status
        return Status(f"planning {attempt.method.name}".strip())

    def forecast(self) -> Forecast:
        forecasts = list(self._forecasts.values()) or [Forecast()]
        best = min(forecasts, key=lambda forecast: forecast.likely)
        return Forecast(
            min(forecast.least for forecast in forecasts),
            # Whether there is any hope is for this trial to decide, and not for one around it.
            best.likely if len(forecasts) == 1 or self._is_hopeful(best) else math.inf,
            best.measured,
            min(forecast.outlook for forecast in forecasts),
            max(forecast.solutions for forecast in forecasts),
            best.sure,
            best.steady,
            min(forecast.odds for forecast in forecasts),
            any(own.patient and own.least <= self._runner.budget.seconds for own in forecasts),
        )

    def _next(self) -> Attempt:
        limit, forecasts = self._runner.budget.seconds, self._forecasts
        live = [attempt for attempt in self._attempts if forecasts[attempt].least <= limit]
        for attempt in live:
            # The checkpoint has the finished tasks of the one that is resumed.
            if attempt.work.urgent or attempt.method.name == self._resumed:
                return attempt
        if favourite := next(filter(self._has_head_start, live), None):
            return favourite
        if len(live) == 1:
            return live[0]
        late = self._spent > self._runner.budget.trial.seconds
        if late and not any(map(self._is_hopeful, forecasts.values())):
            live = list(filter(self._is_owed_time, live)) or live

        def urgency(attempt: Attempt) -> float:
            forecast = forecasts[attempt]
            demoted = late and forecast.measured and not self._is_hopeful(forecast)
            factor = 1 / _LOYALTY if attempt is self._current else 1.0
            return forecast.outlook * factor * (_DEMOTION if demoted else 1)

        return min(live, key=urgency)

    def _has_head_start(self, attempt: Attempt) -> bool:
        favourite = self._runner.favourite
        longest = math.inf if favourite.rising else _LONGEST_HEAD_START
        head_start = min(GOOD_ENOUGH + 2 * favourite.seconds, longest)
        return attempt.method.name == favourite.name and attempt.work.spent < head_start

    def _take_turn(self, attempt: Attempt) -> None:
        work, method = attempt.work, attempt.method
        before = work.spent
        try:
            work.take_turn(min(max(_SHORTEST_TURN, _TURN_SHARE * before), _LONGEST_TURN))
        except (InapplicableError, TooLargeError, TooSlowError, InputError) as error:
            if isinstance(error, InputError) and not method.optional:
                raise
            if isinstance(error, NotInstalledError):
                self._runner.budget.missing[method.name] = str(error)
            if method.optional and not isinstance(error, TooSlowError):
                error = InapplicableError(str(error))
            self._failures.append((method.name, error.with_traceback(None)))
            self._attempts.remove(attempt)
            del self._forecasts[attempt]
            return
        finally:
            self._spent += work.spent - before
        speculation = sum(other.speculation for other in self._attempts)
        for other in self._attempts:
            if other is attempt or (other.begun and not other.planned):
                self._forecasts[other] = other.forecast(speculation)
        forecast = self._forecasts[attempt]
        if solutions := max(
            other_forecast.solutions for other_forecast in self._forecasts.values()
        ):
            least = solutions * _SOLUTION_STEPS * step_seconds()
            for other, rival in self._forecasts.items():
                if other.method.enumerates and rival.least < least:
                    outlook = max(rival.outlook, least)
                    self._forecasts[other] = rival._replace(least=least, outlook=outlook)
        if forecast.sure and work.spent > _SETTLED and forecast.outlook <= forecast.likely:
            self._keep_to(attempt)

    def _is_new(self, item: Any, attempt: Attempt, found: list[Any]) -> bool:
        """Take the attempt's item. If another has given it already, the two must agree."""
        attempt.given += 1
        if attempt.given > len(found):
            found.append(item)
            return True
        if item != found[attempt.given - 1]:
            raise CheckError(f"counts: {attempt.method.name} differs from another method")
        return False

    def _record(self) -> str | None:
        """Return the method that an earlier run kept to, or the one that it fell back on."""
        identity, name = self._choice.identity, None
        while later := self._runner.stored(["engine", identity]):
            identity, name = [identity, later], later
        return name

    def _keep_to(self, attempt: Attempt) -> None:
        if self._keeps_record and self._recorded != attempt.method.name:
            self._recorded = attempt.method.name
            self._runner.store(["engine", self._choice.identity], self._recorded)

    def _is_hopeful(self, forecast: Forecast) -> bool:
        limit = self._runner.budget.seconds
        return forecast.least <= limit and forecast.likely <= _HOPE * limit

    def _has_no_hope(self) -> bool:
        budget, forecasts = self._runner.budget, self._forecasts
        limit = budget.seconds
        live = [attempt for attempt in self._attempts if forecasts[attempt].least <= limit]
        if not live or any(map(self._is_hopeful, forecasts.values())):
            return not live
        evidence = (
            len(live) < len(forecasts)
            or any(forecast.likely < math.inf for forecast in forecasts.values())
            or any(isinstance(error, TooSlowError) for _, error in self._failures)
        )
        if self._spent > _SETTLED:
            confirm_pace()
        return self._spent > limit or (evidence and not any(map(self._is_owed_time, live)))

    def _is_owed_time(self, attempt: Attempt) -> bool:
        """Say whether a refusal must wait for an attempt that has shown no promise."""
        budget, work = self._runner.budget, attempt.work
        trial = min(budget.trial.seconds, budget.seconds)
        if attempt.planned:
            return self._spent < trial or self._forecasts[attempt].patient
        if work.due > _LONGEST_PLANNING * trial:
            return False
        if attempt.method.speculative and self._spent > _OVERTIME * trial:
            return not attempt.begun
        return self._spent < trial or work.spent < work.due or not attempt.begun

    def _error(self) -> Exception:
        """Explain why no method is left."""
        slow = [(name, error) for name, error in self._failures if isinstance(error, TooSlowError)]
        if not self._attempts:
            return (
                slow[0][1] if slow and len(self._choice.methods) == 1 else no_method(self._failures)
            )
        reports = [
            attempt.report(forecast)
            for attempt, forecast in self._forecasts.items()
            if attempt.begun and attempt.method.name
        ]
        reports += [
            f"{name} would take {error.best_time}"
            if error.best_time
            else f"{name} stopped, as {error.cause}"
            for name, error in slow
        ]
        forecasts = self._forecasts

        def weight(attempt: Attempt) -> tuple[bool, bool, bool, bool, float]:
            """Counted or sampled work is quoted before a pace, and that of enumeration last."""
            forecast = forecasts[attempt]
            bound = attempt.planned and forecast.likely == math.inf and forecast.least > 0
            return (
                forecast.likely == math.inf and forecast.least < self._runner.budget.seconds,
                not forecast.sure,
                attempt.method.enumerates,
                not bound,
                forecast.least if bound else forecast.likely,
            )

        best = min(forecasts, key=weight)
        least, likely, *_ = self._forecasts[best]
        seconds, cores = likely if likely < math.inf else least, self._runner.cores()
        # The pace of an enumeration flatters it, as its easy boxes end first.
        bounded = seconds <= least or best.method.enumerates
        at_least = likely == math.inf or (bounded and not forecasts[best].sure)
        budget = self._runner.budget
        if seconds <= budget.seconds:
            return budget.refusal("no method showed that it could finish in time", reports)
        # A sample of a job that is far too large misses its heaviest parts.
        rough = rough_duration(seconds, at_least, likely_low=True)
        time = f"{rough} on {cores} core{'' if cores == 1 else 's'}"
        return budget.refusal(f"the best method would take {time}", reports, time)


class _NoMethodError(InapplicableError):
    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason or message


def _reason(error: Exception) -> str:
    """Return the cause alone, without what a trial further down has added to it."""
    return error.reason if isinstance(error, _NoMethodError) else str(error).partition(". ")[0]


def no_method(failures: list[tuple[str, Exception]]) -> Exception:
    """Return the error for a choice of which every method has failed."""
    for kind in (TooLargeError, TooSlowError):
        for _, error in failures:
            if isinstance(error, kind):
                return error
    (name, error), reasons = failures[-1], {_reason(error) for _, error in failures}
    if not name:
        return error
    if len(reasons) == 1:
        return _NoMethodError(f"the {name} engine does not apply: {_reason(error)}", _reason(error))
    listed = "; ".join(f"{name}: {_reason(error)}" for name, error in failures)
    return _NoMethodError(f"no engine applies ({listed})")
