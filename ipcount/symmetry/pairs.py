"""A statement at one t with a Boolean for each pair of a variable and a value.

A symmetry that moves values, or exchanges them with places, is a permutation of those Booleans.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import TooLargeError
from ipcount.kernels.lanes import Array
from ipcount.statement import Statement
from ipcount.statement.constraints import Clause, Condition
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, LinearSystem, Row
from ipcount.statement.pairs import Pair, PairRow, on_pairs
from ipcount.symmetry.group import Permutation, orbit_labels
from ipcount.symmetry.structure import Structure
from ipcount.turns import ticking

PairMap = Callable[[Pair], Pair]
_MOST_PAIRS = 1600


class Pairs:
    """`points` are the pairs of the cells. Those that some map takes out of range are `lost`."""

    def __init__(
        self, statement: Statement, ground: Ground, cells: Sequence[int], maps: Sequence[PairMap]
    ) -> None:
        if sum(high - low + 1 for low, high in ground.ranges) > _MOST_PAIRS:
            raise TooLargeError(
                f"a group that moves values takes at most {_MOST_PAIRS:,} pairs of a variable and "
                "a value"
            )
        ground = _with_short_rows_as_clauses(ground)
        ranges = {j: range(low, high + 1) for j, (low, high) in enumerate(ground.ranges)}
        domains = on_pairs(ground.constraints, ranges)[0]
        stated = kept = {(j, v) for j in cells for v in domains[j]}
        while strays := {pair for pair in kept for image in maps if image(pair) not in kept}:
            kept = kept - strays
        self.points = [(j, v) for j in cells for v in domains[j] if (j, v) in kept]
        self.lost, self._statement, self._ground = sorted(stated - kept), statement, ground
        domains |= {j: [v for v in domains[j] if (j, v) in kept] for j in cells}
        self._domains, rows, self._others = on_pairs(ground.constraints, domains)
        choices = [PairRow({(j, v): 1 for v in own}, 1, 1) for j, own in self._domains.items()]
        self._rows = [*choices, *rows]
        others = (pair for row in choices for pair in row.weights if pair not in kept)
        self._number = {pair: k for k, pair in enumerate([*self.points, *others])}

    def permutation(self, image: PairMap) -> Permutation:
        return tuple(self._number[image(pair)] for pair in self.points)

    @cached_property
    def in_booleans(self) -> Statement:
        """The statement whose first variables are the points."""
        names = tuple(f"{self._statement.system.names[j]}={v}" for j, v in self._number)
        bounds = (Affine.of(k).row(">=") for k in range(len(names)))
        limits = (row for own in self._rows for row in self._stated(own))
        value = {j: self._sum({(j, v): v for v in own}) for j, own in self._domains.items()}
        hidden = self._statement.hidden
        return Statement(
            self._statement.name,
            LinearSystem(names, (*bounds, *limits, *self._linear_rows)),
            constraints=tuple(other.substituted(value.__getitem__) for other in self._others),
            cells=tuple(range(len(self.points))),
            hidden=frozenset(k for (j, _), k in self._number.items() if j in hidden),
            uses_t=False,
        )

    @cached_property
    def structure(self) -> Structure:
        """Pairs that exclude each other count as such, however the constraints have grouped them.

        If that is all that the constraints say, a solution is any greatest set without two such.
        """
        whole = self.in_booleans
        cliques = [row for row in self._rows if _is_clique(row)]
        others = [row for own in self._rows if not _is_clique(own) for row in self._stated(own)]
        if others or self._linear_rows or whole.constraints:
            exact = (row for own in cliques if own.low for row in self._stated(own))
            others += [*self._linear_rows, *exact]
        return Structure(
            replace(whole, system=LinearSystem(whole.system.names, tuple(others))),
            whole.cells,
            [[self._number[pair] for pair in row.weights] for row in cliques],
        )

    def fixed_by(self, g: Permutation) -> Statement:
        """Return the statement of the solutions that an element fixes, by its cycles."""
        whole, (cycles, live) = self.in_booleans, self._cycles(g)
        number = {k: place for place, k in enumerate(np.unique(cycles[live]).tolist())}
        images = [Affine.of(number[k]) if k in number else Affine() for k in cycles.tolist()]
        rows = dict.fromkeys(row.substituted(images.__getitem__) for row in whole.system.rows)
        return Statement(
            whole.name,
            LinearSystem(tuple(whole.system.names[k] for k in number), tuple(rows)),
            constraints=tuple(c.substituted(images.__getitem__) for c in whole.constraints),
            hidden=frozenset(number[k] for k in whole.hidden & number.keys()),
            uses_t=False,
        )

    def fixes_nothing(self, g: Permutation) -> bool:
        """Say whether some row that needs a pair has none whose cycle could be taken."""
        live = self._cycles(g)[1]
        return not all(live[members].any() for members, needed in self._cliques if needed)

    def on_cells(self, g: Permutation) -> Mapping[int, Affine] | None:
        """Return each cell of the image, if that is a constant plus or minus a cell."""
        sources: dict[int, list[tuple[int, int, int]]] = {}
        for (j, v), k in zip(self.points, g, strict=True):
            sources.setdefault(self.points[k][0], []).append((j, v, self.points[k][1]))
        images = {}
        for cell, own in sources.items():
            lines = ({(j, w - sign * v, sign) for j, v, w in own} for sign in (1, -1))
            if (line := next((own for own in lines if len(own) == 1), None)) is None:
                return None
            ((j, constant, sign),) = line
            images[cell] = sign * Affine.of(j) + constant
        return images

    def _cycles(self, g: Permutation) -> tuple[Array, Array]:
        """Label each Boolean by its cycle, and say whether no two of that exclude each other."""
        size = len(self._number)
        cycles, dead = (
            orbit_labels(size, [np.array([*g, *range(len(g), size)])]),
            np.zeros(size, bool),
        )
        for members, _ in ticking(self._cliques):
            met = np.sort(cycles[members])
            dead[met[1:][met[1:] == met[:-1]]] = True
        return cycles, ~dead[cycles]

    @cached_property
    def _cliques(self) -> list[tuple[Array, bool]]:
        return [
            (np.array([self._number[pair] for pair in row.weights], dtype=int), row.low > 0)
            for row in self._rows
            if _is_clique(row)
        ]

    @cached_property
    def _linear_rows(self) -> list[Row]:
        """Each variable counts from the middle of its values, so a complement is a plain swap."""
        doubled = {}
        for j, own in self._domains.items():
            ends = min(own, default=0) + max(own, default=0)
            doubled[j] = self._sum({(j, v): 2 * v - ends for v in own}) + ends
        return [
            row._replace(constant=2 * row.constant).substituted(doubled.__getitem__)
            for row in self._ground.rows
        ]

    def _sum(self, weights: Mapping[Pair, int]) -> Affine:
        return Affine.weighted([(a, Affine.of(self._number[pair])) for pair, a in weights.items()])

    def _stated(self, row: PairRow) -> Iterable[Row]:
        total = self._sum(row.weights)
        if row.low == row.high:
            return [(total - row.low).row("==")]
        return [(-total + row.high).row(">="), *[(total - row.low).row(">=")] * (row.low > 0)]


def _with_short_rows_as_clauses(ground: Ground) -> Ground:
    """An inequality on two variables then counts by the pairs that it rules out, as `!=` does."""
    rows = [row for row in ground.rows if not ground.implies(row)]
    short = {
        row: Clause.of([Condition.of_row(row)])
        for row in rows
        if len(row.terms) == 2 and row.relation != "=="
    }
    return Ground(
        ground.ranges,
        [row for row in rows if row not in short],
        [*ground.constraints, *short.values()],
    )


def _is_clique(row: PairRow) -> bool:
    return row.high == 1 and set(row.weights.values()) <= {1}
