"""The neighbours of some vertices, by the walk of walk_kernel.py over the bases of each alone."""

from typing import NamedTuple

from ipcount.geometry.walk import DILATED, OFFSET
from ipcount.geometry.walk_kernel import (
    FINISHED,
    LABEL,
    OVERFLOW,
    PAUSED,
    Packed,
    Search,
    advance,
    leaving_row,
    one_of,
    pivot,
    score_rows,
    shape_of,
)
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import kernel
from ipcount.kernels.integers import WORD, gcd
from ipcount.kernels.lanes import Array

VERTEX, ENTERED, WRITTEN, BASES = range(4)  # the entries of `Tour.state`
_LARGEST = 2**30


class Tour(NamedTuple):
    start: Packed  # one feasible tableau
    weights: Array  # the costs at each vertex's first basis
    vertices: Array  # numerators, then the denominator
    neighbours: Array
    state: Array
    edges: Array  # a cache of those met: the vertex, and as bits the zeros that the edge lifts
    edge: Array
    rows: Array  # scratch


@kernel
def _copy(source: Packed, target: Packed) -> None:
    r, d = shape_of(source)
    for i in range(r + 1):
        for j in range(source.entries.shape[1]):
            put(target.entries, i, j, at(source.entries, i, j))
        for j in range(LABEL + 1):
            put(target.sides, i, j, at(source.sides, i, j))
    for j in range(d):
        target.costs[j] = source.costs[j]


@kernel
def enter(search: Search, tour: Tour) -> bool:
    """Make a basis of the current vertex the root, by minimising its zeros. False on overflow."""
    tableau, k, depth = one_of(search.stack, 0), tour.state[VERTEX], 0
    _copy(one_of(tour.start, 0), tableau)
    (r, d), total = shape_of(tableau), 0
    for j in range(d):
        zero = at(tour.vertices, k, at(tableau.entries, r, j)) == 0
        tableau.costs[j] = at(tableau.sides, r, LABEL) * zero
    for i in range(r):
        if at(tour.vertices, k, at(tableau.sides, i, LABEL)) == 0:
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
        tableau.costs[j] = at(tableau.sides, r, LABEL) * tour.weights[j]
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
def _is_new_edge(tableau: Packed, column: int, zeros: int, tour: Tour) -> bool:
    """Say whether the column leaves the vertex, along an edge that is not in the cache."""
    edge, r = tour.edge, len(tableau.sides) - 1
    for k in range(zeros):
        if at(tableau.entries, tour.rows[k], column) > 0:
            return False
    for word in range(len(edge)):
        edge[word] = 0
    label, edge[0] = at(tableau.entries, r, column), tour.state[VERTEX] + 1
    edge[1 + label // WORD] = 1 << label % WORD
    for k in range(zeros):
        label = at(tableau.sides, tour.rows[k], LABEL)
        edge[1 + label // WORD] |= (at(tableau.entries, tour.rows[k], column) < 0) << label % WORD
    mixed = difference = 0
    for word in range(len(edge)):
        mixed = (mixed ^ mixed >> 29 ^ edge[word]) * 0x2545F4914F6CDD1D
    slot = mixed >> 40 & len(tour.edges) - 1
    for word in range(len(edge)):
        difference |= at(tour.edges, slot, word) ^ edge[word]
        put(tour.edges, slot, word, edge[word])
    return difference != 0


@kernel
def _write_neighbour(tableau: Packed, column: int, tour: Tour) -> bool:
    (r, d), entries, sides = shape_of(tableau), tableau.entries, tableau.sides
    side, rate = 1, 0  # of the row that blocks the edge
    for i in range(r):
        entry = at(entries, i, column)
        if entry > 0 and at(sides, i, DILATED) * rate < side * entry:
            side, rate = at(sides, i, DILATED), entry
    found, k, scale = tour.neighbours, tour.state[WRITTEN], 1.0 / at(sides, r, LABEL)
    for j in range(d):
        put(found, k, at(entries, r, j), 0)
    divisor, sizes = gcd(rate, side), side
    for i in range(r):
        sizes |= at(sides, i, DILATED)
        value = int((at(sides, i, DILATED) * rate - side * at(entries, i, column)) * scale + 0.5)
        put(found, k, at(sides, i, LABEL), value)
        divisor, sizes = gcd(value, divisor) if divisor > 1 else 1, sizes | value
    put(found, k, at(entries, r, column), side)
    put(found, k, r + d, rate)
    for j in range(r + d + 1 if divisor > 1 else 0):
        put(found, k, j, at(found, k, j) // divisor)
    tour.state[WRITTEN] += 1
    return sizes < _LARGEST  # and so the floats were exact


@kernel
def explore(search: Search, tour: Tour, budget: int) -> int:
    """Go on until the vertices are done, the budget is spent or the neighbours are full."""
    state = tour.state
    while state[VERTEX] < len(tour.vertices):
        if not state[ENTERED] and not enter(search, tour):
            return OVERFLOW
        state[ENTERED] = 1
        while search.size[0]:
            depth, row = (
                search.pending[search.size[0] - 1, 0],
                search.pending[search.size[0] - 1, 1],
            )
            if depth >= 0 and search.stack.sides[depth, row, DILATED]:
                search.size[0] -= 1
                continue
            if state[BASES] >= budget or state[WRITTEN] + len(tour.weights) > len(tour.neighbours):
                return PAUSED
            depth = advance(search)
            if depth < 0:
                return depth
            tableau, zeros = one_of(search.stack, depth), 0
            for i in range(len(tableau.sides) - 1):
                tour.rows[zeros] = i
                zeros += at(tableau.sides, i, DILATED) == 0
            for column in range(len(tour.weights)):
                if _is_new_edge(tableau, column, zeros, tour) and not _write_neighbour(
                    tableau, column, tour
                ):
                    return OVERFLOW
            state[BASES] += 1
        state[VERTEX], state[ENTERED] = state[VERTEX] + 1, 0
    return FINISHED
