"""The double description method on integers of any size: from facets to rays, or back.

cone_kernel.py does the same in int64, for many small cones at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.errors import InapplicableError
from ipcount.geometry.lattices import integer_kernel
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.geometry.vectors import (
    Vector,
    largest,
    matrix_of,
    pairings,
    primitive_rows,
    vectors_of,
    widened,
)
from ipcount.kernels.lanes import Array
from ipcount.turns import reserve, tick

_AT_ONCE = 2**18  # words in an array of the test for edges
_MAX_ENTRIES = 2 * 10**7
_CALLS, _WORD_PAIR = 100, 0.01  # steps: for a few calls of numpy, and to compare two words
# The next so many cuts are expected to grow in cost as the last did, up to this ratio.
_CUTS_AHEAD, _STEEPEST = 8, 1.6


class LargeHullError(InapplicableError):
    """There are more rays than time or memory allows."""

    def __init__(self) -> None:
        super().__init__("the polytope has too many vertices or facets")


class Effort:
    """Counts a hull's work in steps, so that where it gives up depends on its input alone."""

    def __init__(self, steps: float = math.inf) -> None:
        self.spent, self._most = 0.0, steps

    def spend(self, steps: float) -> None:
        self.spent += steps
        if self.spent > self._most:
            raise LargeHullError
        tick()


class Rays(NamedTuple):
    lines: list[Vector]
    rays: list[Vector]


def extreme_rays(forms: Sequence[Vector], rank: int, effort: Effort | None = None) -> Rays:
    """Of the cone on which these forms are nonnegative. From rays, it gives equations and facets.

    >>> sorted(extreme_rays([(1, 0), (-1, 2), (1, 1)], 2).rays)
    [(0, 1), (2, 1)]
    """
    effort = effort or Effort()
    # In lexicographic order, each form cuts near the last one, which keeps the cones small.
    forms = sorted(set(filter(any, forms)))
    if not forms:
        return Rays(integer_kernel([], rank), [])
    first = pivot_columns(fmpz_mat(forms).transpose())
    basis = [forms[k] for k in first]
    hull = Hull.of(_dual_basis(basis), matrix_of(basis, rank))
    waiting = matrix_of([form for k, form in enumerate(forms) if k not in first], rank)
    last = math.inf  # the steps of the last cut
    for k, form in enumerate(waiting):
        values = pairings(hull.rays, form[np.newaxis])[:, 0]
        effort.spend(_CALLS + _cost(hull.rays))
        if below := int((values < 0).sum()):
            before, left = effort.spent, len(waiting) - k
            reserve(_WORD_PAIR * below * hull.zeros.size)
            hull = hull.cut(values, effort)
            cost = effort.spent - before
            growth, last = min(max(1.0, cost / last), _STEEPEST), cost
            reserve(sum(cost * growth**j for j in range(1, min(left, _CUTS_AHEAD))))
    return Rays(integer_kernel(basis, rank), vectors_of(hull.rays))


def irredundant(forms: Array, rays: Array) -> Array:
    """The facets among valid forms of a full-dimensional cone, or its rays among its vectors."""
    zeros, kept = np.unique(_packed(pairings(forms, rays) == 0), axis=0, return_index=True)
    sizes = np.bitwise_count(zeros).sum(axis=1)
    proper = sizes < len(rays)
    zeros, kept, sizes = zeros[proper], kept[proper], sizes[proper]
    hidden = [
        not (tight & ~zeros[sizes > size]).any(axis=1).all()
        for tight, size in zip(zeros, sizes, strict=True)
    ]
    return forms[np.sort(kept[np.logical_not(hidden)])]


