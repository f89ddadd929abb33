"""Chooses how a polytope's vertices are found: from its hull, by orbits, or from all bases."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Protocol

from ipcount.errors import InapplicableError, TooLargeError
from ipcount.geometry.hull import LargeHullError
from ipcount.geometry.vertices import VertexSearch
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.numerals import rough_duration
from ipcount.runtime.runner import Runner
from ipcount.symmetry.vertex_orbits import OVERHEAD, symmetries_of, vertex_orbits

_QUICK_WALK, _LONGEST_HULL = 4e6, 7e6  # steps
_SHORT_WALK = 1e6  # steps; it ends before the group would have been found and used


class AllVertices(Protocol):
    @property
    def denominators(self) -> dict[int, int]:
        """How many vertices at t = 1 have each denominator."""

    def batches(self) -> Iterator[Array]:
        """Yield each vertex's least integer multiple, followed by its t."""


def vertices_of(instance: Instance, runner: Runner) -> AllVertices:
    """The instance is homogeneous and bounded, and is not empty."""
    if instance.by_vertices:
        return instance.by_vertices
    assert instance.region is not None
    search = VertexSearch(instance.region)
    walk, seconds = search.survey.walk, search.survey.walk.seconds
    # Only the walk by orbits stores its tasks, or sends them to a cluster.
    shared = runner.checkpoint is not None or runner.client is not None
    images = None
    if search.survey.packed and (shared or walk.rough > _SHORT_WALK):
        images = symmetries_of(instance.region)
        images = images if shared or images.order > OVERHEAD else None
    gain = min(images.order, 10**100) / OVERHEAD if images else 1
    # There may be far fewer vertices than bases.
    if (steps := walk.rough / gain) > _QUICK_WALK:
        with suppress(LargeHullError, TooLargeError):
            return instance.outline(min(steps / 10, _LONGEST_HULL))

    def require_time(seconds: float) -> None:
        if seconds > runner.budget.seconds:
            estimate = rough_duration(seconds, search.survey.cut_short or bool(images))
            raise runner.budget.refusal(
                f"the dimension is {instance.dimension}, but the estimate for finding the vertices "
                f"is {estimate}"
            )

    if images:
        require_time(seconds / gain / runner.cores())
        with suppress(InapplicableError):
            return vertex_orbits(instance.region, search.root, search.survey, images, runner)
    require_time(seconds)
    return search.run(runner)
