"""Hidden variables. The constraints that some of them tie together become one diagram on the
others, whose nodes are the sets of states that the hidden ones can reach."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from ipcount.statement.components import components
from ipcount.states.frontier import Frontier
from ipcount.states.kinds.diagrams import Diagram, Room, diagram
from ipcount.states.move import DEAD, Machine, Move
from ipcount.states.plain import after, successors
from ipcount.states.presolve import Reduced
from ipcount.states.program import Program, machines_of, program_of


def projected_program(problem: Reduced, order: Sequence[int], room: Room) -> Program | None:
    """On the variables that are not hidden, in this order. None if there is no solution."""
    place = {j: k for k, j in enumerate(order)}
    scopes = problem.scopes
    rows = len(problem.constraints)

    def part(
        members: Sequence[int], variables: Iterable[int], tied: frozenset[int]
    ) -> tuple[Reduced, list[Machine]]:
        linear = [problem.constraints[k] for k in members if k < rows]
        upper = {j: problem.upper[j] for j in sorted(variables, key=place.__getitem__)}
        others = [problem.others[k - rows] for k in members if k >= rows]
        return replace(problem, upper=upper, constraints=linear, others=[], tied=tied), machines_of(
            problem, others, place, room
        )

    def compiled(reduced: Reduced, machines: list[Machine]) -> Program:
        return program_of(reduced, list(map(Frontier(reduced).place, reduced.upper)), machines)

    machines: list[Machine] = []
    for members in components([scope & problem.hidden for scope in scopes]):
        variables = frozenset().union(*(scopes[k] for k in members))
        if variables & problem.hidden:
            machine = _determinised(
                compiled(*part(members, variables, variables)).moves, problem.hidden, room
            )
            if machine is None:
                return None
            machines += [machine] * bool(machine.variables)
    plain = [k for k, scope in enumerate(scopes) if not scope & problem.hidden]
    tied = problem.tied.union(*(machine.variables for machine in machines))
    visible, visible_machines = part(plain, problem.upper.keys() - problem.hidden, tied)
    return compiled(visible, visible_machines + machines)


def _determinised(moves: Sequence[Move], hidden: frozenset[int], room: Room) -> Diagram | None:
    shown = [k for k, move in enumerate(moves) if move.variable not in hidden]

    def closure(states: frozenset[int], start: int) -> frozenset[int] | None:
        """Go on through the hidden variables that come next."""
        while start < len(moves) and moves[start].variable in hidden:
            room.spend(len(states) * (moves[start].upper + 1))
            states = frozenset([child for s in states for _, child in successors(moves[start], s)])
            start += 1
        return states or None

    def following(layer: int, states: frozenset[int], value: int) -> frozenset[int] | None:
        room.spend(len(states))
        reached = frozenset([after(moves[shown[layer]], state, value) for state in states])
        return closure(reached - {DEAD}, shown[layer] + 1)

    if (start := closure(frozenset([0]), 0)) is None:
        return None
    tables = diagram(start, [moves[k].upper for k in shown], following, bool, room)
    return Diagram([moves[k].variable for k in shown], tables)
