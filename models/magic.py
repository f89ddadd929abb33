"""Magic squares M_n: every row, column and main diagonal sums to t."""

from ipcount import Model
from ipcount.lines import diagonals


def build(model: Model, n: int) -> None:
    x = model.include("semimagic", n=n)
    for line in diagonals(x):
        model.add(sum(line) == model.t)


def degree(n: int) -> int | None:
    return n * n - 2 * n - 1 if n >= 3 else None
