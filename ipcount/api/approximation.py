"""The public type of an estimated count."""

import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from ipcount.errors import InputError
from ipcount.montecarlo.rounding import percentage, rounded_bound, rounded_interval, scientific
from ipcount.montecarlo.summary import FEWEST_RUNS
from ipcount.numerals import json_integer

if TYPE_CHECKING:
    from ipcount.goals.approximation import Approximated

_LEAST_ERROR = 1e-6
_METHODS = {"auto": ("annealing", "paths"), "annealing": ("annealing",), "paths": ("paths",)}
_ENDINGS = {"time": "the time was up", "interrupt": "it was interrupted"}


@dataclass(frozen=True)
class Approximation:
    """What `Problem.approximate` has found: an estimate with its interval, or else the count.

    The numbers are decimals, as they can be too large for a float. If the runs differ too much for
    an interval, only `low` is set, and it is a lower bound with 95% confidence. If no solution was
    met, all three numbers are None.

    >>> import ipcount
    >>> found = ipcount.load("magic", n=4).approximate(12)
    >>> found.exact, int(found.estimate)
    (True, 225351)
    """

    estimate: Decimal | None
    low: Decimal | None  # with `high`, a 95% confidence interval
    high: Decimal | None
    relative_error: float | None  # the standard error, as a share of the estimate
    exact: bool
    method: str  # "annealing" or "paths", or the engine that gave the exact count
    runs: int  # that are independent
    seed: int  # which repeats the result
    compared: str | None = None  # the other method, if it gave an interval too. They then agree
    stopped: str | None = None  # "time" or "interrupt", if either ended the work early

    def to_json(self) -> dict[str, Any]:
        """Return the fields as JSON data, with the three numbers as strings.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).approximate(12).to_json()["estimate"]
        '225351'
        """
        texts = {name: self._text(name) for name in ("estimate", "low", "high")}
        return vars(self) | texts | {"seed": json_integer(self.seed)}

    def __str__(self) -> str:
        estimate, low, high = map(self._text, ("estimate", "low", "high"))
        if self.exact:
            return f"{estimate} (exact, by {self.method})"
        how = f"{self.method}, {self.runs:,} runs" if self.runs else "no run had ended"
        how += f", seed {self.seed}" + (f"; confirmed by {self.compared}" if self.compared else "")
        how += f"; {_ENDINGS[self.stopped]}" if self.stopped else ""
        if self.relative_error is not None:
            error = percentage(self.relative_error)
            return f"about {estimate} ± {error}, 95% interval {low} to {high} ({how})"
        if low is None:
            return f"no solution was met, so the count is unknown ({how})"
        cause = "the runs are too few" if self.runs < FEWEST_RUNS else "a few runs carry the weight"
        return f"at least {low}, with 95% confidence. An interval is unreliable, as {cause} ({how})"

    def _repr_markdown_(self) -> str:
        return re.sub(r"([0-9.]+)e\+([0-9]+)", r"$\1 \\times 10^{\2}$", str(self))

    def _text(self, name: str) -> str | None:
        if (number := getattr(self, name)) is None:
            return None
        return f"{number:f}" if self.exact else scientific(number)


def approximation_of(found: "Approximated", factor: int | Fraction) -> Approximation:
    """Return the public form of a goal's answer, times the factor that a file states."""
    (method, count, summary, others), seed, stopped = found
    if count is not None or not factor:
        whole = Decimal(int(factor) * (count or 0))
        return Approximation(whole, whole, whole, 0.0, True, method, 0, seed)
    summary = summary._replace(log=summary.log + math.log(int(factor)))
    compared, bound = others[0][0] if others else None, summary.met and rounded_bound(summary)
    estimate, low, high = rounded_interval(summary) if summary.reliable else (None, bound, None)
    error = float(f"{summary.error:.2g}") if summary.reliable else None
    return Approximation(
        estimate, low or None, high, error, False, method, summary.runs, seed, compared, stopped
    )


def wanted_error(error: Any) -> float:
    """Return a relative error, if it is one that can be aimed for."""
    if not isinstance(error, numbers.Real) or not _LEAST_ERROR <= float(error) < 1:
        raise InputError(
            f"the error must be at least {_LEAST_ERROR:g} and below 1, as 0.01 is 1%, not {error!r}"
        )
    return float(error)


def methods_named(method: Any) -> tuple[str, ...]:
    if not isinstance(method, str) or method not in _METHODS:
        raise InputError(f"unknown method {method!r}; use {', '.join(_METHODS)}")
    return _METHODS[method]
