"""A cone with its extreme rays: the view of a polytope from its vertices."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.geometry.cone import Cone
from ipcount.geometry.hull import Effort, extreme_rays
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.geometry.vectors import Vector, dot, matrix_of, primitive
from ipcount.kernels.lanes import Array


@dataclass(frozen=True)
class Outline:
    """The cone is on the lattice of its own span."""

    cone: Cone
    rays: list[Vector]
    lines: int = 0
    hollow: bool = False  # whether it is open, and a facet vanishes on all of it

    @cached_property
    def degrees(self) -> list[int]:
        return [dot(self.cone.degree, ray) for ray in self.rays]

    @property
    def dimension(self) -> int:
        """Of the set at t = 1, like the members below, for a cone without a level."""
        return self.cone.rank - 1 if any(self.degrees) and not self.hollow else -1

    @property
    def bounded(self) -> bool:
        return all(self.degrees) and not self.lines

    @property
    def step(self) -> int:
        """The least t > 0 at which the span has an integer point."""
        return math.gcd(*self.cone.degree) or 1

    @property
    def denominators(self) -> dict[int, int]:
        return dict(sorted(Counter(self.degrees).items()))

    def batches(self) -> Iterator[Array]:
        """Yield the rays in the system's variables, each followed by its t."""
        yield self.cone.values(matrix_of(self.rays, self.cone.rank))

    def coordinates(self, count: int) -> list[tuple[Fraction, ...]]:
        """The vertices in lexicographic order, in the first `count` variables."""
        rays = next(self.batches()).tolist()
        return sorted(tuple(Fraction(a, ray[-1]) for a in ray[:count]) for ray in rays)


def outline_of(
    cone: Cone, effort: Effort | None = None, corners: Sequence[Vector] | None = None
) -> Outline:
    """Raises LargeHullError once the effort is spent. `corners` are those of the cone's system."""
    if corners:
        lines, rays = list[Vector](), _located(corners, cone)
    else:
        lines, rays = extreme_rays(cone.facets, cone.rank, effort)
    inside = [sum(column) for column in zip(*rays, strict=True)]
    flat = [facet for facet in cone.facets if not dot(facet, inside)]
    if any(map(any, flat)) and not cone.open:
        return outline_of(cone.section(flat), effort, corners)
    return Outline(cone, rays, len(lines), hollow=cone.open and bool(flat))


def _located(corners: Sequence[Vector], cone: Cone) -> list[Vector]:
    """In the cone's coordinates."""
    forms = [*cone.variables[: len(corners[0]) - 1], cone.degree]
    known = pivot_columns(fmpz_mat(forms).transpose())
    values = fmpz_mat([[corner[j] for corner in corners] for j in known])
    rays = fmpz_mat([forms[j] for j in known]).solve(values).numer_denom()[0].transpose()
    return list(map(primitive, integer_rows(rays)))
