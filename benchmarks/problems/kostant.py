"""Kostant's partition function of A_n, at the weight with a1, a2, ... of each simple root."""

from itertools import combinations

from ipcount import Model


def build(model: Model, n: int) -> None:
    spans = [range(*ends) for ends in combinations(range(1, n + 2), 2)]
    uses = model.cells(len(spans))
    for k in range(1, n + 1):
        total = sum(use for use, span in zip(uses, spans, strict=True) if k in span)
        model.add(total == model.symbol(f"a{k}"))
