"""Picks one row of each orbit, from rows that hold the values of a statement's variables."""

from collections.abc import Iterator, Sequence
from typing import Any

from ipcount.errors import TooLargeError
from ipcount.geometry.rows import narrowed
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import decimal
from ipcount.symmetry.group import Group
from ipcount.symmetry.images import are_least
from ipcount.symmetry.vertex_orbits import VertexOrbits


class Representatives:
    """The group permutes the places in a list of variables."""

    def __init__(self, points: Sequence[int], group: Group) -> None:
        self._points, self._group = points, group
        if group.order > MAX_RANGE_LENGTH:
            raise TooLargeError(f"the group has {decimal(group.order)} elements, too many to list")

    def of_vertices(self, vertices: Any) -> Iterator[Array]:
        """Yield one ray of each orbit. Those that were found as such need not be spread out."""
        found = None
        if isinstance(vertices, VertexOrbits):
            found = vertices.representatives(self._points, self._group)
        return map(self.among, vertices.batches()) if found is None else iter([found])

    def among(self, rows: Array) -> Array:
        """Return the rows that are the least in their orbits."""
        return rows[are_least(narrowed(rows[:, list(self._points)]), self._group.elements)]
