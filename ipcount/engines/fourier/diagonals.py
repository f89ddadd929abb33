"""The sum for a square whose rows, columns and two diagonals all have the sum t.

The cells of one diagonal get a further variable y, and those of the other z. With N = t + 1, the
ratio z / y runs over the N-th roots, and y over the M-th roots for a multiple M of N that is large
enough to fix the sum of both diagonals. Each is then t modulo N, and so is t itself.

The rows come in pairs that have the same two columns on their diagonals. So the sum over the orders
of a multiset is one over its perfect matchings.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, ClassVar

import numpy as np

from ipcount.engines.fourier.diagonal_kernel import (
    FIRST_TABLE,
    ONES,
    Prime,
    Square,
    Workspace,
    add_multisets,
)
from ipcount.engines.fourier.margins import (
    POWERS,
    PRODUCTS_PER_CALL,
    PRODUCTS_PER_TASK,
    Margins,
    prime_tables,
)
from ipcount.kernels.lanes import LANES, Array, aligned, aligned_vectors
from ipcount.runtime.tasks import check_stop

_USUAL_LANES = 16
_MOST_TASKS = 10**5


@dataclass(frozen=True)
class ByDiagonals:
    """The order of the margins is M. A task is the first few gaps of its multisets."""

    margins: Margins
    kernel: ClassVar[Callable[..., Any]] = staticmethod(add_multisets)

    @classmethod
    def of(cls, n: int, t: int) -> "ByDiagonals":
        return cls(Margins(n, n, t, t, (n + n % 2 - 2) * (t + 1)))

    @property
    def products(self) -> int:
        n, order = self.margins.rows, self.margins.row_sum + 1
        return (math.comb(order + n - 1, n) // order + 1) * self._each

    @property
    def memory(self) -> int:
        return 8 * self.margins.order * (self.margins.rows**2 + 8 * self.margins.row_sum)

    def tasks(self, primes: int) -> Iterator[tuple[list[Any], float]]:
        n, order, total = self.margins.rows, self.margins.row_sum + 1, self.products * primes
        starts = [[gap] for gap in range(-(-order // n), order + 1)]
        # Most multisets are in a few of the tasks.
        while (
            len(starts) < min(_MOST_TASKS, 4 * total / PRODUCTS_PER_TASK) and len(starts[0]) < n - 1
        ):
            starts = [
                [*start, gap]
                for start in starts
                for gap in range(start[0] + 1)
                if 0 <= order - sum(start) - gap <= start[0] * (n - len(start) - 1)
            ]
        return ((start, total / len(starts)) for start in starts)

    def run(
        self, task: Sequence[Any], primes: Sequence[int], kernel: Callable[..., Any], stop: Event
    ) -> tuple[Array, float]:
        n, _, t, _, order = self.margins
        square = Square(t, order // (t + 1), *_matchings(n + n % 2))
        work, most = self._workspace(square), int(PRODUCTS_PER_CALL / 4 // self._each) + 1
        totals, done = np.zeros((len(primes), 1), dtype=np.int64), 0
        for total, prime in zip(totals, primes, strict=True):
            gaps, more = list(task), True
            while len(gaps) < n:
                gaps.append(min(task[0], t + 1 - sum(gaps)))
            place, tables = np.array(gaps), _prime(self.margins, prime)
            while more:
                check_stop(stop)
                part, count, more = kernel(square, tables, place, len(task), most, work)
                total[:], done = (total + part) % prime, done + count
        return totals, done * self._each

    def residue(self, sums: Sequence[int], prime: int) -> int:
        n, _, t, _, order = self.margins
        orders = 2 ** (n // 2) * math.factorial(n // 2)  # that give one matching
        return sums[0] * orders * pow((t + 1) ** n * order, -1, prime) % prime

    @property
    def _each(self) -> int:
        n, _, t, _, order = self.margins
        points, lanes = n + n % 2, order + -order % _USUAL_LANES
        each = 1.7 * points**2 + 2.8 ** (points / 2) * points / 8
        return int(((t + 3) // 2 * each + 8 * t + 3 * points**2) * lanes)

    def _workspace(self, square: Square) -> Workspace:
        pairs, vectors = len(square.pairs), -(-self.margins.order // LANES)
        tables = aligned(FIRST_TABLE + 2 * pairs, vectors + 1, LANES, make=np.zeros)
        tables[ONES] = 1
        return Workspace(
            np.zeros(self.margins.rows, dtype=np.int64),
            aligned_vectors(square.t + 1),
            tables,
            np.zeros((pairs, 8), dtype=np.int64),
            aligned_vectors(pairs),
            aligned_vectors(pairs + len(square.starts)),
        )


@functools.cache
def _matchings(count: int) -> tuple[Array, Array, Array]:
    """Return the last entries of `Square`. The first point of a set is paired with each other."""
    pairs = list(itertools.combinations(range(count), 2))
    numbers: dict[tuple[int, ...], int] = {pair: k for k, pair in enumerate(pairs)}
    starts, products = [0], list[tuple[int, int]]()

    def number(points: tuple[int, ...]) -> int:
        if points not in numbers:
            first, *rest = points
            pairs = [(numbers[first, j], number(tuple(k for k in rest if k != j))) for j in rest]
            products.extend(pairs)
            starts.append(len(products))
            numbers[points] = len(numbers)
        return numbers[points]

    number(tuple(range(count)))
    return np.array(pairs), np.array(starts), np.array(products)


@functools.lru_cache(maxsize=64)
def _prime(margins: Margins, prime: int) -> Prime:
    n, _, t, _, order = margins
    table, stretch = prime_tables(order, n, (prime,))[0], order // (t + 1)
    powers, m = table[POWERS], np.arange((-(-order // LANES) + 1) * LANES).reshape(-1, LANES)
    roots = [int(root) for root in powers[:order:stretch]]
    inverses = [[pow(a - b or a, -1, prime) for b in roots] for a in roots]
    # Beside y^-t z^-t, each row of a pair lacks the y in u - v. Swapping y and z keeps a term.
    ratios, y = np.arange((t + 3) // 2)[:, None, None], m[:-1]
    weights = powers[(stretch * ratios - 2 * (t + n // 2) * y) % order] * (y < order)
    weights = weights * np.where(2 * ratios % (t + 1), 2, 1) % prime
    points = powers[np.array([m, 2 * m]) % order]
    return Prime(prime, table, points, np.array(inverses, dtype=float), weights)
