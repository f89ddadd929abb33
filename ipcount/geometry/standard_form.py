"""Brings a homogeneous system to `A x = t b, x ≥ 0`, one to one on the integer points."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.errors import TooLargeError
from ipcount.geometry.lattices import hermite_basis
from ipcount.geometry.tableau import integer_rows
from ipcount.limits import MAX_MATRIX_ENTRIES
from ipcount.statement.linear import LinearSystem, Row, T, Terms
from ipcount.turns import ticking

Form = dict[int, int]


@dataclass(frozen=True)
class StandardForm:
    matrix: list[list[int]]
    rhs: list[int]
    strict: list[bool]  # whether each column must be positive, not just nonnegative
    sources: list[Row | None]  # the inequality of which each column is the slack
    origin: list[Form]  # each variable of the system, in terms of the columns and t

    @property
    def width(self) -> int:
        return len(self.strict)

    @cached_property
    def rank(self) -> int:
        # A row with a column to itself, as each slack gives one, is independent of the others.
        alone = [
            j for j, c in enumerate(zip(*self.matrix, strict=True)) if c.count(0) == len(c) - 1
        ]
        rest = [row for row in self.matrix if not any(map(row.__getitem__, alone))]
        return len(self.matrix) - len(rest) + (int(fmpz_mat(rest).rank()) if rest else 0)

    def origin_rows(self, step: int = 1) -> list[list[int]]:
        """Return each variable, and then t, as a form on the columns and t / step."""
        return [
            [*(form.get(j, 0) for j in range(self.width)), step * form.get(T, 0)]
            for form in (*self.origin, {T: 1})
        ]

    def restricted(self, columns: list[int]) -> "StandardForm":
        """The same with all other columns set to 0."""
        position = {T: T} | {j: k for k, j in enumerate(columns)}
        return StandardForm(
            [[row[j] for j in columns] for row in self.matrix],
            self.rhs,
            [self.strict[j] for j in columns],
            [self.sources[j] for j in columns],
            [{position[j]: a for j, a in form.items() if j in position} for form in self.origin],
        )


def homogenised(matrix: list[list[int]], rhs: list[int]) -> list[list[int]]:
    """Return the equations as forms that vanish, with t as the last variable."""
    return [[*row, -side] for row, side in zip(matrix, rhs, strict=True)]


def standard_form(system: LinearSystem, keep_signs: bool = False) -> StandardForm | None:
    """The standard form, or None if the set contains a line whenever it is not empty."""
    builder = _Builder(system)
    if not builder.eliminate_free_variables():
        return None
    if not keep_signs:
        builder.drop_implied_signs()
    builder.drop_implied_upper_bounds()
    return builder.result()


def without_lines(system: LinearSystem) -> LinearSystem:
    """The system on a basis of the lattice that its columns span, which divides out all lines."""
    rows = sorted(system.rows, key=lambda row: len(row.terms) != 1)  # bounds then stay bounds
    _check_size(len(system.names), len(rows))
    columns = [[0] * len(rows) for _ in system.names]
    for i, row in enumerate(rows):
        for j, coefficient in row.terms:
            columns[j][i] = coefficient
    basis = hermite_basis(columns)
    return LinearSystem(
        tuple(f"y{k}" for k in range(len(basis))),
        tuple(
            row._replace(terms=tuple((k, vector[i]) for k, vector in enumerate(basis) if vector[i]))
            for i, row in enumerate(rows)
        ),
    )


def _check_size(height: int, width: int) -> None:
    if height * width > MAX_MATRIX_ENTRIES:
        raise TooLargeError(
            f"the linear system has {height:,} x {width:,} entries, and the LP layer takes "
            f"at most {MAX_MATRIX_ENTRIES:,}"
        )


def _primitive(row: Row) -> Row:
    if (divisor := math.gcd(row.dilated, *[coefficient for _, coefficient in row.terms])) <= 1:
        return row
    terms = tuple((j, coefficient // divisor) for j, coefficient in row.terms)
    return row._replace(terms=terms, dilated=row.dilated // divisor)


def _tightest_inequalities(rows: tuple[Row, ...]) -> list[Row]:
    """One inequality for each left side, lower bounds first."""
    tightest: dict[Terms, Row] = {}
    for row in (_primitive(row) for row in ticking(rows) if row.relation != "=="):
        known = tightest.setdefault(row.terms, row)
        if (row.dilated, row.relation == ">") > (known.dilated, known.relation == ">"):
            tightest[row.terms] = row
    return sorted(tightest.values(), key=lambda row: [a for _, a in row.terms] != [1])


class _Builder:
    """Sparse linear forms under substitution: the variables' origins, then equations `form = 0`."""

    def __init__(self, system: LinearSystem) -> None:
        self.variable_count = len(system.names)
        self.forms: dict[int, Form] = {}
        self.uses: dict[int, set[int]] = defaultdict(set)
        self.free = set(range(self.variable_count))
        self.slacks: dict[int, Row | None] = {}
        self.next_index = 0
        for j in range(self.variable_count):
            self._add({j: 1})
        for row in ticking(_tightest_inequalities(system.rows)):
            self._add({**dict(row.terms), self._new_slack(row): -1, T: -row.dilated})
        for row in (_primitive(row) for row in system.rows if row.relation == "=="):
            self._add({**dict(row.terms), T: -row.dilated})

    def eliminate_free_variables(self) -> bool:
        """Leave only nonnegative variables, or return False if a line prevents that."""
        for index in self._equations():
            form = self.forms[index]
            unit = next((j for j, a in form.items() if j in self.free and abs(a) == 1), None)
            if unit is not None:
                self._solve(index, unit)
                self.free.remove(unit)
        return not self.free or self._replace_by_fractional_parts()

    def drop_implied_signs(self) -> None:
        """Eliminate each variable that an equation gives as a nonnegative combination of others."""
        for index in self._equations():
            form = self.forms[index]
            for sign in (1, -1):
                alone = [j for j, a in form.items() if a * sign > 0]
                if len(alone) != 1 or alone[0] == T or abs(form[alone[0]]) != 1 or len(form) == 1:
                    continue
                others = form.keys() - {alone[0]}
                if not self._is_strict(alone[0]) or any(map(self._is_strict, others)):
                    self._solve(index, alone[0])
                    del self.slacks[alone[0]]
                    break

    def drop_implied_upper_bounds(self) -> None:
        """Drop `x + s = u t` where another equation keeps x at most u t already."""
        for index in self._equations():
            form = self.forms[index]
            columns = [j for j in form if j != T]
            if len(columns) != 2 or form[columns[0]] != form[columns[1]]:
                continue
            for x, slack in (columns, columns[::-1]):
                if self.uses[slack] != {index} or self._is_strict(slack) or abs(form[x]) != 1:
                    continue
                bound = -form.get(T, 0) * form[x]
                others = (k for k in self.uses[x] if k != index and k >= self.variable_count)
                if any(self._bounds(self.forms[k], x, bound) for k in others):
                    self._remove(index)
                    del self.slacks[slack]
                    break

    def result(self) -> StandardForm:
        position = {j: k for k, j in enumerate(self.slacks)}
        equations = [self.forms[index] for index in self._equations() if self.forms[index]]
        _check_size(len(equations), len(position))
        matrix = [[0] * len(position) for _ in equations]
        for row, form in zip(matrix, equations, strict=True):
            for j in form.keys() - {T}:
                row[position[j]] = form[j]
        position[T] = T
        return StandardForm(
            matrix,
            [-form.get(T, 0) for form in equations],
            [self._is_strict(j) for j in self.slacks],
            list(self.slacks.values()),
            [
                {position[j]: a for j, a in self.forms[k].items()}
                for k in range(self.variable_count)
            ],
        )

    def _replace_by_fractional_parts(self) -> bool:
        """Solve for each free y = Σ r_j x_j + r t, and keep z = Σ {r_j} x_j + ({r} + 1) t instead.

        z is positive wherever the x_j are nonnegative, and an integer exactly when y is.
        """
        free = sorted(self.free)
        involved = [k for k in self._equations() if not self.free.isdisjoint(self.forms[k])]
        rest = [*self.slacks, T]
        if len(involved) < len(free):
            return False
        _check_size(len(involved), len(free) + len(rest))
        dense = [[self.forms[k].get(j, 0) for j in free + rest] for k in involved]
        echelon, scale, _ = fmpz_mat(dense).rref()
        rows = integer_rows(echelon if scale > 0 else -echelon)
        scale = abs(int(scale))
        if any(rows[i][i] == 0 for i in range(len(free))):
            return False
        for index in involved:
            self._remove(index)
        for i, row in enumerate(rows):
            value = {j: -a for j, a in zip(rest, row[len(free) :], strict=True)}
            if i >= len(free):
                self._add(value, primitive=True)
                continue
            whole = {j: a // scale for j, a in value.items()}
            fractional = {j: a % scale for j, a in value.items()}
            if any(fractional.values()):
                z = self._new_slack(None)
                self._add({**fractional, T: fractional[T] + scale, z: -scale}, primitive=True)
                whole |= {T: whole[T] - 1, z: 1}
            self._solve(self._add({**whole, free[i]: -1}), free[i])
        return True

    @staticmethod
    def _bounds(form: Form, x: int, bound: int) -> bool:
        sign = 1 if form[x] > 0 else -1
        one_signed = all(a * sign > 0 for j, a in form.items() if j != T)
        return one_signed and -form.get(T, 0) * sign <= bound * abs(form[x])

    def _is_strict(self, column: int) -> bool:
        source = self.slacks.get(column)
        return source is not None and source.relation == ">"

    def _new_slack(self, source: Row | None) -> int:
        column = self.variable_count + len(self.slacks)
        self.slacks[column] = source
        return column

    def _equations(self) -> Iterator[int]:
        return ticking([index for index in self.forms if index >= self.variable_count])

    def _add(self, form: Form, primitive: bool = False) -> int:
        divisor = math.gcd(*form.values()) if primitive else 1
        index, self.next_index = self.next_index, self.next_index + 1
        self.forms[index] = {j: a // divisor for j, a in form.items() if a}
        for j in self.forms[index]:
            self.uses[j].add(index)
        return index

    def _remove(self, index: int) -> Form:
        form = self.forms.pop(index)
        for j in form:
            self.uses[j].discard(index)
        return form

    def _solve(self, index: int, column: int) -> None:
        """Use up an equation to eliminate a column whose coefficient in it is ±1."""
        equation = self._remove(index)
        for other in ticking(list(self.uses[column])):
            form = self.forms[other]
            factor = form[column] * equation[column]
            for j, a in equation.items():
                form[j] = form.get(j, 0) - factor * a
                self.uses[j].add(other)
                if not form[j]:
                    del form[j]
                    self.uses[j].remove(other)
