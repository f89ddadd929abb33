"""The search of walk.py in machine integers, for compilation.

The entries of a tableau are small, and go in blocks of int32. Its costs and right-hand sides are
int64. Every tableau is checked against limits under which no pivot from it can overflow.
"""

from typing import NamedTuple

from ipcount.geometry.walk import DILATED, OFFSET, PERTURBATION
from ipcount.kernels.arrays import Float32x1, Int32x2, Int32x3, Int64x1, Int64x2, Int64x3
from ipcount.kernels.blocks import (
    BLOCK,
    at,
    filled,
    larger,
    magnitude,
    put,
    read,
    scaled_bits,
    smaller,
    union,
    write,
)
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import Array

FINISHED, OVERFLOW, TOO_DEEP, PAUSED = -1, -2, -3, -4
LABEL = 3  # the column of `sides` with the basic variables, and in the last row the determinant
# Rows of Workspace.lists: for each column its two best scores and its row, then lists of columns.
BEST, SECOND, LEAVING, RISING, LIKELY = range(5)
MAX_ROWS = 2**10


class Packed(NamedTuple):
    """Some tableaus with r basic and d nonbasic variables, or with an axis fewer just one."""

    entries: Int32x3  # r rows of d, padded to whole blocks; then the nonbasic variables
    sides: Int64x3  # r rows, then the objective's
    costs: Int64x2


class Workspace(NamedTuple):
    lists: Int32x2  # scratch
    scales: Float32x1  # scratch, one float for each row
    entry_bits: int
    value_bits: int
    cost_bits: int
    side_bits: Int64x2  # one row, with the limit for each column of `sides`
    row_mask: int  # a score's lowest bits hold its row


class Search(NamedTuple):
    stack: Packed  # the tableau at each depth
    path: Int64x2  # (row, column) of the pivot from each depth to the next
    pending: Int64x2  # (depth, row, column) of each subtree that is left
    size: Int64x1  # one entry: how many subtrees are pending
    work: Workspace


@kernel
def one_of(tableaus: Packed, index: int) -> Packed:
    return Packed(tableaus.entries[index], tableaus.sides[index], tableaus.costs[index])


@kernel
def shape_of(tableau: Packed) -> tuple[int, int]:
    return len(tableau.sides) - 1, len(tableau.costs)


@kernel
def pivot(source: Packed, target: Packed, row: int, column: int, work: Workspace) -> bool:
    """Write the tableau after a pivot on a positive entry. False if it passes the limits."""
    (r, d), entries, sides = shape_of(source), source.entries, source.sides
    entry, old, cost = at(entries, row, column), at(sides, r, LABEL), source.costs[column]
    # An exact division is a shift, then a product with the odd part's inverse modulo 2^64.
    shift = 0
    while not old >> shift & 1:
        shift += 1
    odd = inverse = old >> shift
    while odd * inverse != 1:
        inverse *= 2 - odd * inverse
    sizes, costs, values = filled(0), 0, 0
    for start in range(0, entries.shape[1], BLOCK):
        top = read(entries, row, start)
        for i in range(r):
            block = read(entries, i, start) * entry - top * at(entries, i, column)
            block = block if old == 1 else (block >> shift) * inverse
            write(target.entries, i, start, block)
            sizes = sizes | magnitude(block)
    pivot_sides = read(sides, row, 0)
    amounts = magnitude(pivot_sides)
    for i in range(r):
        factor = at(entries, i, column)
        put(target.entries, i, column, -factor)
        moved = (read(sides, i, 0) * entry - pivot_sides * factor >> shift) * inverse
        write(target.sides, i, 0, moved)
        put(target.sides, i, LABEL, at(sides, i, LABEL))
        amounts = amounts | magnitude(moved)
    for j in range(d):
        value = (source.costs[j] * entry - at(entries, row, j) * cost >> shift) * inverse
        target.costs[j], costs = value, costs | abs(value)
    for side in (DILATED, OFFSET):
        value = (at(sides, r, side) * entry - at(sides, row, side) * cost >> shift) * inverse
        put(target.sides, r, side, value)
        values |= abs(value)
    for start in range(0, entries.shape[1], BLOCK):
        write(target.entries, row, start, read(entries, row, start))
        write(target.entries, r, start, read(entries, r, start))
    write(target.sides, row, 0, pivot_sides)
    put(target.entries, row, column, old)
    put(target.entries, r, column, at(sides, row, LABEL))
    put(target.sides, row, LABEL, at(entries, r, column))
    put(target.sides, r, LABEL, entry)
    target.costs[column] = -cost
    excess = union(sizes) >> work.entry_bits | costs >> work.cost_bits
    return not (excess | union(amounts >> read(work.side_bits, 0, 0)) | values >> work.value_bits)


