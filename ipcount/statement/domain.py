"""Sets of integers that are unions of intervals."""

from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

Interval = tuple[int | None, int | None]  # None is no bound


class Domain(NamedTuple):
    """Membership changes at each cut: the cut itself belongs to the new side.

    >>> (~Domain.between(0, 2)).intervals(), 3 in Domain.of([1, 3])
    ([(None, -1), (3, None)], True)
    """

    from_below: bool  # whether it holds all integers below the first cut
    cuts: tuple[int, ...]

    @classmethod
    def between(cls, low: int | None, high: int | None) -> "Domain":
        if low is not None and high is not None and low > high:
            return cls(False, ())
        return cls(low is None, (*([] if low is None else [low]), *_after(high)))

    @classmethod
    def of(cls, values: Iterable[int]) -> "Domain":
        members = set(values)
        return cls(False, tuple(sorted(members ^ {value + 1 for value in members})))

    def to_json(self) -> list[object]:
        return [self.from_below, self.cuts]

    def __contains__(self, value: object) -> bool:
        assert isinstance(value, int)
        return bool(bisect_right(self.cuts, value) & 1) != self.from_below

    def __invert__(self) -> "Domain":
        return Domain(not self.from_below, self.cuts)

    def __and__(self, other: "Domain") -> "Domain":
        first = inside = self.from_below and other.from_below
        cuts = []
        for cut in sorted({*self.cuts, *other.cuts}):
            if (cut in self and cut in other) != inside:
                inside = not inside
                cuts.append(cut)
        return Domain(first, tuple(cuts))

    def __or__(self, other: "Domain") -> "Domain":
        return ~(~self & ~other)

    @property
    def empty(self) -> bool:
        return not (self.from_below or self.cuts)

    def intervals(self) -> list[Interval]:
        ends: list[int | None] = [*[None] * self.from_below, *self.cuts, None]
        pairs = zip(ends[0::2], ends[1::2], strict=False)
        return [(low, None if after is None else after - 1) for low, after in pairs]

    def hull(self) -> Interval:
        """The least and greatest members of a domain that has some."""
        intervals = self.intervals()
        return intervals[0][0], intervals[-1][1]

    def holes(self) -> list[tuple[int, int]]:
        """The intervals of the hull that it leaves out."""
        inner = self.cuts[0 if self.from_below else 1 :]
        return [(low, after - 1) for low, after in zip(inner[0::2], inner[1::2], strict=False)]

    def decides(self, low: int | None, high: int | None) -> bool | None:
        """Whether it holds all of an interval (True) or none of it (False)."""
        first = 0 if low is None else bisect_right(self.cuts, low)
        last = len(self.cuts) if high is None else bisect_right(self.cuts, high)
        return bool(first & 1) != self.from_below if first == last else None

    def preimage(self, factor: int, offset: int) -> "Domain":
        """The integers x with factor · x + offset in this domain. The factor is not 0."""
        if factor < 0:
            above = self.from_below != bool(len(self.cuts) & 1)
            mirrored = Domain(above, tuple(1 - cut for cut in reversed(self.cuts)))
            return mirrored.preimage(-factor, -offset)
        cuts: list[int] = []
        for cut in (-((offset - cut) // factor) for cut in self.cuts):
            if cuts and cuts[-1] == cut:
                cuts.pop()
            else:
                cuts.append(cut)
        return Domain(self.from_below, tuple(cuts))


def _after(high: int | None) -> list[int]:
    return [] if high is None else [high + 1]


ZERO, NONNEGATIVE = Domain.between(0, 0), Domain.between(0, None)
