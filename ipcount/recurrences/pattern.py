"""Sees whether the layers at every n are one start, one block repeated, and an end."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ipcount.recurrences.layers import Layer

Word = Sequence[Layer]
_LONGEST_PERIOD = 6
_LEAST_REPEATS = 3  # orders in each class that show the pattern


class Pattern(NamedTuple):
    """At n = first + r + m · len(ends), the layers are the start, m blocks and ends[r]."""

    first: int
    start: Word
    block: Word
    ends: list[Word]

    def word(self, n: int) -> Word | None:
        repeats, r = divmod(n - self.first, len(self.ends))
        return None if repeats < 0 else [*self.start, *list(self.block) * repeats, *self.ends[r]]

    def has(self, n: int, word: Word | None) -> bool:
        """Say whether these are the layers that the pattern has at n."""
        return word is not None and word == self.word(n)


def pattern_of(words: Mapping[int, Word | None], reach: int) -> Pattern | None:
    """Return the pattern of these consecutive orders, if only those too small for it depart.

    An order has no word if its bounds leave no solution, or if some variable has no layer.
    """
    for period in range(1, min(_LONGEST_PERIOD, len(words) // _LEAST_REPEATS) + 1):
        if (pattern := _at_the_top(words, period)) is None:
            continue
        others = {n: word or () for n, word in words.items() if not pattern.has(n, word)}
        first, block = max(others, default=min(words) - 1) + 1, list(pattern.block)
        if max(words) - first + 1 < _LEAST_REPEATS * period:
            continue
        shortest = next(k for k in range(1, len(block) + 1) if block == block[k:] + block[:k])
        twice, small = block[:shortest] * 2, 2 * reach + shortest + 3
        if not any(
            max(len(word), len(pattern.word(n) or ())) > small
            or any(word[k : k + len(twice)] == twice for k in range(len(word)))
            or (n - period in words and n - period not in others)  # a smaller order fits
            for n, word in others.items()
        ):
            ends = [(words[first + r] or ())[len(pattern.start) :] for r in range(period)]
            return Pattern(first, pattern.start, pattern.block, ends)
    return None


def _at_the_top(words: Mapping[int, Word | None], period: int) -> Pattern | None:
    """Return the pattern that the largest orders suggest, from the least n that it can hold at."""
    top = max(words)
    longer, shorter = words[top] or (), words[top - period] or ()
    if not 0 < len(shorter) < len(longer):
        return None
    at = len(shorter)
    while at and shorter[at - 1] == longer[at - 1 - len(shorter)]:
        at -= 1
    block = longer[at : at + len(longer) - len(shorter)]
    first = top - period + 1
    ends = [(words[n] or ())[at:] for n in range(top - period + 1, top + 1)]
    while ends[-1][: len(block)] == block:
        first, ends = first - 1, [ends[-1][len(block) :], *ends[:-1]]
    return Pattern(first, longer[:at], block, ends)
