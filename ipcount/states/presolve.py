"""Simplifies a statement at one t, before its layers are built."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ipcount.caching import cached_property
from ipcount.statement.constraints import Circuit, Connected, Constraint
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Terms, negated, terms_of
from ipcount.states.graphs import Node, nodes_of, with_plain_graphs
from ipcount.states.running_sums import with_running_sums
from ipcount.states.undirected import Orientation, without_directions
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
    size: int = 0  # how many of the aliases are of the statement's own variables
    orientations: Sequence[Orientation] = ()  # of circuits that have lost their directions
    late: frozenset[int] = frozenset()  # variables that are best placed after all others

    @cached_property
    def remembering(self) -> list[Constraint | Node]:
        """The constraints that are not linear, with each graph replaced by its nodes."""
        return [
            part
            for other in self.others
            for part in (nodes_of(other) if isinstance(other, Circuit | Connected) else [other])
            if part.variables
        ]

    @cached_property
    def neighbourhoods(self) -> list[frozenset[int]]:
        """The sets of variables that an order should keep together."""
        near = (scope for part in self.remembering for scope in _neighbourhoods(part))
        return [*self.scopes[: len(self.constraints)], *dict.fromkeys(near)]

    @cached_property
    def scopes(self) -> list[frozenset[int]]:
        """The variables of each constraint, the linear ones first."""
        linear = [frozenset(j for j, _ in constraint.terms) for constraint in self.constraints]
        return linear + [constraint.variables for constraint in self.others]

    def standing_for(self, variables: Iterable[int]) -> set[int]:
        """Return the variables that give the values of these ones of the system."""
        return {self.aliases[j].variable for j in variables if self.aliases[j].sign}

    def solution(self, values: Mapping[int, int]) -> list[int]:
        """Return the statement's solution. A hidden variable gets any value."""
        found = [offset + sign * values.get(j, 0) for offset, sign, j in self.aliases]
        for orientation in self.orientations:
            orientation.restore(found)
        return found[: self.size]


def _neighbourhoods(part: Constraint | Node) -> Iterable[frozenset[int]]:
    if isinstance(part, Node) and part.own is not None:
        return (frozenset([part.own, j]) for j in sorted(part.variables - {part.own}))
    return [part.variables]


def presolve(
    ground: Ground, hidden: frozenset[int], tallied: Collection[int] = ()
) -> Reduced | None:
    """Return the problem that the layers take best, or None if it plainly has no solution."""
    size = len(ground.ranges)
    ground, hidden = with_plain_graphs(ground, hidden)
    ground, orientations = without_directions(ground, hidden | set(tallied))
    summed = ground if hidden else with_running_sums(ground)
    if not (problem := summed and reduced(summed, hidden)):
        return None
    reversals = problem.standing_for(o.reversal for o in orientations if o.reversal is not None)
    # Rows that hold a tallied variable are not interchangeable until it is placed.
    tied = problem.tied | problem.standing_for(tallied)
    return replace(
        problem, tied=tied, size=size, orientations=orientations, late=frozenset(reversals)
    )


def reduced(ground: Ground, hidden: frozenset[int], merging: bool = True) -> Reduced | None:
    """Shift each range to start at 0. With `merging`, x = ±y + k leaves only one of the two."""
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
            if merging and equation and [abs(a) for _, a in terms] == [1, 1]:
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
