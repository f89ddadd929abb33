"""Layers as Python's dicts and integers: for small jobs, and for huge numbers."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.states.kinds.rows import sort_classes, value_range
from ipcount.states.move import DEAD, Move
from ipcount.states.step_kernel import follow
from ipcount.turns import tick

_BATCH = 1000  # transitions between two reports
_STATE_BYTES = 170


class Edges(NamedTuple):
    """Some transitions of one move. States are known by their places in their layers."""

    parents: Array
    values: Array
    children: Array
    widths: Array  # how many values, from that one on, each stands for


class PlainLayer:
    """The number of ways to reach each state."""

    def __init__(self, ways: dict[int, int]) -> None:
        self.by_key = ways

    def __len__(self) -> int:
        return len(self.by_key)

    @property
    def nbytes(self) -> int:
        return len(self) * (_STATE_BYTES + next(reversed(self.by_key), 0).bit_length() // 8)

    def keys(self) -> list[int]:
        return list(self.by_key)

    def hashes(self) -> Array:
        return np.array([hash(key) for key in self.by_key], dtype=np.int64)

    def ways(self) -> Array:
        return np.array(list(self.by_key.values()), dtype=object)

    def taken(self, places: Iterable[int]) -> "PlainLayer":
        """Return the layer of some of the states."""
        items = list(self.by_key.items())
        return PlainLayer(dict(map(items.__getitem__, places)))


def value_ranges(move: Move, states: Iterable[int]) -> list[tuple[int, int]]:
    """Return the least and the greatest value that the rows allow in each state."""
    key: Any = [0]
    return [value_range(move.residuals, move.upper, key) for key[0] in states]


def after(move: Move, state: int, value: int) -> int:
    """Return the state that follows a value, before any sorting, or DEAD."""
    key: Any = [state]
    low, high = value_range(move.residuals, move.upper, key)
    return key[0] if low <= value <= high and follow(move, key, value) else DEAD


def successors(move: Move, state: int, lumped: bool = False) -> Iterator[tuple[int, int]]:
    """Yield each value with the state that follows it.

    If `lumped`, the move is forgetful, and its one successor comes with the number of values.
    """
    key: Any = [state]
    low, high = value_range(move.residuals, move.upper, key)
    scratch: Any = len(move.members) and [0] * len(move.members)
    for value in range(low, (min(low, high) if lumped else high) + 1):
        key[0] = state
        if follow(move, key, value):
            if scratch:
                sort_classes(move.members, key, scratch)
            yield high - low + 1 if lumped else value, key[0]


def advance(
    layer: PlainLayer, move: Move, max_bytes: float, advanced: Callable[[float], None]
) -> PlainLayer:
    """Return the next layer, or raise MemoryError. `advanced` is told of the transitions."""
    following: dict[int, int] = defaultdict(int)
    lumped, made = move.is_forgetful, 0
    room = max_bytes * len(layer) / max(1, layer.nbytes) - len(layer)
    for state, ways in layer.by_key.items():
        tick()
        made += 1
        for label, successor in successors(move, state, lumped):
            following[successor] += ways * label if lumped else ways
            if (made := made + 1) >= _BATCH:
                if len(following) > room:
                    raise MemoryError
                advanced(made)
                made = 0
    advanced(made)
    return PlainLayer(following)


def edges(layer: PlainLayer, move: Move, children: PlainLayer, lumping: bool) -> Iterator[Edges]:
    """Yield the transitions that lead to these children, which need not be the whole next layer."""
    places, states = {state: k for k, state in enumerate(children.by_key)}, layer.keys()
    lumped, kind = lumping and move.is_forgetful, object if move.upper >> 60 else np.int64
    found: list[Sequence[int]] = []
    for parent, state in enumerate(states):
        tick()
        steps = successors(move, state, lumped)
        found += [(parent, label, places[child]) for label, child in steps if child in places]
        if found and (len(found) > 100 * _BATCH or parent == len(layer) - 1):
            parents, labels, ends = zip(*found, strict=True)
            values, widths = np.array(labels, dtype=kind), np.ones(len(found), dtype=kind)
            if lumped:
                lows = [low for low, _ in value_ranges(move, map(states.__getitem__, parents))]
                values, widths = np.array(lows, dtype=kind), values
            yield Edges(np.array(parents), values, np.array(ends), widths)
            found = []
