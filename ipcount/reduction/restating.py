"""Other statements of the same solutions, on which some engine may do far better."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from ipcount.statement import Statement
from ipcount.statement.constraints import AllDifferent, Clause, Condition, Constraint
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, LinearSystem, Row
from ipcount.turns import ticking

Value = tuple[int, int]  # a variable, and one of its values
_MOST_BOOLEANS = 20_000


def with_guards_determined(statement: Statement, ground: Ground) -> Statement | None:
    """Return a statement that hides nothing, if each hidden variable is a mere guard.

    Such a Boolean implies conditions on counted variables, and otherwise only helps by being true.
    Making it true whenever those conditions hold leaves one solution for each that is counted.
    """
    hidden = {j for j in statement.hidden if ground.ranges[j][0] < ground.ranges[j][1]}
    if any(ground.ranges[j] != (0, 1) for j in hidden):
        return None
    implied: dict[int, list[Condition]] = {j: [] for j in sorted(hidden)}
    stated = (Clause.of([Condition.of_row(row)]) for row in ground.rows if not ground.implies(row))
    for constraint in ticking([*stated, *ground.constraints]):
        if hidden.isdisjoint(constraint.variables):
            continue
        if not isinstance(constraint, Clause):
            return None
        harmed = [c for c in constraint.conditions if not _is_helped(c, hidden, ground)]
        if not harmed:
            continue
        others = [condition for condition in constraint.conditions if condition not in harmed]
        guard = harmed[0].expression.variable
        if guard is None or len(harmed) > 1 or len(others) != 1:
            return None
        if not hidden.isdisjoint(dict(others[0].expression.terms)):
            return None
        implied[guard].append(others[0])
    converses = [
        Clause.of([Condition.of_row((Affine.of(j) - 1).row(">=")), *(~c for c in conditions)])
        for j, conditions in implied.items()
    ]
    return replace(statement.of_ground(ground), hidden=frozenset()).with_constraints(converses)


def _is_helped(condition: Condition, guards: set[int], ground: Ground) -> bool:
    """Say whether making a guard true can never make the condition false."""
    expression, domain = condition
    signs = {a > 0 for j, a in expression.terms if j in guards}
    low, high = ground.range_of(expression)
    cuts = [cut for cut in domain.cuts if low < cut <= high]
    return not signs or not cuts or (len(cuts) == 1 and signs == {high in domain})


def in_booleans(statement: Statement, ground: Ground) -> Statement | None:
    """Return a linear statement with a Boolean for each value of each variable.

    That pays if values of two variables imply each other, as in an inverse, and so share a Boolean.
    Otherwise, or if some constraint is not about single variables, return None.
    """
    if statement.hidden or sum(high - low + 1 for low, high in ground.ranges) > _MOST_BOOLEANS:
        return None
    if not all(map(_is_on_single_variables, ground.constraints)):
        return None
    implications = {pair for c in ticking(ground.constraints) for pair in _implications(c, ground)}
    twins = {max(a, b): min(a, b) for a, b in sorted(implications) if (b, a) in implications}
    if not twins:
        return None
    numbers: dict[Value, int] = {}
    flags: list[dict[int, Affine]] = [{} for _ in ground.ranges]
    for j, (low, high) in enumerate(ground.ranges):
        for v in range(low, high + 1):
            other, value = twins.get((j, v), (j, v))
            is_first = other == j
            flags[j][v] = (
                Affine.of(numbers.setdefault((j, v), len(numbers)))
                if is_first
                else flags[other][value]
            )
    images = [Affine.weighted(list(by_value.items())) for by_value in flags]
    rows = [Affine.of(k).row(">=") for k in range(len(numbers))]
    rows += [(Affine.total(by_value.values()) - 1).row("==") for by_value in flags]
    rows += [row.substituted(images.__getitem__) for row in ground.rows if not ground.implies(row)]
    for constraint in ticking(ground.constraints):
        rows += _rows_on(constraint, flags)
    names = tuple(f"{statement.system.names[j]}={v}" for j, v in numbers)
    return Statement(statement.name, LinearSystem(names, tuple(dict.fromkeys(rows))), uses_t=False)


def _is_on_single_variables(constraint: Constraint) -> bool:
    simple = isinstance(constraint, Clause | AllDifferent)
    return simple and all(e.variable is not None for e in constraint.expressions)


def _allowed(condition: Condition, ground: Ground) -> list[Value]:
    j = condition.expression.terms[0][0]
    return [
        (j, v) for v in range(ground.ranges[j][0], ground.ranges[j][1] + 1) if v in condition.domain
    ]


def _implications(constraint: Constraint, ground: Ground) -> Iterator[tuple[Value, Value]]:
    """Yield the pairs in which a clause says that one value of a variable forces one of another."""
    if isinstance(constraint, Clause) and len(conditions := constraint.conditions) == 2:
        for premise, consequence in (conditions, conditions[::-1]):
            given, forced = _allowed(~premise, ground), _allowed(consequence, ground)
            if len(given) == 1 == len(forced):
                yield given[0], forced[0]


def _rows_on(constraint: Constraint, flags: list[dict[int, Affine]]) -> Iterator[Row]:
    used = [flags[expression.terms[0][0]] for expression in constraint.expressions]
    if isinstance(constraint, Clause):
        # A condition is the sum of its values' Booleans, or 1 less that of the others.
        total = Affine((), -1)
        for by_value, domain in zip(used, constraint.domains, strict=True):
            inside = [flag for v, flag in by_value.items() if v in domain]
            outside = [flag for v, flag in by_value.items() if v not in domain]
            total += (
                Affine.total(inside) if len(inside) <= len(outside) else -Affine.total(outside) + 1
            )
        yield total.row(">=")
        return
    holders: dict[int, list[Affine]] = defaultdict(list)
    for by_value in used:
        for v, flag in by_value.items():
            holders[v].append(flag)
    every_value_is_taken = len(holders) == len(used)
    for taking in holders.values():
        row = Affine.total(taking) - 1
        yield row.row("==") if every_value_is_taken else (-row).row(">=")
