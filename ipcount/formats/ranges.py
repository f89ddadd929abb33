"""Linear conditions with fractions in them, and the continuous variables that they determine."""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from ipcount.errors import TooLargeError
from ipcount.formats.decimals import Number
from ipcount.limits import MAX_MATRIX_ENTRIES
from ipcount.statement.constraints import Condition
from ipcount.statement.domain import Domain
from ipcount.statement.linear import Affine, terms_of

Pairs = Sequence[tuple[int, Number]]  # of a variable, or T, and its coefficient
Form = dict[int, Number]  # coefficients by variable, with the constant under ONE
ONE = -2


class Range(NamedTuple):
    """The condition low ≤ the sum ≤ high. None is no bound."""

    pairs: Pairs
    low: Number | None
    high: Number | None
    place: str = ""

    def condition(self) -> Condition:
        """Return the same condition on integer variables."""
        expression, scale = cleared(self.pairs)
        low = None if self.low is None else math.ceil(self.low * scale)
        high = None if self.high is None else math.floor(self.high * scale)
        return Condition(expression, Domain.between(low, high))

    def substituted(self, images: Mapping[int, Form]) -> "Range":
        form = substituted(self.pairs, images)
        constant = form.pop(ONE, 0)
        low, high = (None if end is None else end - constant for end in (self.low, self.high))
        return Range(list(form.items()), low, high, self.place)


def cleared(pairs: Pairs) -> tuple[Affine, int]:
    """Return the sum times the lcm of its denominators, and that lcm."""
    scale = math.lcm(*{a.denominator for _, a in pairs})
    return Affine(terms_of((j, int(a * scale)) for j, a in pairs)), scale


def substituted(pairs: Iterable[tuple[int, Number]], images: Mapping[int, Form]) -> Form:
    """Return the sum with each variable replaced by its image, if it has one."""
    total: Form = {}
    for j, a in pairs:
        for k, b in images.get(j, {j: 1}).items():
            total[k] = total.get(k, 0) + a * b
    return {j: a for j, a in total.items() if a}


def determined(ranges: Iterable[Range], unknown: Collection[int]) -> dict[int, Form]:
    """Return those of the unknown variables that equations give, in terms of the known ones.

    >>> determined([Range([(0, 1), (1, -2)], 3, 3)], {1})
    {1: {0: Fraction(1, 2), -2: Fraction(-3, 2)}}
    """
    solved: dict[int, Form] = {}  # each in terms of variables that were not solved before it
    turn: dict[int, int] = {}
    entries = 0

    def checked(form: Form) -> Form:
        nonlocal entries
        if (entries := entries + len(form)) > MAX_MATRIX_ENTRIES:
            raise TooLargeError("the equations of the continuous variables are too many to solve")
        return form

    for form in sorted(_equations(ranges, unknown), key=lambda f: sum(j in unknown for j in f)):
        waiting = sorted((turn[j], j) for j in form if j in solved)
        while waiting:
            _, j = heapq.heappop(waiting)
            if factor := form.pop(j, 0):
                for k, a in checked(solved[j]).items():
                    if k in solved and k not in form:
                        heapq.heappush(waiting, (turn[k], k))
                    form[k] = form.get(k, 0) + factor * a
        pivot = max((j for j, a in form.items() if a and j in unknown), default=None)
        if pivot is not None:
            lead = Fraction(-form.pop(pivot))
            turn[pivot], solved[pivot] = len(turn), {j: a / lead for j, a in form.items() if a}
    for j in reversed(solved):
        solved[j] = checked(substituted(solved[j].items(), solved))
    return {j: form for j, form in solved.items() if not any(k in unknown for k in form)}


def _equations(ranges: Iterable[Range], unknown: Collection[int]) -> list[Form]:
    """Return the forms that are 0 by one range, or by two that meet from opposite sides."""
    lows: dict[tuple[tuple[int, Number], ...], Number] = {}
    highs = lows.copy()
    for stated in ranges:
        if not any(j in unknown for j, _ in stated.pairs):
            continue
        if terms := sorted(substituted(stated.pairs, {}).items()):
            lead = Fraction(terms[0][1])
            key = tuple((j, a / lead) for j, a in terms)
            low, high = (stated.low, stated.high) if lead > 0 else (stated.high, stated.low)
            if low is not None:
                lows[key] = max(low / lead, lows.get(key, low / lead))
            if high is not None:
                highs[key] = min(high / lead, highs.get(key, high / lead))
    return [dict(key) | {ONE: -low} for key, low in lows.items() if highs.get(key) == low]
