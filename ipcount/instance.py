"""A statement with its geometry and its symmetries, each piece worked out when first asked for."""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from ipcount.caching import cached_property
from ipcount.errors import InfiniteCountError, TooLargeError
from ipcount.geometry.cone import Cone, cone_over
from ipcount.geometry.hull import Effort, LargeHullError
from ipcount.geometry.outline import Outline, outline_of
from ipcount.geometry.region import Region, region_of
from ipcount.geometry.standard_form import StandardForm, standard_form
from ipcount.geometry.table import Table, table_of
from ipcount.numerals import brief
from ipcount.runtime.pace import Work
from ipcount.statement import Statement
from ipcount.statement.bounds import close_box
from ipcount.statement.box import Box
from ipcount.statement.ground import Ground, constraints_at, grounded
from ipcount.statement.linear import Affine
from ipcount.turns import reserve

if TYPE_CHECKING:
    from ipcount.symmetry.group import Group
    from ipcount.symmetry.structure import Structure

_REMEMBERED = 64  # values of t whose geometry is kept
_MANY_FACETS = 24
_AFTER_ANOTHER = 4  # times the steps that another has spent on the rays, to wait for it
_AT_ONCE = 2e5  # steps
_PER_FACET = 2e4  # steps that the vertices may take: far less than the LP layer would


