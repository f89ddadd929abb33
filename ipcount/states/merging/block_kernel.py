"""Takes a state through one block of options in every way, and gives each result its name.

An item that is used at most once has a bit. Any other has a counter, which starts so high that its
guard bit is set if it passes the item's bound. So an option is one addition to the key.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x1, Float64x2, Int64x1, Int64x2, Int64x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import bit_count
from ipcount.kernels.lanes import Array
from ipcount.states.step_kernel import post

OPENING, GUARDS, CLOSING, FORCED, KEPT = range(5)  # the rows of a block's masks
COLOURS, SUMS, NEIGHBOURS, POINT_AT, PLACE_OF = range(5)  # the rows of the scratch for points
_FIRST, _SECOND = -0x40A7B892E31B1A47, -0x6B2FB644ECCEEE15  # the multipliers of SplitMix64
_FIRST_ROUNDS = 2


class Block(NamedTuple):
    """At each *level*, one of some options is taken. Among them is one that adds nothing."""

    starts: Int64x1  # of the levels among the options, and their end
    added: Int64x2  # to the key by each option
    bits: Int64x2  # the part of that which must not be set before
    masks: Int64x2  # FORCED has bits of which the first that is clear is to be set in this block
    floors: Int64x2  # a counter's field, and the least that it must hold after the block
    allowance: int  # of work in one call


class Naming(NamedTuple):
    masks: Int64x2  # of the items that have a bit, and the key in which each has its usual value
    items: (
        Int64x3  # by word and shift: the mask of an item, its two points, and a hash of its orbit
    )
    counters: Int64x2  # the word and shift of each other item
    fields: Int64x3  # the word and shift that the item of two points has in the next layer
    usual: Int64x1  # the next layer's key in which each item has its usual value
    colours: Int64x1  # of the points, by orbit
    edges: Int64x2  # two points, and a hash of how they lie to one another in every state
    starts: Int64x1  # of each base point among the choices
    choices: Int64x2  # an image of the base point, and where its element starts and ends
    moved: Int64x2  # a point, and its image under such an element


class Scratch(NamedTuple):
    keys: Int64x2  # before each level and after the last, then the name
    needed: Int64x2  # the bits that must be set after each level
    live: Int64x1  # the options that the state allows
    places: Int64x2  # for each level: where its live options start, and which is next
    points: Int64x2
    listed: Int64x2  # two points, a hash and a value, for each item that has no usual value
    known: Int64x2  # recent keys, each with its name


@kernel
def mix(value: int) -> int:
    value = (value ^ value >> 30) * _FIRST
    value = (value ^ value >> 27) * _SECOND
    return value ^ value >> 31


@kernel
def refine(naming: Naming, scratch: Scratch, listed: int, fixed: int) -> None:
    """Give each point a colour that depends on those of its neighbours."""
    colours, sums, edges = scratch.points[COLOURS], scratch.points[SUMS], scratch.listed
    for k in range(listed):
        p, q = edges[k, 0], edges[k, 1]
        sums[p] += edges[k, 2] * colours[q]
        sums[q] += edges[k, 2] * colours[p]
    for k in range(fixed):
        sums[naming.edges[k, 0]] += naming.edges[k, 2] * colours[naming.edges[k, 1]]
    for p in range(len(naming.colours)):
        colours[p], sums[p] = mix(colours[p] + sums[p]), 0


@kernel
def colour_points(naming: Naming, scratch: Scratch, listed: int) -> bool:
    """Give the points their first colours, and say whether any item joins two of them.

    These graphs are often regular, so a point starts with how many neighbours it shares.
    """
    size, colours, near = len(naming.colours), scratch.points[COLOURS], scratch.points[NEIGHBOURS]
    joined = False
    for p in range(size):
        colours[p], near[p] = naming.colours[p], 0
    for k in range(listed):
        p, q = scratch.listed[k, 0], scratch.listed[k, 1]
        if p == q:
            colours[p] += scratch.listed[k, 2]
        else:
            near[p], near[q], joined = near[p] | 1 << (q & 63), near[q] | 1 << (p & 63), True
    if joined:
        sums = scratch.points[SUMS]
        for p in range(size):
            own, total = near[p], sums[p]
            for q in range(p + 1, size):
                shared = 1 << (4 * bit_count(own & near[q]) + 29 * (own >> (q & 63) & 1) & 63)
                sums[q] += shared
                total += shared
            colours[p], sums[p] = mix(colours[p] + total), 0
        for _ in range(_FIRST_ROUNDS):
            refine(naming, scratch, listed, 0)
    return joined


@kernel
def equal_pairs(colours: Array, size: int) -> int:
    count = 0
    for p in range(size):
        for q in range(size):
            count += colours[p] == colours[q]
    return count


@kernel
def choose_element(naming: Naming, scratch: Scratch, listed: int, refinable: bool) -> None:
    """Go down the stabiliser chain, and bring to each base point the least colour that can be.

    Where that is tied, the colours are refined, and if that ends, one of the points is singled out.
    """
    colours, point_at = scratch.points[COLOURS], scratch.points[POINT_AT]
    size, choices, spare = len(naming.colours), naming.choices, scratch.points[PLACE_OF]
    level, alike = 0, 0  # the latter is 0 until a tie has been refined, and then counts equal pairs
    while level < len(naming.starts) - 1:
        best, tied = naming.starts[level], False
        least = colours[point_at[choices[best, 0]]]
        for k in range(best + 1, naming.starts[level + 1]):
            colour = colours[point_at[choices[k, 0]]]
            tied = colour == least or (tied and colour > least)
            best, least = k if colour < least else best, min(least, colour)
        if tied and refinable:
            before, alike = alike, equal_pairs(colours, size) if alike else size * size + 1
            if alike < before or not before:
                refine(naming, scratch, listed, len(naming.edges))
                continue
        level += 1
        if tied:
            colours[point_at[choices[best, 0]]], alike = mix(least + level), 0
        first, end = choices[best, 1], choices[best, 2]
        for k in range(first, end):
            spare[k - first] = point_at[naming.moved[k, 1]]
        for k in range(first, end):
            point_at[naming.moved[k, 0]] = spare[k - first]


@kernel
def rename(naming: Naming, scratch: Scratch, key: Array, name: Array) -> None:
    """Write the image of the key under the chosen element, in the fields of the next layer."""
    edges, listed = scratch.listed, 0
    for word in range(len(key)):
        bits = (key[word] ^ naming.masks[1, word]) & naming.masks[0, word]
        while bits:
            item = naming.items[word, bit_count((bits & -bits) - 1)]
            edges[listed, 0], edges[listed, 1] = item[1], item[2]
            edges[listed, 2], edges[listed, 3] = item[3], 1
            bits, listed = bits & bits - 1, listed + 1
    for k in range(len(naming.counters)):
        word, shift = naming.counters[k, 0], naming.counters[k, 1]
        item = naming.items[word, shift]
        edges[listed, 0], edges[listed, 1] = item[1], item[2]
        edges[listed, 3] = value = key[word] >> shift & item[0]
        edges[listed, 2], listed = mix(item[3] + value), listed + 1
    point_at, place_of = scratch.points[POINT_AT], scratch.points[PLACE_OF]
    for p in range(len(naming.colours)):
        point_at[p] = p
    if len(naming.starts) > 1:
        joined = colour_points(naming, scratch, listed)
        choose_element(naming, scratch, listed, joined or len(naming.edges) > 0)
    for p in range(len(naming.colours)):
        place_of[point_at[p]] = p
    for word in range(len(name)):
        name[word] = naming.usual[word]
    for k in range(listed):
        field = naming.fields[place_of[edges[k, 0]], place_of[edges[k, 1]]]
        name[field[0]] ^= edges[k, 3] << field[1]


@kernel
def begin(block: Block, scratch: Scratch, state: Array) -> None:
    """List the options that a state allows, and see by which level each bit must be set."""
    key, needed, levels = scratch.keys[0], scratch.needed, len(block.starts) - 1
    forcing, count = True, 0
    for word in range(len(key)):
        key[word] = state[word] + block.masks[OPENING, word]
        clear = block.masks[FORCED, word] & ~key[word] if forcing else 0
        needed[levels - 1, word] = block.masks[CLOSING, word] | clear & -clear
        forcing = forcing and not clear
    for level in range(levels):
        scratch.places[level, 0] = count
        for option in range(block.starts[level], block.starts[level + 1]):
            scratch.live[count] = option
            count += allows(block, key, option)
    scratch.places[levels, 0] = count
    for level in range(levels - 1, 0, -1):
        for word in range(len(key)):
            later = 0
            for k in range(scratch.places[level, 0], scratch.places[level + 1, 0]):
                later |= block.bits[scratch.live[k], word]
            needed[level - 1, word] = needed[level, word] & ~later


@kernel
def allows(block: Block, key: Array, option: int) -> bool:
    clash = 0
    for word in range(len(key)):
        clash |= key[word] & block.bits[option, word]
        clash |= key[word] + block.added[option, word] & block.masks[GUARDS, word]
    return clash == 0


@kernel
def take(block: Block, scratch: Scratch, level: int, option: int) -> bool:
    """Write the key after an option, and say whether the search can go on from there."""
    keys, clash = scratch.keys, 0
    for word in range(keys.shape[1]):
        key = keys[level, word]
        keys[level + 1, word] = after = key + block.added[option, word]
        clash |= key & block.bits[option, word] | after & block.masks[GUARDS, word]
        clash |= scratch.needed[level, word] & ~after
    return clash == 0


@kernel
def finish(block: Block, naming: Naming, scratch: Scratch) -> int:
    """Name the key after the last level. Return 0 if it is dead, and else the work that it took."""
    key, name, floors = scratch.keys[-2], scratch.keys[-1], block.floors
    for k in range(len(floors)):
        if key[floors[k, 0]] >> floors[k, 1] & floors[k, 2] < floors[k, 3]:
            return 0
    words, hashed, difference, work = len(key), 0, 0, 1
    for word in range(words):
        key[word] &= block.masks[KEPT, word]
        hashed = mix(hashed + key[word])
    known = scratch.known[hashed & len(scratch.known) - 1]
    for word in range(words):
        difference |= known[word] ^ key[word]
    if difference:
        rename(naming, scratch, key, known[words:])
        work += 10 * len(naming.colours) + len(naming.edges)
    for word in range(words):
        known[word], name[word] = key[word], known[words + word]
    return work


@entry
def expand_block(
    block: Block,
    naming: Naming,
    scratch: Scratch,
    states: Int64x2,
    cursor: Int64x1,
    boxes: Int64x3,
    lengths: Int64x1,
) -> None:
    """Box successors until a box is full or the allowance is spent.

    The cursor is a state, 1 more than the level that its search has reached, and the end.
    """
    places, last = scratch.places, len(block.starts) - 2
    level, work = cursor[1] - 1, 0
    while cursor[0] < cursor[2] and work < block.allowance:
        if level < 0:
            begin(block, scratch, states[cursor[0]])
            level, places[0, 1], work = 0, 0, work + len(block.added)
        k, end = places[level, 1], places[level + 1, 0]
        while k < end and not take(block, scratch, level, scratch.live[k]):
            k += 1
        places[level, 1], work = k + 1, work + 4
        if k >= end:
            level -= 1
            cursor[0] += level < 0
        elif level < last:
            level += 1
            places[level, 1] = end
        else:
            spent = finish(block, naming, scratch)
            work += spent
            if spent and post(scratch.keys[-1], cursor[0], 0, boxes, lengths):
                break
    cursor[1] = level + 1


@entry
def walk_block(
    block: Block,
    naming: Naming,
    scratch: Scratch,
    states: Int64x2,
    chances: Float64x2,
    ways: Float64x1,
) -> None:
    """Replace each state by one random successor.

    Its ways are the product of the numbers of choices, whose mean is that of the successors.
    """
    for walker in range(len(states)):
        begin(block, scratch, states[walker])
        ways[walker] = 1.0
        for level in range(len(block.starts) - 1):
            first, count = scratch.places[level, 0], 0
            for k in range(first, scratch.places[level + 1, 0]):
                scratch.live[first + count] = scratch.live[k]
                count += take(block, scratch, level, scratch.live[k])
            ways[walker] *= count
            if not count:
                break
            take(block, scratch, level, scratch.live[first + int(chances[walker, level] * count)])
        if ways[walker] and finish(block, naming, scratch):
            for word in range(states.shape[1]):
                states[walker, word] = scratch.keys[-1, word]
        else:
            ways[walker] = 0.0
