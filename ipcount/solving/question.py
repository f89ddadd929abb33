"""A question is an instance and a goal. Its answer is a stream of items, such as counts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.errors import CheckError
from ipcount.instance import Instance
from ipcount.reduction.orbits import Action
from ipcount.statement import Statement


@dataclass(frozen=True)
class Counts:
    """The goal of the counts at ascending t. Each is an item, so it can be shown at once."""

    ts: Sequence[int]

    @property
    def size(self) -> int:
        return len(self.ts)

    def identity(self) -> object:
        return list(self.ts)

    def total(self, terms: Sequence[tuple[int, int]], divisor: int = 1) -> int:
        """Return Σ weight · count / divisor, which must be an integer."""
        count, rest = divmod(sum(weight * count for weight, count in terms), divisor)
        if rest:
            raise CheckError("integrality: Burnside's sum is not a multiple of the group's order")
        return count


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


Goal = Counts | WholeSeries | CheckedFormula


@dataclass(frozen=True)
class Question:
    """A linear instance must be bounded."""

    instance: Instance
    goal: Goal
    engines: Sequence[Engine] = ENGINES  # that may be used
    action: Action | None = None  # if the orbits under a group are counted
    connected: bool = False  # whether it is known not to fall into independent parts

    def about(self, statement: Statement) -> "Question":
        """Return the same question about all solutions of another statement."""
        return replace(self, instance=Instance(statement), action=None, connected=False)
