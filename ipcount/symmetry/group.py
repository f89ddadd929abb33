"""Permutation groups, held by generators. A permutation lists the image of each point."""

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.kernels.lanes import Array
from ipcount.statement.components import components
from ipcount.turns import tick, ticking

Permutation = tuple[int, ...]
_STIRS = 4  # replacements between two random elements
_SMALL_ORDER = 2000  # such a group is listed sooner than sympy is imported
_MOST_COUNTED = 20_000  # elements; listing so many can pause, and sympy cannot


@dataclass(frozen=True)
class Group:
    """
    >>> Group.generated(3, [(1, 2, 0), (1, 0, 2)]).order, Group.generated(3, []).order
    (6, 1)
    """

    degree: int
    generators: tuple[Permutation, ...]
    order: int

    @classmethod
    def generated(cls, degree: int, generators: Iterable[Permutation]) -> "Group":
        generators = tuple(generators)
        listed = _closure(degree, generators)
        return cls(degree, generators, len(listed) or int(as_sympy(degree, generators).order()))

    @cached_property
    def factors(self) -> list["Group"]:
        """Groups of which this is the direct product, as far as its generators show them."""
        clashes = [
            {i, k}
            for i, g in enumerate(self.generators)
            for k, h in enumerate(self.generators[: i + 1])
            if i == k or [g[j] for j in h] != [h[j] for j in g]
        ]
        blocks = [
            set().union(*(clashes[k] for k in component)) for component in components(clashes)
        ]
        if len(blocks) < 2:
            return [self]
        found = [Group.generated(self.degree, (self.generators[k] for k in b)) for b in blocks]
        return found if math.prod(factor.order for factor in found) == self.order else [self]

    @cached_property
    def elements(self) -> Array:
        """One in each row. The generators come first, after the identity."""
        if listed := _closure(self.degree, self.generators) if self.order <= _SMALL_ORDER else []:
            return np.array(listed, dtype=np.int32).reshape(len(listed), self.degree)
        kind = np.min_scalar_type(self.degree)
        elements = np.arange(self.degree, dtype=kind)[np.newaxis]
        for transversal in reversed(as_sympy(self.degree, self.generators).basic_transversals):
            cosets = sorted(coset.array_form for coset in transversal.values())
            elements = np.concatenate([np.array(coset, dtype=kind)[elements] for coset in cosets])
        return elements

    def uniform_element(self, chance: random.Random) -> list[int]:
        element = np.arange(self.degree)
        for level in self._transversals:
            element = element[chance.choice(level)]
        return element.tolist()

    @cached_property
    def _transversals(self) -> list[list[Array]]:
        return [list(level.values()) for level in transversals(self)]


def as_sympy(degree: int, generators: Sequence[Permutation]) -> Any:
    from sympy.combinatorics import Permutation, PermutationGroup

    return PermutationGroup([Permutation(list(g)) for g in generators or [tuple(range(degree))]])


def random_elements(group: Group, chance: random.Random) -> Iterator[Array]:
    """Yield nearly uniform elements of a group that has generators, by product replacement.

    A checkpoint knows a conjugacy class by the member that is drawn, so the draws must not change.
    """
    pool, product = [np.array(g) for g in group.generators * 2], np.arange(group.degree)
    while True:
        tick()
        for _ in range(_STIRS):
            i, k = chance.sample(range(len(pool)), 2)
            pool[i] = pool[i][pool[k]]
            product = product[pool[i]]
        yield product


def transversals(group: Group) -> list[dict[int, Array]]:
    """Return a stabiliser chain: for each base point, an element that takes it to each image.

    Random elements are sifted in, as in the method of Schreier and Sims, until the orbits' sizes
    multiply to the order. Each element then fixes as many later base points as it can.
    """
    identity, base = np.arange(group.degree), list[int]()
    levels, strong = list[dict[int, Array]](), list[list[Array]]()
    drawn = random_elements(group, random.Random(0)) if group.generators else ()
    for g in itertools.chain(map(np.array, group.generators), drawn):
        if math.prod(map(len, levels)) == group.order:
            break
        depth = 0
        while depth < len(base) and (u := levels[depth].get(g[base[depth]])) is not None:
            g, depth = np.argsort(u)[g], depth + 1
        if (moved := np.flatnonzero(g != identity)).size and depth == len(base):
            base, strong = [*base, int(moved[0])], [*strong, []]
            levels.append({base[-1]: identity})
        for level, generators in zip(
            levels[: depth + 1] if moved.size else (), strong, strict=False
        ):
            generators.append(g)
            orbit, closed = list(level), len(level)  # under the earlier generators
            for k, point in enumerate(orbit):
                for h in [g] if k < closed else generators:
                    if (image := int(h[point])) not in level:
                        level[image] = h[level[point]]
                        orbit.append(image)
    for depth in ticking(reversed(range(len(base)))):
        for image, u in levels[depth].items():
            for point, later in zip(base[depth + 1 :], levels[depth + 1 :], strict=True):
                if u[point] != point:
                    u = u[later.get(u.tolist().index(point), identity)]
            levels[depth][image] = u
    return levels


def orbit_of(point: int, generators: Sequence[Permutation]) -> list[int]:
    orbit, seen = [point], {point}
    for member in orbit:
        fresh = {g[member] for g in generators} - seen
        seen |= fresh
        orbit += sorted(fresh)
    return orbit


def orbit_labels(size: int, maps: Sequence[Array]) -> Array:
    """For each of many points, the least one in its orbit."""
    labels = np.arange(size)
    while True:
        before = labels
        for image in maps:
            labels = np.minimum(labels, labels[image])
            labels[image] = np.minimum(labels[image], labels)
        labels = labels[labels]
        if np.array_equal(labels, before):
            return labels


def cycles_of(g: Sequence[int]) -> list[list[int]]:
    """Those that are longer than one point."""
    cycles: list[list[int]] = []
    seen: set[int] = set()
    for start in range(len(g)):
        if start not in seen and g[start] != start:
            cycles.append(orbit_of(start, [tuple(g)]))
            seen.update(cycles[-1])
    return cycles


def order_of(g: Sequence[int]) -> int:
    return math.lcm(*map(len, cycles_of(g)))


def generate_at_most(degree: int, generators: Sequence[Permutation], most: int) -> bool:
    """Say whether the group of these generators has at most so many elements."""
    if most <= _MOST_COUNTED:
        return bool(_closure(degree, generators, most))
    return Group.generated(degree, generators).order <= most


def _closure(
    degree: int, generators: Sequence[Permutation], most: int = _SMALL_ORDER
) -> list[Array]:
    """Return all elements of a small group, or none of a large one."""
    kind = np.min_scalar_type(degree)
    elements, maps = [np.arange(degree, dtype=kind)], [np.array(g, dtype=kind) for g in generators]
    seen = {elements[0].tobytes()}
    for element in ticking(elements):
        for g in maps:
            if (key := (product := g.take(element)).tobytes()) not in seen:
                seen.add(key)
                elements.append(product)
        if len(elements) > most:
            return []
    return elements
