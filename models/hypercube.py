"""Semi-magic hypercubes H_n^d: in an array with d axes, every line along an axis sums to t."""

from ipcount import Model
from ipcount.lines import axis_lines


def build(model: Model, n: int, d: int = 3) -> None:
    x = model.cells(*[n] * d)
    for line in axis_lines(x):
        model.add(sum(line) == model.t)


def degree(n: int, d: int) -> int | None:
    return (n - 1) ** d
