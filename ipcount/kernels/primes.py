"""The primes that kernels work modulo, their roots of unity, and the way back to integers."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from flint import fmpz

from ipcount.errors import CheckError, TooLargeError

PRIME_BITS = 50
_OUTSIDE = "integrality: the residues are not those of an integer within the bound"
# With these bits beyond a bound, corrupt residues land inside it once in a million times at most.
_SPARE_BITS = 21
_LEAST_SPARE_BITS = 11  # enough where the bound grew after the primes were chosen


def primes_needed(bound: int) -> int:
    """About how many primes `primes_covering` returns."""
    return (bound.bit_length() + _SPARE_BITS) // PRIME_BITS + 1


def covers(primes: Sequence[int], bound: int) -> bool:
    return math.prod(primes) > bound << _LEAST_SPARE_BITS


def primes_covering(
    bound: int, order: int, used: Sequence[int] = (), bits: int = PRIME_BITS
) -> list[int]:
    """The next primes p ≡ 1 (mod order) that, with those `used`, lift integers up to `bound`."""
    primes: list[int] = []
    product, below = math.prod(used), min(used, default=2**bits)
    for candidate in range((below - 2) // order * order + 1, 2 ** (bits - 1), -order):
        if fmpz(candidate).is_prime():
            primes.append(candidate)
            product *= candidate
            if product > bound << _SPARE_BITS:
                return primes
    raise TooLargeError(f"a count of {bound.bit_length():,} bits needs more primes than there are")


def tight(residues: Any, prime: int) -> Any:
    """Return an array of residues from 0 to the prime as those that are nearest to 0."""
    return residues - prime * (residues > prime // 2)


def divisors(number: int) -> list[int]:
    factors = [[int(p) ** k for k in range(e + 1)] for p, e in fmpz(number).factor()]
    return sorted(math.prod(powers) for powers in itertools.product(*factors))


@lru_cache(maxsize=1024)
def root_of_unity(order: int, prime: int) -> int:
    """A primitive root of unity, the same one on every call."""
    factors = [int(p) for p, _ in fmpz(order).factor()]
    roots = (pow(base, (prime - 1) // order, prime) for base in itertools.count(2))
    return next(root for root in roots if all(pow(root, order // p, prime) != 1 for p in factors))


class Lifter:
    """Recovers integers from their residues by the Chinese remainder theorem."""

    def __init__(self, primes: Sequence[int]) -> None:
        self._modulus = math.prod(primes)
        self._basis = [self._modulus // p * pow(self._modulus // p % p, -1, p) for p in primes]

    def lift(self, residues: Sequence[int], bound: int) -> int:
        """The integer with these residues, which is known not to exceed `bound` in size."""
        if abs(value := self._centred(residues)) > bound:
            raise CheckError(_OUTSIDE)
        return value

    def lift_all(self, residues: Sequence[Any], bound: int) -> Any:
        """Lift arrays of residues, one for each prime, to an array of Python's integers."""
        values = self._centred([array.astype(object) for array in residues])
        if abs(values).max() > bound:
            raise CheckError(_OUTSIDE)
        return values

    def _centred(self, residues: Sequence[Any]) -> Any:
        half = self._modulus // 2
        total = sum((r * unit for r, unit in zip(residues, self._basis, strict=True)), half)
        return total % self._modulus - half
