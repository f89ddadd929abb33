"""Splits a statement into disjoint cases, each linear but for all-different and `!=`."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, assert_never
from weakref import WeakKeyDictionary

from ipcount.errors import InputError, TooLargeError
from ipcount.geometry.feasibility import Feasible
from ipcount.instance import Instance
from ipcount.limits import MAX_MATRIX_ENTRIES
from ipcount.statement import Statement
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
    equal,
)
from ipcount.statement.domain import Domain
from ipcount.statement.ground import undecided
from ipcount.statement.linear import Affine, LinearSystem, Row, T
from ipcount.turns import tick

MAX_CASES = 5000  # that are looked at
_MOST_VALUES = 200  # of a factor, that are tried in turn
_MOST_POINTS = 8  # holes of one value that are left to Möbius inversion
_found: WeakKeyDictionary[Instance, list[Statement]] = WeakKeyDictionary()  # for the checks too


class _Case(NamedTuple):
    rows: tuple[Row, ...]
    unequal: tuple[Constraint, ...]
    waiting: tuple[Constraint, ...]


class _Known(NamedTuple):
    """What a case hands down to its parts, whose rows begin with its own."""

    rows: tuple[Row, ...]  # t ≥ 0, and then the case's, with t as the last variable
    real: Feasible | None


def is_unequal(constraint: Constraint) -> bool:
    """Whether it only keeps some expressions from being 0."""
    if not isinstance(constraint, Clause):
        return isinstance(constraint, AllDifferent)
    return (
        len(constraint.domains) == 1
        and _parts(constraint.domains[0]) == [constraint.domains[0]]
        and constraint.domains[0].hull() == (None, None)
    )


def hyperplanes_of(constraint: Constraint) -> list[Affine]:
    """The expressions that an all-different or a `!=` keeps from being 0."""
    if isinstance(constraint, Clause):
        return [constraint.expressions[0] - value for value, _ in constraint.domains[0].holes()]
    return [a - b for a, b in itertools.combinations(constraint.expressions, 2)]


def cases_of(instance: Instance) -> list[Statement]:
    """Return those that have a real point at some t ≥ 0, without the variables that each fixes."""
    if instance not in _found:
        _found[instance] = _cases(instance.statement)
    return _found[instance]


def _cases(statement: Statement) -> list[Statement]:
    most = MAX_CASES
    size, constraints = statement.size, statement.constraints
    unequal, waiting = (
        tuple(c for c in constraints if is_unequal(c) == side) for side in (True, False)
    )
    if waiting and size * len(statement.system.rows) > MAX_MATRIX_ENTRIES:
        raise TooLargeError("the constraints that are not linear are too many to split into cases")
    top = _Known((Row(((size, 1),), ">="),), Feasible.everything(size + 1) if waiting else None)
    stack, found = [(_Case(statement.system.rows, unequal, waiting), top, 0)], []
    while stack:
        tick()
        (case, (rows, real), checked), most = stack.pop(), most - 1
        if most < 0:
            raise TooLargeError("the constraints that are not linear make too many cases")
        rows += _with_t(case.rows[len(rows) - 1 :], size)
        box = Box.everything(size + 1)
        if not box.propagate(rows) or (real and not (real := real.with_rows(rows[checked:]))):
            continue
        if case.waiting:
            known = _Known(rows, real)
            stack += [(part, known, len(rows)) for part in reversed(list(_split(case, box)))]
        else:
            found.append(_without_fixed(statement, case, box))
    return found


def _with_t(rows: Iterable[Row], size: int) -> tuple[Row, ...]:
    """Return the rows with t as the last variable."""
    image = [*map(Affine.of, range(size + 1))].__getitem__
    return tuple(row.substituted(image).at(0) for row in rows)


def _split(case: _Case, box: Box) -> Iterator[_Case]:
    # What the box leaves one way for comes first, as it may settle the others.
    def breadth(constraint: Constraint) -> int:
        if not isinstance(constraint, Clause):
            return 10**6
        return len(undecided(constraint.conditions, box) or ())

    constraint = min(case.waiting, key=breadth)
    case = case._replace(waiting=tuple(c for c in case.waiting if c is not constraint))
    if isinstance(constraint, Clause):
        conditions = undecided(constraint.conditions, box)
        if conditions is None:
            yield case
        ordered = sorted(conditions or (), key=lambda condition: len(condition.expression.terms))
        for k, condition in enumerate(ordered):
            yield from _assuming(
                case, [*(~earlier for earlier in ordered[:k]), condition], box, constraint.label
            )
    elif isinstance(constraint, AllDifferent):
        yield case._replace(unequal=(*case.unequal, constraint))
    else:
        yield from _by_values(case, constraint, box)


def _assuming(case: _Case, conditions: Sequence[Condition], box: Box, label: str) -> list[_Case]:
    cases = [case]
    for expression, domain in conditions:
        possible = domain & Domain.between(*box.range_of(expression))
        branches = []
        for part in _parts(possible):
            points = ~Domain.of(value for value, _ in part.holes())
            kept = (Clause.of([Condition(expression, points)], label),) if part.holes() else ()
            rows = [
                r for r in Condition(expression, part).hull_rows(label) if not _is_implied(r, box)
            ]
            branches += [c._replace(rows=(*c.rows, *rows), unequal=c.unequal + kept) for c in cases]
        cases = branches
    return cases


def _is_implied(row: Row, box: Box) -> bool:
    least = box.range_of(row.slack)[0]
    return row.relation == ">=" and least is not None and least >= 0


def _parts(domain: Domain) -> list[Domain]:
    """Intervals, each with a few holes of one value at most."""
    parts: list[Domain] = []
    for low, high in domain.intervals():
        bridged = parts and low == parts[-1].cuts[-1] + 1 and len(parts[-1].holes()) < _MOST_POINTS
        parts.append(
            parts.pop() | Domain.between(low, high) if bridged else Domain.between(low, high)
        )
    return parts


def _by_values(
    case: _Case, constraint: Table | Automaton | Product | Circuit | Connected, box: Box
) -> Iterator[_Case]:
    """Fix one more of the constraint's expressions, in each possible way."""
    expressions = list(constraint.expressions)
    ranges = list(map(box.range_of, expressions))
    values = [low if low == high else None for low, high in ranges]
    if isinstance(constraint, Product):
        for a, b in ((1, 2), (2, 1)):
            if (factor := values[a]) is not None:
                row = (expressions[0] - factor * expressions[b]).row("==", constraint.label)
                yield case._replace(rows=(*case.rows, row))
                return
        spans = [
            (high - low, k)
            for k in (1, 2)
            for low, high in [ranges[k]]
            if low is not None and high is not None
        ]
        if not spans or min(spans)[0] >= _MOST_VALUES:
            raise InputError(
                f"there is no formula, as {constraint.label} is not linear in pieces. `count` "
                "still serves it"
            )
        k = min(spans)[1]
    elif None in values:
        k = values.index(None)
    else:
        if constraint.accepts([value or 0 for value in values]):
            yield case
        return
    if isinstance(constraint, Table):
        options = {
            row[k]
            for row in constraint.rows
            if all(v in (None, r) for v, r in zip(values, row, strict=True))
        }
    elif isinstance(constraint, Automaton):
        options = {letter for _, letter, _ in constraint.transitions}
    elif isinstance(constraint, Product | Circuit | Connected):
        options = set(range(ranges[k][0] or 0, (ranges[k][1] or 0) + 1))
    else:
        assert_never(constraint)
    for value in sorted(options):
        fixed = constraint.on([*expressions[:k], Affine((), value), *expressions[k + 1 :]])
        rows = equal(expressions[k], value).hull_rows(constraint.label)
        yield _Case((*case.rows, *rows), case.unequal, (fixed, *case.waiting))


def _without_fixed(statement: Statement, case: _Case, box: Box) -> Statement:
    free = [
        j
        for j in range(statement.size)
        if box.lower[j] is None or box.lower[j] != box.upper[j] or j in statement.symbols
    ]
    images = [*(Affine((), low or 0) for low in box.lower[:-1]), Affine.of(T)]
    for k, j in enumerate(free):
        images[j] = Affine.of(k)
    rows = [row.substituted(images.__getitem__).strictly() for row in case.rows]
    rows = [row for row in rows if row.terms or row.dilated or not row.holds([])]
    unequal = [c.substituted(images.__getitem__) for c in case.unequal]
    names = tuple(statement.system.names[j] for j in free)
    kept = (c for c in unequal if c.variables or not c.holds([]))
    return Statement(
        statement.name,
        LinearSystem(names, tuple(dict.fromkeys(rows))),
        constraints=tuple(kept),
        symbols=tuple(map(free.index, statement.symbols)),
    )
