"""A task of the cone engine: walk part of the tree of bases, and sum the cones found."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

from ipcount.engines.cones import barvinok, term_kernel
from ipcount.engines.cones.cyclic import CyclicCone
from ipcount.engines.cones.roots import is_summable
from ipcount.engines.cones.summation import Cone, Summation, VanishingCostError
from ipcount.geometry import walk_kernel
from ipcount.geometry.packed_walk import cursor_of, next_branch, search_at, unpack
from ipcount.geometry.tableau import Tableau, integer_rows
from ipcount.geometry.vectors import dot
from ipcount.geometry.walk import DILATED, OFFSET, Cursor, visit
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.runtime.encoding import unless_empty
from ipcount.runtime.tasks import Outcome, check_stop

_EXACT_COST = 256  # a cone handled in Python uses up this much of a task's budget


@dataclass(frozen=True)
class ConeJob:
    root: Tableau
    solution: list[int]  # an integer solution of the equations at τ = 1
    strict: list[bool]
    primes: list[int]
    largest: int  # order of a root of unity
    wanted: list[int] | None  # the values of τ at which the sum must hold; None for all
    budget: int  # the bases in one task
    fast: bool  # whether to use compiled kernels
    # For each prime and each order of a root, how many low powers of τ are left out: see tiers.py.
    omitted: list[list[int]]
    # The sums are polynomials in τ + shift / 2.
    shift: int

    def to_json(self) -> dict[str, Any]:
        return {
            "root": self.root.to_json(),
            "solution": self.solution,
            "strict": self.strict,
            "primes": self.primes,
            "largest": self.largest,
            "wanted": self.wanted,
            "budget": self.budget,
            "fast": self.fast,
        } | unless_empty(omitted=self.omitted, shift=self.shift)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "ConeJob":
        return cls(
            Tableau.from_json(data["root"]),
            data["solution"],
            data["strict"],
            data["primes"],
            data["largest"],
            data["wanted"],
            data["budget"],
            data["fast"],
            data.get("omitted", []),
            data.get("shift", 0),
        )

    def run(self, task: Any, stop: Event) -> Outcome:
        """The value is that of `Summation.result`, or None if the costs must be redrawn."""
        root, cursor = self.root, Cursor.from_json(task)
        summation = Summation(
            len(root.nonbasic), self.largest, self.primes, self.fast, self.omitted, self.shift
        )
        try:
            if self.fast and (search := search_at(root, cursor)):
                bases, rest = self._walk_packed(search, summation, stop)
            else:
                bases, _ = self._walk_exact(root, cursor, summation, self.budget, stop)
                rest = cursor.halves()
            return Outcome(summation.result(), list(map(Cursor.to_json, rest)), bases)
        except VanishingCostError:
            return Outcome(None)

    def _walk_packed(
        self, search: Search, summation: Summation, stop: Event
    ) -> tuple[int, list[Cursor]]:
        """The bases visited, and what is left. A branch past the kernel's limits goes exactly."""
        walk_into, rest = compiled(term_kernel.walk_into), list[Cursor]()
        bases, left, status = 0, self.budget, walk_kernel.PAUSED
        while left > 0 and status not in (walk_kernel.FINISHED, walk_kernel.TOO_DEEP):
            check_stop(stop)
            status, visited, depth = walk_into(search, summation.batch, left)
            bases, left = bases + visited, left - visited
            if status == walk_kernel.OVERFLOW:
                path, parent, branch = next_branch(search)
                visited, left = self._walk_exact(parent, branch, summation, left, stop)
                bases, rest = bases + visited, rest + branch.below(path).halves()
            elif status == term_kernel.HARD:
                left -= _EXACT_COST * self._add(unpack(search.stack, depth), summation, stop)
            else:
                summation.make_room()
        return bases, rest + cursor_of(search).halves()

    def _walk_exact(
        self, root: Tableau, cursor: Cursor, summation: Summation, left: int, stop: Event
    ) -> tuple[int, int]:
        """The bases visited, and what is left of the budget."""
        bases = 0
        for tableau in visit(root, cursor):
            check_stop(stop)
            bases, left = bases + 1, left - _EXACT_COST * self._add(tableau, summation, stop)
            if left <= 0:
                break
        return bases, left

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
