"""Simplifies the rows at one t, for the dynamic program."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ipcount.caching import cached_property
from ipcount.statement.constraints import Constraint
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Terms, negated, terms_of
from ipcount.turns import ticking


class Linear(NamedTuple):
    """`terms == limit`, or `terms ≤ limit`."""

    terms: Terms
    limit: int
    equation: bool


class Alias(NamedTuple):
    """`offset + sign · variable`. With sign 0 it is a constant."""

    offset: int
    sign: int
    variable: int


@dataclass(frozen=True)
class Reduced:
    """Variables in 0..upper, with no constraint repeated, idle or of the form x = ±y + k."""

    upper: dict[int, int]
    constraints: list[Linear]
    aliases: list[Alias]  # each variable of the system
    others: list[Constraint]  # those that are not linear
    tied: frozenset[int]  # the variables in those
    hidden: frozenset[int]

    @cached_property
    def scopes(self) -> list[frozenset[int]]:
        """The variables of each constraint, the linear ones first."""
        linear = [frozenset(j for j, _ in constraint.terms) for constraint in self.constraints]
        return linear + [constraint.variables for constraint in self.others]

    def standing_for(self, variables: Iterable[int]) -> set[int]:
        """Return the variables that give the values of these ones of the system."""
        return {self.aliases[j].variable for j in variables if self.aliases[j].sign}

    def solution(self, values: Mapping[int, int]) -> list[int]:
        """Of the system. A hidden variable gets any value."""
        return [offset + sign * values.get(j, 0) for offset, sign, j in self.aliases]


def presolve(ground: Ground, hidden: frozenset[int]) -> Reduced | None:
    """None if the rows turn out to have no solution."""
    ranges, rows = ground.ranges, ground.rows
    aliases = [Alias(low, int(low < high), j) for j, (low, high) in enumerate(ranges)]
    upper = {j: high - low for j, (low, high) in enumerate(ranges) if low < high}
    stated = [Linear(negated(row.terms), -row.constant, row.relation == "==") for row in rows]
    while True:
        constraints: dict[Linear, None] = {}
        merged: dict[int, Alias] = {}
        for constraint in ticking(stated):
            terms, limit, equation = _substituted(constraint, aliases)
            least = sum(a * upper[j] for j, a in terms if a < 0)
            most = sum(a * upper[j] for j, a in terms if a > 0)
            divisor = math.gcd(*(a for _, a in terms)) or 1
            if limit < least or (equation and (limit > most or limit % divisor)):
                return None
            if not terms or (limit >= most and not equation):
                continue
            divisor *= -1 if equation and terms[0][1] < 0 else 1
            terms, limit = tuple((j, a // divisor) for j, a in terms), limit // divisor
            constraints[Linear(terms, limit, equation)] = None
        for terms, limit, equation in constraints:
            if equation and [abs(a) for _, a in terms] == [1, 1]:
                _merge(terms, limit, upper, merged)
        if min(upper.values(), default=0) < 0:
            return None
        if not merged:
            return _with_others(ground, hidden, upper, list(constraints), aliases)
        for index, (offset, sign, j) in enumerate(aliases):
            if sign and (new := merged.get(j)):
                aliases[index] = Alias(offset + sign * new.offset, sign * new.sign, new.variable)


def _with_others(
    ground: Ground,
    hidden: frozenset[int],
    upper: dict[int, int],
    linear: list[Linear],
    aliases: list[Alias],
) -> Reduced | None:
    images = [Affine(((j, sign),) * bool(sign), offset) for offset, sign, j in aliases]
    others = list(
        dict.fromkeys(c.substituted(images.__getitem__) for c in ticking(ground.constraints))
    )
    if not all(constraint.variables or constraint.holds([]) for constraint in others):
        return None
    others = [constraint for constraint in others if constraint.variables]
    shown = {alias.variable for k, alias in enumerate(aliases) if alias.sign and k not in hidden}
    tied = frozenset().union(*(constraint.variables for constraint in others))
    return Reduced(upper, linear, aliases, others, tied, frozenset(upper.keys() - shown))


def _substituted(constraint: Linear, aliases: Sequence[Alias]) -> Linear:
    pairs = [(aliases[j], a) for j, a in constraint.terms]
    terms = terms_of((alias.variable, a * alias.sign) for alias, a in pairs)
    limit = constraint.limit - sum(a * alias.offset for alias, a in pairs)
    return Linear(terms, limit, constraint.equation)


def _merge(terms: Terms, limit: int, upper: dict[int, int], merged: dict[int, Alias]) -> None:
    """Use x ± y = limit to put y in terms of x, unless one of them changed in this round."""
    (x, _), (y, sign) = terms
    if x in merged or y in merged:
        return
    ends = (limit, limit - sign * upper.pop(y))
    low, high = max(0, min(ends)), min(upper[x], max(ends))
    upper[x] = high - low
    merged[x], merged[y] = Alias(low, 1, x), Alias(sign * (limit - low), -sign, x)
