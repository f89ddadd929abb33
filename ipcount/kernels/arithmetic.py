"""Sums and powers of vectors of residues, for use inside kernels."""

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Field, Lanes, mul, reduce, splat


@kernel
def accumulate(total: Lanes, term: Lanes, position: int, field: Field) -> Lanes:
    """total + term, reduced at every fourth position so that a long sum stays exact."""
    if position & 3 == 3:
        return reduce(total + term, field)
    return total + term


@kernel
def power(base: Lanes, exponent: int, field: Field) -> Lanes:
    result = base if exponent & 1 else splat(1.0)
    exponent >>= 1
    while exponent:
        base = mul(base, base, field)
        if exponent & 1:
            result = mul(result, base, field)
        exponent >>= 1
    return result
