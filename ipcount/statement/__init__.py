"""A problem as plain data: exact linear rows, and constraints of a few core kinds."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any, NamedTuple

from ipcount.caching import cached_property
from ipcount.statement.constraints import AllDifferent, Condition, Constraint
from ipcount.statement.domain import Domain
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, LinearSystem, Row
from ipcount.statement.weights import Weight


class Source(NamedTuple):
    """A CP-SAT model that is not linear. Checkpoints know it by its text, not by its rewriting."""

    text: str
    variables: int  # how many of the statement's are the model's own
    rewritten_rows: range
    rewritten_constraints: int  # the leading ones
    kinds: frozenset[str]  # as the proto names them


class Objective(NamedTuple):
    """`cost` is minimised. The model's own objective is scale · cost + offset."""

    cost: Affine
    scale: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)
    flaw: str = ""  # why it cannot be compared exactly, if so
    caveats: tuple[str, ...] = ()  # warnings about how it was read

    @classmethod
    def inexact(cls, flaw: str) -> "Objective":
        return cls(Affine(), flaw=flaw)


class ValueSymmetry(NamedTuple):
    """A declared symmetry that changes values: first by `image`, and then by `values`."""

    image: tuple[Affine, ...]  # of each cell of the array: a constant plus or minus a cell
    values: tuple[tuple[int, int], ...]  # those that are not named stay
    label: str


@dataclass(frozen=True)
class Statement:
    """Everything that the engines may know about a problem."""

    name: str
    system: LinearSystem
    parameters: Mapping[str, Any] = field(default_factory=dict)
    constraints: tuple[Constraint, ...] = ()  # those that are not linear
    source: Source | None = None
    shape: tuple[int, ...] | None = None  # of the first cell array
    cells: tuple[int, ...] = ()  # the variables that `positive` binds, the first array leading
    helpers: int = 0  # trailing variables that the others determine, and output leaves out
    symbols: tuple[int, ...] = ()  # those among the helpers that stay open, as t does
    symmetries: tuple[tuple[tuple[int, ...], str], ...] = ()  # declared, on the array; with labels
    value_symmetries: tuple[ValueSymmetry, ...] = ()
    over: tuple[int, ...] | None = None  # the variables whose assignments are counted, if not all
    hidden: frozenset[int] = frozenset()  # the others, unless these plainly determine them
    # Variables that some constraint defines, each with those that it is a function of.
    definitions: tuple[tuple[int, frozenset[int]], ...] = ()
    objective: Objective | None = None
    is_optimal: bool = False  # whether a row holds it to its optimum, which leaves few solutions
    objective_choice: str | None = None  # "optimal" or "ignore", if the caller has said
    statistics: Mapping[str, Affine] = field(default_factory=dict)  # that the model names
    weight: Weight | None = None  # that a file gives its solutions. No engine looks at it
    multiplier: int | Fraction = 1  # of the count, which a CNF file can state
    left_out: int = 0  # how many of a file's variables only the multiplier stands for
    has_t: bool = True
    uses_t: bool = True
    default_t: int | None = None
    t_domain: tuple[tuple[int, int], ...] | None = None  # None: any t ≥ 0
    # What is counted when no t is given, if that is not the set at `default_t`. If it has no
    # default itself, its t is the least positive one at which its span has integer points.
    undilated: "Statement | None" = None

    @property
    def size(self) -> int:
        return len(self.system.names)

    @cached_property
    def entries(self) -> int:
        """The coefficients in all rows."""
        return sum(len(row.terms) for row in self.system.rows)

    @cached_property
    def members(self) -> int:
        """The coefficients in all rows, and the expressions in all other constraints."""
        return self.entries + sum(len(constraint.expressions) for constraint in self.constraints)

    @property
    def shown_names(self) -> tuple[str, ...]:
        return self.system.names[: self.size - self.helpers]

    @property
    def counted(self) -> Sequence[int]:
        """The variables whose values make a solution."""
        return range(len(self.shown_names)) if self.over is None else self.over

    @property
    def array(self) -> tuple[int, ...]:
        """The first cell array in row-major order, or all cells if there is no array."""
        return self.cells[: math.prod(self.shape)] if self.shape else self.cells

    def holds(self, solution: Sequence[int], t: int) -> bool:
        """Engines give hidden variables no values, so nothing is then known against a solution."""
        if self.hidden:
            return True
        values = [*solution, t]
        linear = all(row.holds(values) for row in self.system.rows)
        return linear and all(constraint.holds(values) for constraint in self.constraints)

    def arranged(self, values: Sequence[Any]) -> list[Any]:
        """A solution as nested lists like the cell array, or flat if there are other variables."""
        arranged = [values[j] for j in self.counted]
        if self.shape and arranged and list(self.counted) == list(self.array):
            for side in reversed(self.shape[1:]):
                arranged = [arranged[k : k + side] for k in range(0, len(arranged), side)]
        return arranged

    def identity(self) -> list[object]:
        """The mathematics alone, as JSON data that names the problem in a checkpoint."""
        source = self.source or Source("", self.size, range(0), 0, frozenset())
        rows = [
            row.identity()
            for k, row in enumerate(self.system.rows)
            if k not in source.rewritten_rows
        ]
        added = self.constraints[source.rewritten_constraints :]
        hidden = [sorted(self.hidden)] if self.hidden else []
        return [source.variables, rows, source.text.split() or None, *added, *hidden]

    def with_rows(self, rows: Iterable[Row]) -> "Statement":
        return replace(self, system=LinearSystem(self.system.names, self.system.rows + tuple(rows)))

    def with_helpers(self, count: int, rows: Iterable[Row]) -> "Statement":
        """Return the statement with these rows, and so many more variables after its own."""
        names = (*self.system.names, *(f"helper{self.helpers + k}" for k in range(count)))
        system = LinearSystem(names, (*self.system.rows, *rows))
        uses_t = self.uses_t or any(row.dilated for row in system.rows[len(self.system.rows) :])
        return replace(self, system=system, helpers=self.helpers + count, uses_t=uses_t)

    def with_constraints(self, constraints: Iterable[Constraint]) -> "Statement":
        return replace(self, constraints=self.constraints + tuple(constraints))

    def with_system(
        self, system: LinearSystem, constraints: Iterable[Constraint] = ()
    ) -> "Statement":
        """A statement of these alone."""
        return replace(self, system=system, constraints=tuple(constraints), source=None)

    def of_ground(self, ground: Ground) -> "Statement":
        """A statement without t on the same variables, with ranges in place of the rows they
        imply."""
        bounds = (Condition(Affine.of(j), Domain.between(*r)) for j, r in enumerate(ground.ranges))
        rows = [row for bound in bounds for row in bound.hull_rows()]
        rows += [row for row in ground.rows if not ground.implies(row)]
        return self.with_system(LinearSystem(self.system.names, tuple(rows)), ground.constraints)

    def distinct(self) -> "Statement":
        """The same problem with all cells of the array different."""
        label = "the condition that the cells differ (--distinct)"
        different = AllDifferent(tuple(map(Affine.of, self.array)), label=label)
        return self.with_constraints([different] if len(self.array) > 1 else [])

    def positive(self) -> "Statement":
        """The same problem with every cell at least 1."""
        names = self.system.names
        return self.with_rows(Row(((j, 1),), ">", label=f"{names[j]} > 0") for j in self.cells)
