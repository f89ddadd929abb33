"""Lawrence's formula: the normalized volume is Σ value^d / (determinant · Π costs) over the bases.

The value is the objective's at the vertex, and the costs are its changes along the d edges, all as
the fraction-free tableau holds them. A vector of terms has a row for each cost, then those two.
"""

from ipcount.geometry.walk import DILATED
from ipcount.geometry.walk_kernel import LABEL, PAUSED, Search, advance, one_of, shape_of
from ipcount.kernels.arithmetic import power
from ipcount.kernels.arrays import Float64x3, Int64x1
from ipcount.kernels.compiler import entry
from ipcount.kernels.integers import gcd
from ipcount.kernels.lanes import LANES, load, mul, reduce, store


@entry
def collect_terms(
    search: Search, terms: Float64x3, denominators: Int64x1, most: int
) -> tuple[int, int]:
    """Write the term of each basis, and count its vertex's denominator unless that adds nothing.

    Return the status and the number of bases.
    """
    for visited in range(most):
        depth = advance(search, False)
        if depth < 0:
            return depth, visited
        tableau = one_of(search.stack, depth)
        (r, d), block, lane = shape_of(tableau), terms[visited // LANES], visited % LANES
        determinant = common = tableau.sides[r, LABEL]
        for j in range(d):
            block[j, lane] = tableau.costs[j]
        block[d, lane], block[d + 1, lane] = determinant, tableau.sides[r, DILATED]
        if denominators[determinant] <= d:
            for i in range(r):
                common = gcd(tableau.sides[i, DILATED], common)
            denominators[determinant // common] += 1
    return PAUSED, most


@entry
def add_terms(terms: Float64x3, primes: Int64x1, sums: Float64x3) -> None:
    """Add the terms to a fraction in each lane, for each prime. `sums` has top and bottom."""
    d = terms.shape[1] - 2
    for k in range(len(primes)):
        field = (float(primes[k]), 1.0 / primes[k])
        top, bottom = load(sums[k], 0), load(sums[k], 1)
        for v in range(len(terms)):
            below = load(terms[v], d)
            for j in range(d):
                below = mul(below, load(terms[v], j), field)
            above = power(load(terms[v], d + 1), d, field)
            top = reduce(mul(top, below, field) + mul(above, bottom, field), field)
            bottom = mul(bottom, below, field)
        store(sums[k], 0, top)
        store(sums[k], 1, bottom)
