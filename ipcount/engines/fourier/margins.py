"""A table's count as a sum over multisets of roots of unity, and what a method for that sum has.

A table with r rows of sum α and c columns of sum β is a term of h_α(x_1..x_c)^r with every exponent
β. The total degree is fixed, so for any N > β the count is the mean over N-th roots of unity of
(x_1…x_c)^-β h_α(x)^r. Rotating all roots keeps a term, and moves the sum of their exponents by c.
"""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from threading import Event
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import root_of_unity

POWERS, RECIPROCALS = range(2)  # the rows of a prime's table
PRODUCTS_PER_TASK = 2e10
PRODUCTS_PER_CALL = 2e9
USUAL_LANES = 32  # tasks are cut alike on every processor


class Margins(NamedTuple):
    rows: int
    columns: int
    row_sum: int
    column_sum: int
    order: int  # N

    def to_json(self) -> list[int]:
        return [self.rows, self.columns, self.row_sum, self.column_sum, self.order]

    @classmethod
    def from_json(cls, data: list[int]) -> "Margins":
        rows, columns, row_sum, column_sum, order = data
        return cls(rows, columns, row_sum, column_sum, order)

    def bound(self) -> int:
        """All rows but one, or all columns but one, determine a table."""
        by_rows = math.comb(self.row_sum + self.columns - 1, self.columns - 1) ** (self.rows - 1)
        by_columns = math.comb(self.column_sum + self.rows - 1, self.rows - 1) ** (self.columns - 1)
        return min(by_rows, by_columns)

    def residue(self, sums: Sequence[int], prime: int) -> int:
        """Return a table's count modulo a prime, from the sums that `Method.run` describes."""
        twist = pow(root_of_unity(self.order, prime), -self.column_sum, prime)
        total = sum(pow(twist, coset, prime) * part for coset, part in enumerate(sums))
        rotations, n = self.order // len(sums), self.columns
        return total * math.factorial(n) * rotations * pow(self.order, -n, prime) % prime


class Method(Protocol):
    """A way to sum the terms, each over the factorials of its multiplicities, up to rotation."""

    kernel: ClassVar[Callable[..., Any]]

    @property
    def margins(self) -> Margins: ...

    @property
    def products(self) -> int:
        """About how many modular products one prime takes, idle lanes included."""

    @property
    def memory(self) -> int: ...

    def tasks(self, primes: int) -> Iterator[tuple[list[Any], float]]:
        """Each with its products."""

    def run(
        self, task: Sequence[Any], primes: Sequence[int], kernel: Callable[..., Any], stop: Event
    ) -> tuple[Array, float]:
        """The sums, and the products that they took.

        With g columns, a sum stands for N / g rotations, and column k lacks a factor ω^(-β k).
        """


@functools.lru_cache(maxsize=64)
def prime_tables(order: int, variables: int, primes: tuple[int, ...]) -> Array:
    """For each prime, the powers of the root, and the reciprocals of 1..variables after a 0."""
    tables = np.zeros((len(primes), 2, max(order, variables + 1)))
    for table, prime in zip(tables, primes, strict=True):
        root = root_of_unity(order, prime)
        table[POWERS, :order] = [pow(root, k, prime) for k in range(order)]
        table[RECIPROCALS, 1 : variables + 1] = [pow(k, -1, prime) for k in range(1, variables + 1)]
    return tables
