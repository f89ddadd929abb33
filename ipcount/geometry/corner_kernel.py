"""The walk of walk_kernel.py over the bases of one vertex alone."""

from ipcount.geometry.walk import DILATED, OFFSET
from ipcount.geometry.walk_kernel import (
    LABEL,
    Packed,
    Search,
    advance,
    leaving_row,
    one_of,
    pivot,
    score_rows,
    shape_of,
)
from ipcount.kernels.arrays import Int32x1, Int64x1
from ipcount.kernels.blocks import at, copy_row, put
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import gcd


@kernel
def _copy(source: Packed, target: Packed) -> None:
    r, d = shape_of(source)
    for i in range(r + 1):
        copy_row(target.entries, i, source.entries, i)
        copy_row(target.sides, i, source.sides, i)
    for j in range(d):
        target.costs[j] = source.costs[j]


@entry
def enter(search: Search, start: Packed, weights: Int64x1, vertex: Int32x1) -> bool:
    """Make a basis of the vertex the root, by minimising its zeros. Return False on overflow.

    `start` has any feasible tableau, and the weights become the root's costs.
    """
    tableau, depth = one_of(search.stack, 0), 0
    _copy(one_of(start, 0), tableau)
    (r, d), total = shape_of(tableau), 0
    for j in range(d):
        tableau.costs[j] = at(tableau.sides, r, LABEL) * (vertex[at(tableau.entries, r, j)] == 0)
    for i in range(r):
        if vertex[at(tableau.sides, i, LABEL)] == 0:
            total -= at(tableau.sides, i, DILATED)
            for j in range(d):
                tableau.costs[j] -= at(tableau.entries, i, j)
    put(tableau.sides, r, DILATED, total)
    put(tableau.sides, r, OFFSET, 0)
    while at(tableau.sides, r, DILATED) < 0:
        column = _least_cost(tableau)
        if column < 0:
            return False
        row = leaving_row(tableau, column, search.work, score_rows(tableau, search.work))
        depth = 1 - depth
        if not pivot(tableau, one_of(search.stack, depth), row, column, search.work):
            return False
        tableau = one_of(search.stack, depth)
    for j in range(d):
        tableau.costs[j] = at(tableau.sides, r, LABEL) * weights[j]
    if depth:
        _copy(tableau, one_of(search.stack, 0))
    search.pending[0, 0], search.size[0] = -1, 1
    return True


@kernel
def _least_cost(tableau: Packed) -> int:
    """Return the column with the most negative cost, or -1."""
    best, least = -1, 0
    for j in range(len(tableau.costs)):
        if tableau.costs[j] < least:
            best, least = j, tableau.costs[j]
    return best


@kernel
def advance_here(search: Search) -> int:
    """Do as `advance`, but drop the subtrees that leave the vertex."""
    while search.size[0]:
        top = search.size[0] - 1
        depth, row = at(search.pending, top, 0), at(search.pending, top, 1)
        if depth < 0 or not search.stack.sides[depth, row, DILATED]:
            break
        search.size[0] = top
    return advance(search, True)


@kernel
def exponent_of(tableau: Packed) -> int:
    """Return the least common denominator of the entries."""
    r, d = shape_of(tableau)
    determinant = common = at(tableau.sides, r, LABEL)
    for i in range(r):
        for j in range(d if common > 1 else 0):
            if at(tableau.entries, i, j) % common:
                common = gcd(common, at(tableau.entries, i, j))
    return determinant // common