@kernel
def blocks_sooner(tableau: Packed, row: int, rival: int, column: int) -> bool:
    """The exact ratio test between two rows whose entries in the column are positive."""
    (r, d), entries, sides = shape_of(tableau), tableau.entries, tableau.sides
    rate, other = at(entries, row, column), at(entries, rival, column)
    for side in (DILATED, PERTURBATION):
        difference = at(sides, row, side) * other - at(sides, rival, side) * rate
        if difference:
            return difference < 0
    first = min(at(sides, row, LABEL), at(sides, rival, LABEL))
    sooner = first == at(sides, rival, LABEL)
    for j in range(d):
        difference = at(entries, row, j) * other - at(entries, rival, j) * rate
        if difference and at(entries, r, j) < first:
            first, sooner = at(entries, r, j), difference < 0
    return sooner


@kernel
def score_rows(tableau: Packed, work: Workspace) -> bool:
    """The ratio test of all columns at once, in floats: the two best scores entry / value.

    False if some value is 0 even with its perturbation, so that the scores mean nothing.
    """
    (r, d), sides = shape_of(tableau), tableau.sides
    meaningful, perturbations = True, 1
    for i in range(r):
        perturbations |= abs(at(sides, i, PERTURBATION))
    far = float(perturbations << work.entry_bits + 2)  # orders the ratios as any larger 1/ε would
    for i in range(r):
        value = at(sides, i, DILATED) * far + at(sides, i, PERTURBATION)
        meaningful &= value > 0
        work.scales[i] = 1 / (value if value > 0 else 1.0)
    for start in range(0, d, BLOCK):
        best, second = filled(0), filled(0)
        for i in range(r):
            score = (
                scaled_bits(read(tableau.entries, i, start), work.scales[i]) & ~work.row_mask | i
            )
            best, second = larger(best, score), larger(second, smaller(best, score))
        write(work.lists, BEST, start, best)
        write(work.lists, SECOND, start, second)
    return meaningful


@kernel
def leaving_row(tableau: Packed, column: int, work: Workspace, trust_scores: bool) -> int:
    """The row that blocks a column. Floats decide only where rounding cannot make up the lead."""
    best = at(work.lists, BEST, column)
    winner = best & work.row_mask
    if trust_scores and best - at(work.lists, SECOND, column) > 2 * work.row_mask + 16:
        return winner
    for i in range(len(tableau.sides) - 1):
        rival = at(tableau.entries, i, column) > 0 and i != winner
        if rival and blocks_sooner(tableau, i, winner, column):
            winner = i
    return winner


@kernel
def margin(tableau: Packed, row: int, column: int, other: int) -> int:
    """After this pivot, how far another variable's cost is above that of the one that left."""
    determinant = at(tableau.sides, len(tableau.sides) - 1, LABEL)
    entry, beside = at(tableau.entries, row, column), at(tableau.entries, row, other)
    return tableau.costs[other] * entry - tableau.costs[column] * (beside - determinant)


@kernel
def leads_back(tableau: Packed, row: int, column: int) -> bool:
    """Whether, after this pivot, the variable that left has the most negative cost."""
    (r, d), leaving, signs = shape_of(tableau), at(tableau.sides, row, LABEL), 0
    for j in range(d):
        signs |= margin(tableau, row, column, j) + (at(tableau.entries, r, j) - leaving >> 63)
    return signs >= 0


