"""The integer points in the relative interior of the real solutions.

They are those at which every row is strict, but for the rows that are tight on the whole polytope.
Which rows those are can change with t and the symbols, where the polytope is about to vanish.
"""

from dataclasses import replace

from ipcount.errors import InfiniteCountError, InputError, TooLargeError
from ipcount.geometry.cone import cone_over
from ipcount.geometry.hull import Effort, LargeHullError, extreme_rays
from ipcount.geometry.vectors import dot
from ipcount.instance import Instance
from ipcount.reduction.homogeneity import dilates_of
from ipcount.statement import Statement
from ipcount.statement.constraints import Clause, at_least
from ipcount.statement.linear import Affine, Row, T, terms_of

_LONGEST_HULL = 5e7  # steps


def interior_of(instance: Instance) -> Instance:
    """Return the relative interior of a homogeneous instance that is not empty."""
    if not (outline := instance.by_vertices):
        assert instance.region is not None
        return Instance(instance.statement.with_rows(instance.region.interior_rows()))
    rows = (
        row._replace(relation=">" if any(outline.cone.form(row.slack)) else "==")
        for row in instance.system.rows
    )
    return Instance(instance.statement.with_system(replace(instance.system, rows=tuple(rows))))


def interior_of_dilates(statement: Statement) -> Statement | None:
    """Return the interior at every t, or None if t does not simply dilate one polytope."""
    _require_linear(statement)
    if not (whole := dilates_of(Instance(statement), rounding=False)).homogeneous:
        return None
    rows = _strict_rows(Instance(statement.with_system(whole.system.closure())))
    return whole.statement.with_rows(row for row in rows if row not in whole.system.rows)


def interior_at(statement: Statement, t: int) -> Statement:
    """Return a linear statement of the interior at one t."""
    _require_linear(statement)
    polytope = Instance(statement.with_system(statement.system.closure().sliced(t)))
    return statement.with_rows(row.at(1) for row in _strict_rows(polytope))


def interior_everywhere(statement: Statement) -> Statement:
    """Return the interior at all values of t and the symbols, as a statement with clauses.

    The values with a solution are the shadow of a cone. A ray of the cone has a share in the
    polytope at some values unless they lie on a wall of the shadow that the ray does not. So a
    row is tight on the whole polytope if every ray on which it is positive is shut out like that.
    """
    _require_linear(statement)
    cone, symbols = cone_over(statement.system.closure(), levelled=True), statement.symbols
    forms = [cone.level or (), cone.degree, *(cone.variables[j] for j in symbols)]
    try:
        lines, rays = extreme_rays(cone.facets, cone.rank, effort := Effort(_LONGEST_HULL))
        shadows = [tuple(dot(form, ray) for form in forms) for ray in rays]
        walls = [wall for wall in extreme_rays(shadows, len(forms), effort).rays if any(wall[1:])]
    except LargeHullError:
        raise TooLargeError("--interior takes fewer vertices here. `count` serves it") from None
    if not any(level for level, *_ in shadows):
        return statement
    if lines or not all(map(any, shadows)):
        raise _unbounded()
    sides = [Affine(terms_of(zip((T, *symbols), wall[1:], strict=True)), wall[0]) for wall in walls]
    off = [frozenset(k for k, wall in enumerate(walls) if dot(wall, point)) for point in shadows]
    rows, clauses = list[Row](), list[Clause]()
    for row in statement.system.rows:
        form = cone.form(row.slack)
        shutting = {shut for ray, shut in zip(rays, off, strict=True) if dot(form, ray)}
        for shut in sorted((a for a in shutting if not any(b < a for b in shutting)), key=sorted):
            if shut:
                on_a_wall = (at_least(-sides[k], 0) for k in shut)
                clauses.append(
                    Clause.of([at_least(row.slack, 1), *on_a_wall], "the interior (--interior)")
                )
            else:
                rows.append(row._replace(relation=">"))
    return statement.with_rows(rows).with_constraints(dict.fromkeys(clauses))


def _strict_rows(polytope: Instance) -> tuple[Row, ...]:
    if polytope.dimension <= 0:
        return ()
    if not polytope.bounded:
        raise _unbounded()
    return interior_of(polytope).system.rows


def _require_linear(statement: Statement) -> None:
    if statement.constraints:
        label = statement.constraints[0].label
        raise InputError(f"--interior has no meaning without a polytope, and {label} is not linear")


def _unbounded() -> InfiniteCountError:
    return InfiniteCountError("--interior needs a polytope, and the set is unbounded")
