"""A group that permutes the entries of rows: canonical forms, and whole orbits."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcount.caching import cached_property
from ipcount.geometry.rows import RowSet, distinct, stacked
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row, terms_of
from ipcount.symmetry.group import Permutation
from ipcount.symmetry.image_kernel import Levels, greatest_images
from ipcount.symmetry.structure import Structure
from ipcount.turns import tick, ticking

LISTED = 2000  # elements; a larger group's orbits are found from its generators
_REPEATS = 16
_AT_ONCE = 2**21  # entries


@dataclass(frozen=True)
class Images:
    """The generators that fix the first k base points generate the stabiliser of those."""

    width: int
    base: Sequence[int] = ()
    generators: Sequence[Permutation] = ()

    @classmethod
    def keeping(
        cls, equations: Sequence[Sequence[int]], fixed: Sequence[int], marked: Sequence[int] = ()
    ) -> "Images":
        """Return the permutations of columns that keep the equations' span.

        They fix each of the fixed columns, and map the marked ones to one another.
        """
        width = len(equations[0])
        rows = tuple(Row(terms_of(enumerate(row)), "==") for row in equations)
        statement = Statement("", LinearSystem(("",) * width, rows), symbols=tuple(fixed))
        chain = Structure(statement, marked).chain()
        return cls(width, [link.point for link in chain.links if link.orbit[1:]], chain.generators)

    @cached_property
    def order(self) -> int:
        return math.prod(map(len, self._cosets))

    def within(self, most: int) -> "Images":
        """Return the first stabiliser in the chain that has at most so many elements."""
        return self if self.order <= most else self._stabiliser.within(most)

    def canonical(self, rows: Array) -> tuple[Array, Array]:
        """Return one fixed image of each row of int32, and the order of its stabiliser."""
        rows, ties = np.array(rows, dtype=np.int32, order="C"), np.ones(len(rows), dtype=np.int64)
        stack = np.zeros((len(self.base), self.width), np.int32)
        turns = np.zeros(len(self.base), int)
        step = max(16, 2**16 // math.isqrt(min(self.order, 2**40)))
        for part in ticking(
            slice(k, k + step) for k in range(0, len(rows) * bool(self.base), step)
        ):
            compiled(greatest_images)(self._levels, rows[part], ties[part], stack, turns)
        return rows, ties

    def sizes(self, rows: Array) -> list[int]:
        """Return the size of each row's orbit."""
        return [self.order // ties for ties in self.canonical(rows)[1].tolist()]

    def representatives(self, rows: Array) -> Array:
        """Return one row of each orbit, from whole orbits. The group must be small."""
        return rows[are_least(rows, self.elements)] if self.base and len(rows) else rows

    def orbits(self, rows: Array) -> Array:
        """Return all images of rows that are in different orbits, each once."""
        if not self.base:
            return rows
        # Listing the elements makes each image as often as the row has symmetries of its own.
        listed = (self.canonical(rows)[1] <= _REPEATS) & (self.order <= LISTED)
        parts, step = [], max(1, _AT_ONCE // (self.order * self.width))
        for batch in ticking(
            np.split(rows[listed], range(step, listed.sum(), step)) if listed.any() else ()
        ):
            parts.append(distinct(batch[:, self.elements].reshape(-1, self.width)))
        moves = np.concatenate([self.generators, np.argsort(self.generators)])
        before, layer = rows[:0], rows[~listed]
        while len(layer):  # with the inverses among the moves, none leads further back
            tick()
            parts.append(layer)
            images = distinct(layer[:, moves].reshape(-1, self.width))
            before, layer = layer, images[RowSet(np.concatenate([before, layer])).lacks(images)]
        return stacked(parts, self.width)

    @cached_property
    def _stabiliser(self) -> "Images":
        point, *rest = self.base
        return Images(self.width, rest, [g for g in self.generators if g[point] == point])

    @cached_property
    def _cosets(self) -> list[Array]:
        if not self.base:
            return []
        known, points = {self.base[0]: np.arange(self.width)}, [self.base[0]]
        for point in points:
            for g in (g for g in self.generators if g[point] not in known):
                known[g[point]] = np.array(g)[known[point]]
                points.append(g[point])
        return [np.array(list(known.values())), *self._stabiliser._cosets]

    @cached_property
    def elements(self) -> Array:
        """One permutation in each row, from the identity on."""
        elements = np.arange(self.width)[None]
        for cosets in reversed(self._cosets):
            elements = cosets[:, elements].reshape(-1, self.width)
        return elements

    @cached_property
    def _levels(self) -> Levels:
        places, group = [], self
        for point in self.base:
            moved, later = (
                {j for g in subgroup.generators for j in range(self.width) if g[j] != j}
                for subgroup in (group, group._stabiliser)
            )
            places.append([point, *sorted(moved - later - {point})])
            group = group._stabiliser
        starts = (np.cumsum([0, *map(len, lists)]) for lists in (self._cosets, places))
        return Levels(
            np.concatenate(self._cosets).astype(np.int32),
            next(starts),
            np.concatenate(places),
            next(starts),
        )


def are_least(rows: Array, elements: Array) -> Array:
    """Say of each row whether no permutation makes it smaller. Most are out after the first few.

    >>> are_least(np.array([[1, 2], [2, 1], [3, 3]]), np.array([[0, 1], [1, 0]])).tolist()
    [True, False, True]
    """
    least, left = np.zeros(len(rows), dtype=bool), np.arange(len(rows))
    for g in ticking(np.random.default_rng(0).permutation(elements)):
        images = rows[:, g]
        first = np.arange(len(rows)), (images != rows).argmax(axis=1)
        kept = images[first] >= rows[first]
        rows, left = rows[kept], left[kept]
    least[left] = True
    return least
