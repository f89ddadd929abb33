"""Colourings of the n x n grid in t colours, with neighbours unlike."""

from itertools import pairwise

from ipcount import Model


def build(model: Model, n: int) -> None:
    colours = model.cells(n, n)
    for colour in colours.flat:
        model.add(colour < model.t)
    for line in [*colours, *colours.T]:
        for one, other in pairwise(line):
            model.add(one != other)
