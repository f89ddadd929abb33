"""A move: all that the value of one variable does to a state, as tables of integers.

A state is a *key* of words, in which each open constraint has fields of bits. The same kernels read
a move compiled and uncompiled. Uncompiled, its tables are lists and a key is one word of any size.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from ipcount.kernels.arrays import Int64x1, Int64x2
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array

WORD_BITS = 62
DEAD = -1  # stands for a state from which no solution follows


class Field(NamedTuple):
    """Only one that is wider than a word crosses into the next."""

    word: int
    shift: int
    mask: int


NO_FIELD = Field(0, 0, 0)  # it reads as 0


class Move(NamedTuple):
    """Each table is described in the module of `kinds/` that fills it."""

    variable: int
    upper: int  # the values are 0..upper
    residuals: Int64x2
    members: Int64x2
    sets: Int64x2
    nodes: Int64x2
    arcs: Int64x2
    degrees: Int64x2
    regions: Int64x2
    slots: Int64x2  # fields that the last three name by number. All moves share this table
    lookups: Int64x1  # numbers that sets and diagrams look up, which they share too

    @classmethod
    def idle(cls, variable: int = 0, upper: int = 0, slots: Any = (), lookups: Any = ()) -> "Move":
        """Return a move that changes no state, with tables that can be filled."""
        tables: Any = ([], [], [], [], [], [], [])
        return cls(variable, upper, *tables, slots, lookups)  # type: ignore[call-arg]

    @property
    def is_forgetful(self) -> bool:
        """Whether all values that a state allows lead to the same state."""
        remembering = (self.sets, self.nodes, self.arcs, self.regions)
        return not any(remembering) and all(residual[-1] for residual in self.residuals)


class Machine(Protocol):
    """A constraint that is not linear, once the order of its variables is known."""

    @property
    def variables(self) -> Sequence[int]:
        """Its variables, in that order."""

    @property
    def bits(self) -> Sequence[int]:
        """The width of each of its fields."""

    def add_to(self, move: Any, turn: int, fields: Sequence[Field]) -> None:
        """Fill in the move of the variable that has this turn among its own."""


class Lookups(list[int]):
    """The tables of a program, one after another. Each is stored once."""

    def __init__(self) -> None:
        self._starts: dict[int, tuple[int, object]] = {}

    def start_of(self, table: Iterable[Iterable[int]]) -> int:
        if id(table) not in self._starts:
            self._starts[id(table)] = len(self), table
            for row in table:
                self.extend(row)
        return self._starts[id(table)][0]


class Space:
    """The bits of a key, which fields take and give back."""

    def __init__(self) -> None:
        self._taken = self._top = 0

    @property
    def words(self) -> int:
        return max(1, -(-self._top // WORD_BITS))

    def take(self, bits: int) -> Field:
        if not bits:
            return NO_FIELD
        mask, shift = (1 << bits) - 1, 0
        while (clash := self._taken >> shift & mask) or (
            bits <= WORD_BITS < shift % WORD_BITS + bits
        ):
            shift += clash.bit_length() or 1
        self._taken |= mask << shift
        self._top = max(self._top, shift + bits)
        return Field(0, shift, mask)

    def free(self, fields: Iterable[Field]) -> None:
        for _, shift, mask in fields:
            self._taken &= ~(mask << shift)


def slots_in_turn(spans: dict[int, tuple[int, int]]) -> dict[int, int]:
    """Give each node the least slot that is free from its first turn to its last.

    >>> slots_in_turn({7: (0, 1), 8: (1, 2), 9: (2, 2)})
    {7: 0, 8: 1, 9: 0}
    """
    busy_until: list[int] = []
    slots = {}
    for node, (first, last) in sorted(spans.items(), key=lambda item: item[1]):
        slot = next((k for k, end in enumerate(busy_until) if end < first), len(busy_until))
        busy_until[slot : slot + 1], slots[node] = [last], slot
    return slots


@kernel
def read(key: Array, slots: Array, slot: int) -> int:
    field = slots[slot]
    return key[field[0]] >> field[1] & field[2]


@kernel
def write(key: Array, slots: Array, slot: int, value: int) -> None:
    field = slots[slot]
    key[field[0]] = key[field[0]] & ~(field[2] << field[1]) | (value & field[2]) << field[1]
