"""Clauses as rows. The literal j + 1 says that variable j is 1, and -j - 1 denies it."""

import itertools
from collections.abc import Iterable, Iterator, Sequence

from ipcount.statement.linear import Row, terms_of


def clause_row(literals: Iterable[int], label: str = "") -> Row:
    """Return the row which says that some literal is true."""
    pairs = [(abs(literal) - 1, 1 if literal > 0 else -1) for literal in set(literals)]
    return Row(terms_of(pairs), ">=", 0, 1 - sum(sign < 0 for _, sign in pairs), label)


def odd_clauses(literals: Sequence[int]) -> Iterator[list[int]]:
    """Yield clauses which say that an odd number of the literals are true.

    >>> list(odd_clauses([1, -2]))
    [[1, -2], [-1, 2]]
    """
    for signs in itertools.product((1, -1), repeat=len(literals)):
        if signs.count(-1) % 2 == 0:
            yield [sign * literal for sign, literal in zip(signs, literals, strict=True)]
