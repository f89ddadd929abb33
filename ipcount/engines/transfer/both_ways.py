"""Every variable's tally from two passes: the ways to reach each state, and to complete it."""

from array import array
from collections import Counter
from collections.abc import Callable, Collection, MutableSequence
from typing import NamedTuple

from ipcount.engines.transfer.plain import has_one_successor
from ipcount.engines.transfer.program import Move, Program
from ipcount.statement.tallies import Tally
from ipcount.turns import tick

EDGE_BYTES = 100  # with its share of a state and its count


class _Edges(NamedTuple):
    """The transitions of one move. States are known by their places in their layers."""

    parents: MutableSequence[int]
    children: MutableSequence[int]
    labels: list[int]  # each one's value, or if the move is lumped, its number of values
    ways: list[int]  # to reach each parent
    lumped: bool


def tallies(
    program: Program, wanted: Collection[int], most_edges: float, advanced: Callable[[float], None]
) -> dict[int, Tally]:
    """Return the tally of each wanted variable, or raise MemoryError past so many edges."""
    states, ways, layers = [0], [1], list[_Edges]()
    for move in program.moves:
        lumped = move.variable not in wanted and has_one_successor(move)
        layers.append(edges := _Edges(array("q"), array("q"), [], ways, lumped))
        states, ways = _advance(move, states, edges, most_edges)
        most_edges -= len(edges.labels)
        advanced(len(edges.labels))
    found, completions = {}, [1] * len(states)
    for move in reversed(program.moves):
        parents, children, labels, ways, lumped = layers.pop()
        earlier, tally = [0] * len(ways), Counter[int]()
        for parent, child, label in zip(parents, children, labels, strict=True):
            if onward := completions[child]:
                earlier[parent] += onward * label if lumped else onward
                tally[label] += ways[parent] * onward
        tick()
        completions, found[move.variable] = earlier, dict(tally)
    return {j: found[j] for j in wanted}


def _advance(
    move: Move, states: list[int], edges: _Edges, most_edges: float
) -> tuple[list[int], list[int]]:
    """Fill in the edges, and return the next layer's states with the ways to reach each."""
    places: dict[int, int] = {}
    following: list[int] = []
    for parent, (state, ways) in enumerate(zip(states, edges.ways, strict=True)):
        tick()
        low, high = move.values(state)
        if len(edges.labels) + (0 if edges.lumped else high - low) > most_edges:
            raise MemoryError
        steps = move.successors(state, (low, high))
        if edges.lumped and low <= high:
            steps, ways = iter([(high - low + 1, move.after(state, low))]), ways * (high - low + 1)
        for label, successor in steps:
            child = places.setdefault(move.canonical(successor), len(places))
            if child == len(following):
                following.append(0)
            following[child] += ways
            edges.parents.append(parent)
            edges.children.append(child)
            edges.labels.append(label)
    return list(places), following
