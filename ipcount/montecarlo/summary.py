"""What independent unbiased runs show about a count. Counts are held as natural logarithms."""

import math
from collections.abc import Collection
from typing import NamedTuple

FEWEST_RUNS = 16  # whose spread is taken as an error
CONFIDENCE = 0.95
_LEAST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE = 10, 0.2
_NORMAL_QUANTILE = 1.959964
_DISAGREEMENT = 5  # standard errors
_RARE = 1e-4  # the chance of an unbiased estimate that is too high by the inverse


class Summary(NamedTuple):
    runs: int = 0
    log: float = -math.inf  # of the mean
    error: float = math.inf  # the relative standard error
    effective: float = 0.0  # the number of equal runs that would weigh as these do

    @classmethod
    def of(cls, logs: Collection[float | None], particles: int) -> "Summary":
        """Sum up some runs of so many particles. One that is None met no solution."""
        found, runs = [log for log in logs if log is not None], len(logs)
        if not found:
            return cls(runs)
        top = max(found)
        total, squares = (math.fsum(math.exp(k * (log - top)) for log in found) for k in (1, 2))
        effective = total**2 / squares
        error = math.sqrt(max(0.0, runs / effective - 1) / (runs - 1)) if runs > 1 else math.inf
        # Equal runs say nothing of what is too rare for any particle to have met.
        return cls(runs, top + math.log(total / runs), max(error, 2 / runs / particles), effective)

    @property
    def met(self) -> bool:
        """Whether any run met a solution."""
        return self.log > -math.inf

    @property
    def spread(self) -> float:
        """The variance of one run, over the square of the mean."""
        return self.runs / self.effective - 1 if self.met else math.inf

    @property
    def reliable(self) -> bool:
        """Whether enough runs share the weight for their spread to be trusted."""
        least = max(_LEAST_EFFECTIVE, _LEAST_EFFECTIVE_SHARE * self.runs)
        return self.runs >= FEWEST_RUNS and self.effective >= least

    @property
    def interval(self) -> tuple[float, float]:
        """Student's interval. It is even in the logarithm, as low means come with low errors."""
        z, freedom = _NORMAL_QUANTILE, self.runs - 1
        quantile = z + (z**3 + z) / (4 * freedom) + (5 * z**5 + 16 * z**3 + 3 * z) / 96 / freedom**2
        return self.log - quantile * self.error, self.log + quantile * self.error

    def lower_bound(self, risk: float = 1 - CONFIDENCE) -> float:
        """Return Markov's bound, which assumes nothing of the spread. A solution shows 1."""
        return max(0.0, self.log + math.log(risk)) if self.met else -math.inf

    def rank(self) -> tuple[bool, float, int]:
        """Return a key by which the summary that says most comes first."""
        return not self.reliable, self.error if self.reliable else -self.log, -self.runs

    def contradicts(self, other: "Summary") -> bool:
        """Say whether other runs are beyond what chance explains, if this interval is right."""
        if not self.reliable:
            return False
        if other.reliable:
            return abs(self.log - other.log) > _DISAGREEMENT * math.hypot(self.error, other.error)
        return other.lower_bound(_RARE) > self.log + _DISAGREEMENT * self.error
