"""Matrices of 0 and 1 with three 1s in each row and each column (A001501)."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    for cell in model.include("semimagic", n=n, t=3).flat:
        model.add(cell <= 1)
