"""Exactly uniform solutions, which all go back through the layers together.

From its state, each goes to one of the states before, in proportion to the ways to reach that.
"""

import random
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ipcount.states.layers import Builder, Layer
from ipcount.states.plain import after
from ipcount.states.program import Program
from ipcount.turns import ticking

Column = tuple[int, frozenset[tuple[int, int]]]  # a variable's range, and its terms by row


def draws(builder: Builder, last: Layer, count: int, chance: random.Random) -> list[list[int]]:
    """Return solutions. The builder has kept its layers, and the last is not empty."""
    program, children, at = builder.program, last, np.zeros(count, dtype=int)
    paths = np.zeros((count, len(program.moves)), dtype=object)
    for k, layer in builder.backwards():
        children, edges = builder.into(layer, k, children, True)
        # The order of a layer depends on the threads, and a seed's draws must not.
        ranks = np.argsort(np.argsort(np.array(children.keys(), dtype=object)))
        order = np.lexsort(
            (np.argsort(np.argsort(edges.values)), ranks[edges.parents], edges.children)
        )
        parents, values, ends, widths = (column[order] for column in edges)
        ways = children.ways()[parents]
        sums = np.concatenate([[0], np.cumsum(ways * widths.astype(object))])
        lows, highs = (sums[np.searchsorted(ends, at, side)] for side in ("left", "right"))
        drawn = np.array(list(map(chance.randrange, lows, highs)), dtype=object)
        picks = np.searchsorted(sums, drawn, "right") - 1
        paths[:, k] = values[picks].astype(object) + (drawn - sums[picks]) // ways[picks]
        at = parents[picks]
    return [program.problem.solution(_unsorted(program, path)) for path in ticking(paths.tolist())]


def _unsorted(program: Program, path: Sequence[int]) -> dict[int, int]:
    """Return the variables' values, given those of the moves.

    Sorting the residuals exchanges rows, and with them the variables that are still to come.
    """
    if not any(placing.exchanges for placing in program.placings):
        return {move.variable: value for move, value in zip(program.moves, path, strict=True)}
    waiting: dict[Column, list[int]] = defaultdict(list)
    for variable, upper, touches, *_ in reversed(program.placings):
        if variable not in program.problem.tied:
            waiting[upper, frozenset(touch[:2] for touch in touches)].append(variable)
    state, values, true_row = 0, {}, dict[int, int]()
    for placing, move, value in zip(program.placings, program.moves, path, strict=True):
        column = frozenset((true_row.get(i, i), a) for i, a, *_ in placing.touches)
        is_tied = move.variable in program.problem.tied
        values[move.variable if is_tied else waiting[move.upper, column].pop()] = value
        state, members = after(move, state, value), iter(move.members)
        for rows in placing.classes:
            fields = [next(members) for _ in rows]
            old = [(state >> shift & mask) + base for _, shift, mask, base, _ in fields]
            new = sorted(zip(old, [true_row.get(i, i) for i in rows], strict=True))
            for i, field, before, (residual, row) in zip(rows, fields, old, new, strict=True):
                state, true_row[i] = state + (residual - before << field[1]), row
    return values
