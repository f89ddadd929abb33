"""A circuit remembers the paths so far, by their ends.

Each node has a slot from its first arc to its last. That holds UNTOUCHED, or FULL, or for the end
of a path the slot of the other end, with a bit that tells the path's two ends apart. One more slot
has flags that say whether the cycle is closed. A depot's slot has no bits, so it stays UNTOUCHED.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import Circuit
from ipcount.statement.linear import Affine
from ipcount.states.move import Field, read, slots_in_turn, write

UNTOUCHED, FULL, START, END = range(4)  # a path's START lacks an arc in, and its END an arc out
CLOSED, LONG, REVERSED = 1, 2, 4  # flags. A long cycle has three nodes or more
EDGE, ARC, ROUTE, LOOP, REVERSAL = range(5)  # an arc of a circuit with a depot is a ROUTE


@dataclass(frozen=True)
class Cycle(Circuit):
    """A circuit without directions. An edge that is taken twice is a cycle of two nodes.

    An expression after those of the edges says which way round it goes, and is 0 unless it is long.
    """


class Paths:
    """Fills in two tables of a move.

    A row of `arcs` has its sort, the slot of the flags, the number of slots for nodes after that,
    the tail's and the head's among those, and the coefficient and constant of its expression. A row
    of `degrees` has a slot, the bits of what it may now hold, and whether it is then given up.
    """

    def __init__(
        self, circuit: Circuit, place: Mapping[int, int], upper: Mapping[int, int]
    ) -> None:
        self.variables = sorted(circuit.variables, key=place.__getitem__)
        self._circuit, self._upper, self._flags = circuit, upper, 0
        self._directed = not isinstance(circuit, Cycle)
        self._arcs: dict[int, list[tuple[int, int, Affine]]] = defaultdict(list)  # by turn
        turn_of = {j: k for k, j in enumerate(self.variables)}
        pairs = list(zip(circuit.arcs, circuit.expressions, strict=False))
        turns: dict[int, list[int]] = {node: [] for node in circuit.nodes}
        # A fixed arc waits until one of its nodes has a slot.
        for arc, literal in sorted(pairs, key=lambda pair: not pair[1].terms):
            nodes = [turns[node] for node in arc if node in turns]
            if literal.terms or literal.constant:
                near = (min(own) for own in nodes if own)
                turn = turn_of[literal.terms[0][0]] if literal.terms else min(near, default=0)
                self._arcs[turn].append((*arc, literal))
                for own in nodes:
                    own.append(turn)
        self._spans = {v: (min(own, default=0), max(own, default=0)) for v, own in turns.items()}
        self._slots = slots_in_turn(self._spans)
        self._size = max(self._slots.values(), default=-1) + 1
        bits = (1 + (self._size + circuit.depot << self._directed)).bit_length()
        self.bits = [3, *[bits] * self._size, 0]
        self._supply = Counter[tuple[int, int]]()  # by node: arcs in (START), out (END), and loops
        for arcs in self._arcs.values():
            self._count(arcs, 1)

    def add_to(self, move: Any, turn: int, fields: Sequence[Field]) -> None:
        if not turn:
            self._flags = len(move.slots)
            move.slots.extend(fields)
        circuit, flags, size, arcs = self._circuit, self._flags, self._size, self._arcs[turn]
        for tail, head, literal in arcs:
            sort = LOOP if tail == head else ROUTE if circuit.depot else int(self._directed)
            ends = (self._slots.get(node, size) for node in (tail, head))
            move.arcs.append((sort, flags, size, *ends, *_line(literal)))
        for literal in circuit.expressions[len(circuit.arcs) :]:
            if move.variable in dict(literal.terms):
                move.arcs.append((REVERSAL, flags, size, 0, 0, *_line(literal)))
        self._count(arcs, -1)
        touched = {node for arc in arcs for node in arc[:2]} if turn else self._spans.keys()
        for node in sorted(touched & self._spans.keys()):
            first, last = self._spans[node]
            if first <= turn and (allowed := self._allowed(node)) != 0b1111:
                move.degrees.append((flags + 1 + self._slots[node], allowed, last == turn))
        if turn == len(self.variables) - 1:
            move.arcs.append((REVERSAL, flags, size, 1, 0, 0, 1))

    def _count(self, arcs: Sequence[tuple[int, int, Affine]], sign: int) -> None:
        for tail, head, literal in arcs:
            most = 2 if literal.terms and self._upper[literal.terms[0][0]] > 1 else 1
            for key in [(tail, FULL)] if tail == head else [(tail, END), (head, START)]:
                self._supply[key] += sign * most

    def _allowed(self, node: int) -> int:
        """Return the ways in which a node may stand, if the arcs to come are to make it full."""
        entering, leaving, loops = (self._supply[node, k] for k in (START, END, FULL))
        if not self._directed:
            entering, leaving = [entering + leaving] * 2
        passable = entering and leaving and (self._directed or entering > 1)
        ways = (passable or loops, True, entering, leaving)
        return sum(1 << k for k, possible in enumerate(ways) if possible)


def _line(literal: Affine) -> tuple[int, int]:
    return literal.terms[0][1] if literal.terms else 0, literal.constant


@kernel
def take_arcs(arcs: Array, degrees: Array, slots: Array, key: Array, value: int) -> bool:
    """Return False if no circuit can follow."""
    for sort, flags, size, tail, head, coefficient, constant in arcs:
        times = coefficient * value + constant
        if sort == REVERSAL and times:
            state = read(key, slots, flags)
            if tail and state & (REVERSED | LONG) == REVERSED:  # a tail marks the circuit's end
                return False
            write(key, slots, flags, 0 if tail else state | REVERSED)
        elif sort == LOOP and times:
            if read(key, slots, flags + 1 + tail) != UNTOUCHED:
                return False
            write(key, slots, flags + 1 + tail, FULL)
        else:
            for repeat in range(times):
                if not join(key, slots, sort, flags, size, tail, head, repeat):
                    return False
    for slot, allowed, leaves in degrees:
        code = read(key, slots, slot)
        if not allowed >> (code if code < START else START + (code & 1)) & 1:
            return False
        if leaves:
            write(key, slots, slot, UNTOUCHED)
    return True


@kernel
def join(
    key: Array, slots: Array, sort: int, flags: int, size: int, tail: int, head: int, repeat: int
) -> bool:
    """Join the path that ends at the tail to the one that starts at the head."""
    nodes, directed, state = flags + 1, 0 if sort == EDGE else 1, read(key, slots, flags)
    left, right = read(key, slots, nodes + tail), read(key, slots, nodes + head)
    if state & CLOSED or left == FULL or right == FULL:
        return False
    if directed and ((left and not left & 1) or right & 1):
        return False
    start = left - START >> directed if left else tail
    end = right - START >> directed if right else head
    write(key, slots, nodes + tail, FULL)
    write(key, slots, nodes + head, FULL)
    if start != head:
        write(key, slots, nodes + start, START + (end << directed))
        write(key, slots, nodes + end, START + (start << directed) + directed)
        return True
    if sort == ROUTE:
        return head == size
    for slot in range(nodes, nodes + size):
        if read(key, slots, slot) > FULL:
            return False
    write(key, slots, flags, state | CLOSED | (0 if repeat or directed else LONG))
    return True
