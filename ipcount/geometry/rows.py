"""Many integer rows at once: repeats, dominance, and a short form in which tasks return them.

Rows of int32 go to the kernels if they are many. Any others are left to numpy.
"""

import base64
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.geometry import row_kernel
from ipcount.geometry.row_kernel import BITS, WORDS, Scratch, Table
from ipcount.geometry.vectors import largest, matrix_of
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array, aligned
from ipcount.runtime.pace import Work, worth_compiling
from ipcount.turns import tick

NARROW = 2**30  # two entries below this can be added in int32
_MOST_LEVELS, _FIRST_REDUCERS = 16, 500
_AT_ONCE = 2**22  # entries that numpy compares
_ROWS_AT_ONCE = 2**14  # for a kernel
_COMPARISON, _HASHING = Work(steps=0.01), Work(steps=0.3)  # of one entry, without the kernels
_LATER_CALLS = 10  # that are likely to follow one, and share the wait for a kernel


def narrowed(rows: Array) -> Array:
    return rows.astype(np.int32, copy=False) if largest(rows) < NARROW else rows.astype(object)


def stacked(parts: Iterable[Array], width: int) -> Array:
    return np.concatenate([np.zeros((0, width), dtype=np.int32), *parts])


def to_text(rows: Array) -> Any:
    """Return the rows as JSON data."""
    if rows.dtype == object:
        return rows.tolist()
    kind = "<i1" if largest(rows) < 2**7 else "<i4" if rows.dtype == np.int32 else "<i8"
    return f"{kind} {base64.b64encode(zlib.compress(rows.astype(kind).tobytes(), 1)).decode()}"


def from_text(data: Any, width: int) -> Array:
    if not isinstance(data, str):
        return narrowed(matrix_of(data, width))
    kind, text = data.split()
    return narrowed(np.frombuffer(zlib.decompress(base64.b64decode(text)), kind).reshape(-1, width))


def is_fast(kernel: Callable[..., Any], plain: Work, *arrays: Array) -> bool:
    """Say whether a kernel takes these arrays, and is worth its wait."""
    narrow = all(array.dtype == np.int32 for array in arrays)
    return narrow and worth_compiling(kernel, plain * _LATER_CALLS)


class RowSet:
    """The given rows without repeats, in their order."""

    def __init__(self, rows: Array) -> None:
        self._all = rows = np.ascontiguousarray(rows)
        self._slots: Array | None = None
        if is_fast(row_kernel.mark_new, _HASHING * rows.size, rows):
            self.rows = rows[self._enter()]
        else:
            self.rows = rows[list(self._places.values())]

    def lacks(self, rows: Array) -> Array:
        """Say of each of these rows whether it is not in the set."""
        if self._slots is None and is_fast(row_kernel.mark_new, _HASHING * rows.size, self._all):
            self._enter()
        if self._slots is not None and rows.dtype == np.int32:
            return self._marked(self._slots, np.ascontiguousarray(rows), False)
        return np.array([row not in self._places for row in map(tuple, rows.tolist())], dtype=bool)

    @cached_property
    def _places(self) -> dict[tuple[int, ...], int]:
        return {row: k for k, row in enumerate(map(tuple, self._all.tolist()))}

    def _enter(self) -> Array:
        slots = np.full(2 << len(self._all).bit_length(), -1)
        new = self._marked(slots, self._all, True)
        self._slots = slots  # only now may another thread see them
        return new

    def _marked(self, slots: Array, rows: Array, enter: bool) -> Array:
        new = np.empty(len(rows), dtype=bool)
        compiled(row_kernel.mark_new)(self._all, slots, rows, new, enter)
        return new


def distinct(rows: Array) -> Array:
    return RowSet(rows).rows


class Floor:
    """Nonnegative rows, arranged to find one that lies below another, from the first on."""

    def __init__(self, rows: Array) -> None:
        self.rows = np.ascontiguousarray(rows)

    def is_below(self, rows: Array) -> Array:
        """Say of each of these rows whether one of its own is at most that in every entry."""
        above, members = np.zeros(len(rows), dtype=bool), self.rows
        if not len(members) or not len(rows):
            return above
        if is_fast(
            row_kernel.mark_above, _COMPARISON * (rows.size * min(len(members), 500)), rows, members
        ):
            rows, scratch = np.ascontiguousarray(rows), scratch_for(rows.shape[1])
            for part in (slice(k, k + _ROWS_AT_ONCE) for k in range(0, len(rows), _ROWS_AT_ONCE)):
                tick()
                compiled(row_kernel.mark_above)(self.table, rows[part], above[part], scratch)
            return above
        left, start = np.arange(len(rows)), 0
        while len(left) and start < len(members):
            tick()
            step = max(1, min(start, _AT_ONCE // (len(left) * rows.shape[1])))
            fits = rows[left, None] >= members[None, start : start + step]
            above[left] = np.any(fits.all(axis=2), axis=1)
            left, start = left[~above[left]], start + step
        return above

    @cached_property
    def table(self) -> Table:
        (count, width), tops = self.rows.shape, self.rows.max(axis=0, initial=0).tolist()
        shifts = np.array([(top // _MOST_LEVELS).bit_length() for top in tops])
        levels, blocks = int((tops >> shifts).max()) + 1, -(-count // (WORDS * BITS))
        padded = np.full((width, blocks * WORDS * BITS), levels, dtype=np.uint8)
        padded[:, :count] = (self.rows >> shifts.astype(np.int32)).T
        spaced = np.full((width, blocks * WORDS, BITS + 1), levels, dtype=np.uint8)
        spaced[:, :, :BITS] = padded.reshape(width, -1, BITS)
        sets = aligned(blocks, width, levels, WORDS, dtype=np.int64)
        for level in range(levels):
            words = np.packbits(spaced <= level, axis=2, bitorder="little").view("<i8")
            sets[:, :, level] = words.reshape(width, blocks, WORDS).swapaxes(0, 1)
        return Table(self.rows, sets.reshape(blocks, width * levels * WORDS), shifts, levels)


def scratch_for(width: int) -> Scratch:
    return Scratch(np.zeros(width + 1, dtype=np.int64), aligned(1, WORDS, dtype=np.int64))


def irreducible(rows: Array, carried: int = 0) -> Array:
    """Drop rows that lie above another, at least where that has half the sum. No row is 0.

    Of the generators of a normal monoid, as the values of its facets, that leaves the Hilbert
    basis. The last `carried` columns only come along.

    >>> irreducible(np.array([[2, 2], [2, 0], [1, 1], [0, 2], [1, 1], [3, 1]])).tolist()
    [[2, 0], [1, 1], [0, 2]]
    """
    width, found = rows.shape[1] - carried, list[Array]()
    sums = rows[:, :width].sum(axis=1, dtype=object if rows.dtype == object else np.int64)
    while len(rows):
        # A few of the least drop most others, so the later and longer searches are for few.
        few = min(len(rows) - 1, _FIRST_REDUCERS << 2 * len(found))
        least = sums <= min(2 * sums.min() - 1, np.partition(sums, few)[few])
        found.append(distinct(rows[least]))
        kept = np.flatnonzero(~least)
        kept = kept[~Floor(found[-1][:, :width]).is_below(rows[kept, :width])]
        rows, sums = rows[kept], sums[kept]
    return np.concatenate([rows, *found])
