"""Goes down the levels with a population of nodes, in numpy.

A level that has too many candidates is sampled, which is Knuth's estimator. If none is, the survey
is the whole search. machine_code.py does the same on one node at a time.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcount.engines.search.plan import Form, Group, Level
from ipcount.geometry.sampling import spread, thinned
from ipcount.kernels.lanes import Array
from ipcount.statement.domain import Domain
from ipcount.turns import tick


@dataclass(frozen=True)
class Population:
    """Nodes of one depth, each of which stands for `weight`."""

    points: Array  # a 1, then the coordinates
    used: Array  # for each value of each group
    offsets: Sequence[int]  # where a group's value 0 would be in `used`
    weight: float = 1.0
    exact: bool = True

    @classmethod
    def root(cls, groups: Sequence[Group]) -> "Population":
        starts = [0, *itertools.accumulate(group.high - group.low + 1 for group in groups)]
        offsets = [start - group.low for start, group in zip(starts, groups, strict=False)]
        used = np.zeros((1, starts[-1]), dtype=bool)
        used[0, [offset + v for offset, g in zip(offsets, groups, strict=True) for v in g.used]] = (
            True
        )
        return cls(np.ones((1, 1), dtype=np.int64), used, offsets)

    @property
    def nodes(self) -> float:
        return self.weight * len(self.points)

    def values(self, forms: Sequence[Form]) -> Array:
        """A row for each form, without the term of a coordinate that is still to come."""
        known = self.points.shape[1]
        return (
            np.array([form[:known] for form in forms], dtype=np.int64).reshape(-1, known)
            @ self.points.T
        )


@dataclass(frozen=True)
class Offspring:
    """The children of a population, not yet written out."""

    parents: Population
    owners: Array
    coordinates: Array
    taken: list[Array]  # the places in `used` that each child takes
    weight: float
    exact: bool

    @classmethod
    def of(
        cls, parents: Population, level: Level, most: int, chance: np.random.Generator
    ) -> "Offspring":
        """From at most so many candidates."""
        tick()
        low, widths = _candidates(parents, level)
        total = int(widths.sum())
        picks, each = thinned(total, most, chance.random(most) if total > most else 0.0)
        owners, z = spread(low, widths, picks)
        places = parents.values([member.form for member in level.members])
        taken: list[Array] = []
        for k, (form, group) in enumerate(level.members):
            place = places[k, owners] + form[-1] * z + parents.offsets[group]
            fits = ~parents.used[owners, place]
            for earlier, member in zip(taken, level.members, strict=False):
                if member.group == group:
                    fits &= earlier != place
            owners, z, taken = owners[fits], z[fits], [p[fits] for p in (*taken, place)]
        for clause in level.clauses:
            values = parents.values([form for form, _ in clause])[:, owners]
            tests = (
                _within(v + form[-1] * z, d) for v, (form, d) in zip(values, clause, strict=True)
            )
            fits = np.logical_or.reduce(list(tests))
            owners, z, taken = owners[fits], z[fits], [place[fits] for place in taken]
        weight = parents.weight * each
        return cls(parents, owners, z, taken, weight, parents.exact and total <= most)

    @property
    def nodes(self) -> float:
        return self.weight * len(self.owners)

    def grown(self, most: int, chance: np.random.Generator) -> Population:
        """At most so many of them."""
        count = len(self.owners)
        kept, each = thinned(count, most, chance.random(most) if count > most else 0.0)
        points = np.column_stack([self.parents.points[self.owners[kept]], self.coordinates[kept]])
        used = self.parents.used[self.owners[kept]]
        for place in self.taken:
            used[np.arange(len(kept)), place[kept]] = True
        weight = self.weight * each
        return Population(points, used, self.parents.offsets, weight, self.exact and count <= most)


def _candidates(parents: Population, level: Level) -> tuple[Array, Array]:
    """For each parent, the first coordinate that the limits allow, and how many they do."""
    count = len(parents.points)
    low, high = np.full(count, level.low), np.full(count, level.high)
    values = parents.values([limit.form for limit in level.limits])
    for value, (form, least, most, _) in zip(values, level.limits, strict=True):
        slope = form[-1]
        below, above = (least - value, most - value) if slope > 0 else (value - most, value - least)
        if abs(slope) > 1:
            below, above = -(-below // abs(slope)), above // abs(slope)
        low, high = np.maximum(low, below), np.minimum(high, above)
    return low, np.maximum(high - low + 1, 0)


def _within(values: Array, domain: Domain) -> Array:
    return (np.searchsorted(domain.cuts, values, side="right") & 1).astype(
        bool
    ) != domain.from_below
