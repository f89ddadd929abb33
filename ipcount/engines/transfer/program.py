"""A schedule as moves on packed states. Each open constraint has a field of bits in one integer."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ipcount.engines.transfer.diagrams import DEAD, Room, Table, diagram_of
from ipcount.engines.transfer.frontier import Step
from ipcount.engines.transfer.presolve import Reduced
from ipcount.engines.transfer.step_kernel import WORD_BITS
from ipcount.statement.constraints import AllDifferent, Constraint
from ipcount.statement.linear import Affine
from ipcount.turns import ticking


class Field(NamedTuple):
    """It holds a value less `base`. Only one that is wider than a word crosses into the next."""

    shift: int
    mask: int
    base: int = 0


class Residual(NamedTuple):
    """The variables that remain can supply least..most."""

    field: Field
    coefficient: int
    least: int
    most: int
    equation: bool
    opening: int  # what the first residual adds to the empty field
    closes: bool


class Lookup(NamedTuple):
    """The field is a node of a diagram. With `keep`, it is a set of used values, and `table` has
    one row, of the bit that each value takes, or DEAD."""

    field: Field
    table: Table
    keep: int = -1


@dataclass
class Move:
    variable: int
    upper: int
    residuals: list[Residual] = field(default_factory=list)
    lookups: list[Lookup] = field(default_factory=list)
    classes: list[list[Field]] = field(default_factory=list)  # whose values are then sorted

    def values(self, state: int) -> tuple[int, int]:
        """Those after which the remaining variables can still meet every linear constraint."""
        low, high = 0, self.upper
        for (shift, mask, base), a, least, most, equation, opening, _ in self.residuals:
            residual = (state >> shift & mask) + base + opening
            if a > 0:
                high = min(high, (residual - least) // a)
                low = max(low, -((most - residual) // a)) if equation else low
            else:
                low = max(low, -((residual - least) // -a))
                high = min(high, (most - residual) // -a) if equation else high
        return low, high

    def after(self, state: int, value: int) -> int:
        """Return the state that follows a value, or DEAD if no solution can follow."""
        for (shift, mask, _), table, keep in self.lookups:
            old = state >> shift & mask
            if keep < 0:
                new = table[old][value]
            else:
                bit = table[0][value]
                new = DEAD if bit == DEAD or old & bit else (old | bit) & keep
            if new == DEAD:
                return DEAD
            state += new - old << shift
        for (shift, mask, base), a, _, most, _, opening, closes in self.residuals:
            old = state >> shift & mask
            # Room beyond what the remaining variables can use makes no difference to an inequality.
            state += (
                0 if closes else min(old + base + opening - a * value, most) - base
            ) - old << shift
        return state

    def successors(
        self, state: int, values: tuple[int, int] | None = None
    ) -> Iterator[tuple[int, int]]:
        low, high = values or self.values(state)
        for value in range(low, high + 1):
            if (following := self.after(state, value)) != DEAD:
                yield value, following

    def canonical(self, state: int) -> int:
        for members in self.classes:
            values = [(state >> shift & mask) + base for shift, mask, base in members]
            for (shift, _, _), old, new in zip(members, values, sorted(values), strict=True):
                state += new - old << shift
        return state


class Machine(NamedTuple):
    """A constraint that is not linear, as a table for each of its variables in order."""

    variables: Sequence[int]
    tables: Sequence[Table]
    keeps: Sequence[int] = ()  # for a set of used values

    @property
    def bits(self) -> int:
        if self.keeps:
            return max(bit for table in self.tables for bit in table[0]).bit_length()
        return (max(map(len, self.tables)) - 1).bit_length()


class Program(NamedTuple):
    moves: list[Move]
    words: int

    def keeping(self, variable: int) -> "Program":
        """Return the program whose states also hold a variable's value, in a word of its own."""

        def changed(move: Move) -> Move:
            field = Field(self.words * WORD_BITS, (1 << move.upper.bit_length()) - 1)
            kept = Residual(field, -1, 0, move.upper, equation=False, opening=0, closes=False)
            return replace(move, residuals=[*move.residuals, kept])

        moves = [changed(move) if move.variable == variable else move for move in self.moves]
        return Program(moves, self.words + 1)


