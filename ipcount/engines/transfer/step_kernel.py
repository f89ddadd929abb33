"""One step of the dynamic program, on packed states.

A state is a row of int64: its key words, then its count in limbs of LIMB_BITS bits, lowest first.
The next layer is gathered in a hash table of such rows. The hash is linear in the key, so states
that are read in table order also write to the next table nearly in order, which spares the cache.
"""

from typing import NamedTuple

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array

WORD_BITS = 62
LIMB_BITS = 62
DONE, PAUSED, CROWDED = range(3)
# Columns of a touch, and of a class member for the first four. A field holds residual - BASE.
WORD, SHIFT, MASK, BASE, COEFFICIENT, LEAST, MOST, EQUATION, OPENING, CLOSES = range(10)
_OCCUPIED = 1 << WORD_BITS
_LIMB_MASK = (1 << LIMB_BITS) - 1
_MULTIPLIER = -0x61C8864680B583EB  # 2^64 divided by the golden ratio
_LONGEST_PROBE = 2000
QUEUE_LENGTH = 128


class PackedStep(NamedTuple):
    upper: int
    touches: Array  # OPENING is what a constraint's first residual adds to its empty field
    members: Array  # the fields of all classes, one class after another
    class_ends: Array
    keys: Array  # scratch: the keys of successors that wait to enter the table
    queue: Array  # scratch: for each of them its parent, its first slot, and what that held
    residuals: Array  # scratch: one for each touch
    sorted_values: Array  # scratch: one for each member


@kernel
def value_range(step: PackedStep, state: Array) -> tuple[int, int]:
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
def sort_classes(step: PackedStep, key: Array) -> None:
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
def find_slot(table: Array, key: Array, slot: int) -> int:
    """The row from `slot` on that holds the key or is free for it; -1 if none is near."""
    for _ in range(_LONGEST_PROBE):
        difference = table[slot, 0] ^ (key[0] | _OCCUPIED)
        for word in range(1, key.shape[0]):
            difference |= table[slot, word] ^ key[word]
        if difference == 0 or table[slot, 0] == 0:
            return slot
        slot = slot + 1 if slot + 1 < table.shape[0] else 0
    return -1


@kernel
def enter_queue(step: PackedStep, length: int, states: Array, table: Array, cursor: Array) -> bool:
    """Add each waiting successor's count to the table. False if the table is crowded."""
    words, queue = step.keys.shape[1], step.queue
    for k in range(length):  # reading all slots first lets their cache misses overlap
        mixed = 0
        for word in range(words):
            mixed = (mixed + step.keys[k, word]) * _MULTIPLIER
        queue[k, 1] = (mixed >> 33 & 0x7FFFFFFF) * table.shape[0] >> 31
        queue[k, 2] = table[queue[k, 1], 0]
    for k in range(length):
        parent, slot = queue[k, 0], find_slot(table, step.keys[k], queue[k, 1])
        if slot < 0:
            return False
        cursor[2] += table[slot, 0] == 0
        for word in range(words):
            table[slot, word] = step.keys[k, word]
        table[slot, 0] |= _OCCUPIED
        carry = 0
        for limb in range(words, table.shape[1]):
            carry += table[slot, limb] + (states[parent, limb] if limb < states.shape[1] else 0)
            table[slot, limb], carry = carry & _LIMB_MASK, carry >> LIMB_BITS
    return 4 * cursor[2] < 3 * table.shape[0]


@kernel
def advance_states(
    step: PackedStep, states: Array, table: Array, cursor: Array, budget: int
) -> int:
    """Add successors to the table, from `cursor`: the state, its least value, the rows in use."""
    touches, waiting = step.touches, 0
    for index in range(cursor[0], states.shape[0]):
        low, high = value_range(step, states[index])
        for value in range(max(low, cursor[1]), high + 1):
            key = step.keys[waiting]
            for word in range(key.shape[0]):
                key[word] = states[index, word]
            for k in range(touches.shape[0]):
                residual = step.residuals[k] - touches[k, COEFFICIENT] * value
                field = min(residual, touches[k, MOST]) - touches[k, BASE]
                write_field(key, touches, k, 0 if touches[k, CLOSES] else field)
            sort_classes(step, key)
            step.queue[waiting, 0] = index
            waiting += 1
            if waiting == QUEUE_LENGTH:
                roomy = enter_queue(step, waiting, states, table, cursor)
                waiting, budget = 0, budget - QUEUE_LENGTH
                if not roomy or budget <= 0:
                    cursor[0], cursor[1] = index, value + 1
                    return PAUSED if roomy else CROWDED
        cursor[1] = 0
    cursor[0] = states.shape[0] - 1
    return DONE if enter_queue(step, waiting, states, table, cursor) else CROWDED


@kernel
def compact(table: Array, words: int, limb_totals: Array) -> None:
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
