"""The conjugacy classes of a permutation group."""

import random
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ipcount.errors import TooLargeError
from ipcount.kernels.lanes import Array
from ipcount.numerals import brief
from ipcount.symmetry.graph import Graph, automorphisms, mixed
from ipcount.symmetry.group import Group, Permutation, orbit_labels, random_elements
from ipcount.turns import ticking

QUICK_LISTING = 10**6  # entries of all elements
_LONGEST_LISTING = 10**8
_MOST_CLASSES = 20_000
_MOST_PRODUCTS = 200_000
_MAX_DEGREE = 1000
_IDLE_DRAWS = 200  # for each class that is known


class ConjugacyClass(NamedTuple):
    member: Permutation
    size: int


def classes_by_factors(group: Group) -> list[ConjugacyClass]:
    """Return the classes of `conjugacy_classes` with other members, far sooner for a product."""
    found = [ConjugacyClass(tuple(range(group.degree)), 1)]
    for factor in group.factors:
        factor_classes = conjugacy_classes(factor, eager=True)
        if len(found) * len(factor_classes) > _MOST_PRODUCTS:
            raise TooLargeError(f"the group has over {_MOST_PRODUCTS:,} conjugacy classes")
        found = [
            ConjugacyClass(tuple([g[j] for j in h]), size * more)
            for g, size in ticking(found)
            for h, more in factor_classes
        ]
    return found


def conjugacy_classes(group: Group, eager: bool = False) -> list[ConjugacyClass]:
    """Return each class by a member and its size. The identity's comes first.

    `eager` is quicker, but gives other members than those by which a checkpoint knows its tasks.
    """
    entries = group.order * group.degree
    if (
        entries > QUICK_LISTING
        and group.degree <= _MAX_DEGREE
        and (found := _by_centralisers(group, eager))
    ):
        return found
    if entries > _LONGEST_LISTING:
        raise TooLargeError(
            f"the conjugacy classes of this group of order {brief(group.order)} are out of reach"
        )
    return _by_listing(group)


def _by_listing(group: Group) -> list[ConjugacyClass]:
    def keys(rows: Array) -> Array:
        return np.ascontiguousarray(rows).view(f"V{rows.itemsize * group.degree}").ravel()

    elements = group.elements
    order = np.argsort(keys(elements))
    ordered, conjugations = keys(elements)[order], []
    for g in np.array(group.generators, dtype=elements.dtype):
        conjugations.append(order[np.searchsorted(ordered, keys(g[elements[:, np.argsort(g)]]))])
    firsts, sizes = np.unique(orbit_labels(len(elements), conjugations), return_counts=True)
    pairs = zip(elements[firsts].tolist(), sizes.tolist(), strict=True)
    classes = [ConjugacyClass(tuple(member), size) for member, size in pairs]
    return sorted(classes, key=lambda c: c.member != tuple(range(group.degree)))


def _by_centralisers(group: Group, eager: bool) -> list[ConjugacyClass] | None:
    """For a group that is all that keeps its orbits on pairs of points, as most large ones are.

    A centraliser is then the group of a graph. Members are drawn from the centralisers of those
    found, which meets small classes often, until the sizes add up to the order. None if they do
    not.
    """
    n, chance = group.degree, random.Random(0)
    moves = [np.add.outer(n * np.array(g), g).ravel() for g in group.generators]
    orbitals = orbit_labels(n * n, moves).reshape(n, n)
    identity, centraliser_of = np.arange(n), _centralisers(orbitals, eager)
    if centraliser_of(identity).order != group.order:
        return None
    classes, pools = [ConjugacyClass(tuple(range(n)), 1)], [random_elements(group, chance)]
    seen, left, idle = {np.sort(_traces(orbitals, identity)).tobytes()}, group.order - 1, 0
    while left:
        g, idle = next(chance.choice(pools)), idle + 1
        if (invariant := np.sort(_traces(orbitals, g)).tobytes()) not in seen:
            centraliser = centraliser_of(g)
            classes.append(ConjugacyClass(tuple(g.tolist()), group.order // centraliser.order))
            pools.append(random_elements(centraliser, chance))
            seen.add(invariant)
            left, idle = left - classes[-1].size, 0
        if idle > _IDLE_DRAWS * len(classes) or len(classes) > _MOST_CLASSES:
            return None
    return classes


def _traces(orbitals: Array, g: Array) -> Array:
    """For each point, a hash of how it lies to the others of its cycle."""
    start = np.arange(len(g))
    traces, image, going = mixed(orbitals[start, start]), g, g != start
    while going.any():
        traces = np.where(going, mixed(traces + mixed(orbitals[start, image])), traces)
        image = g[image]
        going &= image != start
    return traces


def _centralisers(orbitals: Array, eager: bool) -> Callable[[Array], Group]:
    """Return the function that finds the elements which commute with a given one."""
    small, start = orbitals.astype(np.int32), np.arange(len(orbitals))
    plain = mixed(2 * orbitals + mixed(2 * orbitals.T).view(np.int64))

    def centraliser(g: Array) -> Group:
        def keeps(permutation: Permutation) -> bool:
            h = np.array(permutation)
            return np.array_equal(h[g], g[h]) and np.array_equal(small[h].take(h, axis=1), small)

        pairs = plain.copy()
        for p, q in ((start, g), (g, start)):
            there, back = 2 * orbitals[p, q] + (g[p] == q), 2 * orbitals[q, p] + (g[q] == p)
            pairs[p, q] = mixed(there + mixed(back).view(np.int64))
        graph = Graph(len(g), _traces(orbitals, g), pairs, None, keeps, eager)
        return automorphisms(graph).group(len(g))

    return centraliser