def machines_of(
    problem: Reduced, constraints: Iterable[Constraint], place: dict[int, int], room: Room
) -> list[Machine]:
    """`place` has each variable's turn. Constraints of one form share their tables."""
    known: dict[object, tuple[Sequence[Table], Sequence[int]]] = {}
    machines = []
    for constraint in ticking(constraints):
        variables = sorted(constraint.variables, key=place.__getitem__)
        local = constraint.substituted(
            {j: Affine.of(k) for k, j in enumerate(variables)}.__getitem__
        )
        uppers = tuple(problem.upper[j] for j in variables)
        if (local, uppers) not in known:
            known[local, uppers] = _as_set(local, uppers) or (diagram_of(local, uppers, room), ())
        machines.append(Machine(variables, *known[local, uppers]))
    return machines


def _as_set(constraint: Constraint, uppers: Sequence[int]) -> tuple[list[Table], list[int]] | None:
    """All-different on single variables needs no diagram, if its values fit in a word."""
    members = sorted(e for e in constraint.expressions if e.terms)
    fixed = [e.constant for e in constraint.expressions if not e.terms]
    if not isinstance(constraint, AllDifferent) or [len(e.terms) for e in members] != [1] * len(
        uppers
    ):
        return None
    if max(uppers) >= WORD_BITS or len(set(fixed)) < len(fixed):
        return None
    values = [
        [e.constant + e.terms[0][1] * v for v in range(u + 1)]
        for e, u in zip(members, uppers, strict=True)
    ]
    bits = {
        value: 1 << k for k, value in enumerate(sorted({v for options in values for v in options}))
    }
    bits |= dict.fromkeys(bits.keys() & fixed, DEAD)
    if len(bits) > WORD_BITS:
        return None
    tables = [[[bits[value] for value in options]] for options in values]
    later = itertools.accumulate(
        (sum(set(table[0]) - {DEAD}) for table in reversed(tables[1:])), int.__or__, initial=0
    )
    return tables, list(later)[::-1]


def program_of(problem: Reduced, steps: Sequence[Step], machines: Sequence[Machine]) -> Program:
    extent: dict[int, tuple[int, int]] = {}
    for step in ticking(steps):
        for i, (low, high) in step.ranges.items():
            known = extent.get(i, (low, high))
            extent[i] = (min(low, known[0]), max(high, known[1]))
    turns: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, machine in enumerate(machines):
        for layer, j in enumerate(machine.variables):
            turns[j].append((number, layer))
    space, moves = _Space(), []
    rows: dict[int, Field] = {}
    nodes: dict[int, Field] = {}
    for step in ticking(steps):
        move, closing = Move(step.variable, step.upper), []
        for i, coefficient, least, most, equation, opens, closes in step.touches:
            if opens:
                low, high = extent.get(i, (0, 0))
                rows[i] = space.take(max(0, high - low).bit_length())._replace(base=low)
            opening = problem.constraints[i].limit - rows[i].base if opens else 0
            move.residuals.append(
                Residual(rows[i], coefficient, least, most, equation, opening, closes)
            )
            closing += [rows[i]] * closes
        for number, layer in turns[step.variable]:
            machine = machines[number]
            if not layer:
                nodes[number] = space.take(machine.bits)
            move.lookups.append(
                Lookup(nodes[number], machine.tables[layer], *machine.keeps[layer : layer + 1])
            )
            closing += [nodes[number]] * (layer + 1 == len(machine.variables))
        move.classes = [[rows[i] for i in members] for members in step.classes]
        moves.append(move)
        space.free(closing)
    return Program(moves, max(1, -(-space.top // WORD_BITS)))


class _Space:
    def __init__(self) -> None:
        self._taken = self.top = 0

    def take(self, bits: int) -> Field:
        if not bits:
            return Field(0, 0)
        mask, shift = (1 << bits) - 1, 0
        while (clash := self._taken >> shift & mask) or (
            bits <= WORD_BITS < shift % WORD_BITS + bits
        ):
            shift += clash.bit_length() or 1
        self._taken |= mask << shift
        self.top = max(self.top, shift + bits)
        return Field(shift, mask)

    def free(self, fields: Iterable[Field]) -> None:
        for shift, mask, _ in fields:
            self._taken &= ~(mask << shift)
