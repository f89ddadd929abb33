"""Latin squares that also have each of 1..n once on both main diagonals. It needs no -t."""

from ipcount import Model
from ipcount.lines import diagonals


def build(model: Model, n: int) -> None:
    x = model.include("latin", n=n)
    for line in diagonals(x):
        model.add_all_different(line)
