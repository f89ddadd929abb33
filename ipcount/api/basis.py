"""The public type of a Hilbert basis."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from flint import fmpz_mat

from ipcount.api.calls import Call
from ipcount.api.options import natural_number, whole_number
from ipcount.caching import cached_property
from ipcount.errors import InputError
from ipcount.geometry.rows import narrowed
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.goals.basis import slack_forms
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array

_AT_ONCE = 4096  # elements


class HilbertBasis:
    """The irreducible solutions, of which all others are sums.

    `Problem.hilbert_basis` finds one, and `checks` has a line for each check that it passed.

    >>> import ipcount
    >>> basis = ipcount.load("magic", n=4).hilbert_basis()
    >>> basis.size, basis.by_degree, basis.orbit_count
    (20, {1: 8, 2: 12}, 4)
    """

    def __init__(self, instance: Instance, rows: Array, checks: Sequence[str], call: Call) -> None:
        self._instance, self._rows, self._call = instance, rows, call
        self.checks = tuple(checks)

    @property
    def size(self) -> int:
        """The number of elements.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).hilbert_basis().size
        5
        """
        return len(self._rows)

    @property
    def by_degree(self) -> dict[int, int]:
        """For each t, the number of elements that have it.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).hilbert_basis().by_degree
        {3: 5}
        """
        return dict(Counter(self._rows[:, -1].tolist()))

    @property
    def orbit_count(self) -> int:
        """The number of orbits of elements, under the group that `up_to_symmetry` uses.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).hilbert_basis().orbit_count
        2
        """
        return len(self._representatives)

    def elements(self, up_to_symmetry: bool = False) -> Iterator[tuple[int, list[Any]]]:
        """Yield each element, or one of each orbit, after its t. It is shaped as a solution is.

        >>> import ipcount
        >>> next(ipcount.load("magic", n=3).hilbert_basis().elements())
        (3, [[0, 2, 1], [2, 1, 0], [1, 0, 2]])
        """
        rows = self._representatives if up_to_symmetry else self._rows
        for start in range(0, len(rows), _AT_ONCE):
            for row in rows[start : start + _AT_ONCE].tolist():
                yield row[-1], self._instance.statement.arranged(row)

    def decompose(self, solution: Any, t: int | None = None) -> list[tuple[int, list[Any]]]:
        """Write a solution as a sum: return some elements, each after its multiple.

        t is needed only if the solution does not determine it.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=2).hilbert_basis().decompose([[5, 2], [2, 5]])
        [(2, [[0, 1], [1, 0]]), (5, [[1, 0], [0, 1]])]
        """
        forms = slack_forms(self._instance, equations=False)
        rest = pairings(self._completed(solution, t), forms)[0].astype(object)
        if (rest < 0).any():
            raise InputError("that is no solution: it breaks an inequality")
        terms = []
        # What is left after taking away an element that fits is a solution again.
        for start in range(0, self.size, _AT_ONCE):
            rows = self._rows[start : start + _AT_ONCE]
            slacks = pairings(rows, forms)
            while len(fitting := np.flatnonzero((slacks <= narrowed(rest)).all(axis=1))):
                slack = slacks[fitting[0]].astype(object)
                times = min(rest[slack > 0] // slack[slack > 0])
                terms.append((times, self._instance.statement.arranged(rows[fitting[0]].tolist())))
                rest = rest - times * slack
        return terms

    def __len__(self) -> int:
        return self.size

    def __repr__(self) -> str:
        return f"<HilbertBasis of {self._instance.statement.name}: {self.size:,} elements>"

    @cached_property
    def _representatives(self) -> Array:
        return self._call.least_in_orbits(self._instance).among(self._rows)

    def _completed(self, solution: Any, t: int | None) -> Array:
        """Return the row of all variables and t, by solving the equations for those not given."""
        statement, width = self._instance.statement, self._rows.shape[1]
        values = [
            whole_number(value, "an entry") for value in np.array(solution, dtype=object).flat
        ]
        if len(values) != len(statement.counted):
            raise InputError(f"a solution has {len(statement.counted)} entries, not {len(values)}")
        given = dict(zip(statement.counted, values, strict=True))
        given |= {} if t is None else {width - 1: natural_number(t, "t")}
        rows = [[*row, 0] for row in slack_forms(self._instance, equations=True).tolist()]
        rows += [[*(int(j == k) for j in range(width)), value] for k, value in given.items()]
        echelon, scale, _ = (matrix := fmpz_mat(rows)).rref()
        if width in (pivots := pivot_columns(matrix)):
            raise InputError("that is no solution: it breaks an equation")
        if len(pivots) < width:
            raise InputError("the solution does not determine t, so give that too")
        found = [divmod(row[-1], int(scale)) for row in integer_rows(echelon)[:width]]
        if any(rest for _, rest in found):
            raise InputError("that is no solution: t or a helper would be a fraction")
        return matrix_of([[value for value, _ in found]], width)
