"""What running work tells about itself. The choice of an engine and the display both read it."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from ipcount.numerals import duration
from ipcount.turns import clock, current, tick

_MARK_RATIO = 1.1  # between the times at which the work done is noted
_STEADY = 2  # the most that an earlier pace and a later one differ by, for an end to be named


class Forecast(NamedTuple):
    """The seconds that some work still needs."""

    least: float = 0.0  # as far as there is evidence
    likely: float = math.inf  # the best guess, or infinity if there is none
    measured: float = 0.0  # the seconds of running that the guess rests on
    outlook: float = 0.0  # other work that would end sooner than this should go first
    solutions: float = 0.0  # about how many there are at least, if a sample has shown that
    sure: bool = False  # whether the best guess rests on a count or a sample of the work
    steady: bool = False  # whether it rests on parts of the work that are finished
    odds: float = 1.0  # against its being the quickest, for as long as nothing is known
    patient: bool = False  # whether it goes on to the time limit though it shows no progress


class Status(NamedTuple):
    """What is being done, and how far it has come."""

    label: str = "planning"
    fraction: float | None = None
    left: float = math.inf  # seconds

    def __str__(self) -> str:
        share = "" if self.fraction is None else f": {self.fraction:.0%}"
        return f"{self.label}{share}{self.ending}"

    @property
    def ending(self) -> str:
        if self.left < math.inf:
            return f", {duration(self.left)} left at this pace"
        return ", past the estimate" if self.fraction == _NEARLY else ""


_EARLY = 0.01
_NEARLY = 0.99  # a total may be an estimate, so 100% is never shown


class Reporter(Protocol):
    """Work that is under way. Another thread may ask for its status."""

    def forecast(self) -> Forecast: ...

    def status(self) -> Status: ...


class Gauge:
    """The place where some work reports. It passes on what the latest reporter says."""

    def __init__(self, label: str = "planning") -> None:
        self.reporter: Reporter | None = None
        self._idle = Status(label)

    def forecast(self) -> Forecast:
        return reporter.forecast() if (reporter := self.reporter) else Forecast()

    def status(self) -> Status:
        return reporter.status() if (reporter := self.reporter) else self._idle

    @contextmanager
    def showing(self, reporter: Reporter) -> Iterator[None]:
        earlier, self.reporter = self.reporter, reporter
        try:
            yield
        finally:
            self.reporter = earlier


class Headed(Gauge):
    """A gauge that puts a heading before whatever it shows."""

    def __init__(self, heading: str) -> None:
        super().__init__()
        self._heading = heading

    def status(self) -> Status:
        status = super().status()
        return status._replace(label=f"{self._heading}: {status.label}")


def left_of(total: float, done: float) -> float:
    """Return what is left of an estimate. Past it, twice the excess is expected to follow."""
    return max(total - done, 2 * (done - total))


def stopwatch() -> Callable[[], float]:
    """Return a function that gives the seconds for which the calling work has run since now."""
    work = current()
    read = (lambda: work.spent) if work else clock
    started = read()
    return lambda: read() - started


class Progress:
    """Measures the pace of some work against a total, which may be an estimate, or 0 if unknown."""

    def __init__(self, label: str, total: float) -> None:
        self._label, self._total, self._done = label, total, 0.0
        self._restored, self._elapsed = 0.0, stopwatch()
        self.solutions = 0.0  # about how many there are, if a sample has shown that
        self._least: float | None = None  # the work in all, if there is a bound on it
        self._start = (0.0, 0.0)
        self._marks = deque([self._start])  # times, each with the fresh work that was done by then

    def restart(self) -> None:
        """Forget the pace so far, as the work goes on in another way."""
        self._start = (self._elapsed(), self._done - self._restored)
        self._marks = deque([self._start])

    def advance(self, work: float, restored: bool = False) -> None:
        """Count some work as done. Work from a checkpoint says nothing of the pace."""
        self._done += work
        if restored:
            self._restored += work
        elif work and (now := self._elapsed()) > _MARK_RATIO * self._marks[-1][0]:
            self._marks.append((now, self._done - self._restored))
            while self._marks[1][0] < now / 2:
                self._marks.popleft()
        tick()

    def expect(self, left: float) -> None:
        """Revise the total, so that this much work is left."""
        self._total = self._done + left

    def bound_below(self, left: float) -> None:
        """Say that at least this much work is left. The total then counts as a mere guess."""
        self._least = max(self._least or 0.0, self._done + left)

    def forecast(self) -> Forecast:
        """The pace is that of about the latter half of the time, as a run's pace can change."""
        now, (then, before) = self._elapsed(), self._marks[0]
        fresh = self._done - self._restored - before
        bounded = self._least is not None
        if fresh <= 0 or not self._total:
            return Forecast(solutions=self.solutions, patient=bounded)
        likely = min((now - then) * (left_of(self._total, self._done) / fresh), 1e301)
        least = (now - then) * max(0.0, (self._least or 0.0) - self._done) / fresh
        return Forecast(least, max(least, likely), now, 0.0, self.solutions, patient=bounded)

    def status(self) -> Status:
        fraction = min(self._done / self._total, _NEARLY) if self._total else None
        # A total that is only a guess, or a pace from the first moments, supports no end.
        measured = self._done - self._restored >= _EARLY * self._total
        supported = self._least is None and measured and self._done < self._total
        left = self.forecast().likely if supported and self._is_steady() else math.inf
        return Status(self._label, fraction, left)

    def _is_steady(self) -> bool:
        """Say whether the latter part of the run has had about the pace of the earlier part."""
        (began, first), (then, before) = self._start, self._marks[0]
        earlier = (before - first) * (self._elapsed() - then)
        later = (self._done - self._restored - before) * (then - began)
        return 0 < earlier / _STEADY <= later <= earlier * _STEADY