@kernel
def push_children(
    tableau: Packed, tag: int, moves: Array, size: int, work: Workspace, staying: bool
) -> int:
    """Append (tag, row, column) for each child to `moves`, and return its new size.

    With `staying`, children at another vertex may be left out.
    Each sieve is a loop of its own, which keeps unpredictable branches out.
    """
    (r, d), lists = shape_of(tableau), work.lists
    rising = likely = least = steepest = lowest = 0
    for column in range(d):
        cost = tableau.costs[column]
        least, steepest = min(least, cost), column if cost < least else steepest
    for i in range(r):
        lowest = min(lowest, at(tableau.entries, i, steepest))
    # A smaller cost than this has a negative margin over the steepest, whichever row leaves.
    needed = max(1, -least // (at(tableau.sides, r, LABEL) - lowest))
    trust_scores = score_rows(tableau, work)
    for column in range(d):
        # A row whose value is 0 outscores all others, by far more than any rounding.
        far = staying and at(tableau.sides, at(lists, BEST, column) & work.row_mask, DILATED) != 0
        put(lists, RISING, rising, column)
        rising += (tableau.costs[column] >= needed) > (far & trust_scores)
    for k in range(rising):
        column = at(lists, RISING, k)
        put(lists, LEAVING, column, leaving_row(tableau, column, work, trust_scores))
    for k in range(rising):
        column = at(lists, RISING, k)
        put(lists, LIKELY, likely, column)
        likely += margin(tableau, at(lists, LEAVING, column), column, steepest) >= 0
    for k in range(likely):
        column = at(lists, LIKELY, k)
        row = at(lists, LEAVING, column)
        moves[size, 0], moves[size, 1], moves[size, 2] = tag, row, column
        size += leads_back(tableau, row, column)
    return size


@kernel
def advance(search: Search, staying: bool) -> int:
    """Go to the next basis and return its depth in the stack, or else a negative status."""
    top, pending = search.size[0] - 1, search.pending
    if top < 0:
        return FINISHED
    depth, row, column = at(pending, top, 0), at(pending, top, 1), at(pending, top, 2)
    if depth + 1 >= len(search.path):
        return TOO_DEEP
    tableau = one_of(search.stack, depth + 1)
    if depth >= 0:
        search.path[depth, 0], search.path[depth, 1] = row, column
        if not pivot(one_of(search.stack, depth), tableau, row, column, search.work):
            return OVERFLOW
    search.size[0] = push_children(tableau, depth + 1, pending, top, search.work, staying)
    return depth + 1


@entry
def replay(search: Search, length: int) -> bool:
    """Fill the stack along the path. False if a tableau passes the limits."""
    for depth in range(length):
        source, target = one_of(search.stack, depth), one_of(search.stack, depth + 1)
        if not pivot(source, target, search.path[depth, 0], search.path[depth, 1], search.work):
            return False
    return True


@entry
def next_generation(
    parents: Packed, size: int, offspring: Packed, moves: Int64x2, work: Workspace, phase: float
) -> int:
    """Fill `offspring` with an even sample of the first parents' children, and count them all."""
    total = 0
    for k in range(size):
        total = push_children(one_of(parents, k), k, moves, total, work, False)
    kept = min(total, len(offspring.costs))
    for k in range(kept):
        move = moves[min(int((k + phase) * total / kept), total - 1)]
        if not pivot(one_of(parents, move[0]), one_of(offspring, k), move[1], move[2], work):
            return OVERFLOW
    return total


@entry
def collect_vertices(search: Search, vertices: Int64x2, budget: int) -> tuple[int, int, int]:
    """Write each vertex that the search enters as its numerators, then their denominator.

    Returns the status, the bases visited and the rows written. A vertex can be entered often.
    """
    written = 0
    for visited in range(budget):
        depth = advance(search, False)
        if depth < 0:
            return depth, visited, written
        tableau = one_of(search.stack, depth)
        (r, d), sides = shape_of(tableau), tableau.sides
        if depth > 0 and sides[search.path[depth - 1, 0], DILATED] == 0:
            continue
        for j in range(d):
            vertices[written, tableau.entries[r, j]] = 0
        for i in range(r):
            vertices[written, sides[i, LABEL]] = sides[i, DILATED]
        vertices[written, r + d] = sides[r, LABEL]
        written += 1
    return PAUSED, budget, written
