"""Automorphisms of a coloured graph, by refinement and backtracking.

Colours are hashes, which only guide the search. Each permutation found is confirmed exactly.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.symmetry.group import Group, Permutation, orbit_of
from ipcount.turns import tick

Chooser = Callable[[list[list[int]], list[int]], int]  # from the classes and the base, a point


class TooHardError(Exception):
    """The search has used up its refinements."""


def mixed(values: Array) -> Array:
    """A hash of each entry, by the finaliser of SplitMix64."""
    values = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ values >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ values >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return values ^ values >> np.uint64(31)


@dataclass(frozen=True)
class Graph:
    """The first `points` nodes are permuted, and the others follow."""

    points: int
    colours: Array  # of every node
    pairs: Array | None  # a hash for each two points
    edges: tuple[Array, Array, Array] | None  # from, to, and a hash
    keeps: Callable[[Permutation], bool]  # the exact test
    # Whether to try the simplest match at each depth. That is far quicker, but gives other
    # generators than those by which the checkpoints of some jobs know their tasks.
    eager: bool = False

    def refined(self, colours: Array) -> Array:
        """Split the colours by those of the neighbours, until no class splits."""
        classes = 0
        while classes < (classes := len(set(colours.tolist()))):
            tick()
            colours = mixed(colours ^ mixed(self.neighbour_sums(colours)))
        return colours

    def neighbour_sums(self, colours: Array) -> Array:
        sums = np.zeros_like(colours)
        if self.pairs is not None:
            sums[: self.points] = self.pairs @ colours[: self.points]
        if self.edges is not None:
            np.add.at(sums, self.edges[1], colours[self.edges[0]] * self.edges[2])
        return sums

    def marked(self, colours: Array, points: Sequence[int]) -> Array:
        """Refined, after each of these points has been given a colour of its own."""
        colours = colours.copy()
        colours[list(points)] = mixed(
            colours[list(points)] + np.arange(len(points), dtype=np.uint64)
        )
        return self.refined(colours)


class Link(NamedTuple):
    """A base point, and its orbit under the stabiliser of those before it."""

    point: int
    orbit: list[int]


class Chain(NamedTuple):
    links: list[Link]
    generators: list[Permutation]

    def group(self, degree: int) -> Group:
        return Group(degree, tuple(self.generators), math.prod(len(k.orbit) for k in self.links))


def automorphisms(graph: Graph, choose: Chooser | None = None, effort: float = math.inf) -> Chain:
    """The whole group. Raises TooHardError after `effort` refinements."""
    search = _Search(graph, graph.refined(graph.colours), choose, effort)
    links: list[Link] = []
    generators: list[Permutation] = []
    for depth, point in reversed(list(enumerate(search.base))):
        orbit, failed = orbit_of(point, generators), set[int]()
        for other in search.like_base_point(search.path[depth], depth):
            if other in orbit or other in failed:
                continue
            tick()
            swap = list(range(graph.points))
            swap[point], swap[other] = other, point
            found = tuple(swap) if graph.keeps(tuple(swap)) else None
            if found := found or search.match(search.marked(search.path[depth], other), depth + 1):
                generators.append(found)
                orbit = orbit_of(point, generators)
            else:
                failed.update(orbit_of(other, generators))
        links.insert(0, Link(point, orbit))
    return Chain(links, generators)


def extension(graph: Graph, points: Sequence[int], images: Sequence[int]) -> Permutation | None:
    """An automorphism that maps these points to those."""
    start = graph.refined(graph.colours)
    found = _Search(graph, graph.marked(start, points)).match(graph.marked(start, images), 0)
    return found if found and [found[p] for p in points] == list(images) else None


class _Search:
    """One path of marked points down to all different colours, which other paths are matched to."""

    def __init__(
        self, graph: Graph, colours: Array, choose: Chooser | None = None, effort: float = math.inf
    ) -> None:
        self._graph, self._effort = graph, effort
        self.path, self.base = [colours], list[int]()
        while classes := _classes(self.path[-1][: graph.points]):
            self.base.append(choose(classes, self.base) if choose else classes[0][0])
            self.path.append(self.marked(self.path[-1], self.base[-1]))
        self._signatures = [np.sort(colours) for colours in self.path]

    def marked(self, colours: Array, point: int) -> Array:
        self._effort -= 1
        if self._effort < 0:
            raise TooHardError
        return self._graph.marked(colours, [point])

    def like_base_point(self, colours: Array, depth: int) -> list[int]:
        wanted = self.path[depth][self.base[depth]]
        return np.flatnonzero(colours[: self._graph.points] == wanted).tolist()

    def match(self, colours: Array, depth: int) -> Permutation | None:
        """An automorphism that takes the path's colours at this depth to these."""
        stack: list[Iterator[Array]] = [iter([colours])]
        while stack:
            current, level = next(stack[-1], None), depth + len(stack) - 1
            if current is None:
                stack.pop()
            elif not np.array_equal(np.sort(current), self._signatures[level]):
                continue
            elif (self._graph.eager or level == len(self.base)) and self._graph.keeps(
                found := self._permutation(self.path[level], current)
            ):
                return found
            elif level < len(self.base):
                stack.append(self._branches(current, level))
        return None

    def _branches(self, colours: Array, depth: int) -> Iterator[Array]:
        return (self.marked(colours, point) for point in self.like_base_point(colours, depth))

    def _permutation(self, before: Array, after: Array) -> Permutation:
        size = self._graph.points
        images = np.empty(size, dtype=np.int64)
        images[np.argsort(before[:size], kind="stable")] = np.argsort(after[:size], kind="stable")
        return tuple(images.tolist())


def _classes(colours: Array) -> list[list[int]]:
    """The points of each colour that several have."""
    classes: dict[int, list[int]] = {}
    for point, colour in enumerate(colours.tolist()):
        classes.setdefault(colour, []).append(point)
    return [members for members in classes.values() if len(members) > 1]
