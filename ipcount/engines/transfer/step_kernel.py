"""One step of the dynamic program, on packed states.

A state is a row of int64: its key words, then its count in limbs of LIMB_BITS bits, lowest first.
The next layer is gathered in a hash table of such rows. The hash is linear in the key, so states
that are read in table order also write to the next table nearly in order, which spares the cache.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x1, Int64x1, Int64x2, Int64x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import Array

WORD_BITS = 62
LIMB_BITS = 62
# Columns of a touch, and of a class member for the first four. A field holds residual - BASE.
WORD, SHIFT, MASK, BASE, COEFFICIENT, LEAST, MOST, EQUATION, OPENING, CLOSES = range(10)
START, KEEP = 3, 4  # of a lookup, after the first three
PARENT, HASH, KEY = range(3)  # of a boxed successor
_OCCUPIED = 1 << WORD_BITS
_LIMB_MASK = (1 << LIMB_BITS) - 1
_MULTIPLIER = -0x61C8864680B583EB  # 2^64 divided by the golden ratio
_LONGEST_PROBE = 2000
_QUEUE_LENGTH = 128


class PackedMove(NamedTuple):
    """A Move of program.py."""

    upper: int
    touches: Int64x2
    lookups: Int64x2
    tables: Int64x1  # those of all lookups, one after another
    members: Int64x2  # the fields of all classes, one class after another
    class_ends: Int64x1
    key: Int64x1  # scratch
    residuals: Int64x1  # scratch: one for each touch
    sorted_values: Int64x1  # scratch: one for each member


@kernel
def value_range(step: PackedMove, state: Array) -> tuple[int, int]:
    """Read the touched residuals, and bound the value by what the other variables can supply."""
    low, high, touches = 0, step.upper, step.touches
    for k in range(touches.shape[0]):
        field = state[touches[k, WORD]] >> touches[k, SHIFT] & touches[k, MASK]
        residual = step.residuals[k] = field + touches[k, BASE] + touches[k, OPENING]
        room, excess = residual - touches[k, LEAST], touches[k, MOST] - residual
        size = abs(touches[k, COEFFICIENT])
        if size != 1:
            room, excess = room // size, excess // size
        if not touches[k, EQUATION]:
            excess = step.upper
        if touches[k, COEFFICIENT] > 0:
            low, high = max(low, -excess), min(high, room)
        else:
            low, high = max(low, -room), min(high, excess)
    return low, high


@kernel
def write_field(key: Array, fields: Array, k: int, value: int) -> None:
    word, shift = fields[k, WORD], fields[k, SHIFT]
    key[word] = key[word] & ~(fields[k, MASK] << shift) | value << shift


@kernel
def sort_classes(step: PackedMove, key: Array) -> None:
    members, values, start = step.members, step.sorted_values, 0
    for index in range(step.class_ends.shape[0]):
        end = step.class_ends[index]
        for k in range(start, end):
            value = (key[members[k, WORD]] >> members[k, SHIFT] & members[k, MASK]) + members[
                k, BASE
            ]
            for earlier in range(start, k):  # an insertion without branches
                values[earlier], value = min(values[earlier], value), max(values[earlier], value)
            values[k] = value
        for k in range(start, end):
            write_field(key, members, k, values[k] - members[k, BASE])
        start = end


@kernel
def look_up(step: PackedMove, key: Array, value: int) -> bool:
    """Move each diagram and set of used values on. False if one of them refuses the value."""
    lookups = step.lookups
    for k in range(lookups.shape[0]):
        old = key[lookups[k, WORD]] >> lookups[k, SHIFT] & lookups[k, MASK]
        if lookups[k, KEEP] < 0:
            new = step.tables[lookups[k, START] + old * (step.upper + 1) + value]
        else:
            bit = step.tables[lookups[k, START] + value]
            new = -1 if bit < 0 or old & bit else (old | bit) & lookups[k, KEEP]
        if new < 0:
            return False
        write_field(key, lookups, k, new)
    return True


@entry
def expand(
    step: PackedMove, states: Int64x2, cursor: Int64x1, boxes: Int64x3, lengths: Int64x1
) -> None:
    """Box successors by their hash until a box is full.

    `cursor`: the state, its least value, the end.
    """
    touches, key, parts, words = step.touches, step.key, len(boxes), boxes.shape[2] - KEY
    for part in range(parts):
        lengths[part] = 0
    first = cursor[1]
    for index in range(cursor[0], cursor[2]):
        low, high = value_range(step, states[index])
        for value in range(max(low, first), high + 1):
            for word in range(words):
                key[word] = states[index, word]
            if not look_up(step, key, value):
                continue
            for k in range(touches.shape[0]):
                residual = step.residuals[k] - touches[k, COEFFICIENT] * value
                field = min(residual, touches[k, MOST]) - touches[k, BASE]
                write_field(key, touches, k, 0 if touches[k, CLOSES] else field)
            sort_classes(step, key)
            mixed = 0
            for word in range(words):
                mixed = (mixed + key[word]) * _MULTIPLIER
            spread = (mixed >> 33 & 0x7FFFFFFF) * parts
            part = spread >> 31
            entry = boxes[part, lengths[part]]
            entry[PARENT], entry[HASH] = index, spread & 0x7FFFFFFF
            for word in range(words):
                entry[KEY + word] = key[word]
            lengths[part] += 1
            if lengths[part] == boxes.shape[1]:
                cursor[0], cursor[1] = index, value + 1
                return
        first = 0
    cursor[0] = cursor[2]


@kernel
def find_slot(table: Array, entry: Array, slot: int) -> int:
    """The row from `slot` on that holds the entry's key or is free for it; -1 if none is near."""
    for _ in range(_LONGEST_PROBE):
        difference = table[slot, 0] ^ (entry[KEY] | _OCCUPIED)
        for word in range(1, entry.shape[0] - KEY):
            difference |= table[slot, word] ^ entry[KEY + word]
        if difference == 0 or table[slot, 0] == 0:
            return slot
        slot = slot + 1 if slot + 1 < table.shape[0] else 0
    return -1


