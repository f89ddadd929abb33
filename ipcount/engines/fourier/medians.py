"""The sum by medians, which serves any margins: see median_kernel.py."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, ClassVar

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.fourier.margins import (
    PRODUCTS_PER_CALL,
    PRODUCTS_PER_TASK,
    USUAL_LANES,
    Margins,
    prime_tables,
)
from ipcount.engines.fourier.median_kernel import Shape, Side, Workspace, add_blocks
from ipcount.kernels.lanes import LANES, Array, aligned_vectors
from ipcount.runtime.tasks import check_stop


@dataclass(frozen=True)
class ByMedians:
    """A task is a median, and the first and last residue of the shorter list."""

    margins: Margins
    kernel: ClassVar[Callable[..., Any]] = staticmethod(add_blocks)

    @classmethod
    def of(cls, rows: int, columns: int, row_sum: int, column_sum: int) -> list["ByMedians"]:
        """A slightly larger order can be coprime to the number of variables, which saves more."""
        orders = range(column_sum + 1, column_sum + 5)
        return [cls(Margins(rows, columns, row_sum, column_sum, order)) for order in orders]

    @cached_property
    def products(self) -> int:
        n, order, cosets = self.margins.columns, self.margins.order, self._shape.cosets
        terms = math.comb(order + n - 1, n) * cosets // order
        half = math.comb(order + n // 2, n // 2 + 1)
        vectors = order * min(order * ((n + 1) // 2) ** 2, terms // order + 1) * cosets
        return (terms + 2 * half * n + vectors * USUAL_LANES * n // 2) * (self.margins.row_sum + 10)

    @property
    def memory(self) -> int:
        _, n, row_sum, _, order = self.margins
        few = self._list_lengths(order // 2)[0] * n // (2 * order) + LANES
        return 8 * (few + 2 * LANES) * (row_sum + 2) + 4 * self._list_lengths(0)[1]

    def tasks(self, primes: int) -> Iterator[tuple[list[int], float]]:
        order = self.margins.order
        for median in range(order):
            products = self._share(median) * self.products * primes
            pieces = min(order, math.ceil(products / PRODUCTS_PER_TASK))
            cuts = [order * k // pieces for k in range(pieces + 1)]
            for k in range(pieces):
                yield [median, cuts[k], cuts[k + 1] - 1], products / pieces

    def run(
        self, task: Sequence[int], primes: Sequence[int], kernel: Callable[..., Any], stop: Event
    ) -> tuple[Array, float]:
        (median, first, last), shape = task, self._shape
        tables = prime_tables(shape.order, shape.variables, tuple(primes))
        work, moduli = self._workspace(median), np.array(primes)
        totals = np.zeros((len(primes), shape.cosets), dtype=np.int64)
        per_residue = self._share(median) * self.products * len(primes) / shape.order
        stride = max(1, int(PRODUCTS_PER_CALL / per_residue))
        group = len(primes) if per_residue < PRODUCTS_PER_CALL else 1
        for start in range(first, last + 1, stride):
            end = min(last, start + stride - 1)
            for part in (slice(k, k + group) for k in range(0, len(primes), group)):
                check_stop(stop)
                kernel(shape, median, start, end, moduli[part], tables[part], work, totals[part])
        return totals, per_residue * (last + 1 - first)

    @property
    def _shape(self) -> Shape:
        rows, n, row_sum, _, order = self.margins
        return Shape(n, row_sum, rows, order, math.gcd(n, order))

    def _sides(self, median: int) -> tuple[tuple[int, int], ...]:
        """The number of roots below the median and of places for them, and likewise above it."""
        n, middle = self.margins.columns, (self.margins.columns - 1) // 2
        return (median, middle), (self.margins.order - median - 1, n - 1 - middle)

    def _share(self, median: int) -> float:
        multisets = math.prod(_multisets(values + 1, size) for values, size in self._sides(median))
        return multisets / _multisets(self.margins.order, self.margins.columns)

    def _list_lengths(self, median: int) -> tuple[int, int]:
        """Bounds on the two lists of a block. A multiset's last exponent follows from the rest."""
        sides = self._sides(median)
        longest = max(_multisets(values, size - 1) for values, size in sides)
        return min(longest, *(_multisets(*side) for side in sides)), longest

    def _workspace(self, median: int) -> Workspace:
        """The lists' bounds are loose, but pages that stay unwritten take no memory."""
        n, series = self.margins.columns, self.margins.row_sum + 2
        few, many = (length // LANES + 1 for length in self._list_lengths(median))
        sides = (Side(*np.empty((2, size, n, LANES), dtype=np.uint16)) for size in (few, many))
        return Workspace(
            next(sides),
            next(sides),
            aligned_vectors(few, series),
            aligned_vectors(series),
            aligned_vectors(n),
            np.zeros(n, dtype=np.int64),
        )


def _multisets(values: int, size: int) -> int:
    return math.comb(values + size - 1, size) if values > 0 and size > 0 else 1