class Instance:
    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.system = statement.system
        self.homogeneous = statement.system.homogeneous
        # Whether the closed set at every t, 0 included, is t times that at 1.
        self.dilates_exactly = self.homogeneous and not statement.system.has_strict_rows
        self._slices: dict[int, Instance] = {}
        self._outline: Outline | None = None
        self._finding: Effort | None = None
        self._too_few = -1.0  # steps that did not suffice for the rays
        self._boxes: dict[int, Box | None] = {}
        self._grounds: dict[int, Ground | None] = {}

    @cached_property
    def form(self) -> StandardForm | None:
        """The standard form of a homogeneous system."""
        return standard_form(self.system)

    @cached_property
    def region(self) -> Region | None:
        """The region of a homogeneous system."""
        return region_of(self.system, self.form)

    @cached_property
    def cone(self) -> Cone:
        return cone_over(self.system)

    @cached_property
    def structure(self) -> "Structure":
        from ipcount.symmetry.structure import Structure

        return Structure(self.statement)

    @cached_property
    def group(self) -> "Group":
        """The permutations of the variables that keep the constraints, if they are easy to find."""
        return self.structure.chain().group(self.statement.size)

    def outline(self, steps: float = math.inf) -> Outline:
        """Return the cone with its rays. Raise LargeHullError if they take more steps to find."""
        seen = 0.0
        while self._finding and self._finding.spent > seen:  # a paused attempt is at it already
            seen = self._finding.spent
            reserve(_AFTER_ANOTHER * seen)
        if self._outline is None:
            if steps <= self._too_few:
                raise LargeHullError
            try:
                self._finding = effort = Effort(steps)
                self._outline = outline_of(self.cone, effort, self.system.corners)
            except LargeHullError:
                self._too_few = steps
                raise
            finally:
                self._finding = None
        return self._outline

    @property
    def known_outline(self) -> Outline | None:
        """The cone with its rays, if those have been found."""
        return self._outline

    @property
    def outline_work(self) -> Work:
        """The least that it takes."""
        if self._outline:
            return Work()
        size, rows = self.statement.size, len(self.system.rows)
        # If it is known to be a table, it has a vertex for each permutation.
        table = self.table if "_layout" in vars(self) else None
        vertices = math.factorial(min(table.rows, table.columns, 100)) if table else 0
        return Work(steps=size * (5 * rows + 20 * vertices) + size**3 / 10)

    @cached_property
    def by_vertices(self) -> Outline | None:
        """For a homogeneous system with many facets and few vertices, what stands in for the
        region, whose tableaux have a row and a column for each facet."""
        facets = sum(row.relation != "==" and len(row.terms) > 1 for row in self.system.rows)
        size = self.statement.size
        if self.homogeneous and facets >= max(_MANY_FACETS, size + size // 2):
            with suppress(LargeHullError, TooLargeError):
                if self.cone.level is None:
                    return self.outline(_PER_FACET * facets * (1 + facets / 200))
        return None

    @cached_property
    def lacks_bounds(self) -> bool:
        """Whether most variables have no bound of their own, which makes a box slow to find."""
        bounds = {row.terms[0][0] for row in self.system.rows if len(row.terms) == 1}
        return 2 * len(bounds) < self.statement.size

    @cached_property
    def quick_outline(self) -> Outline | None:
        """The outline, if it is quick and most variables have no bound of their own."""
        if not self.homogeneous or not self.lacks_bounds:
            return None
        if self.by_vertices:
            return self.by_vertices
        with suppress(LargeHullError, TooLargeError):
            return self.outline(_AT_ONCE) if self.cone.level is None else None
        return None

    @property
    def dimension(self) -> int:
        """Of a homogeneous system's set at t = 1, or -1 if that is empty."""
        shape = self.by_vertices or self.region
        return shape.dimension if shape else -1

    @property
    def step(self) -> int:
        """The least t > 0 at which the span of a homogeneous system has an integer point."""
        if self.dimension < 0:
            return 1
        return self.by_vertices.step if self.by_vertices else self.region.lattice.step  # type: ignore[union-attr]

    def vanishing(self, planes: Sequence[Affine]) -> list[bool]:
        """Say of each expression without a constant whether it is 0 on the whole polytope."""
        if outline := self.by_vertices:
            return [not any(outline.cone.form(plane)) for plane in planes]
        assert self.region is not None
        return self.region.vanishing(planes)

    @cached_property
    def bounded(self) -> bool:
        """Whether the linear rows admit no ray, which does not depend on t."""
        if self.system.corners:
            return all(corner[-1] for corner in self.system.corners)
        rays = self.system.recession_cone()
        box = Box.everything(len(rays.names))
        if box.propagate(rays.rows) and not box.open_variables():
            return True
        if self.by_vertices:
            return self.by_vertices.bounded
        cone = region_of(rays)
        return cone is not None and cone.dimension == 0

    def slice_at(self, t: int) -> tuple["Instance", int]:
        """A homogeneous instance, and the t at which it has the integer points of this one at t."""
        if self.homogeneous and t > 0:
            return self, t
        if t not in self._slices:
            _make_room(self._slices)
            self._slices[t] = Instance(self.statement.with_system(self.system.sliced(t)))
        return self._slices[t], 1

    def region_at(self, t: int) -> tuple[Region | None, int]:
        """A region, and the factor that dilates it to the set at t."""
        instance, factor = self.slice_at(t)
        return instance.region, factor

    @cached_property
    def _layout(self) -> Table | None:
        return table_of(self.system, self.form)

    @property
    def table(self) -> Table | None:
        """The table that a homogeneous system describes, if it has margins alone.

        Its matrix is then totally unimodular, so every vertex is integral.
        """
        return None if self._layout and self._layout.diagonals else self._layout

    def table_at(self, t: int) -> Table | None:
        """Return the table that the system describes at t, which may have diagonals."""
        if self.dilates_exactly:
            return self._layout and self._layout._replace(mean=self._layout.mean * t)
        system = self.system.sliced(t)
        return table_of(system, standard_form(system))

    def box(self, t: int) -> Box | None:
        """Bounds that the linear rows put on the variables at t; None if they show no solution."""
        if t not in self._boxes:
            _make_room(self._boxes)
            self._boxes[t] = self._find_box(t)
        return self._boxes[t]

    def ground(self, t: int) -> Ground | None:
        """The statement at t within proven bounds; None if they show that it has no solution."""
        if t not in self._grounds:
            _make_room(self._grounds)
            self._grounds[t] = self._find_ground(t)
        return self._grounds[t]

    def _find_ground(self, t: int) -> Ground | None:
        box = self.box(t)
        if box is None:
            return None
        box, rows = box.copy(), self.system.at(t)
        constraints = constraints_at(self.statement.constraints, t)
        if box.open_variables() and not close_box(constraints, rows, box):
            return None
        if open_variables := box.open_variables():
            raise InfiniteCountError(
                f"the count at t = {brief(t)} may be infinite: no bound on "
                f"{self.system.names[open_variables[0]]} follows from the constraints. "
                "If there is one, state it as a linear constraint"
            )
        return grounded(box, rows, constraints) if all(a <= b for a, b in box.ranges()) else None

    def _find_box(self, t: int) -> Box | None:
        box, rows = Box.everything(len(self.system.names)), self.system.at(t)
        if not self.quick_outline and not box.propagate(rows):
            return None
        if not box.open_variables():
            return box
        if (outline := self.quick_outline or self.by_vertices) and self.bounded:
            columns = zip(*outline.coordinates(self.statement.size), strict=True)
            if ranges := [(math.ceil(t * min(c)), math.floor(t * max(c))) for c in columns]:
                empty = any(low > high for low, high in ranges)
                return None if empty else Box(*map(list, zip(*ranges, strict=True)))
        if self.quick_outline and not box.propagate(rows):
            return None
        if not box.open_variables():
            return box
        region, factor = self.region_at(t)
        if region is None:
            return None
        for j in box.open_variables():
            for sign, ends in ((1, box.upper), (-1, box.lower)):
                if ends[j] is None and (most := region.maximum(((j, sign),))) is not None:
                    ends[j] = sign * math.floor(most * factor)
        return box if box.propagate(rows) else None


def _make_room(memo: dict) -> None:
    if len(memo) >= _REMEMBERED:
        memo.clear()
