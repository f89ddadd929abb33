"""The power sums of the costs in each class of edges, which all characters of a cone share.

With c = c_0 + r(δ), the power c^k is the sum of C(k, i) · r^i · c_0^(k-i). So each power of δ takes
only sums of the powers of c_0, under some weights.
"""

from typing import NamedTuple

from ipcount.engines.cones.class_kernel import LABELS, ODD, STARTS, Terms
from ipcount.engines.cones.cost_kernel import Form, multiply_series, read_series
from ipcount.kernels.arrays import Float64x2, Float64x3, Float64x4
from ipcount.kernels.blocks import at
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array, Field, Lanes, is_zero, load, mul, reduce, splat, store

_TERMS = 10  # products, each within 0.7 p, that can be added to a tight vector


class Powers(NamedTuple):
    sums: Float64x4  # for each class and power of δ, the sum of the k-th powers
    squares: Float64x2  # scratch, for each edge
    running: Float64x2  # scratch, for each edge
    weights: Float64x3  # scratch, a series for each edge
    weighted: Float64x2  # scratch, for each k
    rest: Float64x2  # scratch, one series


@kernel
def _total(values: Array, count: int, field: Field) -> Lanes:
    total = splat(0.0)
    for start in range(0, count, _TERMS):
        for j in range(start, min(count, start + _TERMS)):
            total = total + load(values, j)
        total = reduce(total, field)
    return total


@kernel
def _sum_chains(work: Powers, count: int, sums: Array, first: int, last: int, field: Field) -> None:
    """Write the sum of `running` at k = first, and at each second k after one more square."""
    running, squares = work.running, work.squares
    store(sums, first, _total(running, count, field))
    for k in range(first + 2, last + 1, 2):
        total = splat(0.0)
        for start in range(0, count, _TERMS):
            for j in range(start, min(count, start + _TERMS)):
                value = mul(load(running, j), load(squares, j), field)
                store(running, j, value)
                total = total + value
            total = reduce(total, field)
        store(sums, k, total)


@kernel
def sum_powers(
    cone: Terms, k: int, form: Form, even: int, z: int, binomials: Array, work: Powers
) -> None:
    """Write the sums for one class, of the even powers up to `even` and of the odd ones."""
    odd = at(cone.edges, ODD, k)
    start, field, costs = at(cone.edges, STARTS, k), form.field, form.costs[0]
    count, labels = at(cone.edges, STARTS, k + 1) - start, cone.edges[LABELS, start:]
    for j in range(count):
        cost = load(costs, labels[j])
        store(work.running, j, cost)
        if max(even, odd) > 1:
            store(work.squares, j, mul(cost, cost, field))
    _sum_chains(work, count, work.sums[k, 0], 1, odd, field)
    if even > 1:
        for j in range(count):
            store(work.running, j, load(work.squares, j))
        _sum_chains(work, count, work.sums[k, 0], 2, even, field)
    for n in range(1, z + 1):
        for power in range(max(even, odd) + 1):
            store(work.sums[k, n], power, splat(0.0))
    for i in range(1, z + 1):
        for j in range(count):
            rest = work.rest if i > 1 else work.weights[j]
            read_series(rest, form, labels[j], z)
            store(rest, 0, splat(0.0))
            if i > 1:
                multiply_series(work.weights[j], rest, z, field)
        for n in range(i, z + 1):
            for parity in range(2):
                lowest, last = (i + parity) % 2, odd if parity else even  # of c_0, and of c
                if i + lowest > last:
                    continue
                present = False
                for j in range(count):
                    weight = load(work.weights[j], n)
                    present |= not is_zero(weight)
                    if lowest:
                        weight = mul(weight, load(costs, labels[j]), field)
                    store(work.running, j, weight)
                if not present:
                    continue
                _sum_chains(work, count, work.weighted, i + lowest, last, field)
                for power in range(i + lowest, last + 1, 2):
                    share = mul(load(work.weighted, power), splat(binomials[power, i]), field)
                    sums = work.sums[k, n]
                    store(sums, power, reduce(load(sums, power) + share, field))
