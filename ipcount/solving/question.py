"""A question is an instance and a goal. Its answer is a stream of items, such as counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.instance import Instance
from ipcount.reduction.orbits import Action
from ipcount.statement import Statement
from ipcount.statement.tallies import Tally, quotient, tally_sum
from ipcount.statement.weights import Weight


@dataclass(frozen=True)
class Counts:
    """The goal of the counts at ascending t. Each is an item, so it can be shown at once."""

    ts: Sequence[int]

    @property
    def size(self) -> int:
        return len(self.ts)

    def identity(self) -> object:
        return list(self.ts)

    def total(self, terms: Sequence[tuple[Any, int]], divisor: int = 1) -> int:
        """Return Σ weight · count / divisor."""
        return quotient(sum(weight * count for weight, count in terms), divisor)


@dataclass(frozen=True)
class Marginals:
    """The goal of some variables' tallies at one t. Its one item is the list of them."""

    t: int
    variables: Sequence[int]
    unlike: bool = False  # whether symmetry is known to map none of them to another

    size = 1

    def identity(self) -> object:
        return ["marginals", self.t, list(self.variables)]

    def total(self, terms: Sequence[tuple[Any, list[Tally]]], divisor: int = 1) -> list[Tally]:
        """Return Σ weight · tallies / divisor."""
        return [
            tally_sum([(weight, tallies[k]) for weight, tallies in terms], divisor)
            for k in range(len(self.variables))
        ]


@dataclass(frozen=True)
class LeadingTerm:
    """The goal of the formula's degree and leading coefficient. Its one item is the pair."""

    size = 1

    def identity(self) -> object:
        return "volume"


@dataclass(frozen=True)
class WholeSeries:
    """The goal of the series of all counts, as its one item. It is not checked."""

    size = 1

    def identity(self) -> object:
        return "formula"

    def total(self, terms: Sequence[tuple[int, Series]], divisor: int = 1) -> Series:
        """Return Σ weight · series / divisor, which must have integer coefficients."""
        return Series.combination(terms, divisor)


@dataclass(frozen=True)
class CheckedFormula:
    """The goal of a formula with the checks that it has passed. Its one item is a Record."""

    size = 1


Goal = Counts | Marginals | LeadingTerm | WholeSeries | CheckedFormula


@dataclass(frozen=True)
class Question:
    """A linear instance must be bounded."""

    instance: Instance
    goal: Goal
    engines: Sequence[Engine] = ENGINES  # that may be used
    action: Action | None = None  # if the orbits under a group are counted
    connected: bool = False  # whether it is known not to fall into independent parts
    weights: tuple[Weight, ...] = ()  # each solution counts for their product

    def about(self, statement: Statement) -> "Question":
        """Return the same question about all solutions of another statement."""
        return replace(self, instance=Instance(statement), action=None, connected=False)
