"""The sorted scores that a round-robin tournament of n players can end with."""

import math
from itertools import pairwise

from ipcount import Model


def build(model: Model, n: int) -> None:
    scores = model.cells(n)
    for k, (lower, higher) in enumerate(pairwise(scores), 1):
        model.add(lower <= higher)
        model.add(sum(scores[:k]) >= math.comb(k, 2))
    model.add(sum(scores) == math.comb(n, 2))
