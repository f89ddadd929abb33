"""Sums the cones at one vertex, with one of the vertex's images in each lane.

The terms are those of evaluation_kernel.py. All lanes have the same roots of unity, so the terms of
a cone share their power sums. Where the costs of a term's poles vanish to the order z in δ, each
number is a series in δ, and the term is the coefficient of δ^z in δ^z times its value.

Each lane keeps its total as a fraction, so that nothing is inverted until a task ends.
"""

from typing import NamedTuple

from ipcount.engines.cones.class_kernel import (
    CLASSES,
    IS_REAL,
    PHASE,
    POLES,
    ROOTS,
    SLOT,
    STARTS,
    TERMS,
    Terms,
    greatest_depth,
    list_terms,
)
from ipcount.engines.cones.cost_kernel import (
    PRICED,
    SLOPED,
    Form,
    add_valuations,
    invert_series,
    multiply_class,
    multiply_classes,
    multiply_series,
    price,
    read_series,
)
from ipcount.engines.cones.evaluation_kernel import LOG, RECIPROCAL, VALUE
from ipcount.engines.cones.power_kernel import Powers, sum_powers
from ipcount.geometry.corner_kernel import advance_here
from ipcount.geometry.walk_kernel import LABEL, PAUSED, Packed, Search, one_of
from ipcount.kernels.arithmetic import accumulate, power
from ipcount.kernels.arrays import (
    Float64x1,
    Float64x2,
    Float64x3,
    Float64x4,
    Float64x5,
    Int64x1,
    Int64x2,
    Int64x3,
    UInt16x3,
)
from ipcount.kernels.blocks import at
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import (
    LANES,
    WIDE_TERMS,
    Array,
    Field,
    Lanes,
    folded,
    is_zero,
    lane_sum,
    load,
    mul,
    reduce,
    splat,
    store,
    widened,
    with_product,
)

# Statuses, beside those of the walk: a cone has no roots, a series has no room, a cost is always 0.
NO_ROOTS, NO_ROOM, VANISHED = -5, -6, -7


class Moduli(NamedTuple):
    """Each array has an entry for each prime. All residues are tight."""

    primes: Int64x1
    centres: Float64x1
    omitted: Int64x2  # for each slot
    tables: Float64x3  # those of evaluation_kernel.py
    factors: Float64x3  # for each root ω and each n, (1 - ω)^-n; for the root 1, (-1)^n
    binomials: Float64x3
    inverses: Float64x2
    curves: Float64x3


class Images(NamedTuple):
    """The images of the current vertex. The last three have an entry for each prime and vector."""

    places: UInt16x3  # for each vector, as in `Form`
    weights: Float64x2  # for each lane, the number of vertices for which it stands
    costs: Float64x5
    states: Int64x3
    slopes: Float64x5  # for each power of δ, the slope's powers


class Totals(NamedTuple):
    above: Float64x4  # for each prime and slot, k! times the coefficient of τ^k
    below: Float64x3  # for each prime and slot


class Scratch(NamedTuple):
    powers: Powers
    products: Float64x3  # for each class, a series
    valuations: Int64x2  # for each class and lane; the last row has those of a term's poles
    logs: Float64x3  # for each power of δ, k L_k
    exponential: Float64x3  # for each power of δ, E_k
    one: Float64x2  # a series
    other: Float64x2


@kernel
def _order_of(cone: Terms, y: int, valuations: Array) -> int:
    """Return a term's z, and leave each lane's own in the last row."""
    orders, z = valuations[-1], 0
    for lane in range(LANES):
        orders[lane] = 0
    for k in range(cone.size[CLASSES]):
        for lane in range(0 if at(cone.terms, y, ROOTS + k) else LANES):
            orders[lane] += at(valuations, k, lane)
    for lane in range(LANES):
        z = max(z, orders[lane])
    return z


