"""Latin squares with the first row and column in order, which may also be symmetric."""

from itertools import combinations

from ipcount import Model


def build(model: Model, n: int, symmetric: bool = False) -> None:
    x = model.include("latin", n=n)
    for k in range(n):
        model.add(x[0, k] == k + 1)
        model.add(x[k, 0] == k + 1)
    for i, j in combinations(range(n) if symmetric else (), 2):
        model.add(x[i, j] == x[j, i])
