"""Plane partitions in an n x n x t box."""

from itertools import pairwise

from ipcount import Model


def build(model: Model, n: int) -> None:
    heights = model.cells(n, n)
    model.add(heights[0, 0] <= model.t)
    for line in [*heights, *heights.T]:
        for higher, lower in pairwise(line):
            model.add(higher >= lower)
