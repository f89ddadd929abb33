"""The terms of diagonals.py for one multiset of roots after another, with y in the lanes.

A row with x_i and x_j on the diagonals is h_t(the other roots, u, v), for u = x_i y and v = x_j z.
That is (H(u) - H(v)) / (u - v), where H(u) = u h_t(the other roots, u). H is tabulated at all M-th
roots ξ^m, so a product with x_i only shifts the table.

A multiset is given by the gaps between its sorted exponents, which a rotation of it permutes.
"""

from typing import NamedTuple

from ipcount.engines.fourier.margins import POWERS, RECIPROCALS
from ipcount.kernels.arrays import Float64x2, Float64x3, Int64x1, Int64x2
from ipcount.kernels.blocks import at
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import (
    LANES,
    WIDE_TERMS,
    Array,
    Field,
    Lanes,
    folded,
    lane_sum,
    load,
    mul,
    reduce,
    splat,
    store,
    widened,
    window,
    with_product,
)

ZEROS, ONES, FIRST_TABLE = range(3)  # then H and u H'(u) for each pair of roots


class Square(NamedTuple):
    t: int
    stretch: int  # M / N
    pairs: Int64x2  # of places in the multiset. For odd n, the place n stands for the middle row
    starts: Int64x1  # for each sum over matchings, its first product
    products: Int64x2  # the two values that each multiplies. The pairs' values come first


class Prime(NamedTuple):
    prime: int
    table: Float64x2  # of margins.py, for the order M
    points: Float64x3  # vectors of ξ^m, then of ξ^2m
    inverses: Float64x2  # [a, b] is 1 / (ω^a - ω^b), or 1 / ω^a where those are equal
    weights: Float64x3  # for each z / y and each vector


class Workspace(NamedTuple):
    exponents: Int64x1
    complete: Float64x2  # h_k of the whole multiset
    tables: Float64x3
    sources: Int64x2  # for each pair: the table and the shift of four numbers, (a - b) (c - d)
    scales: Float64x2  # for each pair
    values: Float64x2


@kernel
def _fill_gaps(gaps: Array, start: int, left: int) -> None:
    for k in range(start, len(gaps)):
        gaps[k] = min(gaps[0], left)
        left -= gaps[k]


@kernel
def _next_gaps(gaps: Array, fixed: int) -> bool:
    """Go to the next lower sequence with the same start and sum, and no gap above the first."""
    tail = 0
    for k in range(len(gaps) - 1, fixed - 1, -1):
        if gaps[k] and tail < (len(gaps) - 1 - k) * gaps[0]:
            gaps[k] -= 1
            _fill_gaps(gaps, k + 1, tail + 1)
            return True
        tail += gaps[k]
    return False


@kernel
def _symmetries(gaps: Array) -> int:
    """Count the rotations that keep the gaps, or return 0 if one makes them greater."""
    n, count = len(gaps), 1
    for turn in range(1, n):
        k = 0
        while k < n and gaps[(k + turn) % n] == gaps[k]:
            k += 1
        if k < n and gaps[(k + turn) % n] > gaps[k]:
            return 0
        count += k == n
    return count


@kernel
def _root(square: Square, tables: Prime, exponent: int) -> Lanes:
    return splat(tables.table[POWERS, exponent % (square.t + 1) * square.stretch])


@kernel
def _tabulate(square: Square, tables: Prime, work: Workspace, field: Field) -> None:
    """With A_k(u) = u h_k(all roots, u), H is A_t - (x_i + x_j) A_(t-1) + x_i x_j A_(t-2)."""
    n, e, complete = len(work.exponents), work.exponents, work.complete
    for k in range(square.t + 1):
        store(complete, k, splat(0.0 if k else 1.0))
    for i in range(n):
        for k in range(1, square.t + 1):
            more = mul(load(complete, k - 1), _root(square, tables, e[i]), field)
            store(complete, k, reduce(load(complete, k) + more, field))
    for v in range(work.tables.shape[1]):
        u, doubled = load(tables.points[0], v), load(tables.points[1], v)
        a0 = a1 = a2 = g0 = g1 = g2 = middle0 = middle1 = splat(0.0)
        for k in range(square.t + 1):
            a0, a1, a2 = mul(reduce(a0 + load(complete, k), field), u, field), a0, a1
            g0, g1, g2 = reduce(a0 + mul(g0, u, field), field), g0, g1
            if n & 1:
                more = mul(middle0, doubled, field)
                middle0, middle1 = reduce(more + load(complete, k), field), middle0
        for pair in range(len(square.pairs)):
            i = at(square.pairs, pair, 0)
            j = at(square.pairs, pair, 1)
            table = FIRST_TABLE + 2 * pair
            if j == n:
                value = middle0 - mul(middle1, _root(square, tables, e[i]), field)
                store(work.tables[table], v, reduce(value, field))
                continue
            both = reduce(_root(square, tables, e[i]) + _root(square, tables, e[j]), field)
            product = _root(square, tables, e[i] + e[j])
            value = a0 - mul(a1, both, field) + mul(a2, product, field)
            store(work.tables[table], v, reduce(value, field))
            value = g0 - mul(g1, both, field) + mul(g2, product, field)
            store(work.tables[table + 1], v, reduce(value, field))


