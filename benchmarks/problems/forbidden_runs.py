"""Arrays of n rows of three bits, with no 001 or 010 across and no 001 or 011 down (A207118)."""

from numpy.lib.stride_tricks import sliding_window_view

from ipcount import Model


def build(model: Model, n: int) -> None:
    bits = model.cells(n, 3)
    for bit in bits.flat:
        model.add(bit <= 1)
    for row in bits:
        model.add_forbidden_assignments(list(row), [(0, 0, 1), (0, 1, 0)])
    for run in sliding_window_view(bits, 3, axis=0).reshape(-1, 3) if n > 2 else ():
        model.add_forbidden_assignments(list(run), [(0, 0, 1), (0, 1, 1)])
