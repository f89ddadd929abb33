"""One move from one layer to the next.

Compiled, a state is a row of int64: its key words, then its count in limbs of LIMB_BITS bits,
lowest first. The next layer is gathered in a hash table of such rows. The hash is linear in the
key, so states that are read in table order also write to the next table nearly in order, which
spares the cache.
"""

from ipcount.kernels.arrays import Float64x1, Int64x1, Int64x2, Int64x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import Array
from ipcount.states.kinds.circuits import take_arcs
from ipcount.states.kinds.diagrams import follow_diagrams
from ipcount.states.kinds.regions import grow_regions
from ipcount.states.kinds.rows import sort_classes, subtract_terms, value_range
from ipcount.states.kinds.sets import use_value
from ipcount.states.move import WORD_BITS, Move

LIMB_BITS = 62
PARENT, VALUE, HASH, KEY = range(4)  # the columns of a boxed successor
_OCCUPIED = 1 << WORD_BITS
_LIMB_MASK = (1 << LIMB_BITS) - 1
_MULTIPLIER = -0x61C8864680B583EB  # 2^64 divided by the golden ratio
_LONGEST_PROBE = 2000
_QUEUE_LENGTH = 128


@kernel
def follow(move: Move, key: Array, value: int) -> bool:
    """Change the key by a value that the rows allow. Return False if no solution can follow."""
    if len(move.sets) and not use_value(move.sets, move.lookups, key, value):
        return False
    if len(move.nodes) and not follow_diagrams(move.nodes, move.lookups, move.upper, key, value):
        return False
    if len(move.arcs) and not take_arcs(move.arcs, move.degrees, move.slots, key, value):
        return False
    if len(move.regions) and not grow_regions(move.regions, move.slots, key, value):
        return False
    subtract_terms(move.residuals, key, value)
    return True


@kernel
def post(key: Array, parent: int, value: int, boxes: Array, lengths: Array) -> bool:
    """Put a successor in the box of its hash. Return whether that box is then full."""
    words, mixed = boxes.shape[2] - KEY, 0
    for word in range(words):
        mixed = (mixed + key[word]) * _MULTIPLIER
    spread = (mixed >> 33 & 0x7FFFFFFF) * len(boxes)
    part = spread >> 31
    boxed = boxes[part, lengths[part]]
    boxed[PARENT], boxed[VALUE], boxed[HASH] = parent, value, spread & 0x7FFFFFFF
    for word in range(words):
        boxed[KEY + word] = key[word]
    lengths[part] += 1
    return lengths[part] == boxes.shape[1]


@entry
def expand(
    move: Move, scratch: Int64x1, states: Int64x2, cursor: Int64x1, boxes: Int64x3, lengths: Int64x1
) -> None:
    """Box successors until a box is full. The cursor is a state, its least value, and the end."""
    words, first = boxes.shape[2] - KEY, cursor[1]
    key, values = scratch[:words], scratch[words:]
    for index in range(cursor[0], cursor[2]):
        low, high = value_range(move.residuals, move.upper, states[index])
        for value in range(max(low, first), high + 1):
            for word in range(words):
                key[word] = states[index, word]
            if follow(move, key, value):
                sort_classes(move.members, key, values)
                if post(key, index, value, boxes, lengths):
                    cursor[0], cursor[1] = index, value + 1
                    return
        first = 0
    cursor[0] = cursor[2]


@kernel
def find_slot(table: Array, boxed: Array) -> int:
    """Return the row that holds a successor's key or is free for it, or -1 if none is near."""
    slot = boxed[HASH] * table.shape[0] >> 31
    for _ in range(_LONGEST_PROBE):
        difference = table[slot, 0] ^ (boxed[KEY] | _OCCUPIED)
        for word in range(1, boxed.shape[0] - KEY):
            difference |= table[slot, word] ^ boxed[KEY + word]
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
            parent, slot = box[k, PARENT], find_slot(table, box[k])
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
def look_up(box: Int64x2, table: Int64x2) -> None:
    """Replace each successor's hash by the lowest limb of its count in the table, or by 0."""
    for boxed in box:
        slot = find_slot(table, boxed)
        boxed[HASH] = table[slot, box.shape[1] - KEY] if slot >= 0 else 0


@entry
def empty_table(table: Int64x2, words: int, states: Int64x2, limb_totals: Float64x1) -> None:
    """Move the rows in use to the states, in order, and add up each limb in floating point."""
    size = 0
    for slot in range(table.shape[0]):
        if size == len(states):
            break
        occupied = table[slot, 0] != 0
        for column in range(table.shape[1]):
            states[size, column], table[slot, column] = table[slot, column], 0
        states[size, 0] &= ~_OCCUPIED
        size += occupied
    for limb in range(words, table.shape[1]):
        total = 0.0
        for k in range(size):
            total += states[k, limb]
        limb_totals[limb - words] = total
