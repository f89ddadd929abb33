"""Brings circuits and connected sets to the form that their states take."""

from typing import NamedTuple

from ipcount.statement.constraints import Circuit, Condition, Connected, Constraint
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine


class Node(NamedTuple):
    """A node of a graph, which is open from the first of its variables to the last."""

    graph: Circuit | Connected
    variables: frozenset[int]
    own: int | None = None  # the variable that chooses it for a connected set


def nodes_of(graph: Circuit | Connected) -> list[Node]:
    scopes = [{j for j, _ in expression.terms} for expression in graph.expressions]
    if isinstance(graph, Connected):
        return [
            Node(graph, frozenset(own.union(*(scopes[u] for u in near))), min(own))
            for own, near in zip(scopes, graph.neighbours, strict=True)
            if own
        ]
    touching: dict[int, set[int]] = {node: set() for node in graph.nodes}
    for arc, scope in zip(graph.arcs, scopes, strict=False):
        for node in touching.keys() & arc:
            touching[node] |= scope
    return [Node(graph, frozenset(variables)) for variables in touching.values()]


def with_plain_graphs(ground: Ground, hidden: frozenset[int]) -> tuple[Ground, frozenset[int]]:
    """Give each expression of a graph one variable at most, and drop the rows of its degrees.

    Return the hidden variables too, as new ones may be among them.
    """
    if not any(isinstance(constraint, Circuit | Connected) for constraint in ground.constraints):
        return ground, hidden
    ranges, more_hidden = ground.ranges[:], set[int]()
    degrees = {row for constraint in ground.constraints for row in _degrees(constraint)}
    rows = [row for row in ground.rows if Condition.of_row(row).normalised() not in degrees]

    def plain(expression: Affine) -> Affine:
        low, high = ground.range_of(expression)
        if low == high and low in (0, 1):
            return Affine((), low)
        if len(expression.terms) == 1 and (low, high) == (0, 1):
            return expression
        if not hidden.isdisjoint(dict(expression.terms)):
            more_hidden.add(len(ranges))
        rows.append((expression - Affine.of(len(ranges))).row("=="))
        ranges.append((0, 1))
        return Affine.of(len(ranges) - 1)

    constraints = [
        c.on(map(plain, c.expressions)) if isinstance(c, Circuit | Connected) else c
        for c in ground.constraints
    ]
    return Ground(ranges, rows, constraints), hidden | more_hidden


def _degrees(circuit: Constraint) -> list[Condition]:
    """Return the rows which say that each node of a circuit is entered once and left once."""
    if not isinstance(circuit, Circuit):
        return []
    sides: dict[tuple[int, int], list[Affine]] = {(v, k): [] for v in circuit.nodes for k in (0, 1)}
    for arc, literal in zip(circuit.arcs, circuit.expressions, strict=True):
        for side, node in enumerate(arc):
            sides.get((node, side), []).append(literal)
    rows = ((Affine.total(literals) - 1).row("==") for literals in sides.values())
    return [Condition.of_row(row).normalised() for row in rows]
