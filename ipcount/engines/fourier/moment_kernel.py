"""The sum over all sets of simple roots, without listing the sets.

A set of simple roots has a vector v of divided differences, and its term is the r-th power of the
last entry. One more root changes v by a linear map. So it also changes the monomials of degree r
in v by a linear map, and the same holds for their sums over many sets, the *moments*. The roots
are taken one at a time, and the moments are kept for each size of set.

The map is v_j ← (v_j - v_(j-1)) / (z_j - x), for j in ascending order. On the moments, the
subtraction is a table of finite differences, and the division scales each by a power.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x2, Float64x3, Int64x2, Int64x3
from ipcount.kernels.blocks import at
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array, Field, Lanes, load, mul, reduce, splat, store


class Moments(NamedTuple):
    exponents: (
        Int64x2  # [j, monomial]: that of v_j. The first monomial is a power of the last entry
    )
    subtractions: Int64x3  # [j, step]: a monomial, and the one to take from it
    sums: Float64x3  # [size of the sets, monomial]
    mapped: Float64x2  # [monomial]
    powers: Float64x3  # [j, exponent]: of the factor of v_j


@kernel
def _write_powers(moments: Moments, factors: Array, weight: float, field: Field) -> None:
    """Write the powers of each entry's factor. Those of the first are times the weight."""
    for j in range(len(moments.exponents)):
        value = splat(1.0 if j else weight)
        for exponent in range(moments.powers.shape[1]):
            store(moments.powers[j], exponent, value)
            value = mul(value, load(factors, j), field)


@kernel
def _scale(moments: Moments, j: int, source: Array, target: Array, field: Field) -> None:
    powers = moments.powers[j]
    for i in range(len(source)):
        store(target, i, mul(load(source, i), load(powers, at(moments.exponents, j, i)), field))


@kernel
def _extend(moments: Moments, size: int, field: Field) -> None:
    """Add the current root to the sets of this size, and put them with those of the next."""
    mapped, larger = moments.mapped, moments.sums[size + 1]
    _scale(moments, 0, moments.sums[size], mapped, field)
    for j in range(1, len(moments.exponents)):
        steps = moments.subtractions[j - 1]
        for step in range(len(steps)):
            i = at(steps, step, 0)
            store(mapped, i, reduce(load(mapped, i) - load(mapped, at(steps, step, 1)), field))
        _scale(moments, j, mapped, mapped, field)
    for i in range(len(mapped)):
        store(larger, i, reduce(load(larger, i) + load(mapped, i), field))


@kernel
def start_moments(moments: Moments, vector: Array, field: Field) -> None:
    """Begin with the empty set alone, which has this vector."""
    for size in range(len(moments.sums)):
        for i in range(len(moments.mapped)):
            store(moments.sums[size], i, splat(0.0 if size else 1.0))
    _write_powers(moments, vector, 1.0, field)
    for j in range(len(moments.exponents)):
        _scale(moments, j, moments.sums[0], moments.sums[0], field)


@kernel
def add_root(moments: Moments, inverses: Array, weight: float, field: Field) -> None:
    """Let the sets have one more root x, whose `inverses` are 1 / (z_j - x)."""
    _write_powers(moments, inverses, weight, field)
    for size in range(len(moments.sums) - 2, -1, -1):
        _extend(moments, size, field)


@kernel
def sum_of_terms(moments: Moments) -> Lanes:
    """Return the sum over the sets of the greatest size."""
    return load(moments.sums[-1], 0)
