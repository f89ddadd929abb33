"""The group of what remains after a block, as the tables with which the kernel names a state.

The open items are seen as a small graph. In a Latin square, its *points* are the columns and the
values, and an item joins two of them. An item that is no such pair is a point of its own.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.states.merging.block_kernel import Naming
from ipcount.states.merging.cover import Cover, Symmetries
from ipcount.states.move import WORD_BITS, Field
from ipcount.symmetry.graph import mixed
from ipcount.symmetry.group import Group, orbit_labels, transversals
from ipcount.turns import ticking

Point = frozenset[int]  # the open items that it is in
_MOST_POINTS = 400


def naming_of(
    cover: Cover,
    remaining: Sequence[int],
    symmetries: Symmetries,
    sources: Mapping[int, Field],
    targets: Mapping[int, Field],
    words: int,
    mostly_used: bool,
) -> Naming:
    """Return the tables that read the open items from some fields, and write them to others."""
    items = sorted(sources)
    maps = [g.items for g in symmetries.generators if any(g.items[i] != i for i in items)]
    points = _points(cover, remaining, items, maps)
    order = math.prod(size for item, size in symmetries.orbit_sizes.items() if item in sources)
    if len(points) > _MOST_POINTS:
        maps, order, points = [], 1, [frozenset([item]) for item in items]
    size, number = len(points), {point: k for k, point in enumerate(points)}
    moves = [tuple(number[frozenset(map(g.__getitem__, p))] for p in points) for g in maps]
    ends: dict[int, list[int]] = defaultdict(list)
    for k, point in enumerate(points):
        for item in point:
            ends[item].append(k)
    squares = [np.add.outer(size * np.array(g), g).ravel() for g in moves]
    orbitals = orbit_labels(size**2, squares).reshape(size, size)
    fields = np.zeros((size, size, 2), dtype=np.int64)
    masks, usual = np.zeros((2, words), dtype=np.int64), np.zeros(words, dtype=np.int64)
    places, hashes = np.zeros((words, WORD_BITS, 4), dtype=np.int64), mixed(orbitals).view(np.int64)
    for item in items:
        p, q, (word, shift, mask) = ends[item][0], ends[item][-1], sources[item]
        fields[p, q] = fields[q, p] = targets[item][:2]
        places[word, shift] = mask, p, q, min(hashes[p, q], hashes[q, p])
        if mask == 1:
            masks[:, word] |= 1 << shift, mostly_used << shift
            usual[targets[item].word] |= mostly_used << targets[item].shift
    return Naming(
        masks,
        places,
        np.array([own[:2] for own in sources.values() if own.mask > 1], np.int64).reshape(-1, 2),
        fields,
        usual,
        hashes.diagonal().copy(),
        _fixed_edges(orbitals) if moves else np.zeros((0, 3), dtype=np.int64),
        *_chain_tables(Group(size, tuple(moves), order)),
    )


def _points(
    cover: Cover, remaining: Sequence[int], items: Sequence[int], maps: Sequence[Mapping[int, int]]
) -> list[Point]:
    """Return sets of items that the group permutes, so that one or two of them name each item.

    The sets that are tried are the open items which share an option with some other item.
    """
    open_items, traces = set(items), defaultdict[int, set[int]](set)
    for option in remaining:
        for item in cover.uses[option].keys() - open_items:
            traces[item] |= open_items & cover.uses[option].keys()
    item_orbits = _orbits([frozenset([item]) for item in items], maps)
    points: list[Point] = []
    bare: list[list[Point]] = []  # families of points that as yet name no item by themselves
    for singles in ticking(sorted(item_orbits, key=len, reverse=True)):
        orbit = frozenset().union(*singles)
        for family in bare:
            beside = [
                orbit & frozenset().union(*(t for t in traces.values() if t >= p)) for p in family
            ]
            if len(family) == len(singles) and set(beside) == set(singles):
                bare.remove(family)
                points += map(frozenset.union, family, beside)
                break
        else:
            lines = sorted({orbit & t for t in traces.values()} - {orbit, frozenset()}, key=sorted)
            families = sorted(_orbits(lines, maps), key=len)
            pairs = (a + b for k, a in enumerate(families) for b in families[:k])
            naming = (own for own in chain(families, pairs) if _name_in_pairs(own, orbit))
            if (family := min(chain([singles], naming), key=len)) is singles:
                points += singles
            else:
                bare.append(family)
    return points + list(chain.from_iterable(bare))


def _orbits(sets: Sequence[Point], maps: Sequence[Mapping[int, int]]) -> list[list[Point]]:
    number = {own: k for k, own in enumerate(sets)}
    images = [np.array([number[frozenset(map(g.__getitem__, s))] for s in sets], int) for g in maps]
    orbits: dict[int, list[Point]] = defaultdict(list)
    for own, label in zip(sets, orbit_labels(len(sets), images).tolist(), strict=True):
        orbits[label].append(own)
    return list(orbits.values())


def _name_in_pairs(points: Sequence[Point], items: Point) -> bool:
    """Say whether each item is in two of the points, and no other item in the same two."""
    if sum(map(len, points)) != 2 * len(items):
        return False
    names = {tuple(k for k, point in enumerate(points) if item in point) for item in items}
    return len(names) == len(items) and all(len(name) == 2 for name in names)


def _fixed_edges(orbitals: Array) -> Array:
    """Return how the points lie to one another, such as two columns of one stack.

    Between two orbits of points, the commonest way says nothing that the others do not.
    """
    orbits, labels = orbitals.diagonal().tolist(), orbitals.tolist()
    sizes, commonest = Counter(orbitals.ravel().tolist()), dict[tuple[int, int], int]()
    for label, _ in sizes.most_common():
        p, q = divmod(label, len(orbits))
        if p != q:
            commonest.setdefault((orbits[p], orbits[q]), label)
    plain = {*commonest.values(), *orbits}
    edges = [(p, q, k) for p, row in enumerate(labels) for q, k in enumerate(row) if k not in plain]
    table = np.array(edges, dtype=np.int64).reshape(-1, 3)
    table[:, 2] = mixed(table[:, 2]).view(np.int64)
    return table


def _chain_tables(group: Group) -> tuple[Array, Array, Array]:
    starts, choices, moved = [0], [], list[tuple[int, int]]()
    for level in transversals(group):
        for image, element in level.items():
            pairs = [(p, q) for p, q in enumerate(element.tolist()) if p != q]
            choices.append((image, len(moved), len(moved) + len(pairs)))
            moved += pairs
        starts.append(len(choices))
    tables = ((choices, 3), (moved, 2))
    return np.array(starts), *(np.array(t, dtype=np.int64).reshape(-1, w) for t, w in tables)  # type: ignore[return-value]
