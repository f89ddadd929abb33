"""Alternating sign matrices. `first` is the column of the 1 in the first row."""

from itertools import accumulate

from ipcount import Model


def build(model: Model, n: int) -> None:
    rows = [[model.new_int_var(-1, 1, f"a[{i},{j}]") for j in range(n)] for i in range(n)]
    for line in [*rows, *zip(*rows, strict=True)]:
        *partial, whole = accumulate(line)
        for total in partial:
            model.add_linear_constraint(total, 0, 1)
        model.add(whole == 1)
    model.statistic("first", sum(column * entry for column, entry in enumerate(rows[0], start=1)))
