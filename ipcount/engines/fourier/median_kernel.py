"""The sum over multisets of N-th roots of unity that counts tables, modulo a prime.

A multiset is its ascending exponents. It is cut at the middle one, the *median*: the exponents
below it, the copies of it and those above it are independent, so the sum splits into blocks that
are full products of two lists. The term of a pair (S, U) needs one dot product,

    h_degree(S ∪ U) = Σ_k h_k(S) h_(degree-k)(U),

and its weight, 1 / Π multiplicity!, is the product of the weights of S and U.
"""

from typing import NamedTuple

from ipcount.engines.fourier.margins import POWERS, RECIPROCALS
from ipcount.kernels.arithmetic import accumulate, power
from ipcount.kernels.arrays import Float64x2, Float64x3, Int64x1, Int64x2, UInt16x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import (
    LANES,
    WIDE_TERMS,
    Array,
    Field,
    Lanes,
    folded,
    gather,
    lane_sum,
    load,
    mul,
    reduce,
    splat,
    spread,
    store,
    widened,
    with_product,
)


class Shape(NamedTuple):
    variables: int  # the size of a multiset
    degree: int
    exponent: int  # the power of h_degree
    order: int  # N
    cosets: int  # gcd(variables, N): multisets whose exponents sum to less, modulo N, are summed


class Side(NamedTuple):
    """Multisets, one in each lane."""

    exponents: UInt16x3  # [vector, position, lane]
    ranks: UInt16x3  # [vector, position, lane]: which copy of its root this is; 0 in an unused lane


class Workspace(NamedTuple):
    few: Side
    many: Side
    few_series: Float64x3  # [vector, k]: h_k, then the weight
    many_series: Float64x2  # [k]
    recurrence: Float64x2  # scratch, one vector for each position
    digits: Int64x1  # scratch, one integer for each position


@kernel
def multiset_count(values: int, size: int) -> float:
    count = 1.0
    for k in range(size):
        count *= (values + k) / (k + 1)
    return count


@kernel
def write_multiset(side: Side, index: int, digits: Array, size: int) -> None:
    vector, lane, rank = index // LANES, index % LANES, 0
    if lane == 0:
        for position in range(size):
            for other in range(LANES):
                side.exponents[vector, position, other] = side.ranks[vector, position, other] = 0
    for position in range(size):
        rank = rank + 1 if position and digits[position] == digits[position - 1] else 1
        side.exponents[vector, position, lane] = digits[position]
        side.ranks[vector, position, lane] = rank


@kernel
def list_multisets(
    side: Side,
    first: int,
    end: int,
    size: int,
    length: int,
    residue: int,
    order: int,
    digits: Array,
) -> int:
    """Write the multisets of `size` exponents in first..end-1 whose sum is `residue` modulo the
    order, each followed by digits[size:length]. Returns their number."""
    if size == 0:
        write_multiset(side, 0, digits, length)
        return int(residue == 0)
    last, count = size - 1, 0
    for position in range(last):
        digits[position] = first
    if first >= end:
        return 0
    missing = (residue - last * first) % order
    while True:
        if (digits[last - 1] if last else first) <= missing < end:
            digits[last] = missing
            write_multiset(side, count, digits, length)
            count += 1
        position = last - 1
        while position >= 0 and digits[position] == end - 1:
            position -= 1
        if position < 0:
            return count
        raised = digits[position] + 1
        for later in range(position, last):
            missing += digits[later] - raised
            digits[later] = raised
        while missing < 0:
            missing += order
        while missing >= order:
            missing -= order


@kernel
def complete_series(
    side: Side, vector: int, size: int, tables: Array, series: Array, work: Workspace, field: Field
) -> None:
    """Write h_0..h_degree of one vector of multisets, then their weights.

    If Π (1 - x z) = 1 - Σ_j a_j z^(j+1) over the roots x, then h_k = Σ_j a_j h_(k-1-j).
    """
    degree, weight, recurrence = series.shape[0] - 2, splat(1.0), work.recurrence
    for j in range(size):
        root = gather(tables[POWERS], side.exponents[vector], j)
        weight = mul(weight, gather(tables[RECIPROCALS], side.ranks[vector], j), field)
        store(recurrence, j, splat(0.0))
        for i in range(j, 0, -1):
            lower = mul(root, load(recurrence, i - 1), field)
            store(recurrence, i, reduce(load(recurrence, i) - lower, field))
        store(recurrence, 0, reduce(load(recurrence, 0) + root, field))
    store(series, 0, splat(1.0))
    store(series, degree + 1, weight)
    for k in range(1, degree + 1):
        total = splat(0.0)
        # The newest h goes last, as it is still on its way.
        for end in range(min(size, k), 0, -WIDE_TERMS):
            wide, j, last = widened(total), end - 1, max(0, end - WIDE_TERMS)
            while j > last:  # in pairs, which spares the copying of registers
                wide = with_product(wide, load(recurrence, j), load(series, k - 1 - j), field)
                wide = with_product(wide, load(recurrence, j - 1), load(series, k - j), field)
                j -= 2
            if j == last:
                wide = with_product(wide, load(recurrence, j), load(series, k - 1 - j), field)
            total = folded(wide, field)
        store(series, k, total)