@kernel
def _aim(square: Square, tables: Prime, ratio: int, work: Workspace, field: Field) -> None:
    """Say where each pair's two rows are to be read, for z / y = ω^ratio."""
    n, e, order, stretch = len(work.exponents), work.exponents, square.t + 1, square.stretch
    for pair in range(len(square.pairs)):
        i, j, table = at(square.pairs, pair, 0), at(square.pairs, pair, 1), FIRST_TABLE + 2 * pair
        sources, scale = work.sources[pair], splat(1.0)
        if j == n:
            sources[0], sources[1] = table, stretch // 2 * (e[i] + ratio)
            sources[2], sources[4], sources[6] = ZEROS, ONES, ZEROS
        for row in range(0 if j == n else 2):
            a, b = e[j if row else i], e[i if row else j] + ratio
            b -= order * (b >= order)
            sources[4 * row], sources[4 * row + 1] = table + (a == b), stretch * a
            sources[4 * row + 2], sources[4 * row + 3] = ZEROS if a == b else table, stretch * b
            scale = mul(scale, splat(tables.inverses[a, b]), field)
        store(work.scales, pair, scale)


@kernel
def _read(work: Workspace, pair: int, place: int, start: int, length: int) -> Lanes:
    start += at(work.sources, pair, place + 1)
    return window(work.tables[at(work.sources, pair, place)], start - length * (start >= length))


@kernel
def _sum_matchings(square: Square, start: int, work: Workspace, field: Field) -> Lanes:
    """Sum the product of all rows over the ways to pair the roots, for one vector of y."""
    count, length, values = len(square.pairs), square.stretch * (square.t + 1), work.values
    for pair in range(count):
        one = _read(work, pair, 0, start, length) - _read(work, pair, 2, start, length)
        other = _read(work, pair, 4, start, length) - _read(work, pair, 6, start, length)
        store(
            values, pair, reduce(mul(mul(one, other, field), load(work.scales, pair), field), field)
        )
    total = splat(0.0)
    for node in range(len(square.starts) - 1):
        total, last = splat(0.0), square.starts[node + 1]
        for first in range(square.starts[node], last, WIDE_TERMS):
            wide = widened(total)
            for k in range(first, min(last, first + WIDE_TERMS)):
                left, right = at(square.products, k, 0), at(square.products, k, 1)
                wide = with_product(wide, load(values, left), load(values, right), field)
            total = folded(wide, field)
        store(values, count + node, total)
    return total


@entry
def add_multisets(
    square: Square, tables: Prime, gaps: Int64x1, fixed: int, most: int, work: Workspace
) -> tuple[int, int, bool]:
    """Add the terms from these gaps on. Return their sum and number, and whether any are left."""
    field, total, done, more = (float(tables.prime), 1.0 / tables.prime), splat(0.0), 0, True
    while more and done < most:
        symmetries = _symmetries(gaps)
        if symmetries:
            weight = splat(tables.table[RECIPROCALS, symmetries])
            exponent = 0
            exponents = 0
            repeats = 0
            for k in range(len(gaps)):
                exponent += gaps[k]
                work.exponents[k], exponents = exponent % (square.t + 1), exponents + exponent
                repeats = 1 if gaps[k] else repeats + 1
                weight = mul(weight, splat(tables.table[RECIPROCALS, repeats]), field)
            weight, term = mul(weight, _root(square, tables, exponents), field), splat(0.0)
            _tabulate(square, tables, work, field)
            for ratio in range(len(tables.weights)):
                _aim(square, tables, ratio, work, field)
                for v in range(tables.weights.shape[1]):
                    value = _sum_matchings(square, v * LANES, work, field)
                    term = reduce(term + mul(value, load(tables.weights[ratio], v), field), field)
            total, done = reduce(total + mul(term, weight, field), field), done + 1
        more = _next_gaps(gaps, fixed)
    return lane_sum(total), done, more
