"""Panmagic squares: rows, columns and the wrapped diagonals of both directions sum to t."""

from ipcount import Model
from ipcount.lines import wrapped_antidiagonals


def build(model: Model, n: int) -> None:
    x = model.include("pandiagonal", n=n)
    for line in wrapped_antidiagonals(x):
        model.add(sum(line) == model.t)


def degree(n: int) -> int | None:
    return (n - 1) * (n - 3) if n % 2 else (n - 2) ** 2
