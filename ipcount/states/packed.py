"""Layers as arrays, for the compiled kernels: keys packed into words, and counts held in limbs.

In each round every thread expands some states into one box for each part of the next layer, and
then every thread empties the boxes of one part into that part's hash table.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.runtime.threads import Pool
from ipcount.states import step_kernel
from ipcount.states.move import WORD_BITS, Move
from ipcount.states.plain import Edges, PlainLayer
from ipcount.states.step_kernel import HASH, KEY, LIMB_BITS, PARENT, VALUE
from ipcount.symmetry.graph import mixed

MOST_THREADS = 32
BOXED = 2**16  # successors, by one thread in one round; short rounds also let Ctrl-C through
STATES_PER_THREAD = 10_000  # fewer do not repay a thread's waking
_MAX_SLOTS = 2**31
_PADDING = 8  # words, which keep the counters of two threads a cache line apart
_WIDTHS = {"residuals": 10, "members": 5, "sets": 5, "nodes": 4, "slots": 3}  # these have fields
_OTHER_WIDTHS = {"arcs": 7, "degrees": 3, "regions": 6}
Expander = Callable[[Array, Array, Array, Array], None]  # of states, a cursor, boxes, their lengths


@dataclass(frozen=True, eq=False)
class PackedLayer:
    """A row for each state: its key, and the number of ways to reach it."""

    states: Array
    words: int
    total_bits: int  # a bound on those of the sum of the ways

    @classmethod
    def of(cls, layer: "PlainLayer | PackedLayer", words: int) -> "PackedLayer":
        if isinstance(layer, PackedLayer):
            return layer
        bits = sum(layer.by_key.values()).bit_length()
        keys = _cut(np.array(layer.keys(), dtype=object), words, WORD_BITS)
        return cls(np.hstack([keys, _cut(layer.ways(), _limbs(bits), LIMB_BITS)]), words, bits)

    def __len__(self) -> int:
        return len(self.states)

    @property
    def nbytes(self) -> int:
        return self.states.nbytes

    def keys(self) -> list[int]:
        return _joined(self.states[:, : self.words], WORD_BITS).tolist()

    def hashes(self) -> Array:
        hashes = np.zeros(len(self), dtype=np.uint64)
        for column in self.states.T[: self.words]:
            hashes = mixed(hashes ^ column.astype(np.uint64))
        return hashes

    def ways(self) -> Array:
        return _joined(self.states[:, self.words :], LIMB_BITS)

    def taken(self, places: Any) -> "PackedLayer":
        """Return the layer of some of the states."""
        return replace(self, states=self.states[places])

    def with_ways(self, ways: Array) -> "PackedLayer":
        """Return the same states with other counts, which are Python's integers or small."""
        bits = int(ways.sum()).bit_length()
        states = np.hstack([self.states[:, : self.words], _cut(ways, _limbs(bits), LIMB_BITS)])
        return PackedLayer(states, self.words, bits)


class Step(NamedTuple):
    """A compiled way from one layer to the next. It can be sent to another machine."""

    expander: Callable[[], Expander]  # gives each thread its own scratch
    most: int  # successors of one state
    effort: float = 1.0  # for one state, in plain transitions
    expected: float = 0.0  # states of the next layer, if that is known


def step_of(move: Move, words: int, shared: dict[str, Array]) -> Step:
    """Pack a move. `shared` keeps the tables that all moves of its program have in common."""

    def table(name: str) -> Array:
        width = (_WIDTHS | _OTHER_WIDTHS)[name]
        rows = np.array(getattr(move, name), dtype=np.int64).reshape(-1, width)
        if name in _WIDTHS and len(rows):
            rows[:, 0], rows[:, 1] = divmod(rows[:, 1], WORD_BITS)
        return rows

    if not shared:
        shared |= {"slots": table("slots"), "lookups": np.array(move.lookups, dtype=np.int64)}
    own = {name: table(name) for name in (*_WIDTHS, *_OTHER_WIDTHS) if name not in shared}
    packed = Move(move.variable, move.upper, **own, **shared)
    determined = any(equation and closes for *_, equation, _, closes in move.residuals)
    return Step(partial(_expander, packed, words), 1 if determined else move.upper + 1)


def _expander(move: Move, words: int) -> Expander:
    scratch = np.zeros(words + len(move.members) + 2 * _PADDING, dtype=np.int64)
    return partial(compiled(step_kernel.expand), move, scratch[_PADDING:])


