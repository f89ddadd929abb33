"""One linear piece of a model, as a family of polytopes: a cone that is sliced at each point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ipcount.geometry.cone import cone_over
from ipcount.geometry.feasibility import Feasible
from ipcount.geometry.vectors import Vector, primitive
from ipcount.statement import Statement
from ipcount.statement.linear import Row, terms_of
from ipcount.turns import ticking


@dataclass(frozen=True)
class Family:
    """The cone is full-dimensional, in the lattice of all integer vectors."""

    facets: list[Vector]
    symbols: list[Vector]  # the forms that give a vector's point: its level, t if used, the others
    inside: Vector

    @classmethod
    def of(cls, statement: Statement, uses_t: bool) -> "Family | None":
        """Return None if there is plainly no solution, whatever the symbols are."""
        cone = cone_over(statement.system, levelled=True)
        cone = cone if uses_t else cone.section([cone.degree])
        while cone.level and math.gcd(*cone.level) == 1:
            facets = list(dict.fromkeys(map(primitive, filter(any, cone.facets))))
            inside, flat = _relative_interior(facets)
            if not flat:
                leading = [cone.level, cone.degree] if uses_t else [cone.level]
                return cls(
                    facets, [*leading, *(cone.variables[j] for j in statement.symbols)], inside
                )
            cone = cone.section(flat)
        return None

    @property
    def points(self) -> list[Vector]:
        """They span the lattice of those at which its equations have a solution."""
        return list(zip(*self.symbols, strict=True))


def _relative_interior(facets: Sequence[Vector]) -> tuple[Vector, list[Vector]]:
    """Return a vector on which all facets are positive, but for those that vanish on the cone."""

    def at_least(bound: int, forms: Sequence[Vector]) -> list[Row]:
        return [Row(terms_of(enumerate(form)), ">=", 0, bound) for form in forms]

    anywhere, flat = Feasible.everything(len(facets[0])), []
    if (found := anywhere.with_rows(at_least(1, facets))) is None:
        found = anywhere.with_rows(at_least(0, facets))
        for facet in ticking(facets):
            assert found is not None
            if strict := found.with_rows(at_least(1, [facet])):
                found = strict
            else:
                flat.append(facet)
    assert found is not None
    return primitive(row[-1] for row in found.tableau.rows[: found.size]), flat
