"""Whether rows have a real solution, as they are added one by one. Each takes a few pivots."""

from collections.abc import Iterable
from typing import NamedTuple

from ipcount.geometry.tableau import Tableau
from ipcount.statement.linear import Row, negated


class Feasible(NamedTuple):
    """A tableau at some real solution. Its first rows give the variables, which are free.

    Labels below `size` are free too, and all others are slacks.

    >>> rows = [Row(((0, 1), (1, 1)), "==", 0, 3), Row(((0, 1),), ">=", 0, 2)]
    >>> both = Feasible.everything(2).with_rows(rows)
    >>> [both.with_rows([Row(((1, 1),), ">=", 0, k)]) is None for k in (1, 2)]
    [False, True]
    """

    size: int
    tableau: Tableau

    @classmethod
    def everything(cls, size: int) -> "Feasible":
        rows = [[-int(i == j) for j in range(size + 1)] for i in range(size)]
        return cls(size, Tableau([*rows, [0] * (size + 1)], 1, [-1] * size, list(range(size))))

    def with_rows(self, rows: Iterable[Row]) -> "Feasible | None":
        """Add weak rows without t. Return None if there is then no solution."""
        size, tableau = self
        for row in rows:
            tableau = self._with_slack(tableau, row)
            if row.relation == "==":
                opposite = Row(negated(row.terms), ">=", 0, -row.constant)
                tableau = self._with_slack(tableau, opposite)
        found = tableau.made_feasible(
            lambda tableau, i: tableau.basic[i] >= size and tableau.side(i) < 0
        )
        return Feasible(size, found) if found else None

    def _with_slack(self, tableau: Tableau, row: Row) -> Tableau:
        size, (*body, costs) = self.size, tableau.rows
        entries = [sum([a * body[j][k] for j, a in row.terms]) for k in range(size + 1)]
        entries[-1] -= row.constant * tableau.determinant
        basic = [*tableau.basic, max(size - 1, *tableau.basic, *tableau.nonbasic) + 1]
        longer = Tableau([*body, entries, costs], tableau.determinant, basic, tableau.nonbasic)
        free = (k for k, label in enumerate(tableau.nonbasic) if label < size and entries[k])
        if (column := next(free, None)) is None:
            return longer
        # The slack takes the place of a free variable, whose own row is of no further use.
        moved = longer.pivoted(len(body), column)
        return Tableau([*moved.rows[:-2], costs], moved.determinant, tableau.basic, moved.nonbasic)
