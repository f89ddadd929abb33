"""The dynamic program in compiled code: states packed into words, counts held in limbs.

In each round every thread expands some states into one box for each part of the next layer, and
then every thread empties the boxes of one part into that part's hash table.
"""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from ipcount.engines.transfer import step_kernel
from ipcount.engines.transfer.presolve import Reduced
from ipcount.engines.transfer.program import Field, Move, Program
from ipcount.engines.transfer.step_kernel import KEY, LIMB_BITS, WORD_BITS, PackedMove
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.runtime.threads import Pool

MOST_THREADS = 32
_VALUE_LIMIT = 2**60
BOXED = 2**17  # successors, by one thread in one round; short rounds also let Ctrl-C through
STATES_PER_THREAD = 20_000  # fewer do not repay a thread's waking
_MAX_SLOTS = 2**31


def fits_int64(problem: Reduced) -> bool:
    sizes = (
        abs(limit) + sum(abs(a) * (problem.upper[j] + 1) for j, a in terms)
        for terms, limit, _ in problem.constraints
    )
    return max([*sizes, *problem.upper.values()], default=0) < _VALUE_LIMIT


class PackedStates:
    """The states after some moves, from those of an uncompiled layer on."""

    def __init__(
        self,
        ways: Mapping[int, int],
        program: Program,
        max_bytes: int,
        threads: int,
        advanced: Callable[[float], None],
    ) -> None:
        """`advanced` is told of each piece of work."""
        compiled(step_kernel.expand)  # a wait for the kernels comes before any memory is taken
        words, threads = program.words, min(threads, MOST_THREADS)
        self._total_bits, self._growth = sum(ways.values()).bit_length(), 2.0
        limbs = -(-self._total_bits // LIMB_BITS)
        rows = [_cut(s, words, WORD_BITS) + _cut(n, limbs, LIMB_BITS) for s, n in ways.items()]
        self.states = np.array(rows, dtype=np.int64)
        self._words, self._max_bytes, self._advanced = words, max_bytes, advanced
        self._pool, self._threads = Pool(threads - 1), threads
        self._boxes = np.empty((threads, BOXED + 64 * threads, KEY + words), dtype=np.int64)

    @property
    def size(self) -> int:
        return len(self.states)

    @property
    def ways(self) -> dict[int, int]:
        """The states and their counts, as an uncompiled layer holds them."""
        return {
            _joined(row[: self._words], WORD_BITS): _joined(row[self._words :], LIMB_BITS)
            for row in self.states.tolist()
        }

    def close(self) -> None:
        self._pool.close()

    def advance(self, move: Move) -> None:
        """Make the move, or raise MemoryError past the limit."""
        words, parents = self._words, len(self.states)
        limbs = -(-(self._total_bits + (move.upper + 1).bit_length()) // LIMB_BITS)
        determined = any(residual.closes and residual.equation for residual in move.residuals)
        expected = parents * (1.0 if determined else min(move.upper + 1, max(self._growth, 1.2)))
        tables = self._tables(move, words + limbs, expected)
        self.states = self.states[:0].copy()  # frees the old layer before the new one is copied
        totals = np.zeros((len(tables), limbs))
        compact = compiled(step_kernel.compact)
        sizes = self._each(len(tables), lambda k: compact(tables[k], words, totals[k]))
        if not any(sizes):
            return
        sums = totals.sum(axis=0)
        used = int(np.flatnonzero(sums)[-1]) + 1
        # The lower limbs add less than the number of states to the highest.
        self._total_bits = (
            LIMB_BITS * (used - 1) + int(sums[used - 1] + sum(sizes) * (used > 1)).bit_length() + 1
        )
        self._growth = self._growth if determined else sum(sizes) / parents
        self.states = np.concatenate(
            [t[:size, : words + used] for t, size in zip(tables, sizes, strict=True)]
        )

    def _tables(self, move: Move, width: int, expected: float) -> Array:
        """The next layer's hash tables. Crowded ones are started again."""
        parts = max(1, min(self._threads, len(self.states) // STATES_PER_THREAD))
        # Compacting copies up to three quarters of the table.
        affordable = min(self._max_bytes - self.states.nbytes, self._max_bytes * 4 // 7) // (
            8 * width
        )
        slots = 0
        while slots < min(affordable, _MAX_SLOTS):
            slots = min(max(int(2 * expected) + 64, 2 * slots), affordable, _MAX_SLOTS)
            tables = np.zeros((parts, -(-slots // parts), width), dtype=np.int64)
            entered, share = self._fill(move, tables)
            if share is None:
                return tables
            expected = min(entered / share, 4 * slots)
            del tables
        raise MemoryError

    def _fill(self, move: Move, tables: Array) -> tuple[int, float | None]:
        """How many states were entered and, if a table got crowded, from what share of the
        parents."""
        expand, absorb = compiled(step_kernel.expand), compiled(step_kernel.absorb)
        parts, states = len(tables), self.states
        cuts = [len(states) * k // parts for k in range(parts + 1)]
        cursors = np.array([[start, 0, end] for start, end in itertools.pairwise(cuts)])
        moves = [_packed_move(move, self._words) for _ in range(parts)]
        room = self._boxes.shape[1] // parts
        boxes = [box[: room * parts].reshape(parts, room, -1) for box in self._boxes[:parts]]
        lengths, tallies = np.zeros((2, parts, 8 + parts), dtype=np.int64)  # a cache line apart

        def empty(part: int) -> bool:
            return all(
                absorb(box[part, : n[part]], states, tables[part], tallies[part])
                for box, n in zip(boxes, lengths, strict=True)
            )

        while (cursors[:, 0] < cursors[:, 2]).any():
            self._each(parts, lambda k: expand(moves[k], states, cursors[k], boxes[k], lengths[k]))
            roomy = all(self._each(parts, empty))
            self._advanced(int(lengths.sum()))
            if not roomy:
                return int(tallies[:, 0].sum()), (1 + sum(cursors[:, 0]) - sum(cuts[:-1])) / len(
                    states
                )
        return int(tallies[:, 0].sum()), None

    def _each(self, parts: int, work: Callable[[int], Any]) -> list[Any]:
        others = [self._pool.submit(work, k) for k in range(1, parts)]
        return [work(0), *(other.result() for other in others)]


def _cut(number: int, pieces: int, bits: int) -> list[int]:
    return [number >> bits * k & (1 << bits) - 1 for k in range(pieces)]


def _joined(pieces: list[int], bits: int) -> int:
    return sum(piece << bits * k for k, piece in enumerate(pieces))


def _packed_move(move: Move, words: int) -> PackedMove:
    def matrix(rows: Iterable[Iterable[int]], width: int) -> Array:
        return np.array(list(map(list, rows)), dtype=np.int64).reshape(-1, width)

    def place(field: Field) -> list[int]:
        return [*divmod(field.shift, WORD_BITS), field.mask, field.base]

    tables = [np.ravel(lookup.table) for lookup in move.lookups]
    starts = np.cumsum([0, *map(len, tables)]).tolist()
    members = [field for members in move.classes for field in members]
    return PackedMove(
        move.upper,
        matrix(([*place(r.field), *r[1:]] for r in move.residuals), 10),
        matrix(
            (
                [*place(k.field)[:3], start, k.keep]
                for k, start in zip(move.lookups, starts, strict=False)
            ),
            5,
        ),
        np.concatenate([*tables, [0]]).astype(np.int64),
        matrix(map(place, members), 4),
        np.cumsum([len(members) for members in move.classes], dtype=np.int64),
        *(
            np.zeros(size + 8, dtype=np.int64)
            for size in (words, len(move.residuals), len(members))
        ),
    )
