"""A statement at one t, with every variable bounded: what engines that try values start from."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ipcount.statement.box import Box
from ipcount.statement.constraints import Clause, Condition, Constraint
from ipcount.statement.domain import Domain
from ipcount.statement.linear import Affine, Row, T
from ipcount.turns import ticking


class Ground(NamedTuple):
    ranges: list[tuple[int, int]]
    rows: list[Row]  # equations and weak inequalities, without t
    constraints: list[Constraint]

    @property
    def box(self) -> Box:
        return Box([low for low, _ in self.ranges], [high for _, high in self.ranges])

    def range_of(self, expression: Affine) -> tuple[int, int]:
        low = high = expression.constant
        for j, a in expression.terms:
            low, high = low + a * self.ranges[j][a < 0], high + a * self.ranges[j][a > 0]
        return low, high

    def implies(self, row: Row) -> bool:
        """Whether the ranges alone do."""
        low, high = self.range_of(row.slack)
        return low == high == 0 if row.relation == "==" else low >= 0


def constraints_at(constraints: Iterable[Constraint], t: int) -> list[Constraint]:
    def image(j: int) -> Affine:
        return Affine((), t) if j == T else Affine.of(j)

    return [c.substituted(image) if T in c.variables else c for c in constraints]


def undecided(conditions: Iterable[Condition], box: Box) -> list[Condition] | None:
    """The conditions of a clause that can hold in the box, or None if one always does."""
    kept = []
    for condition in conditions:
        verdict = condition.domain.decides(*box.range_of(condition.expression))
        if verdict:
            return None
        if verdict is None:
            kept.append(condition)
    return kept


def grounded(box: Box, rows: Sequence[Row], constraints: Sequence[Constraint]) -> Ground | None:
    """With the clauses that the box settles taken out. None if it leaves one unsatisfiable."""
    ground = Ground(box.ranges(), list(rows), [])
    for constraint in ticking(constraints):
        if not isinstance(constraint, Clause):
            ground.constraints.append(constraint)
            continue
        conditions = undecided(Clause.of(constraint.conditions).conditions, box)
        if conditions == []:
            return None
        if conditions and len(conditions) == 1:
            expression, domain = conditions[0]
            possible = domain & Domain.between(*box.range_of(expression))
            if not possible.holes():
                ground.rows.extend(Condition(expression, possible).hull_rows())
                continue
        if conditions:
            ground.constraints.append(Clause.of(conditions, constraint.label))
    return ground
