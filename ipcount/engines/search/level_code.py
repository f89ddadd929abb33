"""The tests of one level in LLVM's language, on one node or on a vector of nodes.

A group's unused values are a set of bits, and its mirror image is another. If a member is k + z or
k - z, the candidates for z are those of a shifted set, so a level is a few shifts and ANDs.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir

from ipcount.engines.search.plan import MAX_SPAN, Form, Group, Level, Limit
from ipcount.kernels.native import Code, Value
from ipcount.statement.domain import Domain

Clause = Sequence[tuple[Form, Domain]]


class Unused(NamedTuple):
    bits: Value
    mirror: Value


class LevelCode:
    """`value` gives a form without the terms of the coordinates that are still to come."""

    def __init__(
        self, code: Code, kind: Any, groups: Sequence[Group], value: Callable[[Form], Value]
    ) -> None:
        self._code, self._kind, self._groups, self._value = code, kind, groups, value
        self._top = getattr(kind, "element", kind).width - 1  # no window has this bit

    def number(self, value: int) -> Value:
        return self._code.constant(self._kind, value)

    def set_of(self, group: Group) -> Unused:
        span, kind = group.high - group.low + 1, self._kind
        if span > self._top:
            kind = ir.IntType(64 * (span // 64 + 1))
        values = set(range(group.low, group.high + 1)) - set(group.used)
        sums = (sum(1 << abs(value - end) for value in values) for end in (group.low, group.high))
        return Unused(*(self._code.constant(kind, total) for total in sums))

    def is_narrow(self, level: Level) -> bool:
        return level.high - level.low < self._top

    def limited(self, level: Level, low: Value, high: Value) -> tuple[Value, Value]:
        """The range of z that the limits leave of this one."""
        code = self._code
        for limit in level.limits:
            if self.is_narrow(level) and is_implied(limit, level, self._groups):
                continue
            slope, value = limit.form[-1], self._value(limit.form)
            below = code.sub(value, self.number(limit.low))
            above = code.sub(self.number(limit.high), value)
            if slope < 0:
                below, above = above, below
            low = code.extreme("smax", low, code.neg(self._floor_divided(below, abs(slope))))
            high = code.extreme("smin", high, self._floor_divided(above, abs(slope)))
        return low, high

    def between(self, level: Level, base: Value, low: Value, high: Value) -> Value:
        """Bit p says whether base + p is in low..high."""
        code = self._code

        def bits_from(end: Value) -> Value:
            place = code.extreme("smax", code.sub(end, base), self.number(0))
            return code.shl(self.number(-1), code.extreme("smin", place, self.number(self._top)))

        bits = code.and_(bits_from(low), code.not_(bits_from(code.add(high, self.number(1)))))
        return code.and_(bits, self.number(2 ** self._width(level) - 1))

    def filtered(self, level: Level, base: Value, mask: Value, unused: Sequence[Unused]) -> Value:
        """The candidates after all that shifts can test."""
        code = self._code
        for form, g in (member for member in level.members if abs(member.form[-1]) == 1):
            mask = code.and_(mask, self._window(form, base, level, self._groups[g], unused[g]))
        for (form, domain), *_ in filter(self._is_shiftable, level.clauses):
            if _is_points(holes := domain.holes()):
                for value, _ in holes:
                    mask = self._without_root(
                        code.sub(self._value(form), self.number(value)), form[-1], base, mask
                    )
            else:
                low, high = holes[0][0], holes[-1][1]
                span = Group(low, high, [v for v in range(low, high + 1) if v in domain])
                outside = self.set_of(span)
                mask = code.and_(mask, code.not_(self._window(form, base, level, span, outside)))
        return mask

    def late_clauses(self, level: Level) -> list[Clause]:
        return [clause for clause in level.clauses if not self._is_shiftable(clause)]

    def without_ties(self, level: Level, base: Value, mask: Value) -> Value:
        """Without the candidates at which two members of a group are equal."""
        for one, other in itertools.combinations(level.members, 2):
            if one.group == other.group:
                gap = self._code.sub(self._value(one.form), self._value(other.form))
                mask = self._without_root(gap, one.form[-1] - other.form[-1], base, mask)
        return mask

    def taken(self, level: Level, unused: Sequence[Unused]) -> tuple[list[Unused], Value]:
        """Once z is chosen: the sets without the level's members, and whether its other tests
        pass."""
        code, unused, touched = self._code, list(unused), set()
        passes = code.icmp_signed("==", self.number(0), self.number(0))
        for form, g in level.members:
            group, value, (bits, mirror) = self._groups[g], self._value(form), unused[g]
            places = (
                code.sub(value, self.number(group.low)),
                code.sub(self.number(group.high), value),
            )
            bit, image = (self._bit(place, bits.type) for place in places)
            if g in touched or abs(form[-1]) != 1:
                passes = code.and_(passes, code.is_nonzero(code.and_(bits, bit)))
            touched.add(g)
            unused[g] = Unused(code.xor(bits, bit), code.xor(mirror, image))
        for clause in self.late_clauses(level):
            some = code.is_nonzero(self.number(0))
            for form, domain in clause:
                inside = code.is_nonzero(self.number(domain.from_below))
                for cut in domain.cuts:
                    inside = code.xor(
                        inside, code.icmp_signed(">=", self._value(form), self.number(cut))
                    )
                some = code.or_(some, inside)
            passes = code.and_(passes, some)
        return unused, passes

    def _is_shiftable(self, clause: Clause) -> bool:
        (form, domain), holes = clause[0], clause[0][1].holes()
        if len(clause) > 1 or not domain.from_below or len(domain.cuts) % 2:
            return False
        widest = MAX_SPAN if self._kind == ir.IntType(64) else self._top
        return _is_points(holes) or (abs(form[-1]) == 1 and holes[-1][1] - holes[0][0] < widest)

    def _width(self, level: Level) -> int:
        return min(self._top, max(0, level.high - level.low + 1))

    def _window(self, form: Form, base: Value, level: Level, group: Group, values: Unused) -> Value:
        """Bit p says whether the form, whose slope is ±1, is one of the values at z = base + p."""
        code, value, width = self._code, self._value(form), self.number(self._width(level))
        if form[-1] > 0:
            bits, shift = values.bits, code.sub(code.add(value, base), self.number(group.low))
        else:
            bits, shift = values.mirror, code.add(code.sub(base, value), self.number(group.high))
        if self._width(level) + group.high - group.low < self._top:  # with room, one shift serves
            return code.lshr(
                code.shl(bits, width), self._at_most(code.add(shift, width), self._top)
            )
        last = self._top if bits.type == self._kind else bits.type.width - 1
        right = code.lshr(bits, code.resized(self._at_most(shift, last), bits.type))
        left = code.shl(code.resized(bits, self._kind), self._at_most(code.neg(shift), self._top))
        return code.or_(code.resized(right, self._kind), left)

    def _without_root(self, value: Value, slope: int, base: Value, mask: Value) -> Value:
        """Without the z at which value + slope · z is 0."""
        code = self._code
        if not slope:
            return code.select(code.is_nonzero(value), mask, self.number(0))
        root = code.sdiv(value, self.number(-slope))
        exact = code.icmp_signed("==", code.mul(root, self.number(-slope)), value)
        bit = code.shl(code.zext(exact, self._kind), self._at_most(code.sub(root, base), self._top))
        return code.and_(mask, code.not_(bit))

    def _bit(self, place: Value, kind: Any) -> Value:
        if kind == self._kind:  # an idle lane can hold anything, and must not poison the others
            place = self._code.and_(place, self.number(self._top))
        return self._code.shl(self._code.constant(kind, 1), self._code.resized(place, kind))

    def _at_most(self, place: Value, last: int) -> Value:
        """A negative place becomes the last one too."""
        return self._code.extreme("umin", place, self.number(last))

    def _floor_divided(self, value: Value, divisor: int) -> Value:
        code = self._code
        if divisor & (divisor - 1) == 0:
            return code.ashr(value, self.number(divisor.bit_length() - 1))
        lowering = code.and_(code.ashr(value, self.number(self._top)), self.number(divisor - 1))
        return code.sdiv(code.sub(value, lowering), self.number(divisor))


def is_implied(limit: Limit, level: Level, groups: Sequence[Group]) -> bool:
    """Whether the shifted set of some group already keeps to the limit."""
    holding = (groups[g] for form, g in level.members if form == limit.form)
    return abs(limit.form[-1]) == 1 and any(
        limit.low <= g.low and g.high <= limit.high for g in holding
    )


def _is_points(holes: Sequence[tuple[int, int]]) -> bool:
    return len(holes) <= 2 and all(low == high for low, high in holes)
