"""A linear row remembers its *residual*: its limit, less the terms placed so far.

Its field holds the residual less `base`. The residuals of interchangeable rows are sorted.
"""

from typing import NamedTuple

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array


class Residual(NamedTuple):
    """A row of a move's `residuals`. The variables that remain can supply least..most."""

    word: int
    shift: int
    mask: int
    base: int
    coefficient: int
    least: int
    most: int
    equation: bool
    opening: int  # what the first residual adds to the empty field
    closes: bool


class Member(NamedTuple):
    """A row of a move's `members`: one of a class of interchangeable rows."""

    word: int
    shift: int
    mask: int
    base: int
    first: int  # the place of its class's first member


@kernel
def value_range(residuals: Array, upper: int, key: Array) -> tuple[int, int]:
    """Return the values after which the remaining variables can still meet every row."""
    low, high = 0, upper
    for word, shift, mask, base, coefficient, least, most, equation, opening, _ in residuals:
        residual = (key[word] >> shift & mask) + base + opening
        room, excess = residual - least, most - residual
        if abs(coefficient) != 1:
            room, excess = room // abs(coefficient), excess // abs(coefficient)
        if not equation:
            excess = upper
        if coefficient < 0:
            room, excess = excess, room
        low, high = max(low, -excess), min(high, room)
    return low, high


@kernel
def subtract_terms(residuals: Array, key: Array, value: int) -> None:
    for word, shift, mask, base, coefficient, _, most, _, opening, closes in residuals:
        old = key[word] >> shift & mask
        # Room beyond what the remaining variables can use makes no difference to an inequality.
        new = 0 if closes else min(old + opening - coefficient * value, most - base)
        key[word] += new - old << shift


@kernel
def sort_classes(members: Array, key: Array, values: Array) -> None:
    """Sort the residuals within each class. `values` is scratch, with a place for each member."""
    for k, (word, shift, mask, base, first) in enumerate(members):
        value, place = (key[word] >> shift & mask) + base, k
        while place > first and values[place - 1] > value:
            values[place] = values[place - 1]
            place -= 1
        values[place] = value
    for k, (word, shift, mask, base, _) in enumerate(members):
        key[word] = key[word] & ~(mask << shift) | values[k] - base << shift
