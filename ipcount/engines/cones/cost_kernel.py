"""The costs of the edges along the curve of curve.py, with an image of the vertex in each lane.

A *series* is an array of vectors: the coefficients of δ^0 to δ^z. Where the cost of an edge is 0 at
δ = 0, the first power of δ that it has is its *valuation*.
"""

from typing import NamedTuple

from ipcount.engines.cones.class_kernel import LABELS, STARTS, Terms
from ipcount.geometry.walk import DILATED, OFFSET
from ipcount.geometry.walk_kernel import LABEL, Packed, shape_of
from ipcount.kernels.arithmetic import accumulate
from ipcount.kernels.blocks import at
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import (
    LANES,
    Array,
    Field,
    gather,
    has_zero,
    is_zero,
    load,
    mul,
    reduce,
    splat,
    store,
)

# The entries of `Form.state`: how many powers of δ are filled in for this vertex, and priced for
# this cone; and how many the powers of the slope have.
FILLED, PRICED, SLOPED = range(3)
_SMALL = 8  # a product with so small an entry needs no reduction


class Form(NamedTuple):
    """The curve modulo one prime, under the permutations of one vector."""

    curve: Array  # for each power of δ, a coefficient for each variable
    places: Array  # for each variable and lane, its place in a row of `curve`
    costs: Array  # for each power of δ: a vector for each variable, the slope and the intercept
    state: Array
    inverses: Array  # of the determinants
    field: Field


@kernel
def _eliminate(tableau: Packed, costs: Array, inverses: Array, field: Field) -> None:
    """Rewrite a linear form in the nonbasic variables. After a nearby basis, few rows take part."""
    (r, d), entries, sides, n = shape_of(tableau), tableau.entries, tableau.sides, len(costs) - 2
    determinant = at(sides, r, LABEL)
    for i in range(r):
        cost = load(costs, at(sides, i, LABEL))
        if is_zero(cost):
            continue
        store(costs, at(sides, i, LABEL), splat(0.0))
        if determinant > 1:
            cost = mul(cost, splat(inverses[determinant]), field)
        for j in range(d):
            entry, label = at(entries, i, j), at(entries, r, j)
            if entry:
                share = cost * entry if abs(entry) <= _SMALL else mul(cost, splat(entry), field)
                store(costs, label, reduce(load(costs, label) - share, field))
        for place, side in ((n, DILATED), (n + 1, OFFSET)):
            if at(sides, i, side):
                share = mul(cost, splat(at(sides, i, side)), field)
                store(costs, place, reduce(load(costs, place) + share, field))


@kernel
def price(tableau: Packed, form: Form, powers: int) -> None:
    """Bring so many powers of δ up to date for this cone."""
    state, n = form.state, len(form.places)
    for power in range(state[PRICED], min(powers, len(form.curve))):
        costs = form.costs[power]
        if power == state[FILLED]:
            for j in range(n + 2):
                store(costs, j, gather(form.curve[power], form.places, j) if j < n else splat(0.0))
            state[FILLED] += 1
        _eliminate(tableau, costs, form.inverses, form.field)
        state[PRICED] += 1


@kernel
def read_series(series: Array, form: Form, place: int, z: int) -> None:
    for n in range(z + 1):
        store(series, n, load(form.costs[n], place) if n < len(form.curve) else splat(0.0))


@kernel
def multiply_series(series: Array, factor: Array, z: int, field: Field) -> None:
    first = load(factor, 0)
    for n in range(z, 0, -1):
        total = mul(load(series, n), first, field)
        for i in range(1, n + 1):
            total = accumulate(total, mul(load(series, n - i), load(factor, i), field), i, field)
        store(series, n, reduce(total, field))
    store(series, 0, mul(load(series, 0), first, field))


@kernel
def multiply_classes(cone: Terms, classes: int, form: Form, products: Array) -> bool:
    """Write the product of each class's costs at δ = 0, and say whether any has a 0."""
    costs, vanishing = form.costs[0], False
    for k in range(classes):
        first, last = at(cone.edges, STARTS, k), at(cone.edges, STARTS, k + 1)
        one, other = load(costs, at(cone.edges, LABELS, first)), splat(1.0)
        for j in range(first + 1, last):  # two chains, so that neither waits for the other
            one, other = other, mul(one, load(costs, at(cone.edges, LABELS, j)), form.field)
        one = mul(one, other, form.field)
        store(products[k], 0, one)
        vanishing |= has_zero(one)
    return vanishing


@kernel
def valuation(form: Form, label: int, lane: int) -> int:
    """Return the number of powers that are priced, if the cost has none of them."""
    power = 0
    while power < form.state[PRICED] and form.costs[power, label, lane] == 0:
        power += 1
    return power


@kernel
def add_valuations(cone: Terms, k: int, form: Form, totals: Array) -> int:
    """Sum the valuations of a class's edges in each lane, and return the largest of them."""
    largest = 0
    for lane in range(LANES):
        totals[lane] = 0
    for j in range(at(cone.edges, STARTS, k), at(cone.edges, STARTS, k + 1)):
        label = at(cone.edges, LABELS, j)
        for lane in range(LANES if has_zero(load(form.costs[0], label)) else 0):
            in_lane = valuation(form, label, lane)
            totals[lane], largest = totals[lane] + in_lane, max(largest, in_lane)
    return largest


@kernel
def multiply_class(cone: Terms, k: int, form: Form, z: int, product: Array, cost: Array) -> None:
    """Write the product of a class's costs as a series, with each divided by its power of δ."""
    for n in range(z + 1):
        store(product, n, splat(0.0 if n else 1.0))
    for j in range(at(cone.edges, STARTS, k), at(cone.edges, STARTS, k + 1)):
        label = at(cone.edges, LABELS, j)
        read_series(cost, form, label, z)
        for lane in range(LANES if has_zero(load(cost, 0)) else 0):
            first = valuation(form, label, lane)
            for n in range(z + 1):
                known = first + n < len(form.curve)
                cost[n, lane] = form.costs[first + n, label, lane] if known else 0
        multiply_series(product, cost, z, form.field)


@kernel
def invert_series(inverse: Array, series: Array, z: int, field: Field) -> None:
    """Write 1 / series without a division. The first entry of `series` becomes the denominator."""
    first = below = load(series, 0)
    store(inverse, 0, splat(1.0))
    for n in range(1, z + 1):
        total = splat(0.0)
        for i in range(1, n + 1):
            total = accumulate(total, mul(load(series, i), load(inverse, n - i), field), i, field)
        for i in range(n):
            store(inverse, i, mul(load(inverse, i), first, field))
        store(inverse, n, reduce(splat(0.0) - total, field))
        below = mul(below, first, field)
    store(series, 0, below)
