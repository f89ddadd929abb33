"""Reads the values of command-line options."""

import re
from argparse import ArgumentTypeError
from typing import Any

from ipcount.limits import MAX_DIGITS, MAX_RANGE_LENGTH
from ipcount.numerals import integer

_POWER = re.compile(r"([0-9]{1,30})(\^|\*\*|[eE])([0-9]{1,9})([+-][0-9]{1,30})?")
_MEMORY = re.compile(r"([0-9]{1,15}(?:\.[0-9]*)?)\s*(?:([KMGT])(I?))?B?")
_TIME = re.compile(
    r"([0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+) *(days?|d|hours?|h|minutes?|min|m|seconds?|sec|s) *"
)
_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def whole(text: str) -> int:
    """An integer, such as 12, 10^100, 10**100+1 or 1e100."""
    text = text.strip().replace("\u2212", "-")
    if power := _POWER.fullmatch(text):
        factor, base = (int(power[1]), 10) if power[2] in "eE" else (1, int(power[1]))
        if int(power[3]) * max(1, len(str(base - 1))) > MAX_DIGITS:
            raise ArgumentTypeError(f"{text} has over {MAX_DIGITS:,} digits")
        return factor * base ** int(power[3]) + int(power[4] or 0)
    try:
        return integer(text)
    except ValueError:
        raise ArgumentTypeError(f"expected an integer, not {text[:40]!r}") from None


def span(text: str) -> int | range:
    """An integer, or FIRST..LAST."""
    if ".." not in text:
        return whole(text)
    first, last = map(whole, text.split("..", 1))
    if last < first:
        raise ArgumentTypeError(f"the range {text} is empty")
    if last - first >= MAX_RANGE_LENGTH:
        raise ArgumentTypeError(f"a range has at most {MAX_RANGE_LENGTH:,} values")
    return range(first, last + 1)


def natural(text: str) -> int:
    if (value := whole(text)) < 0:
        raise ArgumentTypeError(f"expected 0 or more, not {text}")
    return value


def memory(text: str) -> int:
    """Bytes, from text such as 500M or 2GB."""
    size = _MEMORY.fullmatch(text.strip().upper())
    if size is None:
        raise ArgumentTypeError(f"expected a size such as 500M or 2G, not {text!r}")
    unit = 1024 if size[3] else 1000
    return int(float(size[1]) * unit ** " KMGT".index(size[2] or " "))


def seconds(text: str) -> float:
    """Seconds, from text such as 90, 90s, 10m, 1.5h or 1h30m."""
    plain = text.strip().lower()
    parts = _TIME.findall(plain if plain[-1:].isalpha() else f"{plain}s")
    rest = _TIME.sub("", plain if plain[-1:].isalpha() else f"{plain}s")
    total = sum(float(number) * _UNITS[unit[0]] for number, unit in parts)
    if rest or not total or (len(parts) > 1 and not plain[-1].isalpha()):
        raise ArgumentTypeError(f"expected a time such as 90s, 10m or 2h, not {text[:40]!r}")
    return total


def assignment(text: str) -> tuple[str, Any]:
    """NAME=VALUE. The value is an integer, true or false, a list of those with commas, or text."""
    name, equals, value = text.partition("=")
    if not equals or not name.strip().isidentifier():
        raise ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    if "," in value:
        return name.strip(), tuple(map(_scalar, value.removesuffix(",").split(",")))
    return name.strip(), _scalar(value)


def symbol_value(text: str) -> tuple[str, int]:
    """NAME=VALUE, with an integer."""
    name, _ = assignment(text)
    return name, whole(text.partition("=")[2])


def _scalar(text: str) -> Any:
    try:
        return whole(text)
    except ArgumentTypeError:
        return {"true": True, "false": False}.get(text.strip().lower(), text)


def share(text: str) -> float:
    """Read a number such as 0.01 or 1%."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a share such as 0.01 or 1%") from None
