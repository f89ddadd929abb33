"""Independent parts of a statement, whose counts multiply."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ipcount.reduction.blocks import in_blocks
from ipcount.statement import Statement
from ipcount.statement.box import Box
from ipcount.statement.components import components
from ipcount.statement.constraints import Constraint
from ipcount.statement.ground import Ground, constraints_at, grounded
from ipcount.statement.linear import Affine, LinearSystem, Row, T
from ipcount.turns import ticking

_ROUNDS = 5


class Part(NamedTuple):
    statement: Statement
    copies: int


def parts_of(statement: Statement, t: int | None) -> list[Part]:
    """At one t, where fixed values come apart too, or for None at every t."""
    rows, constraints = list(statement.system.rows), list(statement.constraints)
    fixed: Mapping[int, int] = {}
    if t is not None:
        rows, constraints = list(statement.system.at(t)), constraints_at(constraints, t)
        rows, constraints, fixed = _propagated(rows, constraints, statement.size)
    scopes = [{j for j, _ in row.terms} for row in rows] + [c.variables - {T} for c in constraints]
    shapes: Counter[tuple] = Counter()
    names: dict[tuple, tuple[str, ...]] = {}
    used = set(fixed).union(*scopes)
    free = [j for j in range(statement.size) if j not in used]  # nothing bounds them
    scopes += [{j} for j in free]
    classes = components(scopes)
    if len(classes) == 1 and not fixed:
        return [Part(statement, 1)]
    for positions in ticking(classes):
        variables = sorted({j for k in positions for j in scopes[k]})
        number = {j: k for k, j in enumerate(variables)}
        own_rows = tuple(
            Row(tuple([(number[j], a) for j, a in row.terms]), *row[1:4])
            for row in (rows[k] for k in positions if k < len(rows))
        )
        renumbered = tuple(
            constraints[k - len(rows)].substituted(partial(_renumbered, number))
            for k in positions
            if 0 <= k - len(rows) < len(constraints)
        )
        shape = (
            own_rows,
            renumbered,
            frozenset(k for k, j in enumerate(variables) if j in statement.hidden),
        )
        shapes[shape] += 1
        names.setdefault(shape, tuple(statement.system.names[j] for j in variables))
    return [
        Part(
            Statement(
                statement.name,
                LinearSystem(names[s], s[0]),
                constraints=s[1],
                hidden=s[2],
                uses_t=t is None,
            ),
            copies,
        )
        for s, copies in shapes.items()
    ]


def _renumbered(number: Mapping[int, int], j: int) -> Affine:
    return Affine.of(T if j == T else number[j])


def _propagated(
    rows: list[Row], constraints: list[Constraint], size: int
) -> tuple[list[Row], list[Constraint], Mapping[int, int]]:
    """With fixed values put in, and without what the bounds then settle."""
    box, fixed = Box.everything(size), dict[int, int]()
    for _ in range(_ROUNDS):
        if not box.propagate(rows):
            return [Row((), ">=", 0, 1)], [], dict.fromkeys(range(size), 0)
        fresh = {
            j: low
            for j, low in enumerate(box.lower)
            if low is not None and low == box.upper[j] and j not in fixed
        }
        fixed |= fresh
        if fresh:
            images = [Affine((), fixed[j]) if j in fixed else Affine.of(j) for j in range(size)]
            rows = [r.substituted(images.__getitem__) if _mentions(r, fresh) else r for r in rows]
            constraints = [
                c if c.variables.isdisjoint(fresh) else c.substituted(images.__getitem__)
                for c in constraints
            ]
        if (simpler := grounded(box, rows, constraints)) is None:
            return [Row((), ">=", 0, 1)], [], dict.fromkeys(range(size), 0)
        settled, (_, rows, constraints) = len(simpler.rows) == len(rows), simpler
        if settled:
            break
    if box.open_variables():
        return [row for row in rows if row.terms or not row.holds([])], constraints, fixed
    within = Ground(box.ranges(), [], [])
    kept = [row for row in rows if not within.implies(row)]
    if blocks := in_blocks(Ground(within.ranges, kept, constraints)):
        _, kept, constraints = blocks
    return _bounds(within.ranges, fixed) + kept, constraints, fixed


def _mentions(row: Row, variables: Mapping[int, int]) -> bool:
    return any(j in variables for j, _ in row.terms)


def _bounds(ranges: Sequence[tuple[int, int]], fixed: Mapping[int, int]) -> list[Row]:
    pairs = ((j, ends) for j, ends in enumerate(ranges) if j not in fixed)
    return [
        Row(((j, sign),), ">=", 0, sign * end)
        for j, ends in pairs
        for sign, end in zip((1, -1), ends, strict=True)
    ]
