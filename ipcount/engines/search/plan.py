"""A search as plain data: one level for each free coordinate z_i of the equations' lattice."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ipcount.statement.domain import Domain

Form = tuple[int, ...]  # a constant, then the coefficients of z_0..z_i
MAX_SPAN = 255  # values of one group, held as bits


def range_of(form: Form, ranges: Sequence[tuple[int, int]]) -> tuple[int, int]:
    """Of its terms in the coordinates that have these ranges."""
    pairs = list(zip(form[1:], ranges, strict=False))
    low = sum([a * ends[a < 0] for a, ends in pairs], form[0])
    return low, sum([a * ends[a > 0] for a, ends in pairs], form[0])


class Style(NamedTuple):
    """How a plan is compiled."""

    listing: bool = False
    dense_leaves: bool = False  # whether a last level has many solutions, to be counted at once
    batched_from: int = 0  # the first level that runs on vectors of nodes, if not 0


class Limit(NamedTuple):
    form: Form
    low: int
    high: int
    needed: bool  # or else it only looks ahead


class Member(NamedTuple):
    """A form that takes one of the values that its group has not used."""

    form: Form
    group: int


class Level(NamedTuple):
    """What becomes known with z_i. Limits and members depend on it."""

    low: int
    high: int
    limits: list[Limit]
    members: list[Member]
    clauses: list[list[tuple[Form, Domain]]]


class Group(NamedTuple):
    """The values that are open to an all-different constraint, from the start."""

    low: int
    high: int
    used: list[int]


class Tallied(NamedTuple):
    """A variable with a counter for each of its values."""

    variable: int
    low: int
    high: int


class Plan(NamedTuple):
    groups: list[Group]
    levels: list[Level]
    variables: list[Form]
    tallied: tuple[Tallied, ...] = ()

    @property
    def slots(self) -> list[int]:
        """Where the counters of each tallied variable start, and where the last ones end."""
        return [
            0,
            *itertools.accumulate(tallied.high - tallied.low + 1 for tallied in self.tallied),
        ]

    def to_json(self) -> list:
        groups = [[group.low, group.high, group.used] for group in self.groups]
        return [groups, list(map(_level_json, self.levels)), self.variables, *self.tallied]

    @classmethod
    def from_json(cls, data: list) -> "Plan":
        groups, levels, variables, *rest = data
        tallied = tuple(Tallied(*fields) for fields in rest)
        return cls([Group(*g) for g in groups], list(map(_level, levels)), variables, tallied)


def _level_json(level: Level) -> list:
    return [
        level.low,
        level.high,
        [[limit.form, limit.low, limit.high, limit.needed] for limit in level.limits],
        [[member.form, member.group] for member in level.members],
        [[[form, domain.to_json()] for form, domain in clause] for clause in level.clauses],
    ]


def _level(data: list) -> Level:
    low, high, limits, members, clauses = data
    return Level(
        low,
        high,
        [Limit(tuple(form), *rest) for form, *rest in limits],
        [Member(tuple(form), group) for form, group in members],
        [[(tuple(form), Domain(first, tuple(cuts))) for form, (first, cuts) in c] for c in clauses],
    )
