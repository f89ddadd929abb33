"""Exact integer vectors and matrices."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from flint import fmpz_mat

from ipcount.geometry.tableau import integer_rows
from ipcount.kernels.lanes import Array

Vector = tuple[int, ...]
_WORD = 2**62


def primitive(vector: Iterable[int]) -> Vector:
    vector = tuple(vector)
    divisor = math.gcd(*vector)
    return tuple(a // divisor for a in vector) if divisor > 1 else vector


def dot(left: Iterable[int], right: Iterable[int]) -> int:
    return sum(map(operator.mul, left, right))


def basis_modulo(generators: Sequence[Sequence[int]], modulus: int, width: int) -> list[list[int]]:
    """A triangular basis of the lattice that they span with the multiples of the modulus.

    FLINT's Hermite form takes seconds for a hundred columns.

    >>> basis_modulo([(4, 1)], 6, 2)
    [[2, 5], [0, 3]]
    """
    basis, rows = [], [[entry % modulus for entry in row] for row in generators]
    for j in range(width):
        top = [modulus * (k == j) for k in range(width)]
        for k, row in enumerate(rows):
            while row[j]:
                times = top[j] // row[j]
                top, row = row, [(a - times * b) % modulus for a, b in zip(top, row, strict=True)]
            rows[k] = row
        basis.append(top)
        rows = list(filter(any, rows))
    return basis


def integer_kernel(rows: Sequence[Sequence[int]], width: int) -> list[Vector]:
    """A short basis of the integer vectors on which all rows vanish."""
    if not any(map(any, rows)):
        return [tuple(int(i == j) for j in range(width)) for i in range(width)]
    echelon, scale, rank = fmpz_mat(rows).rref()
    if rank == width:
        return []
    # Each row reads scale · x_pivot + tail · x_free = 0, so x_free is in the dual of the tails.
    reduced, scale = integer_rows(echelon)[:rank], int(scale)
    pivots = [next(j for j, entry in enumerate(row) if entry) for row in reduced]
    free = [j for j in range(width) if j not in pivots]
    tails = [[row[j] for j in free] for row in reduced]
    dual = (fmpz_mat(basis_modulo(tails, abs(scale), len(free))).inv() * scale).numer_denom()[0]
    coordinates = integer_rows(fmpz_mat(tails) * dual / -scale) + integer_rows(dual)
    by_place = dict(zip(pivots + free, coordinates, strict=True))
    basis = fmpz_mat([by_place[j] for j in range(width)]).transpose()
    return list(map(tuple, integer_rows(basis.lll())))


def lattice_basis(generators: Sequence[Sequence[int]]) -> list[Vector]:
    """In Hermite's form."""
    rows = integer_rows(fmpz_mat(generators).hnf()) if any(map(any, generators)) else []
    return [tuple(row) for row in rows if any(row)]


def matrix_of(rows: Any, width: int) -> Array:
    """Of int64 if the entries fit, or else of Python's integers."""
    try:
        return widened(np.array(rows, dtype=np.int64).reshape(len(rows), width), 0)
    except OverflowError:
        return np.array(rows, dtype=object).reshape(len(rows), width)


def vectors_of(matrix: Array) -> list[Vector]:
    return list(map(tuple, matrix.tolist()))


def largest(array: Array) -> int:
    return max(int(array.max(initial=0)), -int(array.min(initial=0)))


def widened(array: Array, bound: int) -> Array:
    """In a type that holds numbers up to the bound."""
    return array.astype(np.int64 if max(bound, largest(array)) < _WORD else object, copy=False)


def pairings(left: Array, right: Array) -> Array:
    """The dot product of each row of one with each row of the other."""
    bound = max(1, largest(left)) * max(1, largest(right)) * max(1, left.shape[1])
    if bound < 2**53:  # floats are then exact, and far quicker
        return (left.astype(float) @ right.astype(float).T).astype(np.int64)
    return widened(left, bound) @ widened(right, bound).T


def primitive_rows(matrix: Array) -> Array:
    return matrix // np.maximum(np.gcd.reduce(matrix, axis=1, keepdims=True, initial=0), 1)
