"""Knuth's estimate of a tree's size, from an evenly thinned sample of each generation."""

import random
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.turns import ticking

Node = TypeVar("Node")
Move = TypeVar("Move")


def thinned(total: int, most: int, phase: float | Array) -> tuple[Array, float]:
    """Pick at most `most` evenly spaced places below `total`, and say how many each stands for.

    The phase lies in [0, 1). It is one number for all places, or a number for each.

    >>> thinned(10, 2, 0.5)
    (array([2, 7]), 5.0)
    """
    if total <= most:
        return np.arange(total), 1.0
    places = ((np.arange(most) + phase) * (total / most)).astype(np.int64)
    return np.minimum(places, total - 1), total / most


def spread(low: Array, widths: Array, places: Array) -> tuple[Array, Array]:
    """Find the parent and the value at some places in the list of all children.

    The children of parent k are the `widths[k]` values from `low[k]` on.
    """
    ends = np.cumsum(widths)
    parents = np.searchsorted(ends, places, side="right")
    return parents, (low - ends + widths)[parents] + places


def generations(
    root: Node,
    moves_from: Callable[[Node], Iterable[Move]],
    follow: Callable[[Node, Move], Node],
    population: int,
) -> Iterator[tuple[float, Sequence[Node]]]:
    """Yield a sample of the nodes at each depth, and how many nodes each of them stands for."""
    chance, weight, generation = random.Random(0), 1.0, [root]
    while generation:
        yield weight, generation
        moves = [(node, move) for node in ticking(generation) for move in moves_from(node)]
        places, each = thinned(len(moves), population, chance.random())
        generation, weight = [follow(*moves[k]) for k in ticking(places.tolist())], weight * each
