"""Integer linear programs, whatever they were read from, as statements."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from ipcount.errors import InputError, TooLargeError
from ipcount.formats.algebra import describe
from ipcount.formats.decimals import Number
from ipcount.formats.ranges import ONE, Form, Pairs, Range, cleared, determined, substituted
from ipcount.limits import MAX_CONSTRAINTS, MAX_VARIABLES
from ipcount.statement import Objective, Statement
from ipcount.statement.constraints import Clause, Condition, equal
from ipcount.statement.domain import ZERO
from ipcount.statement.linear import Affine, LinearSystem, Row, T


@dataclass
class Column:
    name: str
    place: object  # where it first stands, for messages
    low: Number | None = 0
    high: Number | None = None
    integer: bool = False
    semi: bool = False  # whether it may also be 0, outside its bounds


class Indicator(NamedTuple):
    """A condition that holds where a variable has a value, and if it is `exact`, only there."""

    variable: int
    value: int
    implied: Range
    exact: bool = False


@dataclass
class Program:
    name: str
    columns: list[Column] = field(default_factory=list)
    ranges: list[Range] = field(default_factory=list)
    indicators: list[Indicator] = field(default_factory=list)
    costs: list[tuple[int, Number]] = field(default_factory=list)  # the constant under ONE
    maximise: bool = False

    def bounds(self) -> list[Range]:
        """Return the range of each column."""
        found = []
        for j, column in enumerate(self.columns):
            low, high = column.low, column.high
            if column.semi:
                low, high = low and min(low, 0), high and max(high, 0)
            found.append(Range([(j, 1)], low, high, f"the bounds of {column.name}"))
        return found

    def images(self) -> dict[int, Form]:
        """Return each column in terms of the integer ones, renumbered, if any is continuous."""
        continuous = {j for j, column in enumerate(self.columns) if not column.integer}
        if not continuous:
            return {}
        forms = determined([*self.bounds(), *self.ranges], continuous)
        guards = {indicator.variable for indicator in self.indicators}
        for j in sorted(continuous):
            if (column := self.columns[j]).semi or j in guards or j not in forms:
                raise not_integer(column)
        integers = (j for j in range(len(self.columns)) if j not in continuous)
        numbers: dict[int, Form] = {j: {k: 1} for k, j in enumerate(integers)}
        return numbers | {j: substituted(form.items(), numbers) for j, form in forms.items()}

    def statement(self, images: Mapping[int, Form]) -> Statement:
        """Return the statement on the integer columns. `images` is what `images()` gave."""
        ranges = [*self.bounds(), *self.ranges]
        if images:
            ranges = [stated.substituted(images) for stated in ranges]
            ranges = [r for r in ranges if r.pairs or 0 not in r.condition().domain]
        costs = substituted(self.costs, images)
        offset = costs.pop(ONE, 0)
        objective = objective_of(list(costs.items()), offset, self.maximise)
        names = [column.name for column in self.columns if column.integer]
        statement = _statement_of_rows(self.name, names, ranges, objective)
        return replace(statement, constraints=tuple(self._clauses(images)))

    def _clauses(self, images: Mapping[int, Form]) -> Iterable[Clause]:
        def variable(j: int) -> Affine:
            return cleared(list(substituted([(j, 1)], images).items()))[0]

        for j, column in enumerate(self.columns):
            if column.semi:
                within = Range([(j, 1)], column.low, column.high).substituted(images).condition()
                either = Condition(within.expression, within.domain | ZERO)
                yield Clause.of([either], f"the semi-integer variable {column.name}")
        for j, value, implied, exact in self.indicators:
            guard, condition = equal(variable(j), value), implied.substituted(images).condition()
            yield Clause.of([~guard, condition], f"the indicator in {implied.place}")
            if exact:
                yield Clause.of([guard, ~condition], f"the indicator in {implied.place}")


def check_size(name: object, variables: int, constraints: int) -> None:
    if variables > MAX_VARIABLES or constraints > MAX_CONSTRAINTS:
        raise TooLargeError(
            f"{name} is past the limits of {MAX_VARIABLES} variables and {MAX_CONSTRAINTS} "
            "constraints"
        )


def not_integer(column: Column) -> InputError:
    kind = "semi-continuous" if column.semi else "continuous"
    return InputError(
        f"{column.place}: the variable {column.name} is {kind}. Only integers can be counted, "
        "with such other variables as equations determine from them"
    )


def objective_of(pairs: Pairs, offset: Number, maximise: bool) -> Objective | None:
    """Return the objective, or None if it is constant."""
    expression, scale = cleared(pairs)
    if not expression.terms:
        return None
    sign = -1 if maximise else 1
    return Objective(sign * expression, Fraction(sign, scale), Fraction(offset))


def _statement_of_rows(
    name: str, names: Sequence[str], ranges: Iterable[Range], objective: Objective | None = None
) -> Statement:
    """Return the statement of ranges on integer variables."""
    rows: list[Row] = []
    for stated in ranges:
        suffix = f" ({stated.place})" if stated.place else ""
        rows += [
            row._replace(label=describe(row, names) + suffix)
            for row in stated.condition().hull_rows()
        ]
    uses_t = any(row.dilated for row in rows) or bool(objective and T in dict(objective.cost.terms))
    system, cells = LinearSystem(tuple(names), tuple(rows)), tuple(range(len(names)))
    return Statement(name, system, cells=cells, has_t=False, uses_t=uses_t, objective=objective)
