"""Starts the compiled walk at any given vertex, for that vertex's bases alone."""

import random
from typing import Any, NoReturn

import numpy as np

from ipcount.errors import InapplicableError
from ipcount.geometry import corner_kernel
from ipcount.geometry.packed_walk import cursor_of, pack, search_at, unpack
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.walk import Cursor
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array


class Corners:
    """One thread's way into the vertices of a polytope. The root sets the perturbation."""

    def __init__(self, root: Tableau) -> None:
        self._search = search_at(root, Cursor.start()) or too_large()
        self._start = (pack(root, 1) or too_large())[0]
        chance = random.Random(0)
        self._weights = np.array([chance.randrange(1, 2**15) for _ in root.nonbasic])

    def search(self, vertex: Array, cursor: Any = None) -> Search:
        """Return the walk of a vertex, given by its numerators, from a cursor's JSON if any."""
        if not compiled(corner_kernel.enter)(self._search, self._start, self._weights, vertex):
            too_large()
        if cursor is None:
            return self._search
        return search_at(unpack(self._search.stack, 0), Cursor.from_json(cursor)) or too_large()


def cursors_left(search: Search) -> list[Any]:
    """Return the JSON of at most two cursors, which share what is left of a walk."""
    return [cursor.to_json() for cursor in cursor_of(search).halves()]


def too_large() -> NoReturn:
    raise InapplicableError("the numbers are too large for the walk by orbits")
