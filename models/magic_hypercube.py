"""Magic hypercubes: the lines along each axis and the space diagonals sum to t."""

from ipcount import Model
from ipcount.lines import diagonals


def build(model: Model, n: int, d: int = 3) -> None:
    x = model.include("hypercube", n=n, d=d)
    for line in diagonals(x):
        model.add(sum(line) == model.t)
