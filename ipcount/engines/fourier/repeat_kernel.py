"""The sum over multisets of N-th roots of unity, where only the repeated roots have residues.

h_α of n roots is the divided difference at them of z^(α+n-1), and so of G = z^(α+n-1) - z^e for any
e ≤ n - 2. If N divides α + n - 1 - e, then G vanishes at each root. So h_α is 0 for distinct roots.
Otherwise it is the divided difference of G / Π (z - x), over the distinct x, at the further copies.

Each lane has its own repeated roots. If those have few further copies, moment_kernel.py sums over
the sets of simple roots. Otherwise all lanes share one such set, which grows in a tree: a step
divides by one more z - x.

The rotation is fixed by a root at 1. In a tree it is the simple root after the widest gap, and
with moments it is the repeated root after the widest gap. With no simple roots, it is any root.
"""

from typing import NamedTuple

from ipcount.engines.fourier.margins import POWERS, RECIPROCALS
from ipcount.engines.fourier.moment_kernel import Moments, add_root, start_moments, sum_of_terms
from ipcount.kernels.arithmetic import accumulate, power
from ipcount.kernels.arrays import Float64x2, Float64x3, Int64x1, Int64x2, UInt16x2
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import (
    LANES,
    Array,
    Field,
    Lanes,
    gather,
    lane_sum,
    load,
    mul,
    reduce,
    splat,
    store,
)

_CUT_DEPTH = 3  # of the subtrees that pieces share out


class Multisets(NamedTuple):
    """The multisets with so many repeated roots, and so many simple ones."""

    variables: int
    order: int  # N
    degree: int  # α + n - 1
    exponent: int  # the power of h_α
    twist: int  # -β modulo N
    repeated: int
    simple: int
    by_moments: bool


class Piece(NamedTuple):
    """Every `sets`-th set of repeated roots, and every `trees`-th subtree."""

    first_set: int
    sets: int
    first_tree: int
    trees: int


class Workspace(NamedTuple):
    subsets: Int64x2  # the repeated roots, then their third and later copies as stars and bars
    nodes: UInt16x2  # [position, lane]: the repeated roots, then all further copies
    ranks: UInt16x2  # [position, lane]: which copy of its root this is; 0 in an unused lane
    values: Float64x2  # of the nodes
    inverses: Float64x3  # [x, copy]: 1 / (copy - x), or 0 in a lane where x is repeated
    differences: Float64x3  # [depth, position]: at the nodes up to each position
    path: Int64x2  # [depth]: the last simple root, the widest gap, its ties, the sum of the roots
    moments: Moments


@kernel
def next_subset(digits: Array, first: int, size: int, end: int) -> bool:
    """Step digits[first:size], which ascend below `end`. After the last, start again."""
    position = size - 1
    while position >= first and digits[position] == end - size + position:
        position -= 1
    for later in range(size - 1, max(first, position) - 1, -1):
        digits[later] = later if position < first else digits[position] + 1 + later - position
    return position >= first


@kernel
def widest_gaps(roots: Array, count: int, order: int) -> int:
    """Count the widest gaps between roots from 1 on. Return 0 unless the gap before 1 is one."""
    widest, ties = order - roots[count - 1], 1
    for j in range(1, count):
        if roots[j] - roots[j - 1] > widest:
            return 0
        ties += roots[j] - roots[j - 1] == widest
    return ties


