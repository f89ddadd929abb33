"""Symmetric semi-magic squares: equal to their transpose, with every row summing to t."""

from itertools import combinations

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.include("semimagic", n=n)
    for i, j in combinations(range(n), 2):
        model.add(x[i, j] == x[j, i])


def degree(n: int) -> int | None:
    return n * (n - 1) // 2
