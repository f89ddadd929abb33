"""Magic squares with two more equations, which leave them no symmetry."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    x = model.include("magic", n=n)
    model.add(x[0, 1] == x[2, 4])
    model.add(x[0, 0] == x[1, 3])
