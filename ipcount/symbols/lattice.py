"""The lattice of the points at which the equations have an integer solution."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.geometry.lattices import hermite_basis
from ipcount.geometry.tableau import integer_rows
from ipcount.geometry.vectors import Vector, dot, primitive


@dataclass(frozen=True)
class Lattice:
    """Its basis is in Hermite's form, so a point's first coordinate is 1 as well.

    >>> thirds = Lattice.spanned([(1, 0, 0), (0, 3, 6)])
    >>> thirds.coordinates((1, 6, 12)), thirds.coordinates((1, 2, 4)), thirds.equations
    ((1, 2), None, [(0, -2, 1)])
    """

    basis: tuple[Vector, ...]

    @classmethod
    def spanned(cls, vectors: Iterable[Sequence[int]]) -> "Lattice":
        return cls(tuple(hermite_basis(list(vectors))))

    @cached_property
    def pivots(self) -> list[int]:
        """The places in a point that determine the others."""
        return [next(j for j, a in enumerate(row) if a) for row in self.basis]

    @cached_property
    def inverse(self) -> tuple[list[Vector], int]:
        """Each coordinate as a form on points, and the denominator that they share."""
        square = fmpz_mat([[row[j] for row in self.basis] for j in self.pivots])
        forms, divisor = square.inv().numer_denom()
        placed = (dict(zip(self.pivots, form, strict=True)) for form in integer_rows(forms))
        width = range(len(self.basis[0]))
        return [tuple(form.get(j, 0) for j in width) for form in placed], int(divisor)

    def coordinates(self, point: Sequence[int]) -> Vector | None:
        forms, divisor = self.inverse
        found = tuple(dot(form, point) // divisor for form in forms)
        return found if self.point(found) == tuple(point) else None

    def point(self, coordinates: Sequence[int]) -> Vector:
        return tuple(dot(coordinates, column) for column in zip(*self.basis, strict=True))

    def on_points(self, form: Sequence[int]) -> tuple[Vector, int]:
        """Return a form on coordinates as one on points, with its denominator."""
        forms, divisor = self.inverse
        *moved, divisor = primitive(
            [*(dot(form, column) for column in zip(*forms, strict=True)), divisor]
        )
        return tuple(moved), divisor

    @property
    def equations(self) -> list[Vector]:
        """The forms that vanish on it, one for each symbol that the earlier ones determine."""
        found = []
        for j, column in enumerate(zip(*self.basis, strict=True)):
            if j not in self.pivots:
                form, divisor = self.on_points(column)
                found.append(tuple(divisor if k == j else -a for k, a in enumerate(form)))
        return found

    @property
    def congruences(self) -> list[tuple[Vector, int]]:
        """Forms, each with the number that divides it."""
        forms, divisor = self.inverse
        common = ((form, math.gcd(divisor, *form)) for form in forms)
        pairs = ((tuple(a % divisor // g for a in form), divisor // g) for form, g in common)
        return list(dict.fromkeys(pair for pair in pairs if pair[1] > 1))
