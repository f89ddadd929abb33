"""How long a running offer or split still needs, by its estimate and by its measured pace."""

import math
import statistics
from collections.abc import Sequence
from typing import Any

from ipcount.engines.offer import Offer
from ipcount.planning.plan import Costs, Split
from ipcount.runtime.progress import Forecast, Gauge, Status, left_of, stopwatch

_MEASURED = 1.0  # seconds of running, after which a pace is evidence
# A pace is evidence only for so small a part of the time that it points to.
_DOUBT, _DOUBT_OF_GUESS = 4, 1000
_STEEPEST = 40  # the highest power of its place at which the cost of a part is taken to grow


class OfferRun:
    """Reports on an offer that is being run. The engine itself reports to `gauge`."""

    def __init__(self, offer: Offer[Any], cores: int) -> None:
        self.gauge, self.elapsed = Gauge(offer.engine), stopwatch()
        self._offer, self._estimate = offer, offer.seconds(cores)

    def status(self) -> Status:
        return self.gauge.status()

    def forecast(self) -> Forecast:
        offer, pace, left = self._offer, self.gauge.forecast(), self._estimate - self.elapsed()
        estimated = left_of(self._estimate, self.elapsed())
        if offer.at_least and (left <= 0 or not offer.guess):
            estimated = math.inf
        if offer.guess:
            likely = pace.likely if pace.measured else estimated
            least = _evidence(pace, _DOUBT_OF_GUESS)
            if pace.patient:  # it has a bound of its own, and its pace is all that is in doubt
                least = _evidence(pace._replace(likely=pace.least), _DOUBT / 2)
            # A guess errs on the high side, so it can be trusted until it is passed.
            steady, patient = left > 0 and not offer.at_least, offer.patient or pace.patient
            return Forecast(
                least, likely, pace.measured, 0.0, 0.0, False, steady, offer.odds, patient
            )
        least = max(left, _evidence(pace, _DOUBT))
        likely = max(left, pace.likely) if pace.measured else estimated
        measured = pace.measured if likely == pace.likely else 0.0
        solutions = max(offer.solutions, pace.solutions)
        # Until its survey ends, the estimate is of the survey alone. That may find only a bound.
        partial = pace.patient or (offer.survey is not None and not pace.measured)
        sure, steady = not (offer.at_least or partial), partial and not offer.at_least
        return Forecast(least, likely, measured, 0.0, solutions, sure, steady)


class SplitRun:
    """Reports on a split that is being run, one part at a time."""

    def __init__(self, split: Split) -> None:
        self._split, self._begun = split, 0
        self._times: list[float] = []  # of the parts before the last that was begun
        self._gauge, self._elapsed, self._total = Gauge(), stopwatch(), stopwatch()

    def begin_part(self) -> None:
        if self._begun:
            self._times.append(self._elapsed())
        self._begun, self._elapsed = self._begun + 1, stopwatch()

    def follow(self, gauge: Gauge) -> None:
        """Say which part is running now."""
        self._gauge = gauge

    def status(self) -> Status:
        inner, split = self._gauge.status(), self._split
        if split.parts < 2:
            return inner
        place = f"{split.name}, {self._begun} of {split.parts}"
        return inner._replace(label=f"{place}: {inner.label}")

    def forecast(self) -> Forecast:
        now, split = self._gauge.forecast(), self._split
        now = now if split.subsets else now._replace(solutions=0.0)
        now = now._replace(odds=max(now.odds, split.odds))
        done, later = self._times, split.parts - self._begun
        if done and split.costs is not Costs.RISING:
            now = now._replace(
                likely=now.likely if now.likely < math.inf else now.outlook, steady=True
            )
        if not later:
            return now
        now = now._replace(sure=False)
        if split.costs is Costs.RISING:
            each = _rising(done, later)
        elif split.costs is Costs.FIRST_MOST:
            each = statistics.median(done[-50:]) if len(done) > 2 else 0.0
        else:
            each = statistics.fmean(done[-50:]) if done else self._elapsed() + now.likely
        if not 0 < each < math.inf:
            return now._replace(likely=math.inf) if split.costs is Costs.RISING else now
        likely = min(each * later + (now.likely if now.likely < math.inf else 0.0), 1e301)
        pace = Forecast(likely=likely, measured=self._total())
        least = max(now.least, _evidence(pace, _DOUBT_OF_GUESS))
        return now._replace(least=least, likely=likely, measured=pace.measured)


def _evidence(pace: Forecast, doubt: float) -> float:
    return pace.likely / doubt if pace.measured > _MEASURED else 0.0


def _rising(times: Sequence[float], later: int) -> float:
    """Predict the mean time of the later parts, taking it to grow as a power of the place.

    Of two windows the gentler growth is believed, as a jump in the cost is no trend.
    """
    k = len(times)
    if k < 4:
        return 0.0
    powers = []
    for width in {max(2, min(k // 4, 64)), max(2, min(k // 16, 16))}:
        last, before = sum(times[-width:]), sum(times[-2 * width : -width])
        places = (k - width / 2) / (k - 3 * width / 2)
        powers.append(math.log(max(last, 1e-9) / max(before, 1e-9)) / math.log(places))
    power = min(max(0.0, min(powers)), _STEEPEST) + 1
    return statistics.fmean(times[-2:]) * k * ((1 + later / k) ** power - 1) / power / later
