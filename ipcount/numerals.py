"""Numbers as text. Python's own conversions refuse integers of over 4,300 digits."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

_SHORT = 4000
_MOST_LISTED = 60


def decimal(number: int | Fraction) -> str:
    """The exact decimal text of an integer or fraction of any size."""
    if number.denominator != 1:
        return f"{decimal(number.numerator)}/{decimal(number.denominator)}"
    if number.numerator.bit_length() < 3 * _SHORT:
        return str(number.numerator)
    from flint import fmpz

    return str(fmpz(number.numerator))


def integer(text: str) -> int:
    """The value of an optional sign followed by any number of ASCII digits."""
    digits = text[1:] if text[:1] in ("+", "-") else text
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError(text)
    if len(text) < _SHORT:
        return int(text)
    from flint import fmpz

    return int(fmpz(text.removeprefix("+")))


def brief(number: int) -> str:
    """An integer for a message: exact if short, else by its order of magnitude."""
    if abs(number) < 10**30:
        return str(number)
    return f"about {'-' if number < 0 else ''}10^{round(math.log10(abs(number)))}"


def listing(numbers: Sequence[int]) -> str:
    """Ascending integers for a message, an arithmetic run by its ends."""
    if len(numbers) > 3:
        step = numbers[1] - numbers[0]
        if step and all(b - a == step for a, b in pairwise(numbers)):
            ends = f"{brief(numbers[0])}..{brief(numbers[-1])}"
            return ends if step == 1 else f"{ends} in steps of {brief(step)}"
    if len(numbers) > _MOST_LISTED:
        first = ", ".join(map(brief, numbers[: _MOST_LISTED - 1]))
        return f"{first}, ..., {brief(numbers[-1])} ({len(numbers):,} values)"
    return ", ".join(map(brief, numbers))


def duration(seconds: float) -> str:
    """A rough time span, such as "3 min"."""
    if seconds > 1e300:
        return "over 10^290 years"
    if seconds < 0.1:
        return "0.1 s"
    for unit, size, most in (
        ("s", 1, 120),
        ("min", 60, 120),
        ("h", 3600, 48),
        ("days", 86400, 730),
    ):
        if seconds < size * most:
            return f"{_two_digits(seconds / size)} {unit}"
    return f"{_two_digits(seconds / 31_557_600)} years"


def rough_duration(seconds: float, at_least: bool, likely_low: bool = False) -> str:
    """An estimate, such as "about 3 min", "about 3 min or more" or "over 2 h"."""
    time = duration(seconds)
    if seconds > 1e300:
        return time
    if at_least:
        return f"over {time}"
    return f"about {time} or more" if likely_low else f"about {time}"


def byte_size(count: float) -> str:
    """A rough amount of memory, such as "1.5 GB"."""
    if count > 1e300:
        return "over 10^290 GB"
    return f"{_two_digits(count / 1e6)} MB" if count < 1e9 else f"{_two_digits(count / 1e9)} GB"


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,g}" if value < 1e5 else f"10^{round(math.log10(value))}"


def json_integer(number: int) -> int | str:
    """A number as itself, or as a decimal string where JSON readers would round it."""
    return number if abs(number) < 2**53 else decimal(number)


def json_value(value: object) -> object:
    """A model's parameter as JSON data."""
    if isinstance(value, list | tuple):
        return list(map(json_value, value))
    if isinstance(value, bool | str | None):
        return value
    return json_integer(value) if isinstance(value, int) else str(value)
