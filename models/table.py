"""Contingency tables: the rows and columns have the given sums, times t (default 1)."""

from collections.abc import Sequence

from ipcount import Model, lines


def build(model: Model, rows: Sequence[int], columns: Sequence[int]) -> None:
    x = model.cells(len(rows), len(columns))
    for line, total in zip(lines.rows(x) + lines.columns(x), [*rows, *columns], strict=True):
        model.add(sum(line) == total * model.t)
    model.default_t = 1
