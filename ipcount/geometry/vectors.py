"""Exact integer vectors and matrices."""

import math
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from ipcount.kernels.lanes import Array

Vector = tuple[int, ...]
_WORD = 2**62


def primitive(vector: Iterable[int]) -> Vector:
    vector = tuple(vector)
    divisor = math.gcd(*vector)
    return tuple(a // divisor for a in vector) if divisor > 1 else vector


def dot(left: Iterable[int], right: Iterable[int]) -> int:
    return sum(map(operator.mul, left, right))


def matrix_of(rows: Any, width: int) -> Array:
    """Of int64 if the entries fit, or else of Python's integers."""
    try:
        return widened(np.array(rows, dtype=np.int64).reshape(len(rows), width), 0)
    except OverflowError:
        return np.array(rows, dtype=object).reshape(len(rows), width)


def exact_array(entries: Any) -> Array:
    """Return an array as it is, or one of nested lists, in a type that holds its integers."""
    return entries if isinstance(entries, np.ndarray) else widened(np.array(entries, object), 0)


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
