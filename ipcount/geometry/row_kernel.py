"""Sets of integer rows: which are equal, and which lie below a row in every entry.

For the second, a *table* has a set of bits for each column and level: the rows whose entry there is
at most that level. The rows below a given one are in the intersection of one set for each column.
"""

from typing import NamedTuple

import numpy as np

from ipcount.kernels.arrays import Boolx1, Int32x2, Int64x1, Int64x2
from ipcount.kernels.blocks import at, put, read, union, write
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import Array

WORDS, BITS = 4, 63  # a block of rows is so many words, each without its sign bit
_PLACES = np.zeros(67, dtype=np.int64)  # the powers of 2 differ modulo 67
_PLACES[[2**k % 67 for k in range(BITS)]] = range(BITS)


class Table(NamedTuple):
    rows: Int32x2
    sets: Int64x2  # for each block, WORDS for each level of each column
    shifts: Int64x1  # an entry's level is the entry shifted right by so much, up to the last level
    levels: int


class Scratch(NamedTuple):
    offsets: Int64x1  # of the sets that matter for one row
    hits: Int64x2  # one block


@kernel
def slot_of(stored: Array, slots: Array, rows: Array, k: int) -> int:
    """Return the slot that has the index of an equal stored row, or else the one to put it in."""
    mixed = 0
    for j in range(rows.shape[1]):
        mixed = mixed * 1_000_003 + at(rows, k, j)
    slot = mixed * 0x2545F4914F6CDD1D >> 24 & len(slots) - 1
    while slots[slot] >= 0:
        other, difference = slots[slot], 0
        for j in range(rows.shape[1]):
            difference |= at(stored, other, j) ^ at(rows, k, j)
        if not difference:
            break
        slot = slot + 1 & len(slots) - 1
    return slot


@entry
def mark_new(stored: Int32x2, slots: Int64x1, rows: Int32x2, new: Boolx1) -> None:
    """Mark the rows that are not among those stored."""
    for k in range(len(rows)):
        new[k] = slots[slot_of(stored, slots, rows, k)] < 0


@entry
def store_new(stored: Int32x2, size: int, slots: Int64x1, rows: Int32x2) -> int:
    """Append the rows that are not among the first `size` stored, and return the new size."""
    for k in range(len(rows)):
        slot = slot_of(stored, slots, rows, k)
        if slots[slot] < 0:
            for j in range(rows.shape[1]):
                put(stored, size, j, at(rows, k, j))
            slots[slot], size = size, size + 1
    return size


@kernel
def select(table: Table, rows: Array, k: int, offsets: Array) -> int:
    """List the sets for a row, those of level 0 first as they hold the fewest. Count them."""
    count = 0
    for wanted in range(2):
        for j in range(rows.shape[1]):
            level = at(rows, k, j) >> table.shifts[j]
            offsets[count] = (j * table.levels + level) * WORDS
            count += (level > 0) == wanted and level < table.levels - 1
    if not count:
        offsets[0] = (table.levels - 1) * WORDS
    return max(count, 1)


@kernel
def intersect(table: Table, block: int, count: int, scratch: Scratch) -> bool:
    """Say whether the selected sets meet in this block, and if so write down where."""
    offsets = scratch.offsets
    hits = read(table.sets, block, offsets[0])
    for k in range(1, count):
        hits = hits & read(table.sets, block, offsets[k])
        if not k & 7 and not union(hits):
            return False
    write(scratch.hits, 0, 0, hits)
    return union(hits) != 0


@kernel
def next_hit(block: int, hits: Array) -> int:
    """Take the first row out of a block's hits, or return -1."""
    for word in range(WORDS):
        bits = at(hits, 0, word)
        if bits:
            put(hits, 0, word, bits & bits - 1)
            return (block * WORDS + word) * BITS + _PLACES[(bits & -bits) % 67]
    return -1


@kernel
def has_below(table: Table, blocks: int, rows: Array, k: int, scratch: Scratch) -> bool:
    """Say whether a row in the table's first blocks lies below this one, or equals it."""
    count = select(table, rows, k, scratch.offsets)
    for block in range(blocks):
        if intersect(table, block, count, scratch):
            other = next_hit(block, scratch.hits)
            while other >= 0:
                signs = 0
                for j in range(rows.shape[1]):
                    signs |= at(rows, k, j) - at(table.rows, other, j)
                if signs >= 0:
                    return True
                other = next_hit(block, scratch.hits)
    return False


@entry
def mark_above(table: Table, rows: Int32x2, above: Boolx1, scratch: Scratch) -> None:
    for k in range(len(rows)):
        above[k] = has_below(table, len(table.sets), rows, k, scratch)
