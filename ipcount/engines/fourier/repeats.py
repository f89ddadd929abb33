"""The sum by repeated roots, for a row sum just below a multiple of N: see repeat_kernel.py."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, ClassVar, Literal, NamedTuple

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
from ipcount.engines.fourier.moment_kernel import Moments
from ipcount.engines.fourier.repeat_kernel import Multisets, Piece, Workspace, add_piece
from ipcount.kernels.lanes import LANES, Array, aligned_vectors
from ipcount.runtime.tasks import check_stop

_LEAST_LANES = 8 * USUAL_LANES  # in a piece that has some of a layer's repeated roots
_MOST_MONOMIALS = 10**4  # beyond this, the moments leave the cache

MomentUse = Literal["never", "where cheaper", "always"]


class _Cost(NamedTuple):
    """The work on the multisets with so many repeated roots, and so many simple ones."""

    products: int
    lanes: int
    monomials: int = 0  # if it is by moments


@dataclass(frozen=True)
class ByRepeats:
    """A task is a list of spans: see `_spans`."""

    margins: Margins
    moments: MomentUse = "where cheaper"  # among the layers that can have them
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
        return sum(cost.products for cost in self._costs.values())

    @property
    def memory(self) -> int:
        monomials = max((cost.monomials for cost in self._costs.values()), default=0)
        return (
            8
            * LANES
            * self.margins.columns
            * (self.margins.columns + self.margins.order + monomials)
        )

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
        moduli = np.array(primes)
        totals, done = np.zeros(len(primes), dtype=np.int64), 0.0
        for repeated, simple, sets, trees, first, end in task:
            cost, twist = self._costs[repeated, simple], -column_sum % order
            layer = Multisets(
                n, order, row_sum + n - 1, rows, twist, repeated, simple, cost.monomials > 0
            )
            work = self._workspace(layer)
            for number in range(first, end):
                check_stop(stop)
                piece = Piece(number % sets, sets, number // sets, trees)
                kernel(layer, piece, moduli, tables, gaps, work, totals)
            done += cost.products * (end - first) / (sets * trees)
        return totals[:, np.newaxis], done * len(primes)

    def _spans(self, primes: int) -> Iterator[tuple[list[int], float]]:
        """Each is a layer, into how many parts its sets and its trees go, and a range of those."""
        stride = int(PRODUCTS_PER_TASK / PRODUCTS_PER_CALL)
        for (repeated, simple), (products, lanes, monomials) in self._costs.items():
            wanted = math.ceil(products * primes / PRODUCTS_PER_CALL)
            sets = min(wanted, lanes // _LEAST_LANES + 1)
            trees = math.ceil(wanted / sets) if simple > 1 and not monomials else 1
            for first in range(0, sets * trees, stride):
                end = min(first + stride, sets * trees)
                share = (end - first) / (sets * trees)
                yield [repeated, simple, sets, trees, first, end], share * products * primes

    @property
    def _costs(self) -> dict[tuple[int, int], _Cost]:
        return _layers(self.margins, self.moments)

    def _workspace(self, layer: Multisets) -> Workspace:
        n = self.margins.columns
        copies = n - layer.simple - layer.repeated
        shape = (copies, layer.exponent, layer.simple) if layer.by_moments else (1, 0, 0)
        return Workspace(
            np.array([range(n), range(n)]),
            np.zeros((n, LANES), dtype=np.uint16),
            np.zeros((n, LANES), dtype=np.uint16),
            aligned_vectors(n),
            aligned_vectors(self.margins.order, n),
            aligned_vectors(n, n),
            np.zeros((n, 4), dtype=np.int64),
            _moments(*shape),
        )


@functools.lru_cache(maxsize=256)
def _layers(margins: Margins, moments: MomentUse) -> dict[tuple[int, int], _Cost]:
    """The cost of each, by its numbers of repeated and of simple roots."""
    rows, n, row_sum, _, order = margins
    raising, layers = rows.bit_length() + rows.bit_count(), {}
    for k in range(1, min(n // 2, order) + 1):
        for simple in range(min(n - 2 * k, order - k) + 1):
            copies = n - simple - k
            spreads = math.comb(copies - 1, k - 1)
            start = 3 * (row_sum + n) * (n - simple) + 4 * order * copies * (simple > 1)
            each = start + (math.comb(order, simple) // order + 1) * (3 * copies + raising)
            cost = _cost(math.comb(order - 1, k - (simple == 0)) * spreads, each)
            monomials = math.comb(rows + copies - 1, copies - 1)
            if moments != "never" and simple > 1 and monomials <= _MOST_MONOMIALS:
                subtractions = (copies - 1) * monomials * rows // copies
                each = order * (
                    simple * (subtractions + (copies + 1) * monomials) + 2 * copies * rows
                )
                lanes = (math.comb(order, k) // order + 1) * spreads
                by_moments = _cost(lanes, start + each, monomials)
                cost = by_moments if moments == "always" else min(cost, by_moments)
            layers[k, simple] = cost
    return layers


def _cost(lanes: int, each: int, monomials: int = 0) -> _Cost:
    return _Cost((lanes + -lanes % USUAL_LANES) * each, lanes, monomials)


def _moments(entries: int, degree: int, simple: int) -> Moments:
    exponents, subtractions = _monomials(entries, degree)
    count = exponents.shape[1]
    vectors = ((simple + 1, count), (count,), (entries, degree + 1))
    return Moments(exponents, subtractions, *(aligned_vectors(*shape) for shape in vectors))


@functools.lru_cache(maxsize=32)
def _monomials(entries: int, degree: int) -> tuple[Array, Array]:
    """Return the `exponents` and `subtractions` of the moments of a vector of so many entries.

    The monomials ascend. So a pass of differences takes each from an earlier one before it changes.
    """
    cuts = itertools.combinations_with_replacement(range(degree + 1), entries - 1)
    monomials = [tuple(b - a for a, b in itertools.pairwise((0, *cut, degree))) for cut in cuts]
    places = {monomial: place for place, monomial in enumerate(monomials)}
    subtractions = [
        [
            (place, places[(*m[: j - 1], m[j - 1] + 1, m[j] - 1, *m[j + 1 :])])
            for difference in range(degree)
            for place, m in enumerate(monomials)
            if m[j] > difference
        ]
        for j in range(1, entries)
    ]
    steps = len(monomials) * degree // entries
    return (
        np.array(monomials, dtype=np.int64).T.copy(),
        np.array(subtractions, dtype=np.int64).reshape(entries - 1, steps, 2),
    )


@functools.lru_cache(maxsize=64)
def _gaps(order: int, variables: int, primes: tuple[int, ...]) -> Array:
    powers = prime_tables(order, variables, primes)[:, POWERS, 1:order].astype(np.int64).tolist()
    rows = zip(powers, primes, strict=True)
    return np.array([[0, *(pow(x - 1, -1, p) for x in row)] * 2 for row, p in rows], dtype=float)
