"""A tally says how many solutions give a variable each of its values."""

from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any

from ipcount.errors import CheckError

Tally = dict[int, Any]  # by ascending value, without zeros. With literal weights, of fractions


def quotient(total: Any, divisor: int) -> Any:
    """Return the mean over a group, which must be an integer."""
    if divisor == 1:
        return total
    if total % divisor:
        raise CheckError("integrality: a sum over a group is not a multiple of its order")
    return total // divisor


def total_count(terms: Iterable[tuple[Any, int]], divisor: int = 1) -> int:
    """Return Σ weight · count / divisor."""
    return quotient(sum(weight * count for weight, count in terms), divisor)


def tally_sum(terms: Iterable[tuple[int | Fraction, Tally]], divisor: int = 1) -> Tally:
    """Return Σ weight · tally / divisor.

    >>> tally_sum([(1, {5: 2, 0: 1}), (-1, {0: 1})], 2)
    {5: 1}
    """
    sums: Tally = Counter()
    for weight, tally in terms:
        for value, count in tally.items():
            sums[value] += weight * count
    return {value: quotient(sums[value], divisor) for value in sorted(sums) if sums[value]}


def tallies_of(solutions: Sequence[Sequence[int]], positions: Iterable[int]) -> list[Tally]:
    return [dict(sorted(Counter(solution[k] for solution in solutions).items())) for k in positions]


def tallies_from(entries: Iterable[Sequence[int]], size: int) -> list[Tally]:
    """Add up entries of a position, a value and a count. That is how tasks report tallies."""
    sums = [Counter[int]() for _ in range(size)]
    for position, value, count in entries:
        sums[position][value] += count
    return [tally_sum([(1, counter)]) for counter in sums]


def entries_of(tallies: Iterable[Tally]) -> list[list[int]]:
    return [[k, value, count] for k, tally in enumerate(tallies) for value, count in tally.items()]
