"""Finds the shortest linear recurrence that some consecutive terms satisfy."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flint import fmpz, fmpz_mat, fmpz_mod_poly_ctx, fmpz_poly, nmod_mat

from ipcount.geometry.vectors import dot
from ipcount.turns import ticking

LEAST_SPARE = 8
_MOST_UNKNOWNS = 400  # of a recurrence with polynomial coefficients


class Fit(NamedTuple):
    """Σ p_k(n) a(n - k) = 0 from `valid_from` on. Entry k has p_k's ascending coefficients."""

    coefficients: list[list[int]]
    valid_from: int
    spare: int  # how many of the terms it predicts, beyond those that fix it


def constant_fit(terms: Sequence[int], first: int, least_spare: int = LEAST_SPARE) -> Fit | None:
    """Return the shortest recurrence with constant integer coefficients, by Berlekamp and Massey.

    >>> constant_fit([7, 1, 1, 2, 3, 5, 8, 13, 21], first=0, least_spare=2)
    Fit(coefficients=[[1], [-1], [-1]], valid_from=3, spare=3)
    """
    found, modulus = list[int](), 1
    most_bits = len(terms) * (max(map(int.bit_length, terms)) + 2) + 200
    for prime in ticking(_primes()):
        residues = list(map(int, fmpz_mod_poly_ctx(prime).minpoly(list(terms)).coeffs()))
        length = len(residues) - 1
        if len(terms) - 2 * length < least_spare or modulus.bit_length() > most_bits:
            break
        if len(residues) > len(found):  # the earlier primes were unlucky
            found, modulus = [0] * len(residues), 1
        if len(residues) < len(found):
            continue
        unit, half = pow(modulus, -1, prime), prime // 2
        steps = [
            ((a - b) * unit + half) % prime - half for a, b in zip(residues, found, strict=True)
        ]
        found = [b + step * modulus for b, step in zip(found, steps, strict=True)]
        modulus *= prime
        windows = (terms[k : k + len(found)] for k in range(len(terms) - length))
        if not any(steps) and not any(dot(found, window) for window in ticking(windows)):
            lowest = next(k for k, a in enumerate(found) if a)
            coefficients = [[a] for a in reversed(found[lowest:])]
            return Fit(coefficients, first + length, len(terms) - 2 * length)
    return None


def polynomial_fit(terms: Sequence[int], first: int) -> Fit | None:
    """Return the recurrence of least order, and then of least degree, with enough spare terms.

    >>> import math
    >>> polynomial_fit([math.factorial(n) for n in range(15)], first=0).coefficients
    [[1], [0, -1]]
    """
    prime = next(_primes())
    residues = [term % prime for term in terms]
    for order in ticking(range(1, len(terms))):
        unknowns = min(len(terms) - order - LEAST_SPARE + 1, _MOST_UNKNOWNS)
        if unknowns < order + 1:
            break
        # A column for each coefficient, by rising degree: the first dependent one has the least.
        rows = _equations(residues, first, order, unknowns // (order + 1) - 1)
        pivots = _pivots(nmod_mat(rows, prime))
        dependent = next((k for k in range(len(rows[0])) if k not in pivots), None)
        if dependent is not None and (fit := _solved(terms, first, order, dependent, prime)):
            return fit
    return None


def _solved(terms: Sequence[int], first: int, order: int, last: int, prime: int) -> Fit | None:
    """Return the one relation among the columns up to the last, if enough terms confirm it."""
    rows = [row[: last + 1] for row in _equations(terms, first, order, last // (order + 1))]
    needed = _pivots(nmod_mat(rows, prime).transpose())
    kernel, nullity = fmpz_mat([rows[k] for k in needed] or [[0] * (last + 1)]).nullspace()
    vector = [int(kernel[k, 0]) for k in range(last + 1)]
    if nullity != 1 or any(dot(row, vector) for row in rows):
        return None
    polynomials = [fmpz_poly(vector[k :: order + 1]) for k in range(order + 1)]
    if polynomials[0].is_zero() or polynomials[-1].is_zero():
        return None
    # A common factor only excuses the n at which it vanishes.
    common = functools.reduce(fmpz_poly.gcd, polynomials)
    common *= 1 if polynomials[0].leading_coefficient() > 0 else -1
    polynomials = [polynomial // common for polynomial in polynomials]
    failures = (
        first + k
        for k in range(order, len(terms))
        if sum(polynomial(first + k) * terms[k - j] for j, polynomial in enumerate(polynomials))
    )
    valid_from = max(failures, default=first + order - 1) + 1
    later = rows[max(max(needed, default=-1) + 1, valid_from - first - order) :]
    if (spare := sum(map(any, later))) < LEAST_SPARE:  # a row of zeros confirms nothing
        return None
    return Fit(
        [list(map(int, polynomial.coeffs())) or [0] for polynomial in polynomials],
        valid_from,
        spare,
    )


def _equations(terms: Sequence[int], first: int, order: int, degree: int) -> list[list[int]]:
    return [
        [
            (first + k) ** power * terms[k - j]
            for power in range(degree + 1)
            for j in range(order + 1)
        ]
        for k in range(order, len(terms))
    ]


def _pivots(matrix: nmod_mat) -> list[int]:
    echelon, rank = matrix.rref()
    return [next(j for j, a in enumerate(row) if int(a)) for row in echelon.tolist()[:rank]]


def _primes() -> Iterator[int]:
    return (number for number in range(2**62 - 1, 0, -2) if fmpz(number).is_prime())
