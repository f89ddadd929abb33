"""Splits each cone into one term for each character of its group, for evaluation_kernel.py."""

from typing import NamedTuple

from ipcount.engines.cones.group_kernel import list_group, modulus_for
from ipcount.geometry.walk import DILATED, OFFSET
from ipcount.geometry.walk_kernel import LABEL, PAUSED, Packed, Search, advance, one_of, shape_of
from ipcount.kernels.arrays import Float64x2, Int32x1, Int32x2, Int64x1, Int64x2, UInt16x2
from ipcount.kernels.blocks import at, copy_row, put
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import LANES, REGISTER

HARD = -5  # a status of the walk: the current cone needs Barvinok's decomposition
# The kinds of term. All but the first stand for a conjugate pair, and the last has any roots.
REAL, EARLY_ROOTS, ANY_ROOTS = range(KINDS := 3)
KEY, TERMS = range(2)  # the columns of Batch.bins
FREE, FULL = range(2)  # the entries of Batch.size
FULL_BINS = 64  # evaluated together for each prime, so they should stay in the L2 cache


class Batch(NamedTuple):
    """Terms, in bins of LANES rows that can share a vector. A bin waits until it is full.

    A root of unity is named by its number, and 1 has number 0.
    """

    costs: Float64x2  # per term: d costs, the exponent's slope in t and its intercept, ±D
    roots: UInt16x2  # per term: the d roots ζ^y_j, then ζ^-y_γ. The last row is scratch
    bins: Int64x2  # per bin: the key of its terms, and their number
    filling: Int32x1  # per key: 1 + the bin that has room for it, or 0
    free: Int64x1  # a stack of the empty bins
    size: Int64x1  # the numbers of empty bins and of full ones
    root_numbers: Int64x2  # [D, y] numbers ζ^y; row D starts with -1 where ζ is not available
    group: Int32x2  # see `list_group`


@kernel
def new_term(slot: int, poles: int, kind: int, batch: Batch) -> int:
    """The row for one more term like this."""
    key = (slot * batch.roots.shape[1] + poles) * KINDS + kind
    bin_number = batch.filling[key] - 1
    if bin_number < 0:
        batch.size[FREE] -= 1
        bin_number = batch.free[batch.size[FREE]]
        put(batch.bins, bin_number, KEY, key)
    lane = at(batch.bins, bin_number, TERMS)
    put(batch.bins, bin_number, TERMS, lane + 1)
    batch.filling[key] = bin_number + 1 if lane + 1 < LANES else 0
    batch.size[FULL] += lane + 1 == LANES
    return bin_number * LANES + lane


@kernel
def has_room(batch: Batch) -> bool:
    """For any one cone."""
    return batch.size[FREE] >= len(batch.group)


@kernel
def add_terms(tableau: Packed, modulus: int, first_slot: int, trivial: int, batch: Batch) -> None:
    """Add a cone's terms to that of its trivial character, whose costs are written.

    A conjugate pair makes one term.
    """
    r, d = shape_of(tableau)
    group, numbers, roots = batch.group, batch.root_numbers, batch.roots
    scratch = len(roots) - 1
    put(roots, trivial, d, 0)
    list_group(tableau, modulus, group)
    for y in range(1, at(tableau.sides, r, LABEL)):
        lean = 0  # the first entry that differs from its negative tells y from -y
        if modulus > 2:
            for j in range(d):
                lean = 2 * at(group, y, j) - modulus if at(group, y, j) else 0
                if lean:
                    break
        if lean > 0:
            continue
        poles = seen = 0
        for j in range(d):
            root = at(numbers, modulus, at(group, y, j))
            put(roots, scratch, j, root)
            poles, seen = poles + (root == 0), seen | root
        kind = REAL if not lean else EARLY_ROOTS if seen < REGISTER else ANY_ROOTS
        put(roots, scratch, d, at(numbers, modulus, modulus - at(group, y, d + 1)))
        slot = first_slot + at(numbers, modulus, modulus - at(group, y, d))
        term = new_term(slot, poles, kind, batch)
        copy_row(batch.costs, term, batch.costs, trivial)
        copy_row(roots, term, roots, scratch)


@entry
def add_cones(
    tableaus: Packed, costs: Float64x2, first_slots: Int64x1, start: int, batch: Batch
) -> int:
    """Add cones from `start` on while there is room, and return the next one."""
    while start < len(first_slots) and has_room(batch):
        tableau, slot = one_of(tableaus, start), first_slots[start]
        trivial = new_term(slot, len(tableau.costs), REAL, batch)
        copy_row(batch.costs, trivial, costs, start)
        add_terms(
            tableau, modulus_for(tableau, batch.group, batch.root_numbers), slot, trivial, batch
        )
        start += 1
    return start


@entry
def walk_into(search: Search, batch: Batch, budget: int) -> tuple[int, int, int]:
    """Walk until the batch or the budget is used up. Returns status, bases and current depth."""
    for visited in range(budget):
        if batch.size[FULL] >= FULL_BINS or not has_room(batch):
            return PAUSED, visited, 0
        depth = advance(search, False)
        if depth < 0:
            return depth, visited, 0
        tableau = one_of(search.stack, depth)
        (r, d), modulus = shape_of(tableau), modulus_for(tableau, batch.group, batch.root_numbers)
        if not modulus:
            return HARD, visited + 1, depth
        trivial = new_term(0, d, REAL, batch)
        for j in range(d):
            put(batch.costs, trivial, j, tableau.costs[j])
        put(batch.costs, trivial, d, -at(tableau.sides, r, DILATED))
        put(batch.costs, trivial, d + 1, -at(tableau.sides, r, OFFSET))
        put(batch.costs, trivial, d + 2, at(tableau.sides, r, LABEL))
        add_terms(tableau, modulus, 0, trivial, batch)
    return PAUSED, budget, 0
