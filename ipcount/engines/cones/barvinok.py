"""Barvinok's signed decomposition of a dual cone into cones of small determinant.

A cone is described in its own coordinates ξ ≥ 0, the slacks of its facets at the true vertex. A
short integer-valued form λ·ξ replaces each coordinate in turn. The pieces add up to the cone, but
for cones that contain a line, whose generating functions are 0.
"""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from flint import fmpz_mat

from ipcount.engines.cones import cyclic
from ipcount.engines.cones.roots import is_summable, largest_group
from ipcount.geometry.lattices import basis_modulo, reduced
from ipcount.geometry.tableau import Tableau, integer_rows
from ipcount.geometry.vectors import dot
from ipcount.runtime.pace import Work
from ipcount.turns import tick

_SHRINKAGE = 0.3
_CANDIDATES = 4  # the shortest vectors of a reduced basis, whose sums are tried too


@dataclass(frozen=True)
class SignedCone:
    sign: int
    determinant: int
    forms: fmpz_mat  # over `determinant`: a basis of the forms that are integer on the lattice
    costs: list[int]  # the generic linear form, over `determinant`
    points: list[list[int]]  # ξ of a lattice point is (t · points[0] + points[1]) / D at the basis


def cone_at(tableau: Tableau, solution: Sequence[int], strict: Sequence[bool]) -> SignedCone:
    """The cone of a basis. `solution` is any integer solution of the equations at τ = 1."""
    d, determinant = len(tableau.nonbasic), tableau.determinant
    forms = fmpz_mat(basis_modulo([row[:d] for row in tableau.rows[:-1]], determinant, d))
    points = [
        [determinant * solution[j] for j in tableau.nonbasic],
        [-determinant * strict[j] for j in tableau.nonbasic],
    ]
    return SignedCone(1, determinant, forms, tableau.rows[-1][:d], points)


@dataclass(frozen=True)
class Decomposer:
    """Splits a cone until each piece is summable, or has a cyclic group that is quicker to sum."""

    largest: int
    primes: int
    fast: bool

    def leaves(self, cone: SignedCone) -> Iterator[tuple[SignedCone, list[int] | None]]:
        """Each with the generator of its group, unless it is summable."""
        stack = [cone]
        while stack:
            cone = stack.pop()
            if self._is_summable(cone):
                yield cone, None
            elif weights := self._generator(cone):
                yield cone, weights
            else:
                stack += _pieces(cone)

    def estimate(self, cone: SignedCone, chance: random.Random) -> tuple[float, Work]:
        """Knuth's, from one random descent: the leaves, and the work on the cyclic ones."""
        leaves = 1.0
        while not self._is_summable(cone) and leaves < 1e15:
            tick()
            if weights := self._generator(cone):
                return leaves, self._work(weights, cone.determinant) * leaves
            pieces = _pieces(cone)
            sizes = [piece.determinant.bit_length() ** 4 for piece in pieces]
            chosen = chance.choices(range(len(pieces)), sizes)[0]
            cone, leaves = pieces[chosen], leaves * sum(sizes) / sizes[chosen]
        return leaves, Work()

    def _is_summable(self, cone: SignedCone) -> bool:
        order = cone.determinant
        if order > largest_group(self.largest):
            return False
        return is_summable(
            order, order // math.gcd(order, *map(int, cone.forms.entries())), self.largest
        )

    def _generator(self, cone: SignedCone) -> list[int] | None:
        order, d = cone.determinant, len(cone.costs)
        if order > cyclic.LARGEST_ORDER:
            return None
        if (weights := cyclic.generator_of(integer_rows(cone.forms), order)) is None:
            return None
        # A piece is about so large, and has few characters with poles.
        child = int(_SHRINKAGE * order ** (1 - 1 / d)) + 1
        each = piece_work(d) + cyclic.work_of(d, child, min(child, 2 * d), self.primes, self.fast)
        return weights if self._work(weights, order).rough <= d * each.rough else None

    def _work(self, weights: list[int], order: int) -> Work:
        quotient = cyclic.quotient_of(weights, order)
        return cyclic.work_of(len(weights), order, quotient, self.primes, self.fast)


def piece_work(d: int) -> Work:
    return Work(steps=15 * (d + 2) ** 2)


def _pieces(cone: SignedCone) -> list[SignedCone]:
    forms, determinant = reduced(cone.forms), cone.determinant
    short = _short_form(integer_rows(forms), determinant)
    d = len(short)
    short_row = fmpz_mat([short])
    values = [dot(short, p) // determinant for p in cone.points]
    pieces = []
    for j, entry in enumerate(short):
        if not entry:
            continue
        sign = 1 if entry > 0 else -1
        # Put ξ_j = (determinant · ξ'_j - Σ_(k≠j) short_k ξ_k) / entry into every form.
        short_row[0, j] = entry - determinant
        column = fmpz_mat(d, 1, [forms[i, j] for i in range(d)])
        new_forms = (forms * entry - column * short_row) / (sign * determinant)
        short_row[0, j] = entry
        pairs = zip(cone.costs, short, strict=True)
        costs = [(cost * entry - cone.costs[j] * a) // (sign * determinant) for cost, a in pairs]
        costs[j] = sign * cone.costs[j]
        points = [[*p[:j], v, *p[j + 1 :]] for p, v in zip(cone.points, values, strict=True)]
        pieces.append(SignedCone(sign * cone.sign, abs(entry), new_forms, costs, points))
    return pieces


def _short_form(basis: list[list[int]], determinant: int) -> list[int]:
    """A form with small entries, not all negative. Each entry is a piece's determinant."""
    half = determinant // 2
    shortest = [row for row in basis if any(entry % determinant for entry in row)][:_CANDIDATES]
    sums = [
        [a + sign * b for a, b in zip(row, other, strict=True)]
        for index, row in enumerate(shortest)
        for other in shortest[:index]
        for sign in (1, -1)
    ]
    centred = ([(a + half) % determinant - half for a in row] for row in shortest + sums)
    best = min(filter(any, centred), key=lambda row: sum(a.bit_length() ** 3 for a in row))
    return best if max(best) > 0 else [-a for a in best]
