"""Picks one row of each orbit, from rows that hold the values of a statement's variables."""

from collections.abc import Iterator
from dataclasses import replace

from ipcount.errors import TooLargeError
from ipcount.geometry.rows import narrowed
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import decimal
from ipcount.options import Settings
from ipcount.solving.groups import Groups
from ipcount.solving.vertices import AllVertices
from ipcount.symmetry.images import are_least
from ipcount.symmetry.vertex_orbits import VertexOrbits


class Representatives:
    """The group is the one that `--up-to-symmetry` uses, on all dilates of a homogeneous system."""

    def __init__(self, instance: Instance, settings: Settings) -> None:
        dilates = Instance(replace(instance.statement, uses_t=True))
        with settings.runner() as runner:
            groups = Groups(dilates, settings.group, settings.engines, runner)
            self._action = runner.finish(lambda: groups.reported(groups.at(None)))
        if (order := self._action.group.order) > MAX_RANGE_LENGTH:
            raise TooLargeError(f"the group has {decimal(order)} elements, too many to list")

    def of_vertices(self, vertices: AllVertices) -> Iterator[Array]:
        """Yield one ray of each orbit. Those that were found as such need not be spread out."""
        points, group = self._action.points, self._action.group
        found = (
            vertices.representatives(points, group) if isinstance(vertices, VertexOrbits) else None
        )
        return map(self.among, vertices.batches()) if found is None else iter([found])

    def among(self, rows: Array) -> Array:
        cells = narrowed(rows[:, list(self._action.points)])
        return rows[are_least(cells, self._action.group.elements)]
