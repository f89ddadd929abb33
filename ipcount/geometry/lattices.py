"""Bases of integer lattices: Hermite forms, LLL reduction and kernels."""

from collections.abc import Sequence
from typing import Any

from flint import fmpz_mat

from ipcount.geometry.tableau import Matrix, integer_rows
from ipcount.geometry.vectors import Vector
from ipcount.runtime.child import child_would_help, in_child
from ipcount.turns import reserve, tick

_UNPAUSED = 6000  # entries; FLINT can take seconds on more, and nothing interrupts it
_CHILD_STEPS = 1e6


def hermite_basis(generators: Matrix) -> list[Vector]:
    """Return the basis in Hermite's form of the lattice that the rows generate.

    >>> hermite_basis([(4, 1), (2, 2), (6, 3)])
    [(2, 2), (0, 3)]
    """
    if not any(map(any, generators)):
        return []
    return [tuple(row) for row in integer_rows(_flint(fmpz_mat(generators), "hnf")) if any(row)]


def hermite_with_change(generators: Matrix) -> tuple[fmpz_mat, fmpz_mat]:
    """Return the Hermite form of the rows, and the unimodular matrix that takes them to it."""
    return _flint(fmpz_mat(generators), "hnf", transform=True)


def reduced(basis: fmpz_mat) -> fmpz_mat:
    """Return an LLL-reduced basis of the same lattice."""
    return _flint(basis, "lll")


def reducing_change(gram: fmpz_mat) -> fmpz_mat:
    """Return the unimodular matrix that LLL-reduces a basis with these inner products."""
    return _flint(gram, "lll", transform=True, rep="gram")[1]


def basis_modulo(generators: Sequence[Sequence[int]], modulus: int, width: int) -> list[list[int]]:
    """A triangular basis of the lattice that they span with the multiples of the modulus.

    FLINT's Hermite form takes seconds for a hundred columns.

    >>> basis_modulo([(4, 1)], 6, 2)
    [[2, 5], [0, 3]]
    """
    basis, rows = [], [[entry % modulus for entry in row] for row in generators]
    for j in range(width):
        tick()
        top = [modulus * (k == j) for k in range(width)]
        for k, row in enumerate(rows):
            while row[j]:
                times = top[j] // row[j]
                top, row = row, [(a - times * b) % modulus for a, b in zip(top, row, strict=True)]
            rows[k] = row
        basis.append(top)
        rows = list(filter(any, rows))
    return basis


def integer_kernel(rows: Sequence[Sequence[int]], width: int) -> list[Vector]:
    """A short basis of the integer vectors on which all rows vanish."""
    if not any(map(any, rows)):
        return [tuple(int(i == j) for j in range(width)) for i in range(width)]
    echelon, scale, rank = fmpz_mat(rows).rref()
    if rank == width:
        return []
    # Each row reads scale · x_pivot + tail · x_free = 0, so x_free is in the dual of the tails.
    leading, scale = integer_rows(echelon)[:rank], int(scale)
    pivots = [next(j for j, entry in enumerate(row) if entry) for row in leading]
    free = [j for j in range(width) if j not in pivots]
    tails = [[row[j] for j in free] for row in leading]
    dual = (fmpz_mat(basis_modulo(tails, abs(scale), len(free))).inv() * scale).numer_denom()[0]
    coordinates = integer_rows(fmpz_mat(tails) * dual / -scale) + integer_rows(dual)
    by_place = dict(zip(pivots + free, coordinates, strict=True))
    basis = fmpz_mat([by_place[j] for j in range(width)]).transpose()
    return list(map(tuple, integer_rows(reduced(basis))))


def _flint(matrix: fmpz_mat, method: str, **options: Any) -> Any:
    if matrix.nrows() * matrix.ncols() <= _UNPAUSED or not child_would_help():
        return getattr(matrix, method)(**options)
    reserve(_CHILD_STEPS)
    found = list(map(fmpz_mat, in_child(_on_rows, integer_rows(matrix), method, options)))
    return found if options else found[0]


def _on_rows(rows: Matrix, method: str, options: dict[str, Any]) -> list[Matrix]:
    found = getattr(fmpz_mat(rows), method)(**options)
    return list(map(integer_rows, found if options else [found]))