@dataclass(frozen=True)
class Hull:
    """A pointed cone: its extreme rays, and for each the defining forms that vanish on it."""

    rays: Array
    zeros: Array  # as bits
    forms: int
    rank: int

    @classmethod
    def of(cls, rays: Array, forms: Array) -> "Hull":
        """The cone must be full-dimensional, but for lines on which all forms vanish."""
        zeros = _packed(pairings(rays, forms) == 0)
        return cls(rays, zeros, len(forms), min(len(rays), rays.shape[1]))

    def cut(self, values: Array, effort: Effort) -> "Hull":
        """The part on which the form with these values is nonnegative."""
        rays, zeros = self._crossings(values, effort)
        zeros = np.concatenate([self.zeros[values >= 0], zeros])
        word, bit = divmod(self.forms, 64)
        if word == zeros.shape[1]:
            zeros = np.pad(zeros, ((0, 0), (0, 1)))
        on_it = np.concatenate([values[values >= 0] == 0, np.ones(len(rays), dtype=bool)])
        zeros[on_it, word] |= np.uint64(1 << bit)
        rays = np.concatenate([self.rays[values >= 0], rays])
        return Hull(rays, zeros, self.forms + 1, self.rank)

    def without_last(self, effort: Effort) -> "Hull":
        """Where the last coordinate is 0. On facets, that is Fourier-Motzkin elimination."""
        values = self.rays[:, -1]
        rays, zeros = self._crossings(values, effort)
        rays = np.concatenate([self.rays[values == 0], rays])[:, :-1]
        zeros = np.concatenate([self.zeros[values == 0], zeros])
        return Hull(rays, zeros, self.forms, self.rank - 1)

    def _crossings(self, values: Array, effort: Effort) -> tuple[Array, Array]:
        """Where the edges meet the hyperplane."""
        pairs, found = [np.empty((2, 0), dtype=np.int64)], 0
        for edges in self._edges(values > 0, np.flatnonzero(values < 0), effort):
            pairs.append(edges)
            found += edges.shape[1]
            if found * self.rays.shape[1] > _MAX_ENTRIES:
                raise LargeHullError
        above, below = np.concatenate(pairs, axis=1)
        bound = 2 * largest(values) * largest(self.rays)
        rays, column = widened(self.rays, bound), widened(values, bound)[:, np.newaxis]
        crossings = column[above] * rays[below] - column[below] * rays[above]
        effort.spend(10 * _cost(crossings))
        return primitive_rows(crossings), self.zeros[above] & self.zeros[below]

    def _edges(self, above: Array, below: Array, effort: Effort) -> Iterator[Array]:
        """Two rays span an edge if no third lies on all the hyperplanes that they share."""
        zeros, words = self.zeros, self.zeros.shape[1]
        simple = np.bitwise_count(zeros).sum(axis=1) < self.rank
        step = max(1, _AT_ONCE // (len(zeros) * words))
        for chunk in (below[k : k + step] for k in range(0, len(below), step)):
            effort.spend(6 * _CALLS + _WORD_PAIR * len(chunk) * zeros.size)
            shared = np.zeros((len(chunk), len(zeros)), dtype=np.int32 if words > 3 else np.uint8)
            for word in zeros.T:
                shared += np.bitwise_count(word[chunk, np.newaxis] & word)
            owner, near = np.divmod(np.flatnonzero(shared >= max(0, self.rank - 2)), len(zeros))
            ends = np.stack([near, chunk[owner]])
            plain = simple[ends].any(axis=0)
            yield ends[:, above[near] & plain]
            doubtful = np.flatnonzero(above[near] & ~plain)
            common = zeros[near] & zeros[chunk[owner]]
            for tested, holders in _holders(common, owner, doubtful, effort):
                yield ends[:, tested[holders == 2]]


def _holders(
    sets: Array, owner: Array, chosen: Array, effort: Effort
) -> Iterator[tuple[Array, Array]]:
    """For each chosen set, how many sets of the same owner hold it. The owners ascend."""
    starts = np.searchsorted(owner, owner[chosen])
    lengths = np.searchsorted(owner, owner[chosen], side="right") - starts
    step = max(1, _AT_ONCE // (int(lengths.max(initial=1)) * sets.shape[1]))
    for part in (slice(k, k + step) for k in range(0, len(chosen), step)):
        offsets = np.cumsum(lengths[part]) - lengths[part]
        others = np.repeat(starts[part] - offsets, lengths[part])
        others += np.arange(len(others))
        effort.spend(_CALLS + 4 * _WORD_PAIR * len(others) * sets.shape[1])
        missing = np.repeat(sets[chosen[part]], lengths[part], axis=0) & ~sets[others]
        yield chosen[part], np.add.reduceat(~missing.any(axis=1), offsets, dtype=np.int64)


def _cost(matrix: Array) -> float:
    """Return the steps of one pass over the entries."""
    return matrix.size * (0.3 if matrix.dtype == object else _WORD_PAIR)


def _dual_basis(forms: Sequence[Vector]) -> Array:
    """For each of these independent forms, a vector on which it alone is not 0, but positive."""
    columns = pivot_columns(fmpz_mat(forms))
    inverse = fmpz_mat([[form[j] for form in forms] for j in columns]).inv().numer_denom()[0]
    vectors = np.zeros((len(forms), len(forms[0])), dtype=object)
    vectors[:, columns] = integer_rows(inverse)
    return widened(primitive_rows(vectors), 0)


def _packed(members: Array) -> Array:
    padded = np.zeros((len(members), members.shape[1] // 64 * 64 + 64), dtype=bool)
    padded[:, : members.shape[1]] = members
    return np.packbits(padded, axis=1, bitorder="little").view("<u8")
