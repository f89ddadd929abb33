"""The grading that Normaliz gives a cone whose file has none."""

from collections.abc import Sequence

from flint import fmpz_mat

from ipcount.geometry.lattices import hermite_with_change, integer_kernel
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.geometry.vectors import Vector, primitive


def implicit_grading(
    lattice: Sequence[Vector], rays: Sequence[Vector], spanned: int | None
) -> Vector | None:
    """A multiple of the integer form that is 1 on all rays, if there is one. `lattice` gives each
    variable from the rays' coordinates.

    Where the file states a lattice of rank `spanned` and the cone fills it, Normaliz writes the
    form in the first coordinates that are independent there. That decides the multiple.
    """
    size, rank = len(lattice), len(rays[0])
    solutions = integer_kernel([(*ray, -1) for ray in rays], rank + 1)
    if len(solutions) != 1 or abs(solutions[0][-1]) != 1:
        return None
    wanted = [a * solutions[0][-1] for a in solutions[0][:-1]]
    columns: Sequence[int] = range(size)
    if spanned == rank:
        columns = pivot_columns(fmpz_mat(lattice).transpose())
    hermite, change = hermite_with_change([lattice[j] for j in columns])
    basis = fmpz_mat(hermite.tolist()[:rank]).transpose()
    weights = basis.solve(fmpz_mat([wanted]).transpose()).numer_denom()[0].transpose()
    entries = integer_rows(weights * fmpz_mat(change.tolist()[:rank]))[0]
    by_column = dict(zip(columns, entries, strict=True))
    return primitive(by_column.get(j, 0) for j in range(size))
