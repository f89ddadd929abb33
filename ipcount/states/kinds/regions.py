"""A connected set remembers which of the nodes that still have neighbours to come are joined.

Such a node has a slot, which holds 0 if it is not chosen, and else 1 more than the least slot of
its component. One more slot says that a component is complete, after which no node can be chosen.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import Connected
from ipcount.states.move import Field, read, slots_in_turn, write

ENTER, JOIN, LEAVE, FINISH = range(4)


class Regions:
    """Fills in a move's `regions`.

    A row has its sort, the slot of the flag, the number of slots for nodes after that, and a node's
    among those. Then come a neighbour's slot, or the coefficient and constant of its expression.
    """

    def __init__(self, connected: Connected, place: Mapping[int, int]) -> None:
        self.variables = sorted(connected.variables, key=place.__getitem__)
        turn_of, cells = {j: k for k, j in enumerate(self.variables)}, connected.expressions
        turns = {v: turn_of[cell.terms[0][0]] for v, cell in enumerate(cells) if cell.terms}
        for v, cell in enumerate(cells):
            if cell.constant and not cell.terms:  # it waits for its first neighbour
                turns[v] = min((turns[u] for u in connected.neighbours[v] if u in turns), default=0)
        spans = {
            v: (turn, max(turn, *(turns.get(u, 0) for u in connected.neighbours[v]), 0))
            for v, turn in turns.items()
        }
        slots = slots_in_turn(spans)
        self._size, self._flag = max(slots.values()) + 1, 0
        self.bits = [1, *[self._size.bit_length()] * self._size]
        self._events: dict[int, list[tuple[int, int, int, int]]] = defaultdict(list)
        for v, (first, last) in spans.items():
            coefficient = cells[v].terms[0][1] if cells[v].terms else 0
            self._events[first].append((ENTER, slots[v], coefficient, cells[v].constant))
            self._events[last].append((LEAVE, slots[v], 0, 0))
        for u, v in connected.edges:
            if u in turns and v in turns:
                self._events[max(turns[u], turns[v])].append((JOIN, slots[u], slots[v], 0))
        self._events[len(self.variables) - 1].append((FINISH, 0, 0, 0))

    def add_to(self, move: Any, turn: int, fields: Sequence[Field]) -> None:
        if not turn:
            self._flag = len(move.slots)
            move.slots.extend(fields)
        for sort, *rest in sorted(self._events[turn]):
            move.regions.append((sort, self._flag, self._size, *rest))


@kernel
def grow_regions(regions: Array, slots: Array, key: Array, value: int) -> bool:
    """Return False if the chosen nodes can no longer be connected."""
    for sort, flag, size, node, other, constant in regions:
        nodes = flag + 1
        label = read(key, slots, nodes + node)
        if sort == ENTER and other * value + constant:
            if read(key, slots, flag):
                return False
            write(key, slots, nodes + node, node + 1)
        elif sort == JOIN and label:
            second = read(key, slots, nodes + other)
            if second and second != label:
                relabel(key, slots, nodes, size, max(label, second), min(label, second))
        elif sort == LEAVE and label:
            write(key, slots, nodes + node, 0)
            if label == node + 1 and not relabel(key, slots, nodes, size, label, 0):
                for slot in range(nodes, nodes + size):
                    if read(key, slots, slot):
                        return False
                write(key, slots, flag, 1)
        elif sort == FINISH:
            write(key, slots, flag, 0)
    return True


@kernel
def relabel(key: Array, slots: Array, nodes: int, size: int, old: int, new: int) -> int:
    """Give a component a new label, or for 0 that of its least slot. Return 0 if it has none."""
    for slot in range(old - 1, size):
        if read(key, slots, nodes + slot) == old:
            new = new if new else slot + 1
            write(key, slots, nodes + slot, new)
    return new
