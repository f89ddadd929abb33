"""The values that one coordinate can take, for many nodes at once.

Forms are rounded to what floats hold exactly, once outwards and once inwards. Where the two
disagree, exact integers decide.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipcount.geometry.sampling import spread, thinned
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.kernels.lanes import Array
from ipcount.turns import ticking

MAX_REACH = 2**40  # the sum of all coordinates
_EXACT_BITS = 51
_SAMPLE_ENTRIES = 2**17  # of nodes times forms, on one level of a survey
_LEAST_SAMPLE, _LARGEST_SAMPLE = 100, 2000


class Level(NamedTuple):
    """A form is a constant, then a coefficient for each coordinate so far; the last is not 0."""

    top: int  # the coordinate lies in 0..top
    needed: int  # so many of the first forms define the polytope. The others only prune
    forms: list[list[int]]

    @property
    def width(self) -> int:
        """The cost of a node, in entries."""
        return len(self.forms) + 20


class Sieve:
    """A level, ready for arrays of nodes. A node is a 1, then its coordinates, in floats."""

    def __init__(self, levels: Sequence[Level]) -> None:
        self._top, needed, forms = levels[-1]
        reach = np.array([1, *(max(1, level.top) for level in levels)], dtype=object)
        exact = matrix_of(forms, len(reach))
        sizes = pairings(abs(exact), matrix_of([reach], len(reach)))[:, 0].tolist()
        shifts = np.array([max(0, size.bit_length() - _EXACT_BITS) for size in sizes], dtype=int)
        inner = exact >> shifts[:, np.newaxis].astype(exact.dtype)
        inner[:, -1] += inner[:, -1] == 0
        # Rounding changes each coefficient by less than 1.
        margin = np.zeros(inner.shape)
        margin[:, 0] = (shifts > 0) * float(reach.sum())
        rounded = np.flatnonzero(shifts[:needed])
        self._outer = _Bounds(inner.astype(float) + margin)
        self._inner = _Bounds((inner.astype(float) - margin)[rounded])
        self._exact = exact[rounded].astype(object)
        self.width = levels[-1].width

    def ranges(self, nodes: Array) -> tuple[Array, Array]:
        """For each node, the first value and how many there are."""
        low, high = self._outer.within(nodes, 0.0, float(self._top))
        if len(self._exact):
            sure_low, sure_high = self._inner.within(nodes, low, high)
            for k in np.flatnonzero((low <= high) & ((sure_low > low) | (sure_high < high))):
                values = self._exact[:, :-1] @ nodes[k].astype(np.int64).astype(object)
                pairs = list(zip(values, self._exact[:, -1], strict=True))
                first = max([int(low[k]), *(-(v // a) for v, a in pairs if a > 0)])
                last = min([int(high[k]), *(v // -a for v, a in pairs if a < 0)])
                low[k], high[k] = (first, last) if first <= last else (1, 0)
        return low, np.maximum(high - low + 1, 0).astype(np.int64)


class _Bounds:
    def __init__(self, forms: Array) -> None:
        self._sides = [
            (np.ascontiguousarray(side[:, :-1]), abs(side[:, -1:]))
            for side in (forms[forms[:, -1] > 0], forms[forms[:, -1] < 0])
        ]

    def within(self, nodes: Array, low: Array | float, high: Array | float) -> tuple[Array, Array]:
        """Below 2^52, the floor of a rounded quotient is that of the exact one."""
        down, up = (
            np.floor((forms @ nodes.T / slopes).min(axis=0, initial=np.inf))
            for forms, slopes in self._sides
        )
        return np.maximum(low, -down), np.minimum(high, up)


def children(nodes: Array, low: Array, widths: Array, picks: Array) -> Array:
    """Those with these places in the list of all children."""
    parents, values = spread(low, widths, picks)
    return np.column_stack([nodes[parents], values])


def broods(nodes: Array, low: Array, widths: Array, size: int) -> Iterator[Array]:
    """All children, so many at a time."""
    total = int(widths.sum())
    for start in range(0, total, size):
        yield children(nodes, low, widths, np.arange(start, min(total, start + size)))


def survey(levels: Sequence[Level]) -> tuple[list[float], int | None]:
    """Knuth's estimate of the nodes that reach each level, and the count if none was left out."""
    nodes, weight, numbers, chance = np.ones((1, 1)), 1.0, [], np.random.default_rng(0)
    for depth in ticking(range(len(levels))):
        numbers.append(weight * len(nodes))
        low, widths = (sieve := Sieve(levels[: depth + 1])).ranges(nodes)
        total = int(widths.sum())
        most = max(_LEAST_SAMPLE, min(_LARGEST_SAMPLE, _SAMPLE_ENTRIES // sieve.width))
        if depth + 1 == len(levels):
            break
        picks, each = thinned(total, most, chance.random(most))
        nodes, weight = children(nodes, low, widths, picks), weight * each
    return numbers, total if weight == 1 else None
