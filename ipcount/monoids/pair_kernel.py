"""The sums of positive and negative elements that quick tests cannot show to be reducible."""

from typing import NamedTuple

from ipcount.geometry.row_kernel import (
    BITS,
    WORDS,
    Scratch,
    Table,
    has_below,
    intersect,
    next_hit,
    select,
)
from ipcount.kernels.arrays import Int32x2, Int64x1
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import entry

ABOVE, BELOW, FIRST = range(3)  # columns: the equation's value by its sign, then the coordinates
_QUICK_BLOCKS = 8


class Pairs(NamedTuple):
    positives: Int32x2
    allowances: Int32x2  # for each, the traits that a partner may have
    negatives: Int32x2
    traits: Table  # of the negatives
    reducers: Table


@entry
def sums_of(pairs: Pairs, cursor: Int64x1, sums: Int32x2, outer: Scratch, inner: Scratch) -> int:
    """Go on from the cursor's positive and block until `sums` is full. Return how many it has."""
    written, quick = 0, min(_QUICK_BLOCKS, len(pairs.reducers.sets))
    for p in range(cursor[0], len(pairs.positives)):
        count = select(pairs.traits, pairs.allowances, p, outer.offsets)
        for block in range(cursor[1], len(pairs.traits.sets)):
            if not intersect(pairs.traits, block, count, outer):
                continue
            if written + WORDS * BITS > len(sums):
                cursor[0], cursor[1] = p, block
                return written
            n = next_hit(block, outer.hits)
            while n >= 0:
                for j in range(sums.shape[1]):
                    put(sums, written, j, at(pairs.positives, p, j) + at(pairs.negatives, n, j))
                common = min(at(sums, written, ABOVE), at(sums, written, BELOW))
                sums[written, ABOVE] -= common
                sums[written, BELOW] -= common
                written += not has_below(pairs.reducers, quick, sums, written, inner)
                n = next_hit(block, outer.hits)
        cursor[1] = 0
    cursor[0] = len(pairs.positives)
    return written