class Stepper:
    """Builds packed layers on some threads."""

    def __init__(
        self, words: int, max_bytes: float, threads: int, advanced: Callable[[float], None]
    ) -> None:
        """`advanced` is told of the transitions."""
        compiled(step_kernel.expand)  # a wait for the kernels comes before any memory is taken
        self._words, self._max_bytes, self.advanced = words, max_bytes, advanced
        self._threads, self._growth = min(threads, MOST_THREADS), 2.0
        self._pool, self._idle = Pool(self._threads - 1), step_of(Move.idle(), words, {})
        room = BOXED + 64 * self._threads
        self._boxes = np.empty((self._threads, room, KEY + words), dtype=np.int64)
        self._zeros = np.zeros(0, dtype=np.int64)  # for the tables, as new pages are slow to get

    def close(self) -> None:
        self._pool.close()

    def advance(self, layer: PackedLayer, step: Step) -> PackedLayer:
        """Return the next layer, or raise MemoryError past the limit."""
        words, limbs = self._words, _limbs(layer.total_bits + step.most.bit_length())
        expected = step.expected or len(layer) * min(step.most, max(self._growth, 1.2))
        tables, sizes = self._tables(layer, step, words + limbs, expected, self._parts(layer, step))
        states = np.empty((sum(sizes), words + limbs), dtype=np.int64)
        pieces, totals = np.split(states, np.cumsum(sizes)[:-1]), np.zeros((len(sizes), limbs))
        empty = compiled(step_kernel.empty_table)
        self._each(len(sizes), lambda k: empty(tables[k], words, pieces[k], totals[k]))
        if step.most > 1 and len(layer):
            self._growth = len(states) / len(layer)
        sums = totals.sum(axis=0)
        top = int(np.flatnonzero(sums).max(initial=0))
        # The lower limbs add less than the number of states to the highest.
        bits = LIMB_BITS * top + int(sums[top] + len(states) * bool(top)).bit_length() + 1
        return PackedLayer(states, words, bits)

    def united(self, layers: Sequence[PackedLayer]) -> PackedLayer:
        """Return the layer that has the ways of all these."""
        width = max(layer.states.shape[1] for layer in layers)
        padded = [np.pad(own.states, ((0, 0), (0, width - own.states.shape[1]))) for own in layers]
        bits = max(layer.total_bits for layer in layers) + len(layers).bit_length()
        return self.advance(PackedLayer(np.concatenate(padded), self._words, bits), self._idle)

    def edges(self, layer: PackedLayer, step: Step, children: PackedLayer) -> Iterator[Edges]:
        """Yield the transitions that lead to these children, which need not be a whole layer."""
        numbered, parts = (
            children.with_ways(np.arange(1, len(children) + 1)),
            self._parts(layer, step),
        )
        tables, _ = self._tables(numbered, self._idle, self._words + 1, len(children), parts)
        self._zeros, look_up = self._zeros[:0].copy(), compiled(step_kernel.look_up)

        def found(boxes: Sequence[Sequence[Array]], part: int) -> Edges:
            for box in boxes[part]:
                look_up(box, tables[part])
            met = np.concatenate([box[box[:, HASH] > 0, :KEY] for box in boxes[part]])
            return Edges(met[:, PARENT], met[:, VALUE], met[:, HASH] - 1, np.ones(len(met), int))

        for boxes, _ in self._rounds(layer, step, parts):
            yield from self._each(parts, partial(found, boxes))

    def _parts(self, layer: PackedLayer, step: Step) -> int:
        return max(1, min(self._threads, int(len(layer) * step.effort / STATES_PER_THREAD)))

    def _tables(
        self, layer: PackedLayer, step: Step, width: int, expected: float, parts: int
    ) -> tuple[Array, list[int]]:
        """Return the next layer's hash tables, and their sizes. Crowded ones are started again."""
        # The new layer takes up to three quarters as much as its tables.
        affordable = min(int((self._max_bytes - layer.nbytes) / 1.75) // (8 * width), _MAX_SLOTS)
        absorb, slots = compiled(step_kernel.absorb), 0

        def absorbed(boxes: Sequence[Sequence[Array]], part: int) -> bool:
            return all(absorb(box, layer.states, tables[part], sizes[part]) for box in boxes[part])

        while slots < affordable:
            slots = min(max(int(2 * expected) + 64 * parts, 2 * slots), affordable)
            length = -(-slots // parts) * parts * width
            if len(self._zeros) < length:
                tables = self._zeros = self._zeros[:0].copy()
                self._zeros = np.zeros(length * 5 // 4, dtype=np.int64)
            tables = self._zeros[:length].reshape(parts, -1, width)
            sizes = np.zeros((parts, _PADDING), dtype=np.int64)
            for boxes, share in self._rounds(layer, step, parts):
                if not all(self._each(parts, partial(absorbed, boxes))):
                    expected = min(sizes[:, 0].sum() / share, 4 * slots)
                    self._zeros = self._zeros[:0].copy()
                    break
            else:
                return tables, sizes[:, 0].tolist()
        raise MemoryError

    def _rounds(
        self, layer: PackedLayer, step: Step, parts: int
    ) -> Iterator[tuple[list[list[Array]], float]]:
        """Yield the boxes of each part, with the share of the parents that has been expanded."""
        cuts = [len(layer) * k // parts for k in range(parts + 1)]
        cursors = np.zeros((parts, _PADDING), dtype=np.int64)
        cursors[:, [0, 2]] = list(itertools.pairwise(cuts))
        expanders, room = [step.expander() for _ in range(parts)], self._boxes.shape[1] // parts
        boxes = [box[: room * parts].reshape(parts, room, -1) for box in self._boxes[:parts]]
        while (left := int((cursors[:, 2] - cursors[:, 0]).sum())) > 0:
            lengths = np.zeros((parts, _PADDING + parts), dtype=np.int64)
            self._each(
                parts, lambda k, n=lengths: expanders[k](layer.states, cursors[k], boxes[k], n[k])
            )
            waiting = int((cursors[:, 2] - cursors[:, 0]).sum())
            self.advanced(int(lengths.sum()) + left - waiting)
            filled = list(zip(boxes, lengths.tolist(), strict=True))
            yield (
                [[box[part, : n[part]] for box, n in filled] for part in range(parts)],
                (1 + len(layer) - waiting) / len(layer),
            )

    def _each(self, parts: int, work: Callable[..., Any]) -> list[Any]:
        others = [self._pool.submit(work, k) for k in range(1, parts)]
        return [work(0), *(other.result() for other in others)]


def _limbs(bits: int) -> int:
    return max(1, -(-bits // LIMB_BITS))


def _cut(numbers: Array, pieces: int, bits: int) -> Array:
    columns = [numbers >> bits * k & (1 << bits) - 1 for k in range(pieces)]
    return np.column_stack(columns).astype(np.int64)


def _joined(pieces: Array, bits: int) -> Array:
    numbers = pieces[:, 0].astype(object)
    for k in range(1, pieces.shape[1]):
        numbers += pieces[:, k].astype(object) << bits * k
    return numbers
