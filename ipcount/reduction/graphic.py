"""Bounds the period of a statement whose rows and hyperplanes form the matrix of a signed graph.

Such a matrix has at most two entries ±1 in each row, or in each column. If the graph is balanced it
is totally unimodular, as for colourings and flows, and every flat has period 1. Otherwise the
inverse of each square part is half-integral, and the period divides 2.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ipcount.reduction.cases import hyperplanes_of
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, T, Terms, negated
from ipcount.turns import ticking

_MOST_MEMBERS = 300  # of an all-different, whose pairs are listed


class Bound(NamedTuple):
    period: int
    start: int  # the count is a quasi-polynomial from this t on


def period_bound(statement: Statement) -> Bound | None:
    """Return None if the matrix is of another kind. The constraints are all-different and `!=`."""
    if any(len(constraint.expressions) > _MOST_MEMBERS for constraint in statement.constraints):
        return None
    forms: list[Affine] = [row.slack for row in statement.system.rows]
    forms += [
        plane
        for constraint in ticking(statement.constraints)
        for plane in hyperplanes_of(constraint)
    ]
    rows = _core(tuple(pair for pair in form.terms if pair[0] != T) for form in forms)
    edges = (
        matrix
        for matrix in (rows, _transposed(rows))
        if all(sum(abs(a) for _, a in row) <= 2 for row in matrix)
    )
    if (graph := next(edges, None)) is None:
        return None
    period = 1 if _is_balanced(graph) else 2
    # The arrangement changes only at a t where some circuit's constants make up for its t.
    constants = sorted((abs(form.constant) for form in forms), reverse=True)
    return Bound(period, period * sum(constants[: statement.size + 1]) + 1)


def _core(rows: Iterable[Terms]) -> list[Terms]:
    """Drop the rows and columns that repeat or have one entry ±1, as they change no bound."""
    kept, size = list(rows), -1
    while size != (size := sum(map(len, kept))):
        for _ in range(2):
            others = {max(row, negated(row)) for row in kept if sum(abs(a) for _, a in row) > 1}
            kept = _transposed(sorted(others))
    return kept


def _transposed(rows: Sequence[Terms]) -> list[Terms]:
    columns = defaultdict(list)
    for i, row in enumerate(rows):
        for j, a in row:
            columns[j].append((i, a))
    return list(map(tuple, columns.values()))


def _is_balanced(edges: Sequence[Terms]) -> bool:
    """Say whether the nodes can be given signs under which each edge is a difference."""
    neighbours, signs = defaultdict(list), dict[int, int]()
    for edge in edges:
        if len(edge) < 2:  # its one entry is ±2
            return False
        (u, a), (v, b) = edge
        neighbours[u].append((v, -a * b))
        neighbours[v].append((u, -a * b))
    for root in (node for node in neighbours if node not in signs):
        signs[root], waiting = 1, [root]
        for node in waiting:
            for other, change in neighbours[node]:
                waiting += [] if other in signs else [other]
                if signs.setdefault(other, signs[node] * change) != signs[node] * change:
                    return False
    return True
