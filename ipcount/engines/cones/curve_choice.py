"""Chooses the symmetry of a curve, by what a sample of the cones would cost under it."""

import math
import random
from typing import NamedTuple

import numpy as np

from ipcount.engines.cones.curve import Curve, powers_of
from ipcount.geometry.walk import DILATED
from ipcount.geometry.walk_kernel import LABEL, Packed
from ipcount.kernels.lanes import LANES, Array
from ipcount.symmetry.group import Group, order_of, random_elements
from ipcount.symmetry.images import Images
from ipcount.turns import ticking

_LONGEST = 64  # order of the symmetry
_NOISE = 1e-7  # a cost in floats, below which it is taken for 0. Only the estimate depends on it
_DRAWS_PER_TRIAL = 6


class Shares(NamedTuple):
    """Of the work on all bases, how much is left."""

    walked: float
    lanes: float  # with the idle ones, and weighted by the length of their series
    fractional: float  # those of the lanes that are at vertices which are no integer points


def choose_curve(group: Images, cones: Packed, trials: int) -> tuple[Curve, Shares]:
    """Try the identity, and about so many other symmetries."""
    vertices, edges = _vertices(cones), _edges(cones)
    sizes = np.array(group.sizes(vertices))
    draws = random_elements(
        Group(group.width, tuple(group.generators), group.order), random.Random(0)
    )
    elements = [next(draws) for _ in range(max(LANES, _DRAWS_PER_TRIAL * trials))]
    lanes, orders = np.array(elements[:LANES]), [order_of(g.tolist()) for g in elements]
    # The longest have the most edges that cost 0, so each order has a few tries.
    tried = [
        k
        for order in sorted({order for order in orders if order <= _LONGEST}, reverse=True)
        for k in np.flatnonzero(np.equal(orders, order))[: 1 + trials // 4]
    ]

    def prices(order: int, z: Array | int = 0) -> Array:
        return LANES * np.ceil(sizes / order / LANES) / sizes * (1 + 0.5 * z * (z + 1))

    least, symmetry, chosen = prices(1), np.arange(group.width), 0
    for k in ticking(tried):
        if prices(order := orders[k]).sum() >= least.sum():
            break
        vanishing = _vanishing(edges, lanes, elements[k])
        for turn in (turn for turn in range(order) if math.gcd(turn, order) == 1):
            along = vanishing[..., (1 + turn * np.arange(order)) % order]
            z = along.argmin(axis=3).sum(axis=1).max(axis=1)
            if (price := prices(order, z)).sum() < least.sum():
                least, symmetry, chosen = price, elements[k], turn
    curve = Curve.from_json([group.base, group.generators, symmetry.tolist(), chosen])
    fractional = (cones.sides[:, :-1, DILATED] % cones.sides[:, -1:, LABEL]).any(axis=1)
    return curve, Shares(
        *(float(np.mean(sample)) for sample in (1 / sizes, least, least * fractional))
    )


def _vertices(cones: Packed) -> Array:
    count, r, d = len(cones.costs), cones.sides.shape[1] - 1, cones.costs.shape[1]
    rows = np.zeros((count, r + d + 1), dtype=np.int64)
    np.put_along_axis(rows, cones.sides[:, :r, LABEL], cones.sides[:, :r, DILATED], axis=1)
    return rows % (2**31 - 1)


def _edges(cones: Packed) -> Array:
    """Return for each cone and edge the change in every variable."""
    count, r, d = len(cones.costs), cones.sides.shape[1] - 1, cones.costs.shape[1]
    edges, each = np.zeros((count, r + d + 1, d)), np.arange(count)[:, None]
    edges[each, cones.sides[:, :r, LABEL]] = -cones.entries[:, :r, :d]
    edges[each, cones.entries[:, r, :d], np.arange(d)] = cones.sides[:, r, LABEL, None]
    return np.ascontiguousarray(edges.swapaxes(1, 2))


def _vanishing(edges: Array, lanes: Array, symmetry: Array) -> Array:
    """Say for each cone, edge, lane and eigenvalue whether all those eigenvectors cost 0."""
    images = np.random.default_rng(0).random(len(symmetry))[powers_of(symmetry)]
    order = len(images)
    # Conjugate eigenvalues vanish together, and a complex cost does with its real part.
    kinds, kind_of = np.unique(np.gcd(np.arange(order), order), return_inverse=True)
    forms = np.cos(2 * np.pi * np.outer(kinds, np.arange(order)) / order + 1) @ images
    costs = edges @ forms[:, lanes].T.reshape(len(symmetry), -1)
    return (np.abs(costs) < _NOISE).reshape(*edges.shape[:2], len(lanes), -1)[..., kind_of]
