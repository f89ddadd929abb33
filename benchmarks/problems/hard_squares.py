"""Arrays of 0 and 1, with n rows and k columns, in which no two 1s share an edge."""

from itertools import pairwise

from ipcount import Model


def build(model: Model, n: int, k: int) -> None:
    cells = model.cells(n, k)
    for line in [*cells, *cells.T]:
        for one, other in pairwise(line):
            model.add(one + other <= 1)
