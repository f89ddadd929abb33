"""Traditional magic squares: magic, with each of 1..n² once. The line sum needs no -t."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.include("magic", n=n)
    for cell in x.flat:
        model.add_linear_constraint(cell, 1, n * n)
    model.add_all_different(x.flat)
    model.default_t = n * (n * n + 1) // 2
