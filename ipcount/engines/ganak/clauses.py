"""Writes constraints on two-valued variables as clauses, where a few say the same."""

import itertools
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

from ipcount.errors import InapplicableError
from ipcount.statement import Statement
from ipcount.statement.constraints import Clause, Condition
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.turns import ticking

Clauses = list[list[int]]
_MOST_CLAUSES = 2000  # for one constraint
_WIDEST_TABLE = 8  # variables of a constraint whose every assignment is tried


class Cnf(NamedTuple):
    """Boolean j + 1 is true where variable j has the greater of its values."""

    size: int
    clauses: Clauses
    shown: list[int]
    plain: bool  # whether each constraint was one clause


class _LongError(Exception):
    """A constraint needs too many clauses."""


def clauses_of(ground: Ground, statement: Statement) -> Cnf:
    """Return the clauses, or raise InapplicableError. No variable is added."""
    for name, (low, high) in zip(statement.system.names, ground.ranges, strict=True):
        if high > low + 1:
            raise InapplicableError(f"{name} has more than two values")
    formulas = [[[-j - 1]] for j, (low, high) in enumerate(ground.ranges) if low == high]
    try:
        for row in itertools.filterfalse(ground.implies, ticking(ground.rows)):
            label = row.label or "a row"
            formulas.append(_of_condition(Condition.of_row(row), ground))
        for constraint in ticking(ground.constraints):
            label = constraint.label or "a constraint"
            if isinstance(constraint, Clause):
                sides = [_of_condition(condition, ground) for condition in constraint.conditions]
                formulas.append(list(_either(sides)))
            else:
                formulas.append(_by_table(constraint.variables, constraint.holds, ground))
    except _LongError:
        raise InapplicableError(f"{label} is not a few clauses") from None
    shown = [j + 1 for j in range(statement.size) if j not in statement.hidden]
    clauses = list(itertools.chain.from_iterable(formulas))
    return Cnf(statement.size, clauses, shown, all(len(formula) <= 1 for formula in formulas))


def _of_condition(condition: Condition, ground: Ground) -> Clauses:
    expression, domain = condition
    low, high = ground.range_of(expression)
    cuts = [cut for cut in domain.cuts if low < cut <= high]
    if not cuts:
        return [] if low in domain else [[]]
    if len(cuts) == 1 and low in domain:
        return _at_least(-expression + (cuts[0] - 1), ground)
    if len(cuts) == 1:
        return _at_least(expression - cuts[0], ground)
    if len(cuts) == 2 and low not in domain:
        sides = (expression - cuts[0], -expression + (cuts[1] - 1))
        return [clause for side in sides for clause in _at_least(side, ground)]
    variables = [j for j, _ in expression.terms]
    return _by_table(variables, lambda values: expression.value(values) in domain, ground)


def _at_least(expression: Affine, ground: Ground) -> Clauses:
    """Return a clause for each least set of literals without which the expression is negative."""
    free = ((j, a) for j, a in expression.terms if ground.ranges[j][0] < ground.ranges[j][1])
    worths = sorted(((abs(a), j + 1 if a > 0 else -j - 1) for j, a in free), reverse=True)
    from_here = list(itertools.accumulate(worth for worth, _ in reversed(worths)))[::-1]
    clauses: Clauses = []
    chosen: list[int] = []  # positions in `worths`
    slack, k = ground.range_of(expression)[1], 0
    while chosen or (k < len(worths) and from_here[k] > slack):
        if slack >= 0 and k < len(worths) and from_here[k] > slack:
            chosen.append(k)
            slack -= worths[k][0]
        else:
            if slack < 0:
                clauses.append([worths[position][1] for position in chosen])
                if len(clauses) > _MOST_CLAUSES:
                    raise _LongError
            k = chosen.pop()
            slack += worths[k][0]
        k += 1
    return clauses


def _either(formulas: Sequence[Clauses]) -> Iterator[list[int]]:
    for count, choice in enumerate(itertools.product(*formulas)):
        if count == _MOST_CLAUSES:
            raise _LongError
        yield list({literal for clause in choice for literal in clause})


def _by_table(
    variables: Collection[int], holds: Callable[[Sequence[int]], bool], ground: Ground
) -> Clauses:
    """Return a clause against each assignment that fails."""
    scope = sorted(variables)
    if len(scope) > _WIDEST_TABLE:
        raise _LongError
    values, clauses = [0] * (max(scope, default=0) + 1), []
    for point in itertools.product(*(sorted(set(ground.ranges[j])) for j in scope)):
        for j, value in zip(scope, point, strict=True):
            values[j] = value
        if not holds(values):
            clauses.append([j + 1 if values[j] == ground.ranges[j][0] else -j - 1 for j in scope])
    return clauses
