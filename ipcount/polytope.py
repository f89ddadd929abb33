"""The public type of a problem's polytope."""

import math
from contextlib import suppress
from fractions import Fraction

from ipcount.caching import cached_property
from ipcount.errors import InfiniteCountError, TooLargeError
from ipcount.geometry.hull import LargeHullError
from ipcount.geometry.outline import Outline
from ipcount.geometry.vertices import VertexSearch, Vertices
from ipcount.instance import Instance
from ipcount.numerals import rough_duration
from ipcount.options import Settings
from ipcount.runtime.runner import Runner

_QUICK_WALK, _LONGEST_HULL = 4e6, 7e6  # steps


class Polytope:
    """The real solutions at one t. Vertices are found only when something needs them.

    >>> import ipcount
    >>> p = ipcount.load("magic", n=4).polytope()
    >>> p.dimension, p.vertex_count, p.denominators, p.period_bound
    (7, 20, {1: 8, 2: 12}, 2)
    """

    def __init__(self, instance: Instance, settings: Settings) -> None:
        self._instance, self._settings = instance, settings

    @property
    def dimension(self) -> int:
        """-1 if the set is empty."""
        return self._instance.dimension

    @property
    def bounded(self) -> bool:
        return self._instance.bounded or self.dimension < 0

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of a vertex's coordinates."""
        return self._instance.statement.shown_names

    @property
    def denominators(self) -> dict[int, int]:
        """For each k, how many vertices first become lattice points when multiplied by k."""
        return dict(self._vertices.denominators) if self._vertices else {}

    @property
    def vertex_count(self) -> int:
        return sum(self.denominators.values())

    @property
    def period_bound(self) -> int:
        """The lcm of the denominators, which the formula's period divides."""
        return math.lcm(*self.denominators)

    def vertices(self) -> list[tuple[Fraction, ...]]:
        """In lexicographic order."""
        return self._vertices.coordinates(len(self.variables)) if self._vertices else []

    @cached_property
    def _vertices(self) -> Vertices | Outline | None:
        with self._settings.runner() as runner:
            return runner.finish(lambda: self._find_vertices(runner))

    def _find_vertices(self, runner: Runner) -> Vertices | Outline | None:
        if self.dimension < 0:
            return None
        if not self.bounded:
            raise InfiniteCountError("the set is unbounded, so it is not a polytope")
        if self._instance.by_vertices:
            return self._instance.by_vertices
        assert self._instance.region is not None
        search = VertexSearch(self._instance.region)
        # There may be far fewer vertices than bases.
        if (walk := search.survey.walk).rough > _QUICK_WALK:
            with suppress(LargeHullError, TooLargeError):
                return self._instance.outline(min(walk.rough / 10, _LONGEST_HULL))
        if walk.seconds > runner.budget.seconds:
            estimate = rough_duration(walk.seconds, search.survey.cut_short)
            raise runner.budget.refusal(
                f"the dimension is {self.dimension}, but the estimate for finding the vertices "
                f"is {estimate}"
            )
        return search.run(runner)

    def __repr__(self) -> str:
        return f"<Polytope of {self._instance.statement.name}: dimension {self.dimension}>"