@kernel
def write_lane(layer: Multisets, lane: int, first_root: int, work: Workspace) -> None:
    k, roots, bars = layer.repeated, work.subsets[0], work.subsets[1]
    for j in range(2 * k):
        put(work.nodes, j, lane, roots[j % k] + first_root)
        put(work.ranks, j, lane, 1 + j // k)
    for j in range(layer.variables - layer.simple - 2 * k):
        again = j > 0 and bars[j] == bars[j - 1] + 1
        put(work.nodes, 2 * k + j, lane, at(work.nodes, bars[j] - j, lane))
        put(work.ranks, 2 * k + j, lane, at(work.ranks, 2 * k + j - 1, lane) + 1 if again else 3)


@kernel
def start_differences(layer: Multisets, table: Array, work: Workspace, field: Field) -> Lanes:
    """Write the divided differences of G at the nodes. Returns the lanes' weights."""
    size, differences = layer.variables - layer.simple, work.differences[0]
    product, weight = splat(1.0), splat(1.0)
    for j in range(size):
        value = gather(table[POWERS], work.nodes, j)
        store(work.values, j, value)
        store(differences, j, splat(1.0 if j == 0 else 0.0))
        product = mul(product, value, field)
        weight = mul(weight, gather(table[RECIPROCALS], work.ranks, j), field)
    for step in range(1, layer.degree + 1):  # times z
        for j in range(min(step, size - 1), -1, -1):
            raised = mul(load(differences, j), load(work.values, j), field)
            lower = load(differences, j - 1) if j else splat(0.0)
            store(differences, j, reduce(raised + lower, field))
        if step == layer.degree - layer.degree % layer.order:  # less 1, where z^N = 1
            store(differences, 0, splat(0.0))
    return mul(weight, power(product, layer.twist, field), field)


@kernel
def write_inverses(
    layer: Multisets, table: Array, gaps: Array, work: Workspace, field: Field
) -> None:
    """gaps[j] is 1 / (ω^j - 1), for j below 2 N."""
    k, size, order = layer.repeated, layer.variables - layer.simple, layer.order
    for x in range(order if layer.simple > 1 else layer.simple):
        turn = splat(table[POWERS, (order - x) % order])
        for j in range(k, size):
            inverse = mul(gather(gaps[order - x :], work.nodes, j), turn, field)
            store(work.inverses[x], j, reduce(inverse, field))
    for lane in range(LANES if layer.simple > 1 else 0):
        for root in range(k):
            for j in range(k, size):
                put(work.inverses[at(work.nodes, root, lane)], j, lane, 0)


@kernel
def divided(layer: Multisets, depth: int, x: int, work: Workspace, field: Field) -> Lanes:
    """Write the differences of the next depth, after dividing by z - x. Returns the last."""
    above, below, value = work.differences[depth], work.differences[depth + 1], splat(0.0)
    for j in range(layer.repeated, layer.variables - layer.simple):
        value = mul(load(above, j) - value, load(work.inverses[x], j), field)
        store(below, j, value)
    return value


@kernel
def tree_sum(layer: Multisets, piece: Piece, table: Array, work: Workspace, field: Field) -> Lanes:
    """Over the sets of simple roots that have 1, and no gap wider than the one before it."""
    order, simple, path = layer.order, layer.simple, work.path
    total, depth, x, leaves, trees = splat(0.0), 0, 0, 0, 0
    while depth or not x:
        last, widest, ties = at(path, depth, 0), at(path, depth, 1), at(path, depth, 2)
        ties = 1 if x - last > widest else ties + (x - last == widest)
        widest, roots = max(widest, x - last), at(path, depth, 3) + x
        if x + simple - 1 - depth + widest > order:
            depth, x = depth - 1, last + 1
            continue
        trees += depth == min(_CUT_DEPTH, simple - 1)
        if depth != min(_CUT_DEPTH, simple - 1) or trees % piece.trees == piece.first_tree:
            value = divided(layer, depth, x, work, field)
            if depth + 1 < simple:
                depth += 1
                path[depth, 0], path[depth, 1], path[depth, 2] = x, widest, ties
                path[depth, 3] = roots
            else:
                weight = splat(table[POWERS, roots * layer.twist % order])
                if x + widest == order:
                    weight = mul(weight, splat(table[RECIPROCALS, ties + 1]), field)
                term = mul(power(value, layer.exponent, field), weight, field)
                total, leaves = accumulate(total, term, leaves, field), leaves + 1
        x += 1
    return reduce(total, field)


@kernel
def moment_sum(layer: Multisets, table: Array, work: Workspace, field: Field) -> Lanes:
    """Over all sets of simple roots."""
    start_moments(work.moments, work.differences[0, layer.repeated :], field)
    for x in range(1, layer.order):
        weight = table[POWERS, x * layer.twist % layer.order]
        add_root(work.moments, work.inverses[x, layer.repeated :], weight, field)
    return sum_of_terms(work.moments)


@kernel
def vector_sum(
    layer: Multisets, piece: Piece, prime: int, table: Array, gaps: Array, work: Workspace
) -> int:
    field = (float(prime), 1.0 / prime)
    weight = start_differences(layer, table, work, field)
    if layer.simple:
        write_inverses(layer, table, gaps, work, field)
        if layer.by_moments:
            total = moment_sum(layer, table, work, field)
        else:
            total = tree_sum(layer, piece, table, work, field)
    else:
        value = power(load(work.differences[0], layer.variables - 1), layer.exponent, field)
        total = mul(value, splat(table[RECIPROCALS, layer.repeated]), field)
    return lane_sum(mul(total, weight, field))


@entry
def add_piece(
    layer: Multisets,
    piece: Piece,
    primes: Int64x1,
    tables: Float64x3,
    gaps: Float64x2,
    work: Workspace,
    totals: Int64x1,
) -> None:
    """Add the piece to totals[prime]. Both subsets start at 0, 1, 2, ..., and end there."""
    k, roots, bars = layer.repeated, work.subsets[0], work.subsets[1]
    stars = layer.variables - layer.simple - 2 * k
    fixed = int(layer.simple == 0 or layer.by_moments)
    more, number = True, 0
    while more:
        lane = 0
        while more and lane < LANES:
            ties = int(number % piece.sets == piece.first_set)
            if ties and layer.by_moments:
                ties = widest_gaps(roots, k, layer.order)
            if ties:
                write_lane(layer, lane, 1 - fixed, work)
                put(work.ranks, 0, lane, ties)  # which divides the lane's weight
                lane += 1
                if next_subset(bars, 0, stars, stars + k - 1):
                    continue
            more, number = next_subset(roots, fixed, k, layer.order - 1 + fixed), number + 1
        for idle in range(lane, LANES):
            put(work.ranks, 0, idle, 0)
        for index in range(len(primes) if lane else 0):
            part = vector_sum(layer, piece, primes[index], tables[index], gaps[index], work)
            totals[index] = (totals[index] + part) % primes[index]
