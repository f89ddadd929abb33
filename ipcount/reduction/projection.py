"""Counting over some of the variables. The others need hiding only if they add to the count."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from flint import fmpz_mat

from ipcount.errors import InputError
from ipcount.statement import Statement
from ipcount.statement.constraints import AllDifferent
from ipcount.statement.linear import Affine, Terms, negated

_MOST_ENTRIES = 10**6  # of the equations whose rank is found


def projected(statement: Statement, patterns: Sequence[str]) -> Statement:
    """Patterns take the place of what the statement itself counts over."""
    over = _matching(statement, patterns) if patterns else statement.over
    if over is None:
        return statement
    others = () if determines(statement, over) else set(range(statement.size)) - set(over)
    return replace(statement, over=over, hidden=frozenset(others))


def require_nothing_hidden(statement: Statement, purpose: str) -> None:
    """Refuse a count over some of the variables, naming one that is in the way."""
    if statement.hidden:
        name = statement.system.names[min(statement.hidden)]
        raise InputError(
            f"{purpose} is not available for this count over some of the variables, as {name} "
            "cannot be eliminated. `count` serves any t"
        )


def determines(statement: Statement, known: Collection[int]) -> bool:
    """Whether the equations give the model's other variables from these. Helpers then follow."""
    stated = len(statement.shown_names)
    unknown = set(range(stated)) - set(known)
    equations = [dict(row.terms) for row in statement.system.rows if row.relation == "=="]
    equations += _pigeonhole_sums(statement) if unknown else []
    rows = [
        row for row in equations if max(row, default=0) < stated and not unknown.isdisjoint(row)
    ]
    if not unknown or len(rows) < len(unknown) or len(rows) * len(unknown) > _MOST_ENTRIES:
        return not unknown
    return fmpz_mat([[row.get(j, 0) for j in unknown] for row in rows]).rank() == len(unknown)


def _pigeonhole_sums(statement: Statement) -> Iterator[dict[int, int]]:
    """Yield the terms of sums that all-different fixes.

    If k different values are each from 0 to k - 1 above one variable, they are just those.
    """
    different = [c.expressions for c in statement.constraints if isinstance(c, AllDifferent)]
    ends: dict[Terms, int] = {}  # the least value of each sum of terms
    for row in statement.system.rows if different else ():
        if row.relation == ">=" and not row.dilated:
            ends[row.terms] = max(row.constant, ends.get(row.terms, row.constant))
    for expressions in different:
        first = set(expressions[0].terms) if expressions else set()
        extras = (set(terms) - first for terms in ends if first.issubset(terms))
        for shift in (Affine(tuple(extra)) for extra in extras if len(extra) == 1):
            gaps = [expression + shift for expression in expressions]
            if all(gap.terms in ends and negated(gap.terms) in ends for gap in gaps):
                low = min(ends[gap.terms] + gap.constant for gap in gaps)
                high = max(gap.constant - ends[negated(gap.terms)] for gap in gaps)
                if high - low < len(gaps):
                    yield dict(Affine.total(gaps).terms)


def _matching(statement: Statement, patterns: Sequence[str]) -> tuple[int, ...]:
    """Brackets stand for themselves, as in x[0,*], and for a set only if that matches nothing."""
    names, chosen = statement.shown_names, set[int]()
    for pattern in patterns:
        readings = (pattern.replace("[", "[[]"), pattern)
        matches = ([j for j, name in enumerate(names) if fnmatchcase(name, p)] for p in readings)
        if not (found := next(filter(None, matches), [])):
            raise InputError(
                f"no variable's name matches {pattern!r}. They start with {', '.join(names[:4])}"
            )
        chosen.update(found)
    return tuple(sorted(chosen))
