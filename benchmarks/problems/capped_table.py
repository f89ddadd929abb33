"""3x5 tables with capped margins and a least total: the problem of LattE's mountExample3."""

from ipcount import Model
from ipcount.lines import columns, rows


def build(model: Model) -> None:
    x = model.cells(3, 5)
    for line, cap in zip(rows(x) + columns(x), (16, 9, 5, 5, 5, 6, 6, 7), strict=True):
        model.add(sum(line) <= cap)
    model.add(x.sum() >= 23)
