"""Linear rows written the way a model file would state them."""

from collections.abc import Iterable, Sequence

from ipcount.numerals import brief
from ipcount.statement.linear import Row, negated

_LONGEST = 6  # terms
_MIRRORED = {"==": "==", ">=": "<=", ">": "<"}


def describe(row: Row, names: Sequence[str]) -> str:
    """
    >>> describe(Row(((0, -1), (1, -2)), ">=", -1, -5), ["a", "b"])
    'a + 2*b <= t + 5'
    """
    terms, relation, dilated, constant = row.terms, str(row.relation), row.dilated, row.constant
    if (terms[0][1] if terms else -dilated) < 0:
        terms = negated(terms)
        relation = _MIRRORED[relation]
        dilated = -dilated
        constant = -constant
    shown = [(coefficient, names[j]) for j, coefficient in terms]
    if len(shown) > _LONGEST:
        shown[3:-1] = [(1, "...")]
    return f"{_sum(shown)} {relation} {_sum([(dilated, 't'), (constant, '')])}"


def _sum(terms: Iterable[tuple[int, str]]) -> str:
    text = ""
    for coefficient, name in terms:
        if coefficient:
            size = brief(abs(coefficient))
            term = size if not name else name if size == "1" else f"{size}*{name}"
            text += f" {'-' if coefficient < 0 else '+'} {term}"
    return (text[3:] if text.startswith(" +") else text[1:].replace(" ", "", 1)) or "0"
