"""Sums the terms of a batch modulo primes, LANES terms at a time.

With costs c_j, roots of unity ω_j and m poles (the j with ω_j = 1), a term is the constant term of

    ±(phase / D) · e^(s (t · slope + intercept)) / Π_j (1 - ω_j e^(s c_j))
      = scale · s^-m · e^(s t · slope) · exp(Σ_k L_k s^k),

where k L_k = Σ_j g_k(ω_j) c_j^k, plus the intercept for k = 1. With E_k the coefficients of
scale · exp(...), the term is the polynomial Σ_k slope^k E_(m-k) t^k / k!.

t is counted from a centre. Where that makes L_1 vanish for real roots, only even k are left.

A prime may omit the lowest powers of t, so that E_k is needed only up to a *depth* below m.
"""

from typing import NamedTuple

from ipcount.engines.cones.term_kernel import (
    ANY_ROOTS,
    EARLY_ROOTS,
    FREE,
    FULL,
    KEY,
    KINDS,
    REAL,
    TERMS,
    Batch,
)
from ipcount.kernels.arithmetic import accumulate, convolved, power
from ipcount.kernels.arrays import Float64x2, Float64x3, Int64x1, Int64x2, UInt16x3
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import (
    LANES,
    Array,
    Field,
    Lanes,
    folded,
    gather,
    is_zero,
    lane_sum,
    load,
    mul,
    pick,
    reduce,
    splat,
    store,
    widened,
    with_product,
)

# Rows of a prime's table, which is tight. Its columns are the roots ω, and row LOG + k has g_k(ω).
VALUE, CONJUGATE_VALUE, FACTOR, CONJUGATE_FACTOR, RECIPROCAL = range(5)  # FACTOR is 1 / (1 - ω)
LOG = RECIPROCAL
_LOOSE_TERMS = 6  # in a wide sum where one factor is a product, within 0.6 p
MINUS_ONE = 1  # the number of the root -1


class Vectors(NamedTuple):
    """A batch laid out with one term in each lane, its poles first."""

    costs: (
        Float64x3  # per vector: d costs, slope, intercept, ±D, and 1 in the lanes that are in use
    )
    roots: UInt16x3  # per vector: d roots, the phase
    kinds: Int64x2  # per vector: slot, number of poles, kind of term
    denominators: Float64x2  # scratch, per vector
    prefixes: Float64x2  # scratch, per vector
    scratch: Float64x3  # six series of d + 1 vectors


@entry
def lay_out(
    batch: Batch, bins: Int64x1, vectors: Vectors, conjugates: Int64x1, degrees: Int64x1
) -> None:
    """Empty each of these bins into a vector, and raise their slots' degrees."""
    d = batch.costs.shape[1] - 3
    for v in range(len(bins)):
        bin_number = bins[v]
        key, terms = at(batch.bins, bin_number, KEY), at(batch.bins, bin_number, TERMS)
        slot, poles = key // KINDS // (d + 1), key // KINDS % (d + 1)
        degrees[slot] = degrees[conjugates[slot]] = max(degrees[slot], poles)
        vectors.kinds[v, 0], vectors.kinds[v, 1], vectors.kinds[v, 2] = slot, poles, key % KINDS
        costs, roots = vectors.costs[v], vectors.roots[v]
        for lane in range(LANES):
            term = bin_number * LANES + min(
                lane, terms - 1
            )  # an idle lane repeats one, with weight 0
            front, back = 0, poles
            if poles == d:
                for j in range(d):
                    put(costs, j, lane, batch.costs[term, j])
            else:
                for j in range(d):
                    root = at(batch.roots, term, j)
                    place = back if root else front
                    put(costs, place, lane, batch.costs[term, j])
                    put(roots, place, lane, root)
                    front, back = front + (root == 0), back + (root != 0)
            for j in range(d, d + 3):
                put(costs, j, lane, batch.costs[term, j])
            put(costs, d + 3, lane, lane < terms)
            put(roots, d, lane, at(batch.roots, term, d))
        if terms == LANES:
            batch.size[FULL] -= 1
        else:
            batch.filling[key] = 0
        put(batch.bins, bin_number, TERMS, 0)
        batch.free[batch.size[FREE]] = bin_number
        batch.size[FREE] += 1


@kernel
def at_roots(table: Array, roots: Array, j: int, kind: int) -> Lanes:
    return gather(table, roots, j) if kind == ANY_ROOTS else pick(table, roots, j)


