"""Reverse search over the bases of a perturbed polytope, on integers of any size.

The bounds are perturbed to `x ≥ -ε · weights`, with ties broken by a lexicographic rule, so the
feasible bases are the vertices of a simple polytope. The parent of a basis is its simplex step by
Dantzig's rule. walk_kernel.py searches the same tree in int64.
"""

import itertools
import operator
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ipcount.geometry.lp import first_tableau
from ipcount.geometry.region import LatticeForm
from ipcount.geometry.tableau import Tableau

# The right-hand sides of a tableau: the multiple of t, the perturbation, and the constant.
DILATED, PERTURBATION, OFFSET = range(3)

Move = Sequence[int]  # depth of the parent, pivot row, pivot column
ROOT: Move = (-1, 0, 0)
MAX_WEIGHT = 2**24


@dataclass
class Cursor:
    """A place in the search: the pivots that lead to it, and the subtrees that are left."""

    path: list[Sequence[int]]
    pending: list[Move]

    @classmethod
    def start(cls) -> "Cursor":
        return cls([], [ROOT])

    def to_json(self) -> dict[str, Any]:
        return {"path": self.path, "pending": self.pending}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Cursor":
        return cls([*data["path"]], [*data["pending"]])

    def below(self, path: list[Sequence[int]]) -> "Cursor":
        """From the root, for a cursor that starts where the path ends."""
        moves: list[Move] = [(depth + len(path), *pivot) for depth, *pivot in self.pending]
        return Cursor(path + self.path, moves)

    def halves(self) -> list["Cursor"]:
        """At most two cursors that share out what is left."""
        parts = (self.pending[0::2], self.pending[1::2])
        return [Cursor(self.path[: part[-1][0]], part) for part in parts if part]


def root_tableau(form: LatticeForm) -> Tableau:
    """A feasible basis under a perturbation by random weights. Its costs are all 0.

    Strict columns are perturbed inwards, and shifted by 1 so that their bound is 0 too.
    """
    generator = random.Random(0)
    weights = [generator.randrange(1, MAX_WEIGHT) * (-1 if s else 1) for s in form.strict]
    perturbation = [sum(map(operator.mul, row, weights)) for row in form.matrix]
    offset = [-sum(itertools.compress(row, form.strict)) for row in form.matrix]
    scale = 100 * MAX_WEIGHT
    nudged = [scale * side + nudge for side, nudge in zip(form.rhs, perturbation, strict=True)]
    zeros = [0] * len(weights)
    start = first_tableau(form.matrix, [form.rhs, perturbation, offset], zeros, nudged)
    root = start.made_feasible(_is_negative)
    assert root is not None
    return root


def with_random_costs(root: Tableau, bits: int, seed: int) -> Tableau:
    """The tableau with a generic objective whose only maximum is this basis."""
    generator = random.Random(seed)
    costs = [root.determinant * generator.randrange(1, 2**bits) for _ in root.nonbasic]
    return Tableau(
        [*root.rows[:-1], [*costs, 0, 0, 0]], root.determinant, root.basic, root.nonbasic
    )


def visit(root: Tableau, cursor: Cursor) -> Iterator[Tableau]:
    """Each basis that is left to the cursor, which stays up to date between items."""
    stack = [root]
    for row, column in cursor.path:
        stack.append(stack[-1].pivoted(row, column))
    while cursor.pending:
        depth, row, column = cursor.pending.pop()
        if depth >= 0:
            stack[depth + 1 :] = [stack[depth].pivoted(row, column)]
            cursor.path[depth:] = [(row, column)]
        cursor.pending += [(depth + 1, *pivot) for pivot in child_pivots(stack[depth + 1])]
        yield stack[depth + 1]


def child_pivots(tableau: Tableau) -> list[tuple[int, int]]:
    columns = (j for j in range(len(tableau.nonbasic)) if tableau.rows[-1][j] > 0)
    pivots = ((_leaving_row(tableau, column), column) for column in columns)
    return [(row, column) for row, column in pivots if _leads_back(tableau, row, column)]


def _leaving_row(tableau: Tableau, column: int) -> int:
    rows = tableau.rows
    tied = [i for i in range(len(tableau.basic)) if rows[i][column] > 0]
    for side in (len(tableau.nonbasic) + DILATED, len(tableau.nonbasic) + PERTURBATION):
        best, least = tied[0], []
        for i in tied:
            difference = rows[i][side] * rows[best][column] - rows[best][side] * rows[i][column]
            if difference < 0:
                best, least = i, [i]
            elif difference == 0:
                least.append(i)
        if len(least) == 1:
            return best
        tied = least
    return min(tied, key=lambda i: [Fraction(a, rows[i][column]) for a in _tie_breaks(tableau, i)])


def _leads_back(tableau: Tableau, row: int, column: int) -> bool:
    """Whether, after this pivot, the variable that left has the most negative cost."""
    costs, entries = tableau.rows[-1], tableau.rows[row]
    for k, label in enumerate(tableau.nonbasic):
        margin = costs[k] * entries[column] - costs[column] * (entries[k] - tableau.determinant)
        if margin < 0 or (margin == 0 and label < tableau.basic[row]):
            return False
    return True


def _tie_breaks(tableau: Tableau, row: int) -> list[int]:
    """The row's value under the last perturbation, `x[j] ≥ -δ^j`, by powers of δ."""
    values = [0] * (len(tableau.basic) + len(tableau.nonbasic))
    values[tableau.basic[row]] = tableau.determinant
    for label, entry in zip(tableau.nonbasic, tableau.rows[row], strict=False):
        values[label] = entry
    return values


def _is_negative(tableau: Tableau, row: int) -> bool:
    leading = tableau.side(row, DILATED) or tableau.side(row, PERTURBATION)
    return (leading or next(filter(None, _tie_breaks(tableau, row)))) < 0
