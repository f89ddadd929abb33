"""What linear programming tells about the set of a homogeneous system at t = 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.geometry import lp
from ipcount.geometry.lattices import hermite_basis
from ipcount.geometry.standard_form import StandardForm, homogenised, standard_form, without_lines
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.statement.linear import Affine, LinearSystem, Row, T, Terms

_SMALL_BOUND = 2**28  # one prime lifts it, so a lower one would gain nothing


@dataclass(frozen=True)
class LatticeForm:
    """`matrix · x = τ · rhs, x ≥ 0` at t = step · τ, with no integer solution at any other t.

    The rows are independent and the columns generate all integer vectors.
    """

    matrix: list[list[int]]
    rhs: list[int]
    strict: list[bool]
    step: int

    @property
    def dimension(self) -> int:
        return len(self.strict) - len(self.matrix)

    def identity(self) -> dict[str, object]:
        """Return the JSON data that names this form in a checkpoint."""
        return {"matrix": self.matrix, "rhs": self.rhs, "strict": self.strict, "step": self.step}


@dataclass(frozen=True)
class Region:
    """A polyhedron that is not empty. In `form`, rows are independent and no column is always 0."""

    form: StandardForm
    lines: int  # the dimension of the lines divided out of `form`

    @property
    def dimension(self) -> int:
        return self.form.width - len(self.form.matrix) + self.lines

    def maximum(self, terms: Terms) -> Fraction | None:
        """The largest value of a linear form in the system's variables; None if it has none."""
        if self.lines:
            return None
        objective = self._in_columns(terms)
        try:
            return self.column_maximum(objective[:T]) + objective[T]
        except lp.UnboundedError:
            return None

    def vanishing(self, planes: Sequence[Affine]) -> list[bool]:
        """Say of each expression whether it is 0 on all dilates of a region without lines."""
        form = self.form
        equations = homogenised(form.matrix, form.rhs)
        kernel = fmpz_mat(equations or [[0] * (form.width + 1)]).nullspace()[0]
        return [
            not plane.constant and (fmpz_mat([self._in_columns(plane.terms)]) * kernel).is_zero()
            for plane in planes
        ]

    def _in_columns(self, terms: Terms) -> list[int]:
        """With the coefficient of t last."""
        total = [0] * (self.form.width + 1)
        for variable, coefficient in terms:
            for j, a in ({T: 1} if variable == T else self.form.origin[variable]).items():
                total[j] += coefficient * a
        return total

    def column_maximum(self, objective: Sequence[int]) -> Fraction:
        tableau = lp.maximise(self.form.matrix, self.form.rhs, objective)
        assert tableau is not None
        return lp.optimum(tableau)

    @cached_property
    def lattice(self) -> LatticeForm:
        form = self.form
        if not form.matrix:
            return LatticeForm([], [], form.strict, 1)
        matrix = fmpz_mat(form.matrix)
        basis = fmpz_mat(hermite_basis(list(zip(*form.matrix, strict=True)))).transpose()
        rhs, step = basis.solve(fmpz_mat([form.rhs]).transpose()).numer_denom()
        rows = integer_rows(basis.solve(matrix).numer_denom()[0])
        return LatticeForm(rows, [int(entry) for entry in rhs.entries()], form.strict, int(step))

    @cached_property
    def interior_shift(self) -> int | None:
        """The t at which all ones solve the system, if any.

        Adding ones then maps the integer points at any s onto the interior ones at s + t.
        """
        mean = lp.equal_solution(self.form.matrix, self.form.rhs)
        return mean.denominator if mean and mean.numerator == 1 else None

    def interior_rows(self) -> list[Row]:
        """The strict inequalities that cut the region down to its relative interior."""
        return [row._replace(relation=">") for row in self.form.sources if row]

    def count_bound(self, t: int) -> int:
        """A proven upper bound on the count at |t|, for a bounded region.

        One basis's nonbasic variables determine a point, and their sums are bounded: by the
        equations of one sign, and all together by an LP.
        """

        def ways(size: int, most: Fraction) -> int:
            return math.comb(most.numerator * abs(t) // most.denominator + size, size)

        bound = math.prod(ways(*group) for group in self._signed_groups)
        if left := self.dimension - sum(size for size, _ in self._signed_groups):
            bound *= ways(left, self._largest_sum)
        if bound < _SMALL_BOUND:
            return bound
        return min(bound, ways(self.dimension, self._largest_sum))

    def volume_bound(self) -> Fraction:
        """Return a proven upper bound on the normalized volume at t = 1."""
        return self._largest_sum**self.dimension

    @cached_property
    def _nonbasic(self) -> frozenset[int]:
        basic = pivot_columns(fmpz_mat(self.form.matrix)) if self.form.matrix else []
        return frozenset(range(self.form.width)).difference(basic)

    @cached_property
    def _largest_sum(self) -> Fraction:
        return self.column_maximum([int(j in self._nonbasic) for j in range(self.form.width)])

    @cached_property
    def _signed_groups(self) -> list[tuple[int, Fraction]]:
        """The size of each, and a bound on its sum."""
        pairs = zip(self.form.matrix, self.form.rhs, strict=True)
        signed = [
            ({j for j, a in enumerate(row) if a}, row, side)
            for row, side in pairs
            if min(row) >= 0 or max(row) <= 0
        ]
        left, groups = self._nonbasic, []
        while signed and left:
            support, row, side = max(signed, key=lambda group: len(left & group[0]))
            if not (members := left & support):
                break
            groups.append((len(members), Fraction(abs(side), min(abs(row[j]) for j in members))))
            left -= members
        return groups


def region_of(system: LinearSystem, form: StandardForm | None = None) -> Region | None:
    """The region of a homogeneous system, or None if no real point satisfies it at t = 1.

    `form` is its standard form, if that is at hand.
    """
    form, lines = form or standard_form(system), 0
    if form is None:
        pointed = without_lines(system)
        form, lines = standard_form(pointed), len(system.names) - len(pointed.names)
        assert form is not None
    columns = lp.support(form.matrix, form.rhs, form.width)
    if columns is None:
        return None
    zeros = sorted(set(range(form.width)) - set(columns))
    if any(form.strict[j] for j in zeros):
        return None
    form = form.restricted(columns) if zeros else form
    equations = lp.independent_rows(form.matrix, form.rhs)
    assert equations is not None
    return Region(replace(form, matrix=equations[0], rhs=equations[1]), lines)


def bounded_quotient(system: LinearSystem) -> LinearSystem:
    """A bounded system that has an integer point at t = 1 exactly if this one has.

    An inequality that is slack along some ray can be met by moving along it, so it is dropped.
    """
    system = without_lines(system.sliced(1))
    cone = region_of(system.recession_cone())
    assert cone is not None
    kept = (
        row for row in system.rows if row.relation == "==" or cone.maximum(row.terms) is not None
    )
    return without_lines(LinearSystem(system.names, tuple(kept)))
