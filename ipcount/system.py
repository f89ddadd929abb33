"""A problem as plain data: exact linear rows, and whatever else its source says."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

Relation = Literal["==", ">=", ">"]
Terms = tuple[tuple[int, int], ...]


def terms_of(pairs: Iterable[tuple[int, int]]) -> Terms:
    """Sorted (variable, coefficient) pairs, with repeats added up and zeros left out."""
    total: dict[int, int] = {}
    for variable, coefficient in pairs:
        total[variable] = total.get(variable, 0) + coefficient
    return tuple(sorted(pair for pair in total.items() if pair[1]))


def negated(terms: Terms) -> Terms:
    return tuple((variable, -coefficient) for variable, coefficient in terms)


class Row(NamedTuple):
    """The constraint `Σ coefficient · x[variable]  relation  dilated · t + constant`."""

    terms: Terms
    relation: Relation
    dilated: int = 0
    constant: int = 0
    label: str = ""

    def dense(self, size: int) -> list[int]:
        """The coefficients of all variables."""
        coefficients = dict(self.terms)
        return [coefficients.get(j, 0) for j in range(size)]

    def augmented(self, size: int) -> list[int]:
        """The coefficients, then both parts of the right-hand side."""
        return [*self.dense(size), self.dilated, self.constant]

    def at(self, t: int) -> "Row":
        """The same integer points at one t, as an equation or a weak inequality."""
        bound = self.dilated * t + self.constant
        if self.relation == ">":
            return Row(self.terms, ">=", 0, bound + 1, self.label)
        return Row(self.terms, self.relation, 0, bound, self.label)


@dataclass(frozen=True)
class LinearSystem:
    """Integer variables, free but for the rows. Bounds are rows of one term."""

    names: tuple[str, ...]
    rows: tuple[Row, ...]

    @property
    def homogeneous(self) -> bool:
        """Whether the set at t is t times the set at 1."""
        return not any(row.constant for row in self.rows)

    @property
    def has_strict_rows(self) -> bool:
        return any(row.relation == ">" for row in self.rows)

    def at(self, t: int) -> tuple[Row, ...]:
        return tuple(row.at(t) for row in self.rows)

    def sliced(self, t: int) -> "LinearSystem":
        """The homogeneous system whose set at 1 is this system's set at t."""
        rows = (row._replace(dilated=row.constant, constant=0) for row in self.at(t))
        return LinearSystem(self.names, tuple(rows))

    def recession_cone(self) -> "LinearSystem":
        rows = (row._replace(dilated=0, constant=0) for row in self.closure().rows)
        return LinearSystem(self.names, tuple(rows))

    def closure(self) -> "LinearSystem":
        """The system with every strict inequality made weak."""
        rows = (row._replace(relation=">=") if row.relation == ">" else row for row in self.rows)
        return LinearSystem(self.names, tuple(rows))


@dataclass(frozen=True)
class CpSatSource:
    """The CP-SAT model that a statement was read from, in the proto's text format."""

    text: str
    variables: tuple[int, ...]  # the proto index of each variable of the linear system
    dilation: int | None  # the proto index of t
    row_count: int  # how many leading rows of the linear system the proto states already
    open_ended: tuple[int, ...]  # the variables whose upper bound in the proto is a stand-in


@dataclass(frozen=True)
class Statement:
    """Everything that the engines may know about a problem."""

    name: str
    system: LinearSystem
    parameters: Mapping[str, Any] = field(default_factory=dict)
    source: CpSatSource | None = None
    nonlinear: tuple[str, ...] = ()  # labels of the constraints that `system` leaves out
    shape: tuple[int, ...] | None = None  # of the first cell array
    cells: tuple[int, ...] = ()  # the variables that `positive` binds, the first array leading
    helpers: int = 0  # trailing variables that the others determine, and output leaves out
    uses_t: bool = True
    default_t: int | None = None
    t_domain: tuple[tuple[int, int], ...] | None = None  # None: any t ≥ 0

    @property
    def shown_names(self) -> tuple[str, ...]:
        return self.system.names[: len(self.system.names) - self.helpers]

    def arranged(self, values: Sequence[Any]) -> list[Any]:
        """A solution as nested lists like the cell array, or flat if there are other variables."""
        arranged = list(values[: len(self.shown_names)])
        if self.shape and math.prod(self.shape) == len(arranged):
            for side in reversed(self.shape[1:]):
                arranged = [arranged[k : k + side] for k in range(0, len(arranged), side)]
        return arranged

    def identity(self) -> list[object]:
        """The mathematics alone, as JSON data that names the problem in a checkpoint."""
        rows = [row[:-1] for row in self.system.rows]
        proto = self.source.text.split() if self.source and self.nonlinear else None
        return [len(self.system.names), rows, proto]

    def with_rows(self, rows: Iterable[Row]) -> "Statement":
        system = LinearSystem(self.system.names, self.system.rows + tuple(rows))
        return replace(self, system=system)

    def with_system(self, system: LinearSystem) -> "Statement":
        """A statement of `system` alone, without the CP-SAT source."""
        return replace(self, system=system, source=None, nonlinear=())

    def positive(self) -> "Statement":
        """The same problem with every cell at least 1."""
        names = self.system.names
        return self.with_rows(Row(((j, 1),), ">", label=f"{names[j]} > 0") for j in self.cells)
