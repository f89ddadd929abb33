"""The low powers of τ at roots of low order cost the most, and need the fewest primes.

They make up a quasi-polynomial with few coefficients. Modulo a further prime it follows from the
counts on a short window around 0, which the earlier primes lift, less the rest of the sum.
"""

from collections.abc import Sequence

from flint import nmod_poly

from ipcount.ehrhart.series import Poles, denominator_of


def continued(
    values: Sequence[int], poles: Poles, before: int, after: int, prime: int
) -> list[int]:
    """As many consecutive values as the poles have degree, with so many more on each side.

    >>> continued([1, 4, 9], {1: 3}, 2, 1, 101)
    [1, 0, 1, 4, 9, 16]
    """
    denominator = nmod_poly(denominator_of(poles).coeffs(), prime)

    def onwards(known: Sequence[int], more: int) -> list[int]:
        length = len(known) + more
        numerator = nmod_poly(list(known), prime).mul_low(denominator, len(known))
        series = numerator.mul_low(denominator.inverse_series_trunc(length), length)
        return [int(series[k]) for k in range(length)]

    # The roots come in inverse pairs, so the same recurrence runs backwards.
    return onwards(onwards(values[::-1], before)[::-1], after)
