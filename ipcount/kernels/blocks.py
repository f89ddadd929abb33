"""Blocks of BLOCK int32 entries of a matrix row, for rows too short for numba to vectorise well.

These numpy definitions serve uncompiled kernels; blocks_llvm.py has the same operations as SIMD
instructions. Blocks also take `+ - * & | >>`, with another block or an integer on the right, of
which compiled code takes the low bits. A block of an int64 matrix has half as many entries, and
takes those operators, `magnitude` and `union`.
"""

import numpy as np
from numpy.typing import NDArray

from ipcount.kernels.lanes import Array

BLOCK = 8

Block = NDArray[np.int32]


def filled(value: int) -> Block:
    return np.full(BLOCK, value, dtype=np.int32)


def read(matrix: Array, row: int, start: int) -> Block:
    return matrix[row, start : start + 4 * BLOCK // matrix.itemsize].copy()


def write(matrix: Array, row: int, start: int, block: Block) -> None:
    matrix[row, start : start + len(block)] = block


def at(matrix: Array, row: int, column: int) -> int:
    """An entry of any integer type. Compiled, it skips numba's test for a negative index."""
    return int(matrix[row, column])


def put(matrix: Array, row: int, column: int, value: int) -> None:
    matrix[row, column] = value


def larger(left: Block, right: Block) -> Block:
    return np.maximum(left, right)


def smaller(left: Block, right: Block) -> Block:
    return np.minimum(left, right)


def magnitude(block: Block) -> Block:
    return np.abs(block)


def union(block: Block) -> int:
    """The bitwise or of the entries."""
    return int(np.bitwise_or.reduce(block))


def scaled_bits(block: Block, factor: float) -> Block:
    """The bits of each float `entry · factor`. For positive floats they sort as the floats do."""
    return (block * np.float32(factor)).astype(np.float32).view(np.int32)


def scaled_down(block: Block, factor: float) -> Block:
    """Each `entry · factor`, rounded towards 0."""
    return (block * factor).astype(np.int32)


def copy_row(target: Array, row: int, source: Array, source_row: int) -> None:
    """Between matrices of one type and width. The rows are different."""
    target[row] = source[source_row]
