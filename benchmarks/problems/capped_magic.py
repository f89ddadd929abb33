"""Magic squares with line sum t, and no entry above b."""

from ipcount import Model


def build(model: Model, n: int) -> None:
    for cell in model.include("magic", n=n).flat:
        model.add(cell <= model.symbol("b"))
