"""A schedule as a move for each variable."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ipcount.statement.constraints import AllDifferent, Circuit, Connected, Constraint
from ipcount.statement.linear import Affine
from ipcount.states.frontier import Placing
from ipcount.states.kinds.circuits import Paths
from ipcount.states.kinds.diagrams import Diagram, Room, diagram_of
from ipcount.states.kinds.regions import Regions
from ipcount.states.kinds.rows import Member, Residual
from ipcount.states.kinds.sets import UsedValues
from ipcount.states.move import WORD_BITS, Field, Lookups, Machine, Move, Space
from ipcount.states.presolve import Reduced
from ipcount.turns import ticking

_VALUE_LIMIT = 2**60


@dataclass(frozen=True)
class Program:
    """The first state is 0, and so is the last, unless it keeps the values of some variables."""

    problem: Reduced
    placings: Sequence[Placing]
    moves: Sequence[Move]
    words: int
    kept: Sequence[Field] = ()

    @property
    def fits_int64(self) -> bool:
        upper = self.problem.upper
        sizes = (
            abs(limit) + sum(abs(a) * (upper[j] + 1) for j, a in terms)
            for terms, limit, _ in self.problem.constraints
        )
        return max([*sizes, *upper.values()], default=0) < _VALUE_LIMIT

    def layout(self) -> list[Any]:
        """Return the tables of all moves, with those that they share given once."""
        return [[move[:-2] for move in self.moves], [move[-2:] for move in self.moves[:1]]]

    def keeping(self, variables: Iterable[int]) -> "Program":
        """Return the program whose states also hold the values of these variables."""
        space, fields, start = Space(), dict[int, Field](), self.words * WORD_BITS
        for j in variables:
            field = space.take(self.problem.upper[j].bit_length())
            fields[j] = field._replace(shift=start + field.shift)

        def changed(move: Move) -> Move:
            kept = Residual(*fields[move.variable], 0, -1, 0, move.upper, False, 0, False)
            residuals: Any = [*move.residuals, kept]
            return move._replace(residuals=residuals)

        moves = [changed(move) if move.variable in fields else move for move in self.moves]
        return replace(self, moves=moves, words=self.words + space.words, kept=[*fields.values()])

    def kept_values(self, state: int) -> tuple[int, ...]:
        return tuple([state >> shift & mask for _, shift, mask in self.kept])


def needs_diagram(constraint: Constraint) -> bool:
    """Say whether a constraint's machine may be costly to build."""
    if isinstance(constraint, AllDifferent):
        return any(len(expression.terms) > 1 for expression in constraint.expressions)
    return not isinstance(constraint, Circuit | Connected)


def machines_of(
    problem: Reduced, constraints: Iterable[Constraint], place: Mapping[int, int], room: Room
) -> list[Machine]:
    """`place` has each variable's turn. Constraints of one form share their tables."""
    known: dict[object, Any] = {}

    def machine_of(constraint: Constraint) -> Machine:
        if isinstance(constraint, Circuit):
            return Paths(constraint, place, problem.upper)
        if isinstance(constraint, Connected):
            return Regions(constraint, place)
        variables = sorted(constraint.variables, key=place.__getitem__)
        turns = {j: Affine.of(k) for k, j in enumerate(variables)}
        local, uppers = constraint.substituted(turns.__getitem__), [problem.upper[j] for j in turns]
        if (form := (local, *uppers)) not in known:
            used = isinstance(local, AllDifferent) and UsedValues.of(local, uppers, room)
            known[form] = used or Diagram((), diagram_of(local, uppers, room))
        return replace(known[form], variables=variables)

    return list(map(machine_of, ticking(constraints)))


def program_of(
    problem: Reduced, placings: Sequence[Placing], machines: Sequence[Machine]
) -> Program:
    extent: dict[int, tuple[int, int]] = {}
    for placing in ticking(placings):
        for i, (low, high) in placing.ranges.items():
            known = extent.get(i, (low, high))
            extent[i] = (min(low, known[0]), max(high, known[1]))
    turns: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, machine in enumerate(machines):
        for turn, j in enumerate(machine.variables):
            turns[j].append((number, turn))
    space, moves, slots, lookups = Space(), [], list[Field](), Lookups()
    rows: dict[int, tuple[int, int, int, int]] = {}  # each one's field and base
    fields: dict[int, list[Field]] = {}
    for placing in ticking(placings):
        move: Any = Move.idle(placing.variable, placing.upper, slots, lookups)
        closing = []
        for i, coefficient, least, most, equation, opens, closes in placing.touches:
            if opens:
                low, high = extent.get(i, (0, 0))
                rows[i] = (*space.take(max(0, high - low).bit_length()), low)
            opening = problem.constraints[i].limit - rows[i][-1] if opens else 0
            move.residuals.append(
                Residual(*rows[i], coefficient, least, most, equation, opening, closes)
            )
            closing += [Field(*rows[i][:-1])] * closes
        for number, turn in turns[placing.variable]:
            machine = machines[number]
            if not turn:
                fields[number] = list(map(space.take, machine.bits))
            machine.add_to(move, turn, fields[number])
            closing += fields[number] * (turn + 1 == len(machine.variables))
        for members in placing.classes:
            first = len(move.members)
            move.members.extend([Member(*rows[i], first) for i in members])
        moves.append(move)
        space.free(closing)
    return Program(problem, placings, moves, space.words)
