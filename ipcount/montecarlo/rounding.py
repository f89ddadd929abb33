"""Turns logarithms into decimals, with no more digits than their error supports."""

import math
from decimal import MAX_EMAX, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context, Decimal

from ipcount.montecarlo.summary import Summary

_CONTEXT = Context(prec=20, Emax=MAX_EMAX)


def rounded_interval(summary: Summary) -> tuple[Decimal, Decimal, Decimal]:
    """Return the estimate to the first digit of its error, and the interval rounded outwards.

    >>> list(map(scientific, rounded_interval(Summary(100, math.log(17754), 0.01, 50))))
    ['1.78e+4', '1.74e+4', '1.82e+4']
    """
    place = _exp(summary.log + math.log(summary.error)).adjusted()
    low, high = summary.interval
    return (
        _rounded(summary.log, place, ROUND_HALF_EVEN),
        _rounded(low, place, ROUND_FLOOR),
        _rounded(high, place, ROUND_CEILING),
    )


def rounded_bound(summary: Summary) -> Decimal:
    """Return the lower bound, rounded down to one digit."""
    return _rounded(summary.lower_bound(), MAX_EMAX, ROUND_FLOOR)


def scientific(number: Decimal) -> str:
    return f"{number:e}"


def percentage(share: float) -> str:
    return f"{Decimal(f'{100 * share:.2g}'):f}%"


def described(summary: Summary) -> str:
    """Return a few words on what the runs show."""
    if summary.reliable:
        return f"about {scientific(rounded_interval(summary)[0])} ± {percentage(summary.error)}"
    return f"likely over {scientific(rounded_bound(summary))}" if summary.met else "no solution"


def _exp(log: float) -> Decimal:
    return _CONTEXT.exp(Decimal(log))


def _rounded(log: float, place: int, rounding: str) -> Decimal:
    number = _exp(log)
    unit = Decimal((0, (1,), min(place, number.adjusted())))
    return number.quantize(unit, rounding, _CONTEXT)
