"""The fraction-free simplex tableau, on integers of any size."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from flint import fmpz_mat

from ipcount.turns import tick

Matrix = Sequence[Sequence[int]]


def integer_rows(matrix: fmpz_mat) -> list[list[int]]:
    return [list(map(int, row)) for row in matrix.tolist()]


def pivot_columns(matrix: fmpz_mat) -> list[int]:
    """The first columns that are linearly independent."""
    echelon, _, rank = matrix.rref()
    columns, column = [], 0
    for row in range(rank):
        while echelon[row, column] == 0:
            column += 1
        columns.append(column)
    return columns


@dataclass
class Tableau:
    """`determinant · x[basic[i]] + Σ_j rows[i][j] · x[nonbasic[j]] = right-hand sides`.

    A row holds one entry for each nonbasic variable, then one for each right-hand side. The last
    row has the objective in the place of a basic variable, so it is at a maximum when that row has
    no negative entry.
    """

    rows: list[list[int]]
    determinant: int
    basic: list[int]
    nonbasic: list[int]

    @classmethod
    def at(
        cls, matrix: Matrix, sides: Matrix, objective: Sequence[int], preferred: Sequence[int]
    ) -> "Tableau":
        """The tableau whose basis comes first in `preferred`. The rows must be independent."""
        if not matrix:
            return cls([[-objective[j] for j in preferred] + [0] * len(sides)], 1, [], [*preferred])
        ordered = fmpz_mat([[row[j] for j in preferred] for row in matrix])
        basic = [preferred[position] for position in pivot_columns(ordered)]
        nonbasic = sorted(set(preferred) - set(basic))
        basis = fmpz_mat([[row[j] for j in basic] for row in matrix])
        rest = [[row[j] for j in nonbasic] + [s[i] for s in sides] for i, row in enumerate(matrix)]
        determinant = abs(int(basis.det()))
        body = (basis.solve(fmpz_mat(rest)) * determinant).numer_denom()[0]
        costs = integer_rows(fmpz_mat([[objective[j] for j in basic]]) * body)[0]
        for position, j in enumerate(nonbasic):
            costs[position] -= determinant * objective[j]
        return cls([*integer_rows(body), costs], determinant, basic, nonbasic)

    def to_json(self) -> dict[str, Any]:
        return {
            "rows": self.rows,
            "determinant": self.determinant,
            "basic": self.basic,
            "nonbasic": self.nonbasic,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Tableau":
        return cls(data["rows"], data["determinant"], data["basic"], data["nonbasic"])

    def pivoted(self, row: int, column: int) -> "Tableau":
        """The tableau with `basic[row]` and `nonbasic[column]` exchanged."""
        tick()
        sign = 1 if self.rows[row][column] > 0 else -1
        pivot_row = [sign * entry for entry in self.rows[row]]
        pivot, old = pivot_row[column], self.determinant
        rows = []
        for entries in self.rows:
            factor = entries[column]
            if factor or pivot != old:
                entries = [
                    (a * pivot - factor * b) // old for a, b in zip(entries, pivot_row, strict=True)
                ]
                entries[column] = -sign * factor
            rows.append(entries)
        pivot_row[column] = sign * old
        rows[row] = pivot_row
        basic, nonbasic = self.basic[:], self.nonbasic[:]
        basic[row], nonbasic[column] = nonbasic[column], basic[row]
        return Tableau(rows, pivot, basic, nonbasic)

    def exponent(self) -> int:
        """The least common denominator of the entries."""
        common = self.determinant
        for row in self.rows[:-1]:
            if (common := math.gcd(common, *row[: len(self.nonbasic)])) == 1:
                break
        return self.determinant // common

    def side(self, row: int, index: int = 0) -> int:
        return self.rows[row][len(self.nonbasic) + index]

    def made_feasible(self, is_negative: Callable[["Tableau", int], bool]) -> "Tableau | None":
        """A tableau with no negative row, or None if none exists. Bland's rule prevents cycling."""
        tableau = self
        while negative := [i for i in range(len(self.basic)) if is_negative(tableau, i)]:
            row = min(negative, key=tableau.basic.__getitem__)
            columns = [j for j in range(len(self.nonbasic)) if tableau.rows[row][j] < 0]
            if not columns:
                return None
            tableau = tableau.pivoted(row, min(columns, key=tableau.nonbasic.__getitem__))
        return tableau
