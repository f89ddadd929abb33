"""Symmetric magic squares S_n: magic, and equal to their transpose."""

from itertools import combinations

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.include("magic", n=n)
    for i, j in combinations(range(n), 2):
        model.add(x[i, j] == x[j, i])


def degree(n: int) -> int | None:
    return n * (n - 1) // 2 - 2 if n >= 3 else None
