"""A whole piecewise formula: one chamber of each orbit, and the symmetries that give the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ipcount.caching import cached_property
from ipcount.geometry.vectors import Vector, matrix_of, pairings, primitive_rows, vectors_of
from ipcount.kernels.lanes import Array
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.waves import QuasiPolynomial
from ipcount.symmetry.group import Group
from ipcount.version import __version__

Walls = Sequence[Vector]  # forms on points


class Chart(NamedTuple):
    """A formula, which holds wherever all walls of one of its regions are nonnegative."""

    regions: Sequence[Walls]
    formula: QuasiPolynomial


@dataclass(frozen=True)
class Atlas:
    """The count is 0 off the lattice. Outside the charts it is 0 too, unless this is `partial`."""

    symbols: Sequence[str]
    lattice: Lattice
    group: Group  # on the places of a point
    charts: Sequence[Chart]
    partial: bool = False
    problem: Mapping[str, Any] = field(default_factory=dict)
    checks: tuple[str, ...] = ()
    version: str = __version__

    @property
    def degree(self) -> int:
        return max((chart.formula.degree for chart in self.charts), default=-1)

    def value(self, point: Sequence[int]) -> int | None:
        """Return the count, or None if it is not known."""
        if self.lattice.coordinates(point) is None or not self.charts:
            return 0
        walls, starts, owners = self._regions
        images = matrix_of([point], len(point))[0][self.group.elements]
        inside = np.logical_and.reduceat(pairings(images, walls) >= 0, starts, axis=1)
        if not inside.any():
            return None if self.partial else 0
        element, region = divmod(int(np.argmax(inside)), len(owners))
        image = images[element].tolist()
        return self.charts[owners[region]].formula(image, self.lattice.coordinates(image) or ())

    @cached_property
    def images(self) -> list[list[Vector]]:
        """For each chart, the permutations that give different ones. Place j takes entry j."""
        elements, size = self.group.elements, len(self.symbols) + 1
        basis, found = matrix_of(self.lattice.basis, size), []
        for chart in self.charts:
            regions = []
            for walls in chart.regions:
                moved = matrix_of(walls, size)[:, np.argsort(elements, axis=1)].swapaxes(0, 1)
                forms = vectors_of(primitive_rows(pairings(moved.reshape(-1, size), basis)))
                regions.append(
                    [
                        frozenset(forms[k * len(walls) : (k + 1) * len(walls)])
                        for k in range(len(elements))
                    ]
                )
            different = dict[object, Vector]()
            for g, *images in zip(vectors_of(elements), *regions, strict=True):
                different.setdefault(frozenset(images), g)
            found.append(list(different.values()))
        return found

    @cached_property
    def _regions(self) -> tuple[Array, list[int], list[int]]:
        """All walls, where each region's begin, and the chart of each region."""
        walls, starts, owners = list[Vector](), [], []
        for k, chart in enumerate(self.charts):
            for region in chart.regions:
                starts.append(len(walls))
                owners.append(k)
                walls += region or [(0,) * (len(self.symbols) + 1)]
        return matrix_of(walls, len(self.symbols) + 1), starts, owners
