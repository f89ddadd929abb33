"""A task of the cone engine: walk part of the tree of bases, and sum the cones found."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from threading import Event
from typing import Any, NamedTuple

from ipcount.engines.cones import barvinok, term_kernel
from ipcount.engines.cones.cyclic import CyclicCone
from ipcount.engines.cones.roots import Roots, is_summable, roots_up_to
from ipcount.engines.cones.summation import Cone, Summation, VanishingCostError
from ipcount.geometry import walk_kernel
from ipcount.geometry.packed_walk import unpack, walk_task
from ipcount.geometry.tableau import Tableau, integer_rows
from ipcount.geometry.vectors import dot
from ipcount.geometry.walk import DILATED, OFFSET, Cursor
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.runtime.tasks import FieldsJob, Outcome, check_stop


@dataclass(frozen=True)
class ConeJob(FieldsJob):
    root: Tableau
    solution: list[int]  # an integer solution of the equations at τ = 1
    strict: list[bool]
    primes: list[int]
    largest: int  # order of a root of unity
    wanted: list[int] | None  # the values of τ at which the sum must hold; None for all
    budget: int  # the bases in one task
    fast: bool  # whether to use compiled kernels
    # For each prime and each order of a root, how many low powers of τ are left out: see tiers.py.
    omitted: list[list[int]] = field(default_factory=list)
    # The sums are polynomials in τ + shift / 2.
    shift: int = 0

    optional = ("omitted", "shift")

    @property
    def roots(self) -> Roots:
        return roots_up_to(self.largest)

    def run(self, task: Any, stop: Event) -> Outcome:
        """The value is that of `Summation.result`, or None if the costs must be redrawn."""
        root, cursor = self.root, Cursor.from_json(task)
        summation = Summation(
            len(root.nonbasic), self.largest, self.primes, self.fast, self.omitted, self.shift
        )

        def exact(tableau: Tableau) -> int:
            check_stop(stop)
            return self._add(tableau, summation, stop)

        def packed(search: Search, most: int) -> tuple[int, int, int]:
            check_stop(stop)
            status, visited, depth = compiled(term_kernel.walk_into)(search, summation.batch, most)
            if status == term_kernel.HARD:
                return status, visited, exact(unpack(search.stack, depth))
            if status != walk_kernel.OVERFLOW:
                summation.make_room()
            return status, visited, 0

        try:
            bases, rest = walk_task(root, cursor, self.budget, packed if self.fast else None, exact)
            return Outcome(summation.result(), list(map(Cursor.to_json, rest)), bases)
        except VanishingCostError:
            return Outcome(None)

    def _add(self, tableau: Tableau, summation: Summation, stop: Event) -> int:
        """Add the cone of a basis, and return about how many small cones that was worth."""
        if is_summable(tableau.determinant, tableau.exponent(), self.largest):
            summation.add(_whole(tableau))
            return 1
        numerators = (tableau.side(i, DILATED) for i in range(len(tableau.basic)))
        period = tableau.determinant // math.gcd(tableau.determinant, *numerators)
        residues = range(period) if self.wanted is None else {tau % period for tau in self.wanted}
        decomposer, worth = barvinok.Decomposer(self.largest, len(self.primes), self.fast), 0
        for piece, weights in decomposer.leaves(
            barvinok.cone_at(tableau, self.solution, self.strict)
        ):
            check_stop(stop)
            placed = _Placed(piece, tableau, period, residues)
            if weights:
                summation.add_cyclic(placed.cyclic(weights))
            for cone in () if weights else placed.cones():
                check_stop(stop)
                summation.add(cone)
            worth += len(residues) + piece.determinant // 256
        return worth


def _whole(tableau: Tableau) -> Cone:
    d, determinant = len(tableau.nonbasic), tableau.determinant
    rows = tableau.rows[:-1] if determinant > 1 else []
    residues = [[entry % determinant for entry in row] for row in rows]
    exponent = [-tableau.side(-1, DILATED), -tableau.side(-1, OFFSET)]
    return Cone(residues, determinant, [*tableau.rows[-1][:d], *exponent, determinant])


class _Placed(NamedTuple):
    """A piece at the tableau's vertex, for each class of τ modulo the vertex's denominator.

    Its exponents are scaled by both determinants.
    """

    piece: barvinok.SignedCone
    tableau: Tableau
    period: int
    residues: Iterable[int]

    def cones(self) -> Iterator[Cone]:
        order, (*costs, slope) = self.piece.determinant, self._costs()
        forms = [[entry % order for entry in row] for row in integer_rows(self.piece.forms)]
        for residue, start, intercept in self._starts():
            rows = [[*row, 0, 0, dot(row, start) % order] for row in forms if any(row)]
            exponents = [*costs, slope, intercept, self.piece.sign * order]
            yield Cone(rows, order, exponents, (self.period, residue))

    def cyclic(self, weights: list[int]) -> CyclicCone:
        order, (*costs, slope) = self.piece.determinant, self._costs()
        classes = [(r, dot(weights, start) % order, rise) for r, start, rise in self._starts()]
        return CyclicCone(self.piece.sign, order, weights, costs, slope, self.period, classes)

    def _costs(self) -> list[int]:
        """Then the slope."""
        slope = -self.piece.determinant * self.tableau.side(-1, DILATED)
        return [*(cost * self.tableau.determinant for cost in self.piece.costs), slope]

    def _starts(self) -> Iterator[tuple[int, list[int], int]]:
        """The coordinates start above the vertex, at a lattice point's fractional parts."""
        piece, scale = self.piece, self.tableau.determinant
        intercept = -piece.determinant * self.tableau.side(-1, OFFSET)
        for residue in self.residues:
            point = [divmod(residue * a + b, scale) for a, b in zip(*piece.points, strict=True)]
            rise = dot(piece.costs, (part for _, part in point))
            yield residue, [floor % piece.determinant for floor, _ in point], intercept + rise
