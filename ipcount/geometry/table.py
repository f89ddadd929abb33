"""Recognises tables with equal row sums and equal column sums, from the solution space alone."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.geometry.lp import equal_solution
from ipcount.geometry.standard_form import StandardForm, standard_form
from ipcount.statement.linear import LinearSystem


class Table(NamedTuple):
    rows: int
    columns: int
    mean: Fraction  # the average entry at t = 1


def table_of(system: LinearSystem, form: StandardForm | None) -> Table | None:
    """The table that a homogeneous system describes, in whatever order, scale or combination.

    `form` is its standard form.
    """
    # Dropping implied signs removes a user's aliases, but also cells of the smallest tables.
    dropped = form and sum(map(bool, form.sources)) < sum(r.relation != "==" for r in system.rows)
    forms = (dropped and standard_form(system, keep_signs=True), form)
    return next((table for own in forms if own and (table := _table_of_form(own))), None)


def _table_of_form(form: StandardForm) -> Table | None:
    if not form.matrix or not form.width or any(form.strict):
        return None
    if (mean := equal_solution(form.matrix, form.rhs)) is None:
        return None
    # An r x c table has r c entries and r + c - 1 independent equations.
    half_perimeter = form.rank + 1
    gap = math.isqrt(max(0, half_perimeter**2 - 4 * form.width))
    rows, columns = (half_perimeter - gap) // 2, (half_perimeter + gap) // 2
    if rows + columns != half_perimeter or rows * columns != form.width:
        return None
    if rows > 1 and not _is_grid(form, rows, columns):
        return None
    return Table(rows, columns, mean)


def _is_grid(form: StandardForm, rows: int, columns: int) -> bool:
    """Whether the variables can be laid out so that every equation combines row and column sums."""
    grid = _propose_grid(form.matrix, rows + columns - 1)
    if sorted(j for line in grid for j in line) != list(range(form.width)):
        return False
    if sorted((len(grid), len(grid[0]))) != [rows, columns]:
        return False
    return all(
        a[j] - a[line[0]] == a[top] - a[grid[0][0]]
        for a in form.matrix
        for line in grid
        for j, top in zip(line, grid[0], strict=True)
    )


def _propose_grid(matrix: list[list[int]], rank: int) -> list[list[int]]:
    """A layout found in floating point, which is right if the system is a table.

    The projection onto a table's row space is positive exactly at pairs of cells in a common line.
    """
    if max(map(max, matrix)) > 1 or min(map(min, matrix)) < -1:  # floats could be misled
        echelon, scale, _ = fmpz_mat(matrix).rref()
        if any(abs(entry) > 2 * abs(scale) for entry in echelon.entries()):
            return []
        matrix = [[int(entry) / int(scale) for entry in row] for row in echelon.tolist()]  # type: ignore[misc]
    basis = np.linalg.svd(np.array(matrix, dtype=float), full_matrices=False)[2][:rank].T

    def in_line_with(cell: int) -> set[int]:
        return set(np.flatnonzero(basis @ basis[cell] > 1e-12).tolist())

    if len(cross := in_line_with(0) | {0}) != rank:
        return []
    top = sorted(cross & in_line_with(max(cross)) | {0})
    by_column = [in_line_with(cell) - set(top) for cell in top]
    grid = [top]
    for first in sorted(cross - set(top)):
        across = in_line_with(first) - cross
        grid.append([first, *(min(across & column, default=-1) for column in by_column[1:])])
    return grid
