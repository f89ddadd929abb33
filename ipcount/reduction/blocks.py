"""Finds independent parts that an all-different and some long equations hide.

If some cells use up all the values in a range, the others take none of those, and so differ from
them anyway. The equations may then fall apart too, once some are subtracted from others.
"""

from collections.abc import Iterator, Sequence

from flint import fmpz_mat

from ipcount.statement.components import components
from ipcount.statement.constraints import AllDifferent, Clause, Condition, Constraint
from ipcount.statement.domain import Domain
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Row
from ipcount.turns import ticking

_MOST_RANGES, _MOST_ENTRIES = 40, 10**5


def in_blocks(ground: Ground) -> Ground | None:
    """Return the same solutions with more independent parts, or None if none are found."""
    constraints = [part for constraint in ground.constraints for part in _split(constraint, ground)]
    equations = [row for row in ground.rows if row.relation == "=="]
    size, others = len(ground.ranges), [row for row in ground.rows if row.relation != "=="]
    if constraints == ground.constraints or len(equations) * size > _MOST_ENTRIES:
        return None
    echelon, divisor, rank = fmpz_mat([r.augmented(size) for r in equations] or [[0]]).rref()
    solved = [{j: int(a) for j, a in enumerate(row) if a} for row in echelon.tolist()[:rank]]
    if any(min(row) >= size for row in solved):
        return None
    scopes = [row.keys() - {size + 1} for row in solved] + _scopes(others, constraints)
    parts = components(scopes)
    if len(parts) <= len(components(_scopes(ground.rows, ground.constraints))):
        return None
    # Each part's share of an equation has the value that it has at any one solution of them all.
    point = {min(row): row.get(size + 1, 0) for row in solved}
    for members in ticking(parts):
        variables = set().union(*(scopes[k] for k in members))
        for equation in equations:
            share = Affine(tuple((j, a) for j, a in equation.terms if j in variables))
            value = sum(a * point.get(j, 0) for j, a in share.terms)
            whole, rest = divmod(value, int(divisor))
            if share.terms:
                others.append((int(divisor) * share - value if rest else share - whole).row("=="))
    return Ground(ground.ranges, list(dict.fromkeys(others)), constraints)


def _scopes(rows: Sequence[Row], constraints: Sequence[Constraint]) -> list[set[int]]:
    return [{j for j, _ in row.terms} for row in rows] + [set(c.variables) for c in constraints]


def _split(constraint: Constraint, ground: Ground) -> Iterator[Constraint]:
    """Yield constraints that say the same, if some of its expressions use up a range of values."""
    spans = isinstance(constraint, AllDifferent) and list(
        map(ground.range_of, constraint.expressions)
    )
    ends = [set(side) for side in zip(*spans or (), strict=True)]
    if spans and 2 < sum(map(len, ends)) <= _MOST_RANGES:
        wide = (
            (low, high) for low in ends[0] for high in ends[1] if 1 < high - low + 1 < len(spans)
        )
        for low, high in sorted(wide, key=lambda pair: (pair[0] - pair[1], pair)):
            inside = [low <= a and b <= high for a, b in spans]
            if sum(inside) == high - low + 1:
                pairs = list(zip(constraint.expressions, inside, strict=True))
                for side in (True, False):
                    yield from _split(constraint.on(e for e, own in pairs if own == side), ground)
                elsewhere = ~Domain.between(low, high)
                for (expression, own), (a, b) in zip(pairs, spans, strict=True):
                    if not own and a <= high and low <= b:
                        yield Clause.of([Condition(expression, elsewhere)])
                return
    yield constraint
