"""The roots of unity that cones may use, and their tables modulo a prime."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import nmod_poly

from ipcount.caching import cached_property
from ipcount.engines.cones import evaluation_kernel as rows
from ipcount.kernels.lanes import REGISTER, Array
from ipcount.kernels.primes import divisors, root_of_unity, tight

USUAL_ORDER, LARGEST_ORDER = 64, 128  # of the roots in one job


def root_order(largest: int) -> int:
    """Every prime of a job is 1 modulo this, so its divisors are the orders that roots can have."""
    return 2**5 * 3**3 * 5**2 * 7 * 11 * 13 * 17 * 19 * (1 if largest <= USUAL_ORDER else 12)


def largest_group(largest: int) -> int:
    return largest if largest <= USUAL_ORDER else 4096


def is_summable(determinant: int, exponent: int, largest: int) -> bool:
    """Whether a cone whose group has this order and exponent is summed over its characters."""
    return (
        determinant <= largest_group(largest)
        and exponent <= largest
        and not root_order(largest) % exponent
    )


@dataclass(frozen=True)
class Roots:
    """The roots of some orders, and of all their divisors. Every prime is 1 modulo `multiple`."""

    orders: tuple[int, ...]
    multiple: int

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The roots e^(2πi a/k) as pairs (k, a). A root's number is its place in this list."""
        return [(k, a) for k in self.orders for a in range(k) if math.gcd(a, k) == 1]

    @cached_property
    def numbers(self) -> Array:
        """[k, y] is the number of e^(2πi y/k) for 0 ≤ y ≤ k, or -1 if there are no k-th roots."""
        number = {root: index for index, root in enumerate(self.pairs)}
        table = np.full((self.orders[-1] + 1,) * 2, -1, dtype=np.int64)
        for order in self.orders:
            for y in range(order + 1):
                divisor = math.gcd(y, order)
                table[order, y] = number[order // divisor, y % order // divisor]
        return table

    @cached_property
    def conjugates(self) -> list[int]:
        return [int(self.numbers[k, k - a]) for k, a in self.pairs]

    def values(self, prime: int) -> list[int]:
        generator = root_of_unity(self.multiple, prime)
        primitive = {k: pow(generator, self.multiple // k, prime) for k in self.orders}
        return [pow(primitive[k], a, prime) for k, a in self.pairs]

    def omitted(self, by_order: Sequence[Sequence[int]], primes: int) -> Array:
        """Return for each prime and root the entry for its order, which is 0 past the list."""
        table = np.zeros((primes, len(self.pairs)), dtype=np.int64)
        for row, roots in zip(table, by_order, strict=False):
            row[:] = [roots[k - 1] if k <= len(roots) else 0 for k, _ in self.pairs]
        return table


@functools.cache
def roots_up_to(largest: int) -> Roots:
    orders = tuple(k for k in range(1, largest + 1) if is_summable(k, k, largest))
    return Roots(orders, root_order(largest))


@functools.cache
def roots_for(orders: tuple[int, ...]) -> Roots:
    """Return the fewest roots that have these orders among them, and -1."""
    closed = sorted({k for order in (2, *orders) for k in divisors(order)})
    return Roots(tuple(closed), math.lcm(*closed))


@functools.lru_cache(maxsize=64)
def prime_table(roots: Roots, dimension: int, prime: int) -> Array:
    """The table of evaluation_kernel.py, where x d/dx log(1 / (1 - ω e^x)) = Σ g_k(ω) x^k.

    The derivative u = ω e^x / (1 - ω e^x) satisfies u' = u + u², so g_k is a polynomial in u(0).
    For ω = 1 the pole is left out, and g_k = -B_k / k! with B_1 = 1/2.
    """
    values, conjugates = roots.values(prime), roots.conjugates
    factors = [1] + [pow(1 - value, -1, prime) for value in values[1:]]
    table = np.zeros((rows.LOG + dimension + 2, max(len(values), dimension + 1, REGISTER)))
    used = slice(len(values))
    table[rows.VALUE, used], table[rows.FACTOR, used] = values, factors
    table[rows.CONJUGATE_VALUE, used] = table[rows.VALUE, conjugates]
    table[rows.CONJUGATE_FACTOR, used] = table[rows.FACTOR, conjugates]
    table[rows.RECIPROCAL, 1 : dimension + 1] = [pow(k, -1, prime) for k in range(1, dimension + 1)]
    polynomial, u_squared_plus_u = nmod_poly([0, 1], prime), nmod_poly([0, 1, 1], prime)
    for k in range(1, dimension + 2):
        logs = [int(polynomial(factor - 1)) for factor in factors]
        # 1 - e^2x = (1 - e^x)(1 + e^x) gives (2^k - 1) g_k(1) = g_k(-1).
        logs[0] = logs[rows.MINUS_ONE] * pow(2**k - 1, -1, prime) % prime
        table[rows.LOG + k, used] = logs
        polynomial = polynomial.derivative() * u_squared_plus_u * pow(k, -1, prime)
    return tight(table, prime)
