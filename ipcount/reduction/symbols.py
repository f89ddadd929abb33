"""Gives some of a statement's symbols their values."""

import difflib
from collections.abc import Mapping
from dataclasses import replace

from ipcount.errors import InputError
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, LinearSystem, T


def symbol_names(statement: Statement) -> list[str]:
    """Return the names of those that are open, after t if the statement uses it."""
    names = [statement.system.names[j] for j in statement.symbols]
    return ["t", *names] if statement.uses_t else names


def with_values(statement: Statement, values: Mapping[str, int]) -> Statement:
    """Return the statement with these numbers in the place of their symbols, which may include t.

    A symbol stays as a helper that one row fixes, so no other variable changes its index.
    """
    if not values:
        return statement
    indexes = {statement.system.names[j]: j for j in statement.symbols}
    for name in values.keys() - {"t", *indexes}:
        nearest = difflib.get_close_matches(name, indexes, n=1, cutoff=0)
        hint = f"The nearest is {nearest[0]}" if nearest else "--set gives a parameter"
        raise InputError(f"{statement.name} has no symbol {name}. {hint}")
    numbers = {indexes.get(name, T): value for name, value in values.items()}

    def image(j: int) -> Affine:
        return Affine((), numbers[j]) if j in numbers else Affine.of(j)

    rows = (row.substituted(image) for row in statement.system.rows)
    kept = [row for row in rows if row.terms or row.dilated or not row.holds([])]
    kept += [(Affine.of(j) - value).row("==", "--at") for j, value in numbers.items() if j != T]
    # A weight or a statistic is read later, and its t must be this number too.
    named = {"t": Affine.of(T), **statement.statistics} if T in numbers else statement.statistics
    constraints = (constraint.substituted(image) for constraint in statement.constraints)
    return replace(
        statement.with_system(LinearSystem(statement.system.names, tuple(kept)), constraints),
        symbols=tuple(j for j in statement.symbols if j not in numbers),
        statistics={name: statistic.substituted(image) for name, statistic in named.items()},
        uses_t=statement.uses_t and T not in numbers,
    )
