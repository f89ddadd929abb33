"""The search of walk.py in int64, for compilation.

A tableau with r basic and d nonbasic variables is one (r + 2) x (d + 4) array:

    rows 0..r-1   d entries, the three right-hand sides, the basic variable
    row r         d costs, the objective's three values
    row r + 1     the d nonbasic variables, the determinant

Every tableau is checked against limits under which no pivot from it can overflow.
"""

from typing import NamedTuple

from ipcount.geometry.walk import DILATED, OFFSET, PERTURBATION
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array

ENTRY_LIMIT = 2**10
VALUE_LIMIT = 2**49
PRODUCT_LIMIT = 2.0**61
FINISHED, OVERFLOW, TOO_DEEP, PAUSED = -1, -2, -3, -4
_NEARLY_ONE = 1 - 1e-12
_FAR = 1e40  # stands for 1/ε beside perturbations below VALUE_LIMIT


class Search(NamedTuple):
    stack: Array  # the tableau at each depth
    path: Array  # (row, column) of the pivot from each depth to the next
    pending: Array  # (depth, row, column) of each subtree that is left
    size: Array  # one entry: how many subtrees are pending
    scales: Array  # scratch, one float for each row


@kernel
def shape_of(tableau: Array) -> tuple[int, int]:
    return tableau.shape[0] - 2, tableau.shape[1] - 4


@kernel
def pivot(source: Array, target: Array, row: int, column: int) -> bool:
    """Write the tableau after a pivot on a positive entry. False if it passes the limits."""
    r, d = shape_of(source)
    entry, old = source[row, column], source[r + 1, d]
    # An exact division is a shift, then a product with the odd part's inverse modulo 2^64.
    shift = 0
    while not old >> shift & 1:
        shift += 1
    odd = inverse = old >> shift
    while odd * inverse != 1:
        inverse *= 2 - odd * inverse
    for i in range(r + 1):
        factor = source[i, column]
        for j in range(d + 3):
            target[i, j] = ((source[i, j] * entry - factor * source[row, j]) >> shift) * inverse
        target[i, column] = -factor
        target[i, d + 3] = source[i, d + 3]
    for j in range(d + 3):
        target[row, j] = source[row, j]
        target[r + 1, j] = source[r + 1, j]
    target[row, column] = old
    target[row, d + 3], target[r + 1, column] = source[r + 1, column], source[row, d + 3]
    target[r + 1, d] = entry
    target[r, d + PERTURBATION] = 0
    return within_limits(target)


@kernel
def within_limits(tableau: Array) -> bool:
    r, d = shape_of(tableau)
    entries, sides, costs, others = tableau[r + 1, d], 0, 0, 0
    for i in range(r):
        for j in range(d):
            entries |= abs(tableau[i, j])
        sides |= abs(tableau[i, d + DILATED]) | abs(tableau[i, d + OFFSET])
        others |= abs(tableau[i, d + PERTURBATION])
    for j in range(d):
        costs |= abs(tableau[r, j])
    others |= abs(tableau[r, d + DILATED]) | abs(tableau[r, d + OFFSET])
    small = entries < ENTRY_LIMIT and sides | costs | others < VALUE_LIMIT
    return small and float(sides) * float(costs) < PRODUCT_LIMIT


@kernel
def blocks_sooner(tableau: Array, row: int, rival: int, column: int) -> bool:
    """The exact ratio test between two rows whose entries in the column are positive."""
    r, d = shape_of(tableau)
    own, other = tableau[row, column], tableau[rival, column]
    for side in range(d + DILATED, d + PERTURBATION + 1):
        difference = tableau[row, side] * other - tableau[rival, side] * own
        if difference:
            return difference < 0
    first = min(tableau[row, d + 3], tableau[rival, d + 3])
    sooner = first == tableau[rival, d + 3]
    for j in range(d):
        difference = tableau[row, j] * other - tableau[rival, j] * own
        if difference and tableau[r + 1, j] < first:
            first, sooner = tableau[r + 1, j], difference < 0
    return sooner


