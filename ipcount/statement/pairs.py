"""Constraints as rows on *pairs* of a variable and a value, of which each variable takes one.

All-different on x, y and z in 1..3 says that exactly one of (x, 1), (y, 1) and (z, 1) is taken, and
the same for 2 and 3. In this form the values are as free to move as the variables.
"""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ipcount.statement.constraints import AllDifferent, Clause, Constraint
from ipcount.statement.domain import ZERO
from ipcount.statement.linear import Affine, T
from ipcount.turns import tick, ticking

Pair = tuple[int, int]
Domains = Mapping[int, Sequence[int]]  # the values of each variable
_MOST_CLIQUE_STEPS, _LARGEST_TABLE = 20_000, 2500


class PairRow(NamedTuple):
    """The weights of the pairs that are taken add up to between `low` and `high`."""

    weights: Mapping[Pair, int]
    low: int
    high: int


def kept_apart(constraint: Constraint) -> list[int] | None:
    """Return the variables, if all that the constraint says is that they differ."""
    if isinstance(constraint, AllDifferent):
        variables = [e.variable for e in constraint.expressions if e.variable is not None]
        return variables if len(set(variables)) == len(constraint.expressions) else None
    if isinstance(constraint, Clause) and constraint.domains == (~ZERO,):
        terms, constant = constraint.expressions[0].terms, constraint.expressions[0].constant
        if len(terms) == 2 and terms[0][0] != T and terms[0][1] == -terms[1][1] and not constant:
            return [j for j, _ in terms]
    return None


def on_pairs(
    constraints: Sequence[Constraint], ranges: Domains
) -> tuple[dict[int, list[int]], list[PairRow], list[Constraint]]:
    """Return the values that are left, the rows, and the constraints that are no such rows."""
    domains = {j: list(values) for j, values in ranges.items()}
    for constraint in ticking(constraints):
        if len(constraint.variables) == 1:
            (j,) = constraint.variables
            domains[j] = [v for v in domains[j] if constraint.holds({j: v})]  # type: ignore[arg-type]
    rows, others = list[PairRow](), []
    for constraint in ticking(with_cliques([c for c in constraints if len(c.variables) != 1])):
        if (found := _rows_of(constraint, domains)) is None:
            others.append(constraint)
        rows += found or ()
    return domains, rows, others


def _rows_of(constraint: Constraint, domains: Domains) -> list[PairRow] | None:
    simple = all(len(expression.terms) <= 1 for expression in constraint.expressions)
    if isinstance(constraint, AllDifferent) and simple:
        return _each_value_once(constraint, domains)
    if len(constraint.variables) == 2:
        j, k = constraint.variables
        if len(domains[j]) * len(domains[k]) <= _LARGEST_TABLE:
            return _conflicts(constraint, domains)
    if not (
        isinstance(constraint, Clause) and simple and all(e.terms for e in constraint.expressions)
    ):
        return None
    failing = Counter(
        (j, v)
        for expression, domain in constraint.conditions
        for j, a in expression.terms
        for v in domains[j]
        if a * v + expression.constant not in domain
    )
    return [PairRow(failing, 0, len(constraint.expressions) - 1)]


def _each_value_once(constraint: AllDifferent, domains: Domains) -> list[PairRow]:
    fixed = Counter(e.constant for e in constraint.expressions if not e.terms)
    holders: dict[int, Counter[Pair]] = defaultdict(Counter, {value: Counter() for value in fixed})
    for expression in constraint.expressions:
        for j, a in expression.terms:
            for v in domains[j]:
                holders[a * v + expression.constant][j, v] += 1
    all_are_used = len(holders) <= len(constraint.expressions)
    return [
        PairRow(pairs, (1 - fixed[value]) * all_are_used, 1 - fixed[value])
        for value, pairs in holders.items()
    ]


def _conflicts(constraint: Constraint, domains: Domains) -> list[PairRow]:
    """Return a row for each pair, with the other variable's pairs that it rules out."""
    against: dict[Pair, set[Pair]] = defaultdict(set)
    for a, b in itertools.product(*([(j, v) for v in domains[j]] for j in constraint.variables)):
        if not constraint.holds(dict([a, b])):  # type: ignore[arg-type]
            against[a] |= {a, b}
            against[b] |= {a, b}
    cliques = dict.fromkeys(tuple(sorted(clique)) for clique in against.values())
    return [PairRow(dict.fromkeys(clique, 1), 0, 1) for clique in cliques]


def with_cliques(constraints: list[Constraint]) -> list[Constraint]:
    """Replace `!=` between variables by all-different on each greatest set that is kept apart."""
    sets = list(map(kept_apart, constraints))
    if not any(own and len(own) == 2 for own in sets):
        return constraints
    near: dict[int, set[int]] = defaultdict(set)
    for own in filter(None, sets):
        for j in own:
            near[j].update(k for k in own if k != j)
    search = list(itertools.islice(_cliques(near), _MOST_CLIQUE_STEPS))
    if len(search) == _MOST_CLIQUE_STEPS:
        return constraints
    # Cliques that follow one pattern, such as the rows of a square, stay together.
    found = sorted(filter(None, search), key=lambda own: ([j - own[0] for j in own], own))
    others = [constraint for constraint, own in zip(constraints, sets, strict=True) if not own]
    return [*(AllDifferent(tuple(map(Affine.of, own))) for own in found), *others]


def _cliques(near: Mapping[int, set[int]]) -> Iterator[list[int] | None]:
    """Yield each maximal clique by Bron and Kerbosch's search, and None at its other steps."""
    stack = [(list[int](), set(near), set[int]())]
    while stack:
        tick()
        clique, candidates, done = stack.pop()
        yield None if candidates or done else sorted(clique)
        if candidates:
            pivot = max(candidates | done, key=lambda j: len(near[j] & candidates))
            for j in sorted(candidates - near[pivot]):
                stack.append(([*clique, j], candidates & near[j], done & near[j]))
                candidates, done = candidates - {j}, done | {j}
