"""Tables of n rows and m columns, whose sums r0, r1, ... and c0, c1, ... are symbols."""

from ipcount import Model


def build(model: Model, n: int, m: int) -> None:
    cells = model.cells(n, m)
    for name, lines in (("r", cells), ("c", cells.T)):
        for k, line in enumerate(lines):
            model.add(line.sum() == model.symbol(f"{name}{k}"))
