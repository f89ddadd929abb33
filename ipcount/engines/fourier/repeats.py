"""The sum by repeated roots, for a row sum just below a multiple of N: see repeat_kernel.py."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, ClassVar

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.fourier.margins import (
    POWERS,
    PRODUCTS_PER_CALL,
    PRODUCTS_PER_TASK,
    USUAL_LANES,
    Margins,
    prime_tables,
)
from ipcount.engines.fourier.repeat_kernel import Multisets, Piece, Workspace, add_piece
from ipcount.kernels.lanes import LANES, Array, aligned_vectors
from ipcount.runtime.tasks import check_stop

_LEAST_LANES = 8 * USUAL_LANES  # in a piece that has some of a layer's repeated roots


@dataclass(frozen=True)
class ByRepeats:
    """A task is a list of spans: see `_spans`."""

    margins: Margins
    kernel: ClassVar[Callable[..., Any]] = staticmethod(add_piece)

    @classmethod
    def of(cls, rows: int, columns: int, row_sum: int, column_sum: int) -> list["ByRepeats"]:
        """With the least order that serves, if one does."""
        degree = row_sum + columns - 1
        orders = (k for k in range(column_sum + 1, degree + 1) if degree % k < columns - 1)
        order = next(orders, 0)
        return [cls(Margins(rows, columns, row_sum, column_sum, order))] if order else []

    @cached_property
    def products(self) -> int:
        return sum(products for _, products in _layers(self.margins).values())

    @property
    def memory(self) -> int:
        return 8 * LANES * self.margins.columns * (self.margins.columns + self.margins.order)

    def tasks(self, primes: int) -> Iterator[tuple[list[Any], float]]:
        task: list[Any] = []
        total = 0.0
        for span, products in self._spans(primes):
            if total > PRODUCTS_PER_CALL / 20:
                yield task, total
                task, total = [], 0.0
            task.append(span)
            total += products
        yield task, total

    def run(
        self, task: Sequence[Any], primes: Sequence[int], kernel: Callable[..., Any], stop: Event
    ) -> tuple[Array, float]:
        rows, n, row_sum, column_sum, order = self.margins
        tables, gaps = prime_tables(order, n, tuple(primes)), _gaps(order, n, tuple(primes))
        work, moduli = self._workspace(), np.array(primes)
        totals, done = np.zeros(len(primes), dtype=np.int64), 0.0
        for repeated, simple, sets, trees, first, end in task:
            layer = Multisets(
                n, order, row_sum + n - 1, rows, -column_sum % order, repeated, simple
            )
            for number in range(first, end):
                check_stop(stop)
                piece = Piece(number % sets, sets, number // sets, trees)
                kernel(layer, piece, moduli, tables, gaps, work, totals)
            done += _layers(self.margins)[repeated, simple][1] * (end - first) / (sets * trees)
        return totals[:, np.newaxis], done * len(primes)

    def _spans(self, primes: int) -> Iterator[tuple[list[int], float]]:
        """Each is a layer, into how many parts its sets and its trees go, and a range of those."""
        stride = int(PRODUCTS_PER_TASK / PRODUCTS_PER_CALL)
        for (repeated, simple), (lanes, products) in _layers(self.margins).items():
            wanted = math.ceil(products * primes / PRODUCTS_PER_CALL)
            sets = min(wanted, lanes // _LEAST_LANES + 1)
            trees = math.ceil(wanted / sets) if simple > 1 else 1
            for first in range(0, sets * trees, stride):
                end = min(first + stride, sets * trees)
                share = (end - first) / (sets * trees)
                yield [repeated, simple, sets, trees, first, end], share * products * primes

    def _workspace(self) -> Workspace:
        n = self.margins.columns
        return Workspace(
            np.array([range(n), range(n)]),
            np.zeros((n, LANES), dtype=np.uint16),
            np.zeros((n, LANES), dtype=np.uint16),
            aligned_vectors(n),
            aligned_vectors(self.margins.order, n),
            aligned_vectors(n, n),
            np.zeros((n, 4), dtype=np.int64),
        )


@functools.lru_cache(maxsize=256)
def _layers(margins: Margins) -> dict[tuple[int, int], tuple[int, int]]:
    """The lanes and the products of each, by its numbers of repeated and of simple roots."""
    rows, n, row_sum, _, order = margins
    raising, layers = rows.bit_length() + rows.bit_count(), {}
    for k in range(1, min(n // 2, order) + 1):
        for simple in range(min(n - 2 * k, order - k) + 1):
            copies = n - simple - k
            lanes = math.comb(order - 1, k - (simple == 0)) * math.comb(copies - 1, k - 1)
            start = 3 * (row_sum + n) * (n - simple) + 4 * order * copies * (simple > 1)
            each = start + (math.comb(order, simple) // order + 1) * (3 * copies + raising)
            layers[k, simple] = lanes, (lanes + -lanes % USUAL_LANES) * each
    return layers


@functools.lru_cache(maxsize=64)
def _gaps(order: int, variables: int, primes: tuple[int, ...]) -> Array:
    powers = prime_tables(order, variables, primes)[:, POWERS, 1:order].astype(np.int64).tolist()
    rows = zip(powers, primes, strict=True)
    return np.array([[0, *(pow(x - 1, -1, p) for x in row)] * 2 for row, p in rows], dtype=float)
