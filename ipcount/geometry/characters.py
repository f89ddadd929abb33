"""The characters of many cones' groups at once."""

from typing import NamedTuple

import numpy as np

from ipcount.geometry.vectors import largest, widened
from ipcount.kernels.lanes import Array
from ipcount.turns import tick


class Characters(NamedTuple):
    owners: Array  # the cone of each
    angles: Array  # on each of its cone's columns, in turns, times its cone's determinant


def characters_of(generators: Array, determinants: Array) -> Characters:
    """List the group that each cone's rows generate, modulo its determinant.

    >>> characters_of(np.array([[[2, 1], [0, 2]]]), np.array([4])).angles.tolist()
    [[0, 0], [0, 2], [2, 1], [2, 3]]
    """
    count, _, width = generators.shape
    moduli = widened(determinants, largest(determinants) ** 2)[:, None]
    rows = (generators % moduli[:, None]).astype(moduli.dtype)
    owners, angles = np.arange(count), np.zeros((count, width), dtype=moduli.dtype)
    for j in range(width):
        tick()
        rows = rows[:, rows.any(axis=(0, 2))]
        top = np.zeros((count, width), dtype=moduli.dtype)
        top[:, j] = moduli[:, 0]
        for row in rows.transpose(1, 0, 2):  # Euclid's algorithm, on the cones that still need it
            while len(k := np.flatnonzero(row[:, j])):
                times = top[k, j] // row[k, j]
                top[k], row[k] = row[k], (top[k] - times[:, None] * row[k]) % moduli[k]
        orders = (moduli[:, 0] // top[:, j]).astype(np.int64)[owners]
        multiples = np.arange(orders.sum()) - np.repeat(np.cumsum(orders) - orders, orders)
        owners, angles = np.repeat(owners, orders), np.repeat(angles, orders, axis=0)
        k = np.flatnonzero(multiples)
        angles[k] = (angles[k] + multiples[k, None] * top[owners[k]]) % moduli[owners[k]]
    return Characters(owners, angles)
