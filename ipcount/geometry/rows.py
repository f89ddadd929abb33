"""Many integer rows at once: repeats, dominance, and a short form in which tasks return them.

Rows of int32 go to the kernels if they are many. Any others are left to numpy.
"""

import base64
import threading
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


class GrowingRows:
    """A hash set of int32 rows, in the order of their arrival. Threads may share it."""

    def __init__(self, rows: Array) -> None:
        self._stored, self._size = np.empty((0, rows.shape[1]), dtype=np.int32), 0
        self._slots, self._lock = np.full(1, -1), threading.Lock()
        self.add(rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return GrowingRows, (self.rows,)

    def __len__(self) -> int:
        return self._size

    @property
    def rows(self) -> Array:
        """The rows so far. Later ones do not change this array."""
        with self._lock:
            return self._stored[: self._size]

    def add(self, rows: Array) -> None:
        store_new = compiled(row_kernel.store_new)
        with self._lock:
            if self._size + len(rows) > len(self._stored):
                earlier, room = self._stored[: self._size], 2 * self._size + len(rows)
                self._stored = np.empty((room, rows.shape[1]), dtype=np.int32)
                self._slots = np.full(2 << room.bit_length(), -1)
                store_new(self._stored, 0, self._slots, earlier)
            rows = np.ascontiguousarray(rows)
            self._size = store_new(self._stored, self._size, self._slots, rows)

    def lacks(self, rows: Array) -> Array:
        """Say of each of these rows whether it is not in the set."""
        mark_new, new = compiled(row_kernel.mark_new), np.empty(len(rows), dtype=bool)
        with self._lock:
            mark_new(self._stored, self._slots, np.ascontiguousarray(rows), new)
        return new


class RowSet:
    """The given rows without repeats, in their order. Their entries may have any size."""

    def __init__(self, rows: Array) -> None:
        self._hashed: GrowingRows | None = None
        if is_fast(row_kernel.store_new, _HASHING * rows.size, rows):
            self._hashed = GrowingRows(rows)
            self.rows = self._hashed.rows
        else:
            self.rows = rows[list({row: k for k, row in enumerate(_tuples(rows))}.values())]

    def lacks(self, rows: Array) -> Array:
        """Say of each of these rows whether it is not in the set."""
        if self._hashed is None and is_fast(row_kernel.mark_new, _HASHING * rows.size, self.rows):
            self._hashed = GrowingRows(self.rows)
        if self._hashed is not None and rows.dtype == np.int32:
            return self._hashed.lacks(rows)
        return np.array([row not in self._members for row in _tuples(rows)], dtype=bool)

    @cached_property
    def _members(self) -> set[tuple[int, ...]]:
        return set(_tuples(self.rows))


def _tuples(rows: Array) -> Iterable[tuple[int, ...]]:
    return map(tuple, rows.tolist())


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
