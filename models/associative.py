"""Associative magic squares: magic, and cells opposite through the centre sum to 2t/n."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.include("magic", n=n)
    for cell, opposite in zip(x.flat, x[::-1, ::-1].flat, strict=True):
        model.add(n * (cell + opposite) == 2 * model.t)


def degree(n: int) -> int | None:
    return (n - 1) ** 2 // 2