@kernel
def _prepare(tableau: Packed, cone: Terms, form: Form, omitted: Array, work: Scratch) -> int:
    """Price the edges and multiply the classes. Return the greatest z of a term, or a status."""
    classes, powers, z = cone.size[CLASSES], 1, -1
    form.state[PRICED] = 0
    while True:  # a loop, so that `price` is compiled once
        price(tableau, form, powers)
        if z >= 0:
            break
        if powers == 1 and not multiply_classes(cone, classes, form, work.products):
            return 0
        largest = 0
        for k in range(classes):
            largest = max(largest, add_valuations(cone, k, form, work.valuations[k]))
        if largest == len(form.curve):
            return VANISHED
        if largest == powers:
            powers += 1
            continue
        z = 0
        for y in range(cone.size[TERMS]):
            if at(cone.terms, y, POLES) >= omitted[at(cone.terms, y, SLOT)]:
                z = max(z, _order_of(cone, y, work.valuations))
        if z >= len(work.one):
            return NO_ROOM
        powers += z
    for k in range(classes if z else 0):
        multiply_class(cone, k, form, z, work.products[k], work.one)
    return z


@kernel
def _raise_slope(form: Form, slopes: Array, z: int, work: Scratch) -> None:
    """The slope is the form's value at the vertex, so all its cones share these powers."""
    read_series(work.other, form, len(form.places), z)
    for n in range(z + 1):
        store(work.one, n, splat(0.0 if n else 1.0))
    for k in range(slopes.shape[1]):
        for n in range(z + 1):
            store(slopes[n], k, load(work.one, n))
        multiply_series(work.one, work.other, z, form.field)
    form.state[SLOPED] = z + 1


@kernel
def _write_logs(
    cone: Terms, y: int, depth: int, z: int, form: Form, centre: float, table: Array, work: Scratch
) -> int:
    """Write k L_k. Return 2 if the odd ones all vanish, and otherwise 1."""
    classes, roots, field = cone.size[CLASSES], cone.terms[y, ROOTS:], form.field
    real, skip, place = at(cone.terms, y, IS_REAL), 2, len(form.places)
    for n in range(z + 1 if depth else 0):
        first, k = splat(0.0), 1
        if n < len(form.curve):
            costs = form.costs[n]
            first = load(costs, place + 1) - mul(load(costs, place), splat(centre), field)
        while k <= depth:
            total = first if k == 1 else splat(0.0)
            for start in range(0, classes, WIDE_TERMS - 1):
                wide = widened(total)
                for c in range(start, min(classes, start + WIDE_TERMS - 1)):
                    factor = table[LOG + k, roots[c]]
                    if factor:  # or else the sum may not have been formed
                        sums = work.powers.sums[c, n]
                        wide = with_product(wide, load(sums, k), splat(factor), field)
                total = folded(wide, field)
            store(work.logs[n], k, total)
            k += 2 if real and k > 1 else 1
        if not (real and is_zero(load(work.logs[n], 1))):
            skip = 1
    return skip


@kernel
def _exponentiate(
    depth: int, z: int, real: int, skip: int, table: Array, work: Scratch, field: Field
) -> None:
    """Go on from E_0 by k E_k = Σ_i i L_i E_(k-i). With real roots, L_i is 0 for odd i > 1."""
    stride = 1 + real
    for n in range(z + 1):
        for k in range(skip, depth + 1, skip):
            total = splat(0.0)
            for a in range(n, -1, -1):
                logs, series = work.logs[a], work.exponential[n - a]
                # The newest E comes last, so that the rest need not wait for it.
                for top in range(k - k % stride, 0, -(WIDE_TERMS - 1) * stride):
                    wide, bottom = widened(total), max(0, top - (WIDE_TERMS - 1) * stride)
                    for i in range(top, bottom, -stride):
                        wide = with_product(wide, load(logs, i), load(series, k - i), field)
                    total = folded(wide, field)
                if stride > skip:
                    total = reduce(total + mul(load(logs, 1), load(series, k - 1), field), field)
            total = mul(total, splat(table[RECIPROCAL, k]), field)
            store(work.exponential[n], k, reduce(total, field))


@kernel
def _start_term(
    cone: Terms, y: int, z: int, scale: Lanes, factors: Array, work: Scratch, field: Field
) -> Lanes:
    """Write E_0, which is the scale times the factors without a pole. Return its denominator."""
    below, inverse = work.one, work.other
    for n in range(z + 1):
        store(below, n, splat(0.0 if n else 1.0))
    for k in range(cone.size[CLASSES]):
        root, size = at(cone.terms, y, ROOTS + k), cone.edges[STARTS, k + 1] - cone.edges[STARTS, k]
        scale = mul(scale, splat(factors[root, size]), field)
        if not root:
            multiply_series(below, work.products[k], z, field)
    invert_series(inverse, below, z, field)
    for lane in range(LANES if z else 0):
        lag = z - work.valuations[-1, lane]
        for n in range(z, -1, -1):
            inverse[n, lane] = inverse[n - lag, lane] if n >= lag else 0
    for n in range(z + 1):
        coefficient = mul(scale, load(inverse, n), field) if z else scale
        store(work.exponential[n], 0, reduce(coefficient, field))
    return load(below, 0)


