"""Quasi-polynomials in several symbols, in a form in which equal functions are equal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from ipcount.errors import CheckError
from ipcount.geometry.vectors import Vector, dot


class Wave(NamedTuple):
    """A form on the lattice's coordinates, modulo some number. It is the least of its multiples."""

    modulus: int
    form: Vector


@dataclass(frozen=True)
class QuasiPolynomial:
    """A sum over waves, each with a polynomial in the symbols for every residue of its form.

    A wave holds the characters of exactly its order, so its polynomials sum to 0 unless that is 1.
    """

    parts: Mapping[Wave, Sequence[fmpq_mpoly]]

    @classmethod
    def total(cls, terms: Iterable[tuple[int, "QuasiPolynomial"]]) -> "QuasiPolynomial":
        parts: dict[Wave, list[fmpq_mpoly]] = {}
        for weight, term in terms:
            for wave, own in term.parts.items():
                scaled = list(own) if weight == 1 else [weight * p for p in own]
                parts[wave] = (
                    [a + b for a, b in zip(parts[wave], scaled, strict=True)]
                    if wave in parts
                    else scaled
                )
        return cls({w: parts[w] for w in sorted(parts) if not all(p.is_zero() for p in parts[w])})

    @property
    def degree(self) -> int:
        return int(max((p.total_degree() for own in self.parts.values() for p in own), default=-1))

    @property
    def period(self) -> int:
        """A period in each of the lattice's coordinates."""
        return math.lcm(*(wave.modulus for wave in self.parts))

    @property
    def terms(self) -> int:
        return sum(max(map(len, own)) for own in self.parts.values())

    def fraction_at(self, point: Sequence[int], coordinates: Sequence[int]) -> fmpq:
        chosen = (own[dot(w.form, coordinates) % w.modulus] for w, own in self.parts.items())
        return sum((polynomial(*point[1:]) for polynomial in chosen), fmpq())

    def __call__(self, point: Sequence[int], coordinates: Sequence[int]) -> int:
        if (value := self.fraction_at(point, coordinates)).q != 1:
            raise CheckError("integrality: a value of the formula is not an integer")
        return int(value.p)


def ring(symbols: int) -> fmpq_mpoly_ctx:
    """Return the ring of polynomials in so many symbols."""
    return fmpq_mpoly_ctx.get(("s", symbols), "deglex")