@entry
def absorb(box: Int64x2, states: Int64x2, table: Int64x2, tally: Int64x1) -> bool:
    """Add each successor's count to the table, and count its new rows. False if it is crowded."""
    words = box.shape[1] - KEY
    for start in range(0, len(box), _QUEUE_LENGTH):
        end, seen, fresh = min(len(box), start + _QUEUE_LENGTH), 0, 0
        for k in range(start, end):  # reading all slots first lets their cache misses overlap
            seen |= table[box[k, HASH] * table.shape[0] >> 31, 0]
        for k in range(start, end):
            parent = box[k, PARENT]
            slot = find_slot(table, box[k], box[k, HASH] * table.shape[0] >> 31)
            if slot < 0:
                return False
            fresh += table[slot, 0] == 0
            for word in range(words):
                table[slot, word] = box[k, KEY + word]
            table[slot, 0] |= _OCCUPIED
            carry = 0
            for limb in range(words, table.shape[1]):
                carry += table[slot, limb] + (states[parent, limb] if limb < states.shape[1] else 0)
                table[slot, limb], carry = carry & _LIMB_MASK, carry >> LIMB_BITS
        tally[0], tally[1] = tally[0] + fresh, seen
        if 4 * tally[0] >= 3 * table.shape[0]:
            return False
    return True


@entry
def compact(table: Int64x2, words: int, limb_totals: Float64x1) -> int:
    """Move the rows in use to the front, in order, and add up each limb in floating point."""
    size = 0
    for slot in range(table.shape[0]):
        occupied = table[slot, 0] != 0
        for limb in range(words, table.shape[1]):
            limb_totals[limb - words] += table[slot, limb]
        for column in range(table.shape[1]):
            table[size, column] = table[slot, column]
        table[size, 0] &= ~_OCCUPIED
        size += occupied
    return size