@kernel
def add_even_power_sums(
    costs: Array,
    first: int,
    last: int,
    root: int,
    depth: int,
    table: Array,
    work: Array,
    field: Field,
) -> None:
    """Add the share of costs with a real root to k L_k. Its g_k is 0 for odd k > 1."""
    logs, sums, count = work[0], work[1], depth // 2
    for k in range(count):
        store(sums, k, splat(0.0))
    for j in range(first, last if count else 0, 2):  # two chains, so that neither waits
        one = load(costs, j)
        other = load(costs, j + 1) if j + 1 < last else splat(0.0)
        left, right = mul(one, one, field), mul(other, other, field)
        one, other = left, right
        for k in range(count):
            if k:
                one, other = mul(one, left, field), mul(other, right, field)
            store(sums, k, load(sums, k) + (one + other))
        for k in range(count if (j - first) % 8 == 6 or j + 2 >= last else 0):
            store(sums, k, reduce(load(sums, k), field))
    for k in range(2, depth + 1, 2):
        share = mul(load(sums, k // 2 - 1), splat(table[LOG + k, root]), field)
        store(logs, k, reduce(load(logs, k) + share, field))


@kernel
def add_twisted_power_sums(
    costs: Array,
    roots: Array,
    m: int,
    depth: int,
    kind: int,
    table: Array,
    work: Array,
    field: Field,
) -> None:
    """Add the share of the costs without a pole to k L_k, for k ≥ 2."""
    d = costs.shape[0] - 4
    logs, powers = work[0], work[1]
    for j in range(m, d):
        store(powers, j, load(costs, j))
    for k in range(2, depth + 1):
        total, coefficients = load(logs, k), table[LOG + k]
        for start in range(m, d, _LOOSE_TERMS):
            wide = widened(total)
            for j in range(start, min(d, start + _LOOSE_TERMS)):
                value = mul(load(powers, j), load(costs, j), field)
                store(powers, j, value)
                wide = with_product(wide, value, at_roots(coefficients, roots, j, kind), field)
            total = folded(wide, field)
        store(logs, k, total)


@kernel
def add_polynomial(
    scale: Lanes,
    slope: Lanes,
    m: int,
    depth: int,
    stride: int,
    table: Array,
    work: Array,
    sums: Array,
    field: Field,
) -> None:
    """Exponentiate by k E_k = Σ_i i L_i E_(k-i), and add slope^k E_(m-k) to sums[k]."""
    logs, series = work[0], work[3]
    skip = 2 if stride == 2 and is_zero(load(logs, 1)) else 1
    store(series, 0, reduce(scale, field))
    for k in range(skip, depth + 1, skip):
        total = mul(load(logs, 1), load(series, k - 1), field) if skip == 1 else splat(0.0)
        total = convolved(total, logs, series, k, stride, field)
        store(series, k, reduce(mul(total, splat(table[RECIPROCAL, k]), field), field))
    factor = slope if skip == 1 else mul(slope, slope, field)
    slope_power = slope if m % skip else splat(1.0)
    for k in range(m % skip, m + 1, skip):
        if m - k <= depth:
            product = mul(slope_power, load(series, m - k), field)
            store(sums, k, reduce(load(sums, k) + product, field))
        slope_power = mul(slope_power, factor, field)


@kernel
def scaled(
    scale: Lanes, roots: Array, m: int, kind: int, values: Array, factors: Array, field: Field
) -> Lanes:
    """scale · phase / Π (1 - ω_j) over the j without a pole."""
    d = roots.shape[0] - 1
    product = gather(values, roots, d)
    for j in range(m, d):  # two chains, so that neither waits for the other
        scale, product = product, mul(scale, at_roots(factors, roots, j, kind), field)
    return mul(scale, product, field)


@kernel
def add_vector(
    costs: Array,
    roots: Array,
    m: int,
    depth: int,
    kind: int,
    scale: Lanes,
    centre: float,
    table: Array,
    work: Array,
    field: Field,
) -> None:
    """Add a vector's polynomials to work[4], and those of its conjugates to work[5]."""
    d = costs.shape[0] - 4
    logs, slope = work[0], load(costs, d)
    intercept = load(costs, d + 1) - mul(slope, splat(centre), field)
    for k in range(2, depth + 1):
        store(logs, k, splat(0.0))
    real_end = d if kind == REAL else m
    total = splat(0.0)
    for j in range(real_end):
        total = accumulate(total, load(costs, j), j, field)
    real_share = mul(reduce(total, field), splat(table[LOG + 1, 0]), field)  # g_1(±1) = -1/2
    add_even_power_sums(costs, 0, m, 0, depth, table, work, field)
    if kind == REAL:
        if m < d:
            add_even_power_sums(costs, m, d, MINUS_ONE, depth, table, work, field)
        store(logs, 1, reduce(intercept + real_share, field))
        scale = scaled(scale, roots, m, kind, table[VALUE], table[FACTOR], field)
        add_polynomial(scale, slope, m, depth, 2, table, work, work[4], field)
        return
    if kind == ANY_ROOTS:  # each call is compiled for its own kind
        add_twisted_power_sums(costs, roots, m, depth, ANY_ROOTS, table, work, field)
    else:
        add_twisted_power_sums(costs, roots, m, depth, EARLY_ROOTS, table, work, field)
    twisted, plain = splat(0.0), splat(0.0)
    for j in range(m, d):
        product = mul(load(costs, j), at_roots(table[LOG + 1], roots, j, kind), field)
        twisted = accumulate(twisted, product, j, field)
        plain = accumulate(plain, load(costs, j), j, field)
    twisted, plain = reduce(twisted, field), reduce(plain, field)
    for side in range(2):
        store(logs, 1, reduce(intercept + real_share + twisted, field))
        weight = scaled(scale, roots, m, kind, table[VALUE + side], table[FACTOR + side], field)
        add_polynomial(weight, slope, m, depth, 1, table, work, work[4 + side], field)
        # For the conjugate, g_1 becomes -1 - g_1, and g_k becomes (-1)^k g_k.
        twisted = splat(0.0) - plain - twisted
        for k in range(3, depth + 1, 2):
            store(logs, k, splat(0.0) - load(logs, k))


@kernel
def inverse_of_all(vectors: Vectors, count: int, omitted: Array, prime: int, field: Field) -> Lanes:
    """Store each D Π(-c_j) and the product of those before it, and invert the whole product."""
    d = vectors.costs.shape[1] - 4
    product = splat(1.0)
    for v in range(count):
        costs, m = vectors.costs[v], vectors.kinds[v, 1]
        if m < omitted[vectors.kinds[v, 0]]:
            continue
        left, right = load(costs, d + 2), splat(-1.0 if m & 1 else 1.0)
        for j in range(m):
            left, right = right, mul(left, load(costs, j), field)
        denominator = mul(left, right, field)
        store(vectors.denominators, v, denominator)
        store(vectors.prefixes, v, product)
        product = mul(product, denominator, field)
    return power(product, prime - 2, field)


@kernel
def flush(sums: Array, first: int, m: int, totals: Array, prime: int) -> None:
    for k in range(first, m + 1):
        totals[k] = (totals[k] + lane_sum(load(sums, k))) % prime
        store(sums, k, splat(0.0))


@entry
def evaluate(
    vectors: Vectors,
    count: int,
    omitted: Int64x1,
    centre: int,
    prime: int,
    table: Float64x2,
    conjugates: Int64x1,
    totals: Int64x2,
) -> bool:
    """Add k! times the k-th coefficient to totals[slot, k], for k ≥ omitted[slot].

    The vectors are in the order of their keys. False if a cost vanishes.
    """
    d = vectors.costs.shape[1] - 4
    field, kinds, work = (float(prime), 1.0 / prime), vectors.kinds, vectors.scratch
    inverse = inverse_of_all(vectors, count, omitted, prime, field)
    store(work[0], 0, inverse)
    for lane in range(LANES):
        if work[0, 0, lane] == 0:
            return False
    most = 0  # poles, since the last flush
    for v in range(count - 1, -1, -1):
        slot, m, kind, costs = kinds[v, 0], kinds[v, 1], kinds[v, 2], vectors.costs[v]
        depth = m - omitted[slot]
        if depth >= 0:
            scale = mul(mul(inverse, load(vectors.prefixes, v), field), load(costs, d + 3), field)
            inverse, most = mul(inverse, load(vectors.denominators, v), field), max(most, m)
            roots = vectors.roots[v]
            add_vector(costs, roots, m, depth, kind, scale, float(centre), table, work, field)
        if v == 0 or kinds[v - 1, 0] != slot:
            flush(work[4], omitted[slot], most, totals[slot], prime)
            flush(work[5], omitted[slot], most, totals[conjugates[slot]], prime)
            most = 0
    return True
