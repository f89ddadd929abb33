"""Pandiagonal squares P_n: rows, columns and the wrapped diagonals of one direction sum to t."""

from ipcount import Model
from ipcount.lines import wrapped_diagonals


def build(model: Model, n: int) -> None:
    x = model.include("semimagic", n=n)
    for line in wrapped_diagonals(x):
        model.add(sum(line) == model.t)


def degree(n: int) -> int | None:
    return n * n - 3 * n + 2
