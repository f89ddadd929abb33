"""The vertices of the real solutions: from their hull, by orbits, or from all bases."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol

from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError, InfiniteCountError, InputError, TooLargeError
from ipcount.geometry.hull import LargeHullError
from ipcount.geometry.vertices import VertexSearch
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.numerals import rough_duration
from ipcount.planning.plan import Choice, Goal, Plan, Procedure, Question, Split, known, sole_method
from ipcount.reduction.homogeneity import dilates_of, require_one_polytope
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


@dataclass(frozen=True)
class Vertices(Goal):
    """The vertices at t, or without one those of the polytope that t dilates."""

    t: int | None

    purpose = "a polytope"
    refused = ("weight",)
    # It is that of the closed set, in all variables. The group is found when orbits are asked for.
    ignored = ("positive", "distinct", "interior", "over", "objective", "up_to_symmetry", "group")

    def job(self, instance: Instance) -> list[object]:
        return [self._polytope(instance).statement, "vertices"]

    def settled(self, question: Question, runner: Runner) -> Question:
        return replace(question, instance=self._polytope(question.instance))

    def _polytope(self, instance: Instance) -> Instance:
        """Return the homogeneous instance that has the real solutions at t = 1."""
        statement = replace(instance.statement, over=None, hidden=frozenset())
        if statement.constraints:
            label = statement.constraints[0].label
            raise InputError(f"there is no polytope, as {label} is not linear")
        if self.t is not None:
            return Instance(statement.with_system(statement.system.closure().sliced(self.t)))
        require_one_polytope(dilates := dilates_of(instance), "without a value of t, a polytope")
        return Instance(statement.with_system(dilates.system.closure()))

    def plan(self, question: Question) -> Split | Choice:
        if question.instance.dimension < 0:
            return known([None])
        if not question.instance.bounded:
            raise InfiniteCountError("the set is unbounded, so it is not a polytope")
        return vertex_choice(question.instance)


def vertex_choice(instance: Instance) -> Choice:
    """Return the plan for a homogeneous instance that is bounded, and is not empty."""
    return sole_method(partial(_vertex_plan, instance), name="vertices")


def _vertex_plan(instance: Instance, runner: Runner) -> Plan:
    if instance.by_vertices:
        return known([instance.by_vertices])
    region = instance.region
    assert region is not None
    search = VertexSearch(region)
    survey, images = search.survey, None
    # Only the walk by orbits stores its tasks, or sends them to a cluster.
    shared = runner.checkpoint is not None or runner.client is not None
    if survey.packed and region.lattice.matrix and (shared or survey.walk.rough > _SHORT_WALK):
        images = symmetries_of(region)
        images = images if shared or images.order > OVERHEAD else None
    walk = survey.walk * (OVERHEAD / min(images.order, 10**100) if images else 1)
    # There may be far fewer vertices than bases.
    if walk.rough > _QUICK_WALK:
        with suppress(LargeHullError, TooLargeError):
            return known([instance.outline(min(walk.rough / 10, _LONGEST_HULL))])

    def require_time(seconds: float) -> None:
        if seconds > runner.budget.seconds:
            estimate = rough_duration(seconds, survey.cut_short or bool(images))
            raise runner.budget.refusal(
                f"the dimension is {instance.dimension}, but the estimate for finding the vertices "
                f"is {estimate}"
            )

    def run(runner: Runner) -> list[AllVertices]:
        if images:
            require_time(walk.seconds / runner.cores())
            with suppress(InapplicableError):
                return [vertex_orbits(region, search.root, survey, images, runner)]
        require_time(survey.walk.seconds)
        return [search.run(runner)]

    return Procedure("vertices", run, Offer("the walk over bases", run, parallel=walk))
