"""Sudoku grids with boxes of d rows and n columns, or square ones. It needs no -t."""

from ipcount import Model


def build(model: Model, n: int, d: int = 0) -> None:
    d = d or n
    x = model.include("latin", n=n * d)
    for i in range(0, n * d, d):
        for j in range(0, n * d, n):
            model.add_all_different(x[i : i + d, j : j + n].flat)
