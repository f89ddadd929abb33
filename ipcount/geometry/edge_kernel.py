"""The neighbours of a vertex, from the edges that leave it at each of its bases."""

from typing import NamedTuple

from ipcount.geometry.corner_kernel import advance_here, exponent_of
from ipcount.geometry.walk import DILATED
from ipcount.geometry.walk_kernel import LABEL, OVERFLOW, PAUSED, Packed, Search, one_of, shape_of
from ipcount.kernels.arrays import Int32x2, Int64x1, Int64x2
from ipcount.kernels.blocks import BLOCK, at, filled, larger, put, read, write
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import WORD, gcd

VERTEX, WRITTEN, BASES = range(3)  # the entries of `Tour.state`
_LARGEST = 2**30


class Tour(NamedTuple):
    neighbours: Int32x2  # numerators, then the denominator
    exponents: Int64x1  # for each determinant, the lcm of the exponents of the bases met, or 0
    state: Int64x1
    edges: Int64x2  # a cache of those met: the vertex, and as bits the zeros that the edge lifts
    edge: Int64x1
    rows: Int64x1  # scratch: those whose variable is 0
    blocked: Int32x2  # scratch: for each column, its largest entry in those rows


@kernel
def _find_zeros(tableau: Packed, tour: Tour) -> int:
    """Fill `rows` and `blocked`, and return the number of rows."""
    (r, d), zeros = shape_of(tableau), 0
    for i in range(r):
        tour.rows[zeros] = i
        zeros += at(tableau.sides, i, DILATED) == 0
    for start in range(0, d, BLOCK):
        most = filled(0)
        for k in range(zeros):
            most = larger(most, read(tableau.entries, tour.rows[k], start))
        write(tour.blocked, 0, start, most)
    return zeros


@kernel
def _is_new_edge(tableau: Packed, column: int, zeros: int, tour: Tour) -> bool:
    """Say of a column that leaves the vertex whether its edge is not in the cache."""
    edge, r = tour.edge, len(tableau.sides) - 1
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


@entry
def explore(search: Search, tour: Tour, budget: int) -> int:
    """Go on until the vertex is done, the budget is spent or the neighbours are full."""
    state, d = tour.state, search.stack.costs.shape[1]
    while state[BASES] < budget and state[WRITTEN] + d <= len(tour.neighbours):
        depth = advance_here(search)
        if depth < 0:
            return depth
        tableau = one_of(search.stack, depth)
        zeros, determinant = _find_zeros(tableau, tour), tableau.sides[-1, LABEL]
        if tour.exponents[determinant] != determinant:
            known, exponent = max(1, tour.exponents[determinant]), exponent_of(tableau)
            tour.exponents[determinant] = known * exponent // gcd(known, exponent)
        row = search.path[depth - 1, 0] if depth else -1
        for column in range(d):
            # With a 0 in the pivot's row, the parent had the same edge.
            if at(tour.blocked, 0, column) or (depth and not at(tableau.entries, row, column)):
                continue
            if _is_new_edge(tableau, column, zeros, tour) and not _write_neighbour(
                tableau, column, tour
            ):
                return OVERFLOW
        state[BASES] += 1
    return PAUSED
