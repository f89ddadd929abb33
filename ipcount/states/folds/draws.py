"""Exactly uniform solutions, which all go back through the layers together.

From its state, each goes to one of the states before, in proportion to the ways to reach that.
"""

import random
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from ipcount.states.layers import Builder, Layer
from ipcount.states.plain import after, value_ranges
from ipcount.states.program import Program
from ipcount.turns import ticking

Column = tuple[int, frozenset[tuple[int, int]]]  # a variable's range, and its terms by row


def draws(builder: Builder, last: Layer, count: int, chance: random.Random) -> list[list[int]]:
    """Return solutions. The builder has kept its layers, and the last is not empty."""
    program, children, at = builder.program, last, [0] * count
    paths: list[list[int]] = [[] for _ in at]
    for k, layer in builder.backwards():
        move = program.moves[k]
        found = list(builder.edges(layer, k, children, move.is_forgetful))
        parents, values, ends = (np.concatenate(column) for column in zip(*found, strict=True))
        used, parents = np.unique(parents, return_inverse=True)
        children = layer.taken(used)
        keys, ways = children.keys(), children.ways()
        # The order of a layer depends on the threads, and a seed's draws must not.
        options: dict[int, dict[tuple[int, int, int], int]] = defaultdict(dict)
        for parent, value, end in zip(
            parents.tolist(), values.tolist(), ends.tolist(), strict=True
        ):
            low, high = value_ranges(move, [keys[parent]])[0] if move.is_forgetful else [value] * 2
            options[end][keys[parent], low, high - low + 1] = parent
        choices = {end: sorted(own) for end, own in options.items()}
        sums = {
            end: list(accumulate(ways[options[end][option]] * option[2] for option in own))
            for end, own in choices.items()
        }
        for draw, end in enumerate(ticking(at)):
            rank = chance.randrange(sums[end][-1])
            _, low, width = option = choices[end][bisect_right(sums[end], rank)]
            paths[draw].append(low + rank % width)
            at[draw] = options[end][option]
    return [program.problem.solution(_unsorted(program, path[::-1])) for path in ticking(paths)]


def _unsorted(program: Program, path: Sequence[int]) -> dict[int, int]:
    """Return the variables' values, given those of the moves.

    Sorting the residuals exchanges rows, and with them the variables that are still to come.
    """
    if not any(placing.classes for placing in program.placings):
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
