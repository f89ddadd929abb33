"""Franklin squares: equal half rows, half columns, bent diagonals and 2x2 blocks.

The order n is a multiple of 4 (Franklin's are 8 and 16). Each half of a row or column sums to t/2.
A bent diagonal is a V of n cells that runs diagonally to the middle and back; all of them, in four
directions and wrapping round the edges, sum to t. Every 2x2 block of adjacent cells, wrapping too,
sums to 4t/n. The main diagonals are free, and entries may repeat.
"""

from itertools import product

from ipcount import InputError, Model


def build(model: Model, n: int = 8) -> None:
    if n % 4:
        raise InputError(f"the order of a Franklin square is a multiple of 4, not {n}")
    x = model.cells(n, n)
    for square, k in product((x, x.T), range(n)):
        for half in (square[k, : n // 2], square[k, n // 2 :]):
            model.add(2 * sum(half) == model.t)
        for slope in (1, -1):
            bent = [square[(k + slope * min(j, n - 1 - j)) % n, j] for j in range(n)]
            model.add(sum(bent) == model.t)
    for i, j in product(range(n), repeat=2):
        model.add(n * (x[i, j] + x[i - 1, j] + x[i, j - 1] + x[i - 1, j - 1]) == 4 * model.t)
