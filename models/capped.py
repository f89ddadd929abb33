"""A family with line sum t in which no entry is above b, which is a symbol."""

from ipcount import Model


def build(model: Model, n: int, family: str = "magic") -> None:
    for cell in model.include(family, n=n).flat:
        model.add(cell <= model.symbol("b"))
