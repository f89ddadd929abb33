"""n queens that do not attack one another, on a board of h rows and w columns."""

from itertools import pairwise

from ipcount import Model


def build(model: Model, n: int) -> None:
    rows, columns = model.cells(n), model.cells(n)
    for upper, lower in pairwise([*rows, model.symbol("h")]):
        model.add(upper < lower)
    for column in columns:
        model.add(column < model.symbol("w"))
    for slope in (0, 1, -1):
        model.add_all_different(list(columns + slope * rows))
