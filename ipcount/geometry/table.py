"""Recognises tables with equal row sums and equal column sums, from the solution space alone."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.geometry.lp import equal_solution
from ipcount.geometry.standard_form import StandardForm, standard_form
from ipcount.kernels.lanes import Array
from ipcount.statement.linear import LinearSystem

_LEAST_SIDE = 5  # of a square with diagonals; a smaller one has further lines in their span
_LARGEST_SIDE = 20  # the matchings of more columns take too long to list
_LARGEST_ENTRY = 64


class Table(NamedTuple):
    rows: int
    columns: int
    mean: Fraction  # the average entry at t = 1
    diagonals: bool = False  # whether it is a square whose two diagonals have the line sum too


def table_of(system: LinearSystem, form: StandardForm | None) -> Table | None:
    """The table that a homogeneous system describes, in whatever order, scale or combination.

    `form` is its standard form.
    """
    # Dropping implied signs removes a user's aliases, but also cells of the smallest tables.
    dropped = form and sum(map(bool, form.sources)) < sum(r.relation != "==" for r in system.rows)
    forms = (dropped and standard_form(system, keep_signs=True), form)
    return next(
        (table for candidate in forms if candidate and (table := _table_of_form(candidate))), None
    )


def _table_of_form(form: StandardForm) -> Table | None:
    if not form.matrix or not form.width or any(form.strict):
        return None
    if (mean := equal_solution(form.matrix, form.rhs)) is None:
        return None
    side = math.isqrt(form.width)
    if side**2 == form.width and form.rank == 2 * side + 1 and _has_diagonals(form, side):
        return Table(side, side, mean, True)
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


def _has_diagonals(form: StandardForm, n: int) -> bool:
    """Say whether the equations span just the rows, columns and two diagonals of some layout."""
    if not _LEAST_SIDE <= n <= _LARGEST_SIDE or len(lines := _propose_lines(form, n)) != 2 * n + 2:
        return False
    shared = lines @ lines.T
    order = np.argsort([-(overlaps == 0).sum() for overlaps in shared], kind="stable")
    rows = [order[0], *np.flatnonzero(shared[order[0]] == 0)]
    columns, diagonals = [k for k in order[: 2 * n] if k not in rows], order[2 * n :]
    # Each row meets each other line once, and so do the columns.
    if len(rows) != n or len(columns) != n or (lines[rows].sum(axis=0) != 1).any():
        return False
    if (shared[np.ix_(rows, [*columns, *diagonals])] != 1).any():
        return False
    if (lines[columns].sum(axis=0) != 1).any() or (shared[np.ix_(columns, diagonals)] != 1).any():
        return False
    one, other = (lines[rows] * lines[k] @ lines[columns].T for k in diagonals)
    swap = one.T @ other
    paired = np.array_equal(swap, swap.T) and np.trace(swap) == n % 2
    both = fmpz_mat([*form.matrix, *lines.tolist()])
    return bool(paired) and both.rank() == fmpz_mat(lines.tolist()).rank() == form.rank


def _propose_lines(form: StandardForm, n: int) -> Array:
    """Grow each pair of cells in a line by the cell that is nearest to them, in floating point."""
    if (basis := _row_space(form.matrix, form.rank)) is None:
        return np.zeros((0, 0))
    projection = basis @ basis.T
    every_pair, stride = np.argwhere(np.triu(projection > 0.3 / n, 1)), max(1, n // 4)
    found = np.zeros((0, n * n), dtype=np.int64)
    for pairs in (every_pair[k::stride] for k in range(stride)):
        # Cells can tie, and rounding noise must not choose: the first is taken, and then the last.
        for preference in (-1e-9, 1e-9):
            lines = np.zeros((len(pairs), n * n), dtype=np.int64)
            bias = preference * np.arange(n * n)
            np.put_along_axis(lines, pairs, 1, axis=1)
            for _ in range(n - 2):
                nearest = (lines @ projection - n * lines + bias).argmax(axis=1)
                lines[np.arange(len(pairs)), nearest] = 1
            in_span = np.abs(lines @ projection - lines).max(axis=1, initial=0) < 1e-6
            if len(found := np.unique(np.vstack([found, lines[in_span]]), axis=0)) >= 2 * n + 2:
                return found
    return found


def _row_space(matrix: list[list[int]], rank: int) -> Array | None:
    """Return an orthonormal basis as columns, or None if its numbers are too large for a table."""
    if max(map(max, matrix)) > 1 or min(map(min, matrix)) < -1:  # floats could be misled
        echelon, scale, _ = fmpz_mat(matrix).rref()
        if any(abs(entry) > _LARGEST_ENTRY * abs(scale) for entry in echelon.entries()):
            return None
        matrix = [[int(entry) / int(scale) for entry in row] for row in echelon.tolist()]  # type: ignore[misc]
    return np.linalg.svd(np.array(matrix, dtype=float), full_matrices=False)[2][:rank].T


def _propose_grid(matrix: list[list[int]], rank: int) -> list[list[int]]:
    """A layout found in floating point, which is right if the system is a table.

    The projection onto a table's row space is positive exactly at pairs of cells in a common line.
    """
    if (basis := _row_space(matrix, rank)) is None:
        return []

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
