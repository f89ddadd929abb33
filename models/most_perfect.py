"""Most-perfect squares: magic, with equal 2x2 blocks and complementary diagonal pairs.

The order n is even. Every 2x2 block of adjacent cells, wrapping round the edges, sums to 4t/n. Any
two cells that are n/2 apart on a wrapped diagonal sum to 2t/n. Entries may repeat.
"""

from itertools import product

from ipcount import InputError, Model


def build(model: Model, n: int) -> None:
    if n % 2:
        raise InputError(f"a most-perfect square has an even order, not {n}")
    x = model.include("magic", n=n)
    for i, j in product(range(n), repeat=2):
        model.add(n * (x[i, j] + x[i - 1, j] + x[i, j - 1] + x[i - 1, j - 1]) == 4 * model.t)
        model.add(n * (x[i, j] + x[i - n // 2, j - n // 2]) == 2 * model.t)
