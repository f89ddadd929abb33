"""Connected sets of cells of an n x n board, the empty one included."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.cells(n, n)
    for cell in x.flat:
        model.add(cell <= 1)
    model.add_connected(x)
