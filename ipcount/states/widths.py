"""How many states the open constraints may need, before any diagram is built."""

import math
from collections.abc import Callable, Collection, Container, Mapping, Sequence, Set
from typing import assert_never

from ipcount.statement.constraints import (
    AllDifferent,
    Automaton,
    Circuit,
    Clause,
    Connected,
    Constraint,
    Product,
    Table,
)
from ipcount.statement.linear import Affine
from ipcount.states.graphs import Node
from ipcount.states.kinds.circuits import Cycle

# The ways in which an open node can stand, as measured on grids.
_DIRECTIONS = 1.4  # more for a node of a circuit whose arcs have directions
_LABELS, _JOINED = 4.0, 1.55  # of a node in a connected set, and fewer for each open neighbour


def log_states(
    remembering: Collection[Constraint | Node], placed: Set[int], upper: Mapping[int, int]
) -> float:
    sized = [
        ({j for j in c.variables if j in placed}, _log_width(c, placed, upper))
        for c in remembering
        if not isinstance(c, Node)
    ]
    nodes = [node for node in remembering if isinstance(node, Node)]
    return log_shared(sized, upper) + (_log_of_nodes(nodes, placed) if nodes else 0.0)


def _log_of_nodes(nodes: Sequence[Node], placed: Set[int]) -> float:
    total, chosen = 0.0, {node.own for node in nodes} & placed
    for node in nodes:
        if isinstance(node.graph, Circuit):
            done = len(node.variables & placed)
            degrees = min(done, 2) + min(len(node.variables) - done, 2) - 1
            total += math.log((degrees + 1) * (1 if isinstance(node.graph, Cycle) else _DIRECTIONS))
        elif node.own in chosen:
            total += math.log(_LABELS / _JOINED ** min(1, (len(node.variables & chosen) - 1) / 2))
    return total


def log_shared(
    sized: Sequence[tuple[Set[int], float]],
    upper: Mapping[int, int],
    log_chance: Callable[[Set[int]], float] = lambda kept: 0.0,
) -> float:
    """Each open constraint keeps a summary of the given width, or else the values of its placed
    variables, which others share. `log_chance` says how few of those values go together."""

    def log_values(variables: Collection[int]) -> float:
        return sum(math.log(upper[j] + 1) for j in variables)

    totals = []
    for leniency in (1.01, 2.5):
        kept: set[int] = set()
        for variables, width in sorted(sized, key=lambda pair: len(pair[0])):
            if log_values(variables - kept) <= leniency * width:
                kept |= variables
        together = max(log_values(kept) + log_chance(kept), log_values(kept) / 2)
        totals.append(together + sum(min(w, log_values(v - kept)) for v, w in sized))
    return min(totals)


def _log_width(constraint: Constraint, placed: Container[int], upper: Mapping[int, int]) -> float:
    def spread(expression: Affine) -> int:
        return sum(abs(a) * upper[j] for j, a in expression.terms if j in placed)

    done = [all(j in placed for j, _ in e.terms) for e in constraint.expressions]
    partial = sum(
        math.log(spread(e) + 1) for e, d in zip(constraint.expressions, done, strict=True) if not d
    )
    match constraint:
        case Clause():
            return partial + math.log(2) * any(done)
        case AllDifferent():
            values = [e for e, d in zip(constraint.expressions, done, strict=True) if d and e.terms]
            lows = [e.constant + sum(a * upper[j] for j, a in e.terms if a < 0) for e in values]
            highs = [low + spread(e) for low, e in zip(lows, values, strict=True)]
            span = max(highs, default=0) - min(lows, default=0) + 1
            return partial + math.log(math.comb(span, min(len(values), span)))
        case Table():
            return partial + math.log(max(1, len(constraint.rows)))
        case Automaton():
            states = len({state for state, _, _ in constraint.transitions}) + 1
            runs = sum(now and not before for before, now in zip([True, *done], done, strict=False))
            return partial + math.log(states) * (1 + min(states, 3) * runs)
        case Product() | Circuit() | Connected():
            return math.inf
    assert_never(constraint)
