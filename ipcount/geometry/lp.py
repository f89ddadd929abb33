"""Linear programs on `A x = b, x ≥ 0`. PuLP proposes a basis; exact pivots confirm or mend it."""

from collections.abc import Sequence
from contextlib import closing
from fractions import Fraction

from flint import fmpz_mat

from ipcount.geometry.tableau import Matrix, Tableau, pivot_columns
from ipcount.runtime.child import apart_if_long
from ipcount.runtime.threads import Pool
from ipcount.turns import clock_stopped, reserve, tick

_NO_HINT = 150  # entries; exact pivots solve so small a program sooner than PuLP states it


class UnboundedError(Exception):
    """The objective has no maximum."""


def first_tableau(
    matrix: Matrix, sides: Matrix, objective: Sequence[int], rhs: Sequence[int]
) -> Tableau:
    """Return the tableau at the basis that PuLP proposes for the right-hand side `rhs`."""
    reserve(steps := _dense_steps(matrix))
    preferred = propose_basis(matrix, rhs, objective)
    return apart_if_long(steps, Tableau.at, matrix, sides, objective, preferred)


def _dense_steps(matrix: Matrix) -> float:
    """Predict the steps of a first tableau, most of which cannot be paused."""
    height, width = len(matrix), len(matrix[0]) if matrix else 0
    return height * width * (20 + height / 10)


def independent_rows(
    matrix: Matrix, rhs: Sequence[int]
) -> tuple[list[list[int]], list[int]] | None:
    """A largest independent subset of the equations, or None if they contradict each other."""
    if not matrix:
        return [], []
    return apart_if_long(_dense_steps(matrix) / 4, _independent_rows, matrix, rhs)


def _independent_rows(
    matrix: Matrix, rhs: Sequence[int]
) -> tuple[list[list[int]], list[int]] | None:
    augmented = fmpz_mat([[*row, side] for row, side in zip(matrix, rhs, strict=True)])
    kept = pivot_columns(augmented.transpose())
    rows = [list(matrix[i]) for i in kept]
    if kept and (not rows[0] or fmpz_mat(rows).rank() < len(kept)):
        return None
    return rows, [rhs[i] for i in kept]


def maximise(matrix: Matrix, rhs: Sequence[int], objective: Sequence[int]) -> Tableau | None:
    """An optimal tableau, or None if there is no solution. The rows must be independent."""
    start = first_tableau(matrix, [rhs], objective, rhs)
    tableau = start.made_feasible(lambda current, row: current.side(row) < 0)
    if tableau is None:
        return None
    while improving := [j for j in range(len(tableau.nonbasic)) if tableau.rows[-1][j] < 0]:
        column = min(improving, key=tableau.nonbasic.__getitem__)
        blocking = [
            (Fraction(tableau.side(i), tableau.rows[i][column]), label, i)
            for i, label in enumerate(tableau.basic)
            if tableau.rows[i][column] > 0
        ]
        if not blocking:
            raise UnboundedError
        tableau = tableau.pivoted(min(blocking)[2], column)
    return tableau


def optimum(tableau: Tableau) -> Fraction:
    return Fraction(tableau.side(-1), tableau.determinant)


def equal_solution(matrix: Matrix, rhs: Sequence[int]) -> Fraction | None:
    """The one value that solves the equations when every variable takes it, if there is one."""
    pairs = list(zip(map(sum, matrix), rhs, strict=True))
    mean = next((Fraction(side, total) for total, side in pairs if total), None)
    return mean if mean is not None and all(total * mean == side for total, side in pairs) else None


def support(matrix: Matrix, rhs: Sequence[int], width: int) -> list[int] | None:
    """The variables that are positive in some solution, or None if there is no solution.

    Each round maximises ε ≤ 1 with every variable at least ε. If that gives 0, the reduced costs
    prove that some variables vanish in every solution.
    """
    columns = list(range(width))
    if (equal_solution(matrix, rhs) or 0) > 0:
        return columns
    while True:
        equations = independent_rows([[row[j] for j in columns] for row in matrix], rhs)
        if equations is None:
            return None
        zeros = [0] * len(columns)
        shifted = [[*row, sum(row), 0] for row in equations[0]]
        tableau = maximise([*shifted, [*zeros, 1, 1]], [*equations[1], 1], [*zeros, 1, 0])
        if tableau is None:
            return None
        if optimum(tableau) > 0:
            return columns
        costs = zip(tableau.nonbasic, tableau.rows[-1], strict=False)
        vanishing = {position for position, cost in costs if cost > 0}
        columns = [j for position, j in enumerate(columns) if position not in vanishing]


def propose_basis(matrix: Matrix, rhs: Sequence[int], objective: Sequence[int]) -> list[int]:
    """All columns, those of a floating-point optimal basis first. It is only a hint."""
    columns = range(len(objective))
    if len(matrix) * len(columns) <= _NO_HINT:
        return list(columns)
    with clock_stopped():
        import pulp

    problem = pulp.LpProblem("proposal", pulp.LpMaximize)
    # PuLP 3 sorts columns by name and PuLP 4 does not. In this order both propose the same basis.
    x = {j: problem.add_variable(f"x{j}", lowBound=0) for j in sorted(columns, key=str)}
    # PuLP 4 has moved the constructor from a list.
    weighted_sum = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    # Scaling keeps integers of any size within floating-point range.
    largest_cost = max(map(abs, objective)) or 1
    problem += weighted_sum([(x[j], objective[j] / largest_cost) for j in columns])
    scales = [max(map(abs, row)) for row in matrix]
    unit = max(1, max(abs(side) // scale for side, scale in zip(rhs, scales, strict=True)) >> 20)
    for row, side, scale in zip(matrix, rhs, scales, strict=True):
        tick()
        terms = [(x[j], entry / scale) for j, entry in enumerate(row) if entry]
        problem += weighted_sum(terms) == side / (scale * unit)
    try:
        # HiGHS binds a number of workers to the thread that first calls it, and refuses another.
        with closing(Pool(1)) as apart:
            apart.submit(problem.solve, pulp.HiGHS(mip=False, msg=False, threads=1)).result()
    except (pulp.PulpError, pulp.PulpSolverError, IndexError):
        return list(columns)
    return sorted(columns, key=lambda j: (-(x[j].varValue or 0.0), abs(x[j].dj or 0.0)))
