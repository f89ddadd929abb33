"""Proves bounds on variables that only constraints other than linear ones keep finite."""

from collections.abc import Sequence
from typing import assert_never

from ipcount.statement.box import Box
from ipcount.statement.constraints import (
    AllDifferent,
    Automaton,
    Circuit,
    Clause,
    Condition,
    Connected,
    Constraint,
    Product,
    Table,
)
from ipcount.statement.domain import Domain, Interval
from ipcount.statement.linear import Affine, Row

_ROUNDS = 6
_MOST_CASES = 4096  # values of one variable that are tried in turn


def close_box(constraints: Sequence[Constraint], rows: Sequence[Row], box: Box) -> bool:
    """Tighten a box at one t until no variable is open, if possible. False: it is empty."""
    clauses = [c for c in constraints if isinstance(c, Clause) and len(c.expressions) > 1]
    switches = {e.terms[0][0] for c in clauses for e in c.expressions if len(e.terms) == 1}
    for _ in range(_ROUNDS):
        before = len(box.open_variables())
        if not _tighten(constraints, rows, box):
            return False
        for j in sorted(switches):
            if not box.open_variables():
                return True
            if not _try_values(constraints, rows, box, j):
                return False
        if len(box.open_variables()) in (0, before):
            break
    return True


def _try_values(constraints: Sequence[Constraint], rows: Sequence[Row], box: Box, j: int) -> bool:
    """Keep the bounds that hold for every value of one variable."""
    low, high = box.lower[j], box.upper[j]
    if low is None or high is None or not 0 < high - low < _MOST_CASES:
        return True
    cases = []
    for value in range(low, high + 1):
        case = box.copy()
        case.lower[j] = case.upper[j] = value
        if _tighten(constraints, rows, case):
            if case.open_variables() == box.open_variables():
                return True
            cases.append(case)
    return _shrink_to_union(box, cases)


def _tighten(constraints: Sequence[Constraint], rows: Sequence[Row], box: Box) -> bool:
    for _ in range(_ROUNDS):
        before = box.copy()
        if not (all(_apply(c, box) for c in constraints) and box.propagate(rows)):
            return False
        if box == before:
            break
    return True


def _apply(constraint: Constraint, box: Box) -> bool:
    if isinstance(constraint, Clause):
        cases = []
        for expression, domain in constraint.conditions:
            possible = domain & Domain.between(*box.range_of(expression))
            if (case := box.copy()).propagate(Condition(expression, possible).hull_rows()):
                cases.append(case)
        return _shrink_to_union(box, cases)
    conditions = map(Condition, constraint.expressions, _domains(constraint, box))
    return box.propagate([row for condition in conditions for row in condition.hull_rows()])


def _domains(constraint: Constraint, box: Box) -> list[Domain]:
    """For the leading expressions, domains that hold their values."""
    match constraint:
        case Table():
            return [Domain.of(column) for column in zip(*constraint.rows, strict=True)]
        case Automaton():
            letters = Domain.of(letter for _, letter, _ in constraint.transitions)
            return [letters] * len(constraint.expressions)
        case Product():
            return _product_domains(constraint, box)
        case Clause() | AllDifferent() | Circuit() | Connected():
            return []
    assert_never(constraint)


def _product_domains(constraint: Product, box: Box) -> list[Domain]:
    target, left, right = constraint.expressions
    sizes = [_size(box.range_of(e)) for e in constraint.expressions]

    def factor_size(factor: Affine, other: Affine) -> int | None:
        bounded = factor == other or _nonzero(box.range_of(target)) or _nonzero(box.range_of(other))
        return sizes[0] if bounded else None

    product = None if sizes[1] is None or sizes[2] is None else sizes[1] * sizes[2]
    limits = [product, factor_size(left, right), factor_size(right, left)]
    return [Domain.between(size and -size, size) for size in limits]


def _size(interval: Interval) -> int | None:
    low, high = interval
    return None if low is None or high is None else max(-low, high)


def _nonzero(interval: Interval) -> bool:
    return 0 not in Domain.between(*interval)


def _shrink_to_union(box: Box, cases: Sequence[Box]) -> bool:
    for pick, side, others in (
        (min, box.lower, [case.lower for case in cases]),
        (max, box.upper, [case.upper for case in cases]),
    ):
        for j, ends in enumerate(zip(*others, strict=True)):
            side[j] = None if None in ends else pick(ends)
    return bool(cases)
