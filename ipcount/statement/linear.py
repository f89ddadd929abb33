"""Exact linear expressions, rows and systems."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

Relation = Literal["==", ">=", ">"]
Terms = tuple[tuple[int, int], ...]
T = -1  # the index of t in an expression, so that it can stand last in a list of values


def terms_of(pairs: Iterable[tuple[int, int]]) -> Terms:
    """Sorted (variable, coefficient) pairs, with repeats added up and zeros left out."""
    total: dict[int, int] = {}
    for variable, coefficient in pairs:
        total[variable] = total.get(variable, 0) + coefficient
    return tuple(sorted([pair for pair in total.items() if pair[1]]))


def negated(terms: Terms) -> Terms:
    return tuple([(variable, -coefficient) for variable, coefficient in terms])


@dataclass(frozen=True, order=True)
class Affine:
    """`Σ coefficient · x[variable] + constant`, where x[T] is t.

    >>> (2 * Affine.of(0) - Affine.of(T) + 1).value([5, 3])
    8
    """

    terms: Terms = ()
    constant: int = 0

    @classmethod
    def of(cls, variable: int) -> "Affine":
        return cls(((variable, 1),))

    @classmethod
    def total(cls, parts: Iterable["Affine"]) -> "Affine":
        parts = list(parts)
        pairs = (pair for part in parts for pair in part.terms)
        return cls(terms_of(pairs), sum(part.constant for part in parts))

    @classmethod
    def weighted(cls, parts: Sequence[tuple[int, "Affine"]], constant: int = 0) -> "Affine":
        pairs = [(j, a * b) for a, part in parts for j, b in part.terms]
        return cls(terms_of(pairs), sum([a * part.constant for a, part in parts], constant))

    @property
    def variable(self) -> int | None:
        """The variable, other than t, that is the whole expression."""
        plain = len(self.terms) == 1 and self.terms[0][1] == 1 and not self.constant
        return self.terms[0][0] if plain and self.terms[0][0] != T else None

    def value(self, values: Sequence[int]) -> int:
        return sum([a * values[j] for j, a in self.terms], self.constant)

    def substituted(self, image: "Substitution") -> "Affine":
        return Affine.weighted([(a, image(j)) for j, a in self.terms], self.constant)

    def row(self, relation: Relation, label: str = "") -> "Row":
        """The constraint `self  relation  0`."""
        terms = tuple([pair for pair in self.terms if pair[0] != T])
        return Row(terms, relation, -dict(self.terms).get(T, 0), -self.constant, label)

    def __add__(self, other: "Affine | int") -> "Affine":
        if isinstance(other, int):
            return Affine(self.terms, self.constant + other)
        return Affine(terms_of(self.terms + other.terms), self.constant + other.constant)

    def __neg__(self) -> "Affine":
        return Affine(negated(self.terms), -self.constant)

    def __sub__(self, other: "Affine | int") -> "Affine":
        return self + -other

    def __rmul__(self, factor: int) -> "Affine":
        return Affine(
            tuple((j, factor * a) for j, a in self.terms if factor), factor * self.constant
        )


Substitution = Callable[[int], Affine]  # what stands for each variable, and for T


class Row(NamedTuple):
    """The constraint `Σ coefficient · x[variable]  relation  dilated · t + constant`."""

    terms: Terms
    relation: Relation
    dilated: int = 0
    constant: int = 0
    label: str = ""

    @property
    def slack(self) -> Affine:
        """The left side less the right."""
        return Affine(((T, -self.dilated),) * bool(self.dilated) + self.terms, -self.constant)

    def identity(self) -> tuple[Terms, Relation, int, int]:
        """Return the row without its label, which is how a checkpoint names it."""
        return self.terms, self.relation, self.dilated, self.constant

    def holds(self, values: Sequence[int]) -> bool:
        slack = sum([a * values[j] for j, a in self.terms], -self.constant)
        slack -= self.dilated and self.dilated * values[T]
        return slack == 0 if self.relation == "==" else slack >= (self.relation == ">")

    def substituted(self, image: Substitution) -> "Row":
        return self.slack.substituted(image).row(self.relation, self.label)

    def strictly(self) -> "Row":
        """The same integer points. `a ≥ b + 1` becomes `a > b`, which has no constant."""
        if self.relation != ">=" or not self.constant:
            return self
        divisor = math.gcd(self.dilated, *(a for _, a in self.terms))
        if 0 < self.constant <= divisor:
            return self._replace(relation=">", constant=0)
        return self._replace(constant=0) if -divisor < self.constant < 0 else self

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
    # If known, the extreme rays of a homogeneous system's pointed cone: the leading variables,
    # which determine the others, then t.
    corners: tuple[tuple[int, ...], ...] | None = field(default=None, compare=False)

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
        same = t == 1 and not self.has_strict_rows
        return LinearSystem(self.names, tuple(rows), self.corners if same else None)

    def recession_cone(self) -> "LinearSystem":
        rows = (Row(row.terms, row.relation, 0, 0, row.label) for row in self.closure().rows)
        return LinearSystem(self.names, tuple(rows))

    def closure(self) -> "LinearSystem":
        """The system with every strict inequality made weak."""
        rows = (row._replace(relation=">=") if row.relation == ">" else row for row in self.rows)
        return replace(self, rows=tuple(rows))