@kernel
def _add_cone(
    tableau: Packed,
    cone: Terms,
    index: int,
    vector: int,
    even: int,
    moduli: Moduli,
    images: Images,
    totals: Totals,
    work: Scratch,
) -> int:
    """Add a cone for one prime and one vector. Return a negative status if that fails."""
    field = (float(moduli.primes[index]), 1.0 / moduli.primes[index])
    table = moduli.tables[index]
    omitted = moduli.omitted[index]
    slopes = images.slopes[index, vector]
    form = Form(
        moduli.curves[index],
        images.places[vector],
        images.costs[index, vector],
        images.states[index, vector],
        moduli.inverses[index],
        field,
    )
    most = _prepare(tableau, cone, form, omitted, work)
    if most < 0:
        return most
    if form.state[SLOPED] <= most:
        _raise_slope(form, slopes, most, work)
    for k in range(cone.size[CLASSES] if even else 0):
        sum_powers(cone, k, form, even, most, moduli.binomials[index], work.powers)
    weights, determinant = load(images.weights, vector), splat(tableau.sides[-1, LABEL])
    for y in range(cone.size[TERMS]):
        slot, poles = at(cone.terms, y, SLOT), at(cone.terms, y, POLES)
        depth, above = poles - omitted[slot], totals.above[index, slot]
        if depth < 0:
            continue
        z, old = _order_of(cone, y, work.valuations) if most else 0, load(totals.below[index], slot)
        scale = mul(weights, splat(table[VALUE, at(cone.terms, y, PHASE)]), field)
        below = _start_term(cone, y, z, mul(scale, old, field), moduli.factors[index], work, field)
        below = mul(below, determinant, field)
        store(totals.below[index], slot, mul(old, below, field))
        skip = _write_logs(cone, y, depth, z, form, moduli.centres[index], table, work)
        _exponentiate(depth, z, at(cone.terms, y, IS_REAL), skip, table, work, field)
        for k in range(omitted[slot], cone.degrees[slot] + 1):
            total = mul(load(above, k), below, field)
            for n in range(z + 1 if k <= poles and (poles - k) & (skip - 1) == 0 else 0):
                share = mul(load(slopes[n], k), load(work.exponential[z - n], poles - k), field)
                total = accumulate(total, share, n, field)
            store(above, k, reduce(total, field))
    return 0


@entry
def sum_cones(
    search: Search,
    cone: Terms,
    moduli: Moduli,
    images: Images,
    totals: Totals,
    work: Scratch,
    budget: int,
) -> tuple[int, int]:
    """Add the cones of at most so many bases, and return the status and their number."""
    for visited in range(budget):
        level = advance_here(search)
        if level < 0:
            return level, visited
        tableau = one_of(search.stack, level)
        if not list_terms(tableau, cone):
            return NO_ROOTS, visited
        for index in range(len(moduli.primes)):
            even = greatest_depth(cone, moduli.omitted[index])
            for vector in range(len(images.weights) if even >= 0 else 0):
                status = _add_cone(tableau, cone, index, vector, even, moduli, images, totals, work)
                if status < 0:
                    return status, visited
    return PAUSED, budget


@entry
def settle(totals: Totals, degrees: Int64x1, primes: Int64x1, sums: Int64x3) -> None:
    """Divide the fractions out, and add up their lanes."""
    for index in range(len(primes)):
        prime = primes[index]
        field = (float(prime), 1.0 / prime)
        for slot in range(len(degrees)):
            if degrees[slot] >= 0:
                inverse = power(load(totals.below[index], slot), prime - 2, field)
                for k in range(degrees[slot] + 1):
                    value = mul(load(totals.above[index, slot], k), inverse, field)
                    sums[index, slot, k] = lane_sum(value) % prime