@kernel
def leaving_row(tableau: Array, column: int, scales: Array, trust_scales: bool) -> int:
    """The row that blocks a column. Floats decide only where the winner is far ahead."""
    r, _ = shape_of(tableau)
    best, second, winner = 0.0, 0.0, 0
    for i in range(r):
        score = tableau[i, column] * scales[i]
        second = max(second, min(best, score))
        winner = i if score > best else winner
        best = max(best, score)
    if trust_scales and second < best * _NEARLY_ONE:
        return winner
    for i in range(r):
        if tableau[i, column] > 0 and i != winner and blocks_sooner(tableau, i, winner, column):
            winner = i
    return winner


@kernel
def leads_back(tableau: Array, row: int, column: int) -> bool:
    r, d = shape_of(tableau)
    entry, cost, leaving = tableau[row, column], tableau[r, column], tableau[row, d + 3]
    determinant, signs = tableau[r + 1, d], 0
    for k in range(d):
        margin = tableau[r, k] * entry - cost * (tableau[row, k] - determinant)
        signs |= margin - (tableau[r + 1, k] < leaving)
    return signs >= 0


@kernel
def push_children(tableau: Array, tag: int, moves: Array, size: int, scales: Array) -> int:
    """Append (tag, row, column) for each child to `moves`, and return its new size."""
    r, d = shape_of(tableau)
    trust_scales = True
    for i in range(r):
        value = tableau[i, d + DILATED] * _FAR + tableau[i, d + PERTURBATION]
        trust_scales &= value > 0
        scales[i] = 1 / max(value, 1.0)
    # Listing the rising columns first keeps an unpredictable branch out of the loop below.
    first = last = size
    for column in range(d):
        moves[last, 2] = column
        last += tableau[r, column] > 0
    for candidate in range(first, last):
        column = moves[candidate, 2]
        row = leaving_row(tableau, column, scales, trust_scales)
        moves[size, 0], moves[size, 1], moves[size, 2] = tag, row, column
        size += leads_back(tableau, row, column)
    return size


@kernel
def advance(search: Search) -> int:
    """Go to the next basis and return its depth in the stack, or else a negative status."""
    size = search.size[0]
    if size == 0:
        return FINISHED
    depth, row, column = (
        search.pending[size - 1, 0],
        search.pending[size - 1, 1],
        search.pending[size - 1, 2],
    )
    if depth + 1 >= search.stack.shape[0]:
        return TOO_DEEP
    tableau = search.stack[depth + 1]
    if depth >= 0:
        search.path[depth, 0], search.path[depth, 1] = row, column
        if not pivot(search.stack[depth], tableau, row, column):
            return OVERFLOW
    search.size[0] = push_children(tableau, depth + 1, search.pending, size - 1, search.scales)
    return depth + 1


@kernel
def replay(search: Search, length: int) -> bool:
    """Fill the stack along the path. False if a tableau passes the limits."""
    for depth in range(length):
        row, column = search.path[depth, 0], search.path[depth, 1]
        if not pivot(search.stack[depth], search.stack[depth + 1], row, column):
            return False
    return True


@kernel
def next_generation(
    parents: Array, offspring: Array, moves: Array, scales: Array, phase: float
) -> int:
    """Fill `offspring` with an even sample of the children. Returns how many children there are."""
    total = 0
    for k in range(parents.shape[0]):
        total = push_children(parents[k], k, moves, total, scales)
    kept = min(total, offspring.shape[0])
    for k in range(kept):
        move = min(int((k + phase) * total / kept), total - 1)
        if not pivot(parents[moves[move, 0]], offspring[k], moves[move, 1], moves[move, 2]):
            return OVERFLOW
    return total


@kernel
def collect_vertices(search: Search, vertices: Array, budget: int) -> tuple[int, int, int]:
    """Write each vertex that the search enters as its numerators, then their denominator.

    Returns the status, the bases visited and the rows written. A vertex can be entered often.
    """
    written = 0
    for visited in range(budget):
        depth = advance(search)
        if depth < 0:
            return depth, visited, written
        tableau = search.stack[depth]
        r, d = shape_of(tableau)
        if depth > 0 and tableau[search.path[depth - 1, 0], d + DILATED] == 0:
            continue
        for j in range(d):
            vertices[written, tableau[r + 1, j]] = 0
        for i in range(r):
            vertices[written, tableau[i, d + 3]] = tableau[i, d + DILATED]
        vertices[written, r + d] = tableau[r + 1, d]
        written += 1
    return PAUSED, budget, written
