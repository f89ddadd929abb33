"""The public type of what is proven about a period."""

import math
from typing import NamedTuple

from ipcount.api.formula import Formula
from ipcount.api.options import positive_seconds
from ipcount.runtime.pace import Work

_USUAL_TIME = Work(steps=1.8e7)
_LEAST_SECONDS = 5
_SHARE_OF_LIMIT = 0.7  # so that what is proven is reported before the job would be stopped


class Witness(NamedTuple):
    """A proof that `divisor` divides the period. The page on periods says how to check one.

    Without a `prime`, the count is 0 outside one class of t modulo the divisor. With one, `fixed`
    is the formula of the solutions that the `generators` fix.
    """

    divisor: int
    prime: int | None
    generators: tuple[tuple[tuple[str, ...], ...], ...]  # each as cycles of variables' names
    fixed: Formula | None  # of the solutions that the generators fix


class Period(NamedTuple):
    """What `Problem.period` has proven: the exact period, or else a number that divides it.

    `exact` is None in the second case, and a `multiple_of` that is 1 then leaves it undecided. The
    `witnesses` are the proofs, and `seconds` is the time that was allowed.

    >>> import ipcount
    >>> ipcount.load("magic", n=3).period()[:3]
    (3, 3, ())
    """

    exact: int | None
    multiple_of: int  # 1, with no exact value, is undecided
    witnesses: tuple[Witness, ...]
    seconds: float  # the time that was allowed


def time_allowed(seconds: float | None, max_time: float | None = None) -> float:
    """Return the seconds for an inquiry: by default five, or more on a slower machine."""
    usual = float(max(_LEAST_SECONDS, round(_USUAL_TIME.seconds)))
    seconds = usual if seconds is None else positive_seconds(seconds, "seconds")
    limit = math.inf if max_time is None else positive_seconds(max_time, "max_time")
    return min(seconds, _SHARE_OF_LIMIT * limit)