@kernel
def joined(few: Array, lane: int, many: Array, degree: int, field: Field) -> Lanes:
    """h_degree of one multiset together with each of a vector of them."""
    value, k = load(many, degree), 1
    while k <= degree:
        wide, last = widened(value), min(degree, k + WIDE_TERMS - 1)
        while k < last:
            wide = with_product(wide, spread(few, k, lane), load(many, degree - k), field)
            wide = with_product(wide, spread(few, k + 1, lane), load(many, degree - k - 1), field)
            k += 2
        if k == last:
            wide = with_product(wide, spread(few, k, lane), load(many, degree - k), field)
            k += 1
        value = folded(wide, field)
    return value


@kernel
def product_sum(
    shape: Shape,
    sizes: tuple[int, int],
    counts: tuple[int, int],
    prime: int,
    tables: Array,
    work: Workspace,
) -> int:
    """Σ weight · h_degree^exponent over all pairs of the two lists."""
    field, degree = (float(prime), 1.0 / prime), shape.degree
    few, many = work.few_series, work.many_series
    for vector in range((counts[0] + LANES - 1) // LANES):
        complete_series(work.few, vector, sizes[0], tables, few[vector], work, field)
    total = splat(0.0)
    for vector in range((counts[1] + LANES - 1) // LANES):
        complete_series(work.many, vector, sizes[1], tables, many, work, field)
        subtotal = splat(0.0)
        for index in range(counts[0]):
            series, lane = few[index // LANES], index % LANES
            value = power(joined(series, lane, many, degree, field), shape.exponent, field)
            term = mul(value, spread(series, degree + 1, lane), field)
            subtotal = accumulate(subtotal, term, index, field)
        weighted = mul(reduce(subtotal, field), load(many, degree + 1), field)
        total = reduce(total + weighted, field)
    return lane_sum(total) % prime


@entry
def add_blocks(
    shape: Shape,
    median: int,
    first_residue: int,
    last_residue: int,
    primes: Int64x1,
    tables: Float64x3,
    work: Workspace,
    totals: Int64x2,
) -> None:
    """Add the multisets with this median to totals[prime, sum of exponents modulo N].

    Only those are taken whose shorter list has its sum in first_residue..last_residue.
    """
    n, order, middle = shape.variables, shape.order, (shape.variables - 1) // 2
    for below in range(middle + 1 if median else 1):
        for above in range(n - middle if median + 1 < order else 1):
            copies = n - below - above
            few, many = (0, median, below), (median + 1, order, above)
            if multiset_count(median, below) > multiset_count(order - median - 1, above):
                few, many = many, few
            for residue in range(first_residue, last_residue + 1):
                add_block(shape, median, copies, few, many, residue, primes, tables, work, totals)


@kernel
def add_block(
    shape: Shape,
    median: int,
    copies: int,
    few: tuple[int, int, int],
    many: tuple[int, int, int],
    residue: int,
    primes: Array,
    tables: Array,
    work: Workspace,
    totals: Array,
) -> None:
    """Each side is (first exponent, end of the exponents, size). The copies join the long list."""
    order, digits = shape.order, work.digits
    few_count = list_multisets(work.few, few[0], few[1], few[2], few[2], residue, order, digits)
    if few_count == 0:
        return
    length = many[2] + copies
    for position in range(many[2], length):
        digits[position] = median
    for coset in range(shape.cosets):
        wanted = (coset - residue - copies * median) % order
        many_count = list_multisets(
            work.many, many[0], many[1], many[2], length, wanted, order, digits
        )
        for index in range(primes.shape[0] if many_count else 0):
            part = product_sum(
                shape, (few[2], length), (few_count, many_count), primes[index], tables[index], work
            )
            totals[index, coset] = (totals[index, coset] + part) % primes[index]
