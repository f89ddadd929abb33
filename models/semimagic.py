"""Semi-magic squares H_n: every row and column sums to t."""

from ipcount import Model
from ipcount.lines import columns, rows


def build(model: Model, n: int) -> None:
    x = model.cells(n, n)
    for line in rows(x) + columns(x):
        model.add(sum(line) == model.t)


def degree(n: int) -> int | None:
    return (n - 1) ** 2
