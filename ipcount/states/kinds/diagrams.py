"""Any other constraint remembers a node of its decision diagram: a table for each variable.

A row of a move's `nodes` is a field, and the start of the table.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import Constraint
from ipcount.states.kinds.readers import SATISFIED, reader_of
from ipcount.states.move import DEAD, Field
from ipcount.turns import tick, ticking

# A table gives, for a node and a value, the next node or DEAD. The first and the last node are 0.
Table = list[list[int]]


class NoRoomError(Exception):
    """The diagrams need more entries than they were allowed."""


class Room:
    """The number of entries that diagrams may still take."""

    def __init__(self, entries: float) -> None:
        self._left = entries

    def spend(self, entries: int) -> None:
        self._left -= entries
        if self._left < 0:
            raise NoRoomError
        tick()


@dataclass(frozen=True)
class Diagram:
    variables: Sequence[int]
    tables: Sequence[Table]

    @property
    def bits(self) -> list[int]:
        return [(max(map(len, self.tables)) - 1).bit_length()]

    def add_to(self, move: Any, turn: int, fields: Sequence[Field]) -> None:
        move.nodes.append((*fields[0], move.lookups.start_of(self.tables[turn])))


@kernel
def follow_diagrams(nodes: Array, lookups: Array, upper: int, key: Array, value: int) -> bool:
    """Return False if some diagram refuses the value."""
    for word, shift, mask, start in nodes:
        old = key[word] >> shift & mask
        new = lookups[start + old * (upper + 1) + value]
        if new < 0:
            return False
        key[word] += new - old << shift
    return True


def diagram(
    start: Hashable,
    uppers: Sequence[int],
    following: Callable[[int, Any, int], Hashable | None],
    accepts: Callable[[Any], bool],
    room: Room,
) -> list[Table]:
    """The smallest diagram of an automaton.

    `following` takes the layer, the state and the value.
    """
    states: dict[Hashable, int] = {start: 0}
    tables = []
    for layer, upper in enumerate(uppers):
        room.spend(len(states) * (upper + 1))
        numbers: dict[Hashable, int] = {None: DEAD}
        tables.append(
            [
                [
                    numbers.setdefault(following(layer, state, v), len(numbers) - 1)
                    for v in range(upper + 1)
                ]
                for state in ticking(states)
            ]
        )
        del numbers[None]
        states = numbers
    merged = [0 if accepts(state) else DEAD for state in states]
    for layer in reversed(range(len(tables))):
        rows = {(DEAD,) * (uppers[layer] + 1): DEAD}
        renamed = [*merged, DEAD]
        merged = [
            rows.setdefault(tuple([renamed[n] for n in row]), len(rows) - 1)
            for row in ticking(tables[layer])
        ]
        tables[layer] = list(map(list, rows))[1:] or list(map(list, rows))
    return tables


def diagram_of(constraint: Constraint, uppers: Sequence[int], room: Room) -> list[Table]:
    """Of a constraint on the variables 0, 1, ..., which are read in that order."""
    expressions = constraint.expressions
    adding: list[dict[int, int]] = [{} for _ in uppers]
    ending: list[list[int]] = [[] for _ in uppers]
    for position, expression in enumerate(expressions):
        for j, coefficient in expression.terms:
            adding[j][position] = coefficient
        ending[expression.terms[-1][0] if expression.terms else 0].append(position)
    reader = reader_of(constraint)

    def following(layer: int, state: Any, value: int) -> Hashable | None:
        """A state is the reader's summary, and the partial sums of the open expressions."""
        if state == SATISFIED:
            return state
        summary, partial = state[0], dict(state[1])
        for position, coefficient in adding[layer].items():
            partial[position] = partial.get(position, 0) + coefficient * value
        for position in ending[layer]:
            summary = reader.read(
                summary, position, partial.pop(position, 0) + expressions[position].constant
            )
            if summary is None or summary == SATISFIED:
                return summary
        return summary, tuple(partial.items())

    def accepts(state: Any) -> bool:
        return state == SATISFIED or reader.accepts(state[0])

    return diagram((reader.start, ()), uppers, following, accepts, room)
