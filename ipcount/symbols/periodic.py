"""Rewrites a quasi-polynomial's waves as a few short periodic factors."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpq_mpoly, fmpq_poly

from ipcount.geometry.vectors import Vector
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.waves import QuasiPolynomial, Wave

_PRIME = 2**61 - 1
_HIGHEST_POWER = 6


class Factor(NamedTuple):
    """A function of r = (form / divisor) mod modulus: values[r], or without values r^power."""

    form: Vector
    divisor: int
    modulus: int
    power: int = 1
    values: Sequence[int] = ()


Term = tuple[fmpq_mpoly, Factor | None]


def terms_of(formula: QuasiPolynomial, lattice: Lattice) -> list[Term]:
    """Return the polynomial part, if there is one, and then polynomials times periodic factors."""
    left, plain, found = dict(formula.parts), list[fmpq_mpoly](), list[Term]()
    while left:
        wave = max(left)
        table, q = left.pop(wave), wave.modulus
        inner = {multiple: a for multiple in left if (a := _multiple(wave, multiple))}
        whole = [
            sum((left[other][a * r % other.modulus] for other, a in inner.items()), table[r])
            for r in range(q)
        ]
        if q == 1:
            plain += table
        elif q > 2 and (sawtooth := _sawtooth(whole)):
            unit, shift, (constant, *others) = sawtooth
            left = {
                remaining: polynomials
                for remaining, polynomials in left.items()
                if remaining not in inner
            }
            factor = _factor([shift, *(unit * a for a in wave.form[1:])], q, lattice)
            plain.append(constant)
            found += [(p, factor._replace(power=k)) for k, p in enumerate(others, start=1)]
        else:
            factor = _factor(wave.form, q, lattice)
            found += [(p, factor._replace(values=values)) for p, values in _by_rank(table)]
    terms = [(sum(plain[1:], plain[0]), None), *found[::-1]] if plain else found[::-1]
    return [term for term in terms if not term[0].is_zero()]


def _factor(form: Sequence[int], modulus: int, lattice: Lattice) -> Factor:
    half = (modulus - 1) // 2
    least = [form[0] % modulus, *((a + half) % modulus - half for a in form[1:])]
    return Factor(*lattice.on_points(least), modulus)


def _multiple(wave: Wave, other: Wave) -> int:
    """Return the factor that takes a wave's form to that of a shorter wave, or 0."""
    q = other.modulus
    pairs = list(zip(wave.form, other.form, strict=True))
    units = range(1, q) if wave.modulus % q == 0 else ()
    return next((a for a in units if all((a * b - c) % q == 0 for b, c in pairs)), 0)


def _sawtooth(table: Sequence[fmpq_mpoly]) -> tuple[int, int, list[fmpq_mpoly]] | None:
    """Find a and c for which entry r is a polynomial of low degree in (a r + c) mod q."""
    q, far = len(table), [10**6 + 7**j for j in range(table[0].context().nvars())]
    values = (polynomial(*far) for polynomial in table)
    marks = np.array([int(v.p) * pow(int(v.q), -1, _PRIME) % _PRIME for v in values])
    units = [sign * a for a in range(1, q // 2 + 1) if math.gcd(a, q) == 1 for sign in (1, -1)]
    for degree in range(1, min(q // 2, _HIGHEST_POWER) + 1):
        for unit in units:
            order = np.arange(q) * pow(unit, -1, q) % q
            differences = marks[order]
            for _ in range(degree + 1):
                differences = (np.roll(differences, -1) - differences) % _PRIME
            breaks = np.flatnonzero(differences).tolist()
            for start in (
                sorted({(k + j) % q for k in breaks for j in (1, 2)})
                if len(breaks) <= degree + 1
                else ()
            ):
                if powers := _interpolated(
                    [table[r] for r in np.roll(order, -start).tolist()], degree
                ):
                    return unit, -start, powers
    return None


def _interpolated(values: list[fmpq_mpoly], degree: int) -> list[fmpq_mpoly] | None:
    """Return the coefficients of a polynomial with these values at 0, 1, 2 and so on."""
    powers, binomial = [0 * values[0]] * (degree + 1), fmpq_poly([1])
    for k in range(degree + 1):
        powers = [power + values[0] * binomial[j] for j, power in enumerate(powers)]
        values = [b - a for a, b in pairwise(values)]
        binomial = binomial * fmpq_poly([-k, 1]) / (k + 1)
    return powers if all(value.is_zero() for value in values) else None


def _by_rank(table: Sequence[fmpq_mpoly]) -> Iterator[tuple[fmpq_mpoly, list[int]]]:
    """Yield as few polynomials as can be, each with its integer multiple at every residue."""
    rest = list(table)
    while (
        pivot := next((polynomial for polynomial in rest if not polynomial.is_zero()), None)
    ) is not None:
        shares = [entry[pivot.monomial(0)] / pivot.leading_coefficient() for entry in rest]
        rest = [entry - share * pivot for entry, share in zip(rest, shares, strict=True)]
        scale = math.lcm(*(int(share.q) for share in shares))
        yield pivot / scale, [int((share * fmpq(scale)).p) for share in shares]
