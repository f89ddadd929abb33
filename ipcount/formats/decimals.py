"""Numbers from text and from floats, as the exact values that were meant."""

import math
from decimal import Decimal
from fractions import Fraction

from ipcount.errors import InputError, TooLargeError
from ipcount.limits import MAX_DIGITS
from ipcount.numerals import integer

Number = int | Fraction
DECIMAL = r"(?:[0-9]++(?:\.(?!\.)[0-9]*+)?|\.[0-9]++)(?:[eE][+-]?[0-9]++)?"  # without a sign
SURE_DIGITS = 15  # every decimal of so many digits has a float of its own
_LONGEST_RENDERING = 60  # digits
_SIMPLE = 10_000  # denominators that are recognised
_MAX_EXPONENT = 1000


def exact_value(text: str) -> Number:
    """Return the value of a well-formed integer, decimal or fraction."""
    if len(text) > MAX_DIGITS:
        raise TooLargeError(f"a number has over {MAX_DIGITS:,} digits")
    if text.lstrip("+-").isdigit():
        return integer(text)
    if "/" in text:
        top, bottom = map(integer, text.split("/"))
        if not bottom:
            raise InputError("division by zero")
        return Fraction(top, bottom)
    digits, _, power = text.lower().partition("e")
    whole, _, fraction = digits.partition(".")
    if abs(exponent := integer(power or "0")) > _MAX_EXPONENT:
        raise TooLargeError(f"an exponent is above {_MAX_EXPONENT}")
    value = integer(whole + fraction) * Fraction(10) ** (exponent - len(fraction))
    return value.numerator if value.denominator == 1 else value


def significant_digits(text: str) -> int:
    return len(text.lower().partition("e")[0].lstrip("+-").replace(".", "").strip("0"))


def shortened(text: str) -> str:
    """Return the short decimal of which a number is a program's long rendering, if it is one.

    >>> shortened("0.29999999999999999"), shortened("0.39999999999999999")
    ('0.3', '0.39999999999999999')
    """
    if len(text) <= SURE_DIGITS or text.lstrip("+-").isdigit():
        return text
    digits = significant_digits(text)
    if SURE_DIGITS < digits <= _LONGEST_RENDERING and 0 < abs(number := float(text)) < math.inf:
        short = f"{number:.{SURE_DIGITS}g}"
        if float(short) == number and Decimal(f"{number:.{digits - 1}e}") == Decimal(text):
            return short
    return text


def typed_value(number: float, what: str) -> Fraction:
    """Return what was typed, from the float that a library made of it.

    >>> typed_value(0.1, "a"), typed_value(1 / 3, "a"), typed_value(2**70, "a") == 2**70
    (Fraction(1, 10), Fraction(1, 3), True)
    """
    if not isinstance(number, float):
        return Fraction(number)
    if math.isfinite(number):
        if number.is_integer() and abs(number) <= 2**53:
            return Fraction(number)
        if float(short := f"{number:.{SURE_DIGITS}g}") == number:
            return Fraction(short)
        if (
            float(simple := Fraction(number).limit_denominator(_SIMPLE)) == number
            and abs(number) < 1e6
        ):
            return simple
    raise InputError(
        f"{what} has the number {float(number)!r}, which is rounded, so it cannot be compared "
        "exactly. Use integers or short decimals"
    )
