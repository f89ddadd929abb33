"""Traditional squares whose every centred square is magic too, on the middle numbers."""

from ipcount import Model
from ipcount.lines import columns, diagonals, rows


def build(model: Model, n: int) -> None:
    inner, smallest = model.include("traditional", n=n), 1
    while len(inner) > 4:
        smallest, inner = smallest + 2 * len(inner) - 2, inner[1:-1, 1:-1]
        for line in rows(inner) + columns(inner) + diagonals(inner):
            model.add(2 * sum(line) == len(inner) * (n * n + 1))
        for cell in inner.flat:
            model.add_linear_constraint(cell, smallest, n * n + 1 - smallest)
