"""Takes a state through one block of options in every way, and gives each result its name.

An item that is used at most once has a bit. Any other has a counter, which starts so high that its
guard bit is set if it passes the item's bound. So an option is one addition to the key.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x1, Float64x2, Int64x1, Int64x2, Int64x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import bit_count
from ipcount.kernels.lanes import Array
from ipcount.states.move import WORD_BITS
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
    items: Int64x2  # each one's field, its usual value, its two points, and its orbit
    fields: Int64x3  # the word and shift that the item of two points has in the next layer
    usual: Int64x1  # the key in which each item has its usual value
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
def colour_points(naming: Naming, scratch: Scratch, listed: int) -> None:
    """These graphs are often regular, so a point starts with how many neighbours it shares."""
    size, colours, near = len(naming.colours), scratch.points[COLOURS], scratch.points[NEIGHBOURS]
    joined = False
    for p in range(size):
        colours[p], near[p] = naming.colours[p], 0
    for k in range(listed):
        p, q = scratch.listed[k, 0], scratch.listed[k, 1]
        if p == q:
            colours[p] += scratch.listed[k, 2]
        elif size <= WORD_BITS:
            near[p], near[q], joined = near[p] | 1 << q, near[q] | 1 << p, True
    if joined:
        for p in range(size):
            shared = 0
            for q in range(size):
                shared += 1 << (4 * bit_count(near[p] & near[q]) + 29 * (near[p] >> q & 1) & 63)
            colours[p] = mix(colours[p] + shared)
        for _ in range(_FIRST_ROUNDS):
            refine(naming, scratch, listed, 0)


@kernel
def equal_pairs(colours: Array, size: int) -> int:
    count = 0
    for p in range(size):
        for q in range(size):
            count += colours[p] == colours[q]
    return count


@kernel
def choose_element(naming: Naming, scratch: Scratch, listed: int) -> None:
    """Go down the stabiliser chain, and bring to each base point the least colour that can be.

    Where that is tied, the colours are refined, and if that ends, one of the points is singled out.
    """
    colours, point_at = scratch.points[COLOURS], scratch.points[POINT_AT]
    size, choices, spare = len(naming.colours), naming.choices, scratch.points[PLACE_OF]
    level, stable, refinable = 0, False, len(naming.edges) > 0 or size != len(naming.items)
    while level < len(naming.starts) - 1:
        best, tied = naming.starts[level], False
        least = colours[point_at[choices[best, 0]]]
        for k in range(best + 1, naming.starts[level + 1]):
            colour = colours[point_at[choices[k, 0]]]
            tied = colour == least or (tied and colour > least)
            best, least = k if colour < least else best, min(least, colour)
        if tied and refinable and not stable:
            before = equal_pairs(colours, size)
            refine(naming, scratch, listed, len(naming.edges))
            stable = equal_pairs(colours, size) >= before
            continue
        level += 1
        if tied:
            colours[point_at[choices[best, 0]]], stable = mix(least + level), False
        first, end = choices[best, 1], choices[best, 2]
        for k in range(first, end):
            spare[k - first] = point_at[naming.moved[k, 1]]
        for k in range(first, end):
            point_at[naming.moved[k, 0]] = spare[k - first]


@kernel
def rename(naming: Naming, scratch: Scratch, key: Array, name: Array) -> None:
    """Write the image of the key under the chosen element, in the fields of the next layer."""
    items, edges, listed = naming.items, scratch.listed, 0
    for k in range(len(items)):
        value = (key[items[k, 0]] >> items[k, 1] & items[k, 2]) ^ items[k, 3]
        edges[listed, 0], edges[listed, 3] = k, value
        listed += value != 0
    for k in range(listed):
        item = items[edges[k, 0]]
        edges[k, 0], edges[k, 1] = item[4], item[5]
        edges[k, 2] = mix((edges[k, 3] << 24) + item[6])
    point_at, place_of = scratch.points[POINT_AT], scratch.points[PLACE_OF]
    for p in range(len(naming.colours)):
        point_at[p] = p
    if len(naming.starts) > 1:
        colour_points(naming, scratch, listed)
        choose_element(naming, scratch, listed)
    for p in range(len(naming.colours)):
        place_of[point_at[p]] = p
    for word in range(len(name)):
        name[word] = naming.usual[word] if word < len(naming.usual) else 0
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
        work += 2 * len(naming.items) + len(naming.edges)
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
