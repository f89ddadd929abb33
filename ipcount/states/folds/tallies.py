"""The tallies of variables, from the ways to reach each state and the ways to complete it."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ipcount.statement.tallies import Tally
from ipcount.states.layers import Builder


def tallies(builder: Builder, wanted: Collection[int]) -> dict[int, Tally]:
    """Return the tally of each wanted variable, by one pass each way."""
    found: dict[int, Tally] = {j: Counter() for j in wanted}
    children = builder.last(keep=True)
    # A state that leads to a solution has no more ways than there are solutions.
    kind = object if children.ways().sum() >> 63 else np.int64
    completions = np.ones(len(children), dtype=kind)
    for k, layer in builder.backwards() if len(children) else ():
        move = builder.program.moves[k]
        tally = found.get(move.variable)
        ways, earlier = layer.ways(), np.zeros(len(layer), dtype=kind)
        for parents, values, ends, widths in builder.edges(layer, k, children, tally is None):
            onward = completions[ends]
            np.add.at(earlier, parents, onward * widths.astype(kind))
            if tally is not None:
                taken, places = np.unique(values, return_inverse=True)
                sums = np.zeros(len(taken), dtype=kind)
                np.add.at(sums, places, ways[parents].astype(kind) * onward)
                tally.update(dict(zip(taken.tolist(), sums.tolist(), strict=True)))
        live = np.flatnonzero(earlier)
        children, completions = layer.taken(live), earlier[live]
    return found
