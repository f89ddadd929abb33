"""Vectors of LANES residues modulo a prime p between 2^49 and 2^50, held exactly in float64.

These numpy definitions serve uncompiled kernels; lanes_llvm.py has the same operations as SIMD
instructions. A vector is *reduced* if no entry exceeds p in absolute value. `mul` takes and gives
reduced vectors. `+`, `-` and `*` do not reduce, and stay exact up to eight times p.
`reduce` gives a *tight* vector, within p / 2. Products of tight vectors are summed more cheaply in
a *wide* one, which takes WIDE_TERMS of them before it must be folded.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcount.kernels.cache import vector_bits

REGISTER = vector_bits() // 64
LANES = 4 * REGISTER  # four registers hide a product's latency, and leave some free
WIDE_TERMS = 8

Array = NDArray[Any]
Lanes = NDArray[np.float64]
Field = tuple[float, float]  # p and 1/p
Wide = tuple[Lanes, Lanes]


def splat(value: float) -> Lanes:
    return np.full(LANES, float(value))


def load(vectors: Array, index: int) -> Lanes:
    return vectors[index].copy()


def window(vectors: Array, start: int) -> Lanes:
    """Return LANES entries from any place on, as if the vectors were one long row."""
    return vectors.ravel()[start : start + LANES].copy()


def store(vectors: Array, index: int, value: Lanes) -> None:
    vectors[index] = value


def spread(vectors: Array, index: int, lane: int) -> Lanes:
    """One lane of a vector, in all lanes."""
    return splat(vectors[index, lane])


def gather(table: Array, positions: Array, index: int) -> Lanes:
    """The entries of `table` that the uint16 vector `positions[index]` points at."""
    return table[positions[index]]


def pick(table: Array, positions: Array, index: int) -> Lanes:
    """As `gather`, but far quicker, for positions below REGISTER in a table at least so long."""
    return table[:REGISTER][positions[index]]


def mul(left: Lanes, right: Lanes, field: Field) -> Lanes:
    # Both products wrap in int64, but their difference is small and so comes out right.
    quotient = np.rint(left * right * field[1]).astype(np.int64)
    product = left.astype(np.int64) * right.astype(np.int64)
    return (product - quotient * int(field[0])).astype(np.float64)


def reduce(value: Lanes, field: Field) -> Lanes:
    quotient = np.rint(value * field[1]).astype(np.int64)
    return (value.astype(np.int64) - quotient * int(field[0])).astype(np.float64)


def widened(value: Lanes) -> Wide:
    return splat(0.0), value


def with_product(total: Wide, left: Lanes, right: Lanes, field: Field) -> Wide:
    return total[0] + mul(left, right, field), total[1]


def folded(total: Wide, field: Field) -> Lanes:
    return reduce(total[0] + total[1], field)


def is_zero(value: Lanes) -> bool:
    return not value.any()


def has_zero(value: Lanes) -> bool:
    return not value.all()


def lane_sum(value: Lanes) -> int:
    return int(value.astype(np.int64).sum())


def aligned(*shape: int, dtype: type = np.float64, make: Any = np.empty) -> Array:
    """Return an array that starts on a cache line. It is unfilled, unless `make` is `np.zeros`."""
    size = math.prod(shape)
    memory: Array = make(size + 64, dtype=dtype)
    start = -memory.ctypes.data % 64 // memory.itemsize
    return memory[start : start + size].reshape(shape)


def aligned_vectors(*shape: int) -> Array:
    return aligned(*shape, LANES)
