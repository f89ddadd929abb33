"""Quasi-polynomials in several symbols, in a form in which equal functions are equal."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ipcount.caching import cached_property
from ipcount.errors import CheckError
from ipcount.geometry.vectors import Vector, dot


class Wave(NamedTuple):
    """A form on the lattice's coordinates, modulo some number. It is the least of its multiples."""

    modulus: int
    form: Vector


class QuasiPolynomial:
    """A sum over waves, each with a polynomial in the symbols for every residue of its form.

    A wave holds the characters of exactly its order, so its polynomials sum to 0 unless that is 1.
    """

    def __init__(self, parts: Mapping[Wave, Sequence[fmpq_mpoly]]) -> None:
        self.parts, self.waves = parts, list(parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, QuasiPolynomial) and self.parts == other.parts

    def __bool__(self) -> bool:
        return bool(self.waves)

    @classmethod
    def total(cls, terms: Iterable[tuple[int | fmpq, "QuasiPolynomial"]]) -> "QuasiPolynomial":
        parts: dict[Wave, list[fmpq_mpoly]] = {}
        for weight, term in terms:
            for wave, polynomials in term.parts.items():
                scaled = list(polynomials) if weight == 1 else [weight * p for p in polynomials]
                parts[wave] = (
                    [a + b for a, b in zip(parts[wave], scaled, strict=True)]
                    if wave in parts
                    else scaled
                )
        return cls({w: parts[w] for w in sorted(parts) if not all(p.is_zero() for p in parts[w])})

    @property
    def degree(self) -> int:
        return int(
            max(
                (p.total_degree() for polynomials in self.parts.values() for p in polynomials),
                default=-1,
            )
        )

    @property
    def period(self) -> int:
        """A period in each of the lattice's coordinates."""
        return math.lcm(*(wave.modulus for wave in self.waves))

    @property
    def terms(self) -> int:
        return sum(max(map(len, polynomials)) for polynomials in self.parts.values())

    def fraction_at(self, point: Sequence[int], coordinates: Sequence[int]) -> fmpq:
        chosen = (
            polynomials[dot(w.form, coordinates) % w.modulus]
            for w, polynomials in self.parts.items()
        )
        return sum((polynomial(*point[1:]) for polynomial in chosen), fmpq())

    def __call__(self, point: Sequence[int], coordinates: Sequence[int]) -> int:
        if (value := self.fraction_at(point, coordinates)).q != 1:
            raise CheckError("integrality: a value of the formula is not an integer")
        return int(value.p)


class DividedPowers:
    """Monomials by rising degree, each over the factorials of its exponents and one divisor."""

    def __init__(self, exponents: Sequence[Vector], divisor: int) -> None:
        whole = math.factorial(sum(exponents[-1]))
        self.exponents, self.divisor = exponents, whole * divisor
        self.shares = [whole // math.prod(map(math.factorial, powers)) for powers in exponents]
        self._columns = np.array(exponents).T
        self._last: tuple[Sequence[int], list[int]] = (), []

    def numerators_at(self, point: Sequence[int]) -> list[int]:
        """Return their values times `divisor`. Many formulas are often asked about one point."""
        if (last := self._last)[0] != point:
            products = np.array(self.shares, dtype=object)
            for value, column in zip(point[1:], self._columns, strict=True):
                products *= np.array([value**k for k in range(column.max() + 1)], object)[column]
            self._last = last = point, products.tolist()
        return last[1]


class Tabulated(QuasiPolynomial):
    """One that keeps a table of integers for each wave, as its polynomials are slow to make."""

    def __init__(self, tables: Mapping[Wave, list[list[int]]], monomials: DividedPowers) -> None:
        self._tables = {wave: rows for wave, rows in sorted(tables.items()) if any(map(any, rows))}
        self._monomials, self.waves = monomials, list(self._tables)

    @cached_property
    def parts(self) -> Mapping[Wave, Sequence[fmpq_mpoly]]:  # type: ignore[override]
        exponents, shares = self._monomials.exponents, self._monomials.shares

        def polynomial(row: list[int]) -> fmpq_mpoly:
            terms = dict(zip(exponents, map(operator.mul, row, shares), strict=False))
            return ring(len(exponents[0])).from_dict(terms) / self._monomials.divisor

        return {wave: list(map(polynomial, rows)) for wave, rows in self._tables.items()}

    @property
    def degree(self) -> int:
        rows = (row for rows in self._tables.values() for row in rows)
        lasts = (next((k for k in reversed(range(len(row))) if row[k]), 0) for row in rows)
        return max((sum(self._monomials.exponents[k]) for k in lasts), default=-1)

    def fraction_at(self, point: Sequence[int], coordinates: Sequence[int]) -> fmpq:
        values = self._monomials.numerators_at(point)
        rows = (rows[dot(w.form, coordinates) % w.modulus] for w, rows in self._tables.items())
        return fmpq(sum(dot(row, values) for row in rows), self._monomials.divisor)


def ring(symbols: int) -> fmpq_mpoly_ctx:
    """Return the ring of polynomials in so many symbols."""
    return fmpq_mpoly_ctx.get(("s", symbols), "deglex")
