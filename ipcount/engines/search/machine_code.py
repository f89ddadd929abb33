"""Writes one plan as nested loops in LLVM's language, with every coefficient a constant.

    search(first, last, state, scratch)

keeps z_i within first[i]..last[i] on the upper levels, and stops at a node of those once it has
used up its budget. The coordinates of listed solutions, or else the batches, are in `scratch`.
"""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ipcount.engines.search.batch_code import Batches
from ipcount.engines.search.level_code import LevelCode
from ipcount.engines.search.plan import Form, Level, Plan, Style
from ipcount.kernels.native import INT64, Code, Value

# `state` has the budget in nodes and the room for solutions; how many of both; where it stopped.
BUDGET, ROOM, NODES, COUNT, DEPTH, PATH = range(6)
_FINISHED = -1
_WINDOW = 63  # candidates at a time
_UNWATCHED_NODES = 10**6  # at most, below a node of the upper levels


def search_code(plan: Plan, style: Style) -> Code:
    return _Loops(plan, style).code


def _watched_levels(plan: Plan, style: Style) -> int:
    """How many upper levels there are. The others run unchecked, which is quicker."""
    depth, size = len(plan.levels), 1
    while not style.listing and depth > 1:
        size *= max(1, plan.levels[depth - 1].high - plan.levels[depth - 1].low + 1)
        if size > _UNWATCHED_NODES:
            break
        depth -= 1
    return min(depth, style.batched_from or depth)


class _Loops:
    def __init__(self, plan: Plan, style: Style) -> None:
        self._plan, self._style, self._watched = plan, style, _watched_levels(plan, style)
        self.code = code = Code(arrays=4)
        self._first, self._last, self._state, self._scratch = code.function.args
        self._tests = LevelCode(code, INT64, plan.groups, self._value)
        self._nodes, self._count, self._depth = (code.cell(value) for value in (0, 0, _FINISHED))
        self._budget, self._room = (code.load(code.at(self._state, k)) for k in (BUDGET, ROOM))
        self._z: list[Value] = []
        self._exit, self._batches = code.append_basic_block(), None
        if style.batched_from:
            self._batches = Batches(
                code, plan, style.batched_from, self._scratch, self._nodes, self._count, self._tally
            )
        with ExitStack() as loops:  # each level opens its loops, and all close at the end
            self._open_levels(loops)
        code.branch(self._exit)
        code.position_at_end(self._exit)
        if self._batches:
            self._batches.drain()
        for cell, place in ((self._nodes, NODES), (self._count, COUNT), (self._depth, DEPTH)):
            code.store(code.load(cell), code.at(self._state, place))
        code.ret_void()

    def _open_levels(self, loops: ExitStack) -> None:
        code, tests, one = self.code, self._tests, self._tests.number(1)
        unused = [tests.set_of(group) for group in self._plan.groups]
        for depth, level in enumerate(self._plan.levels):
            base, mask = loops.enter_context(self._windows(level))
            mask = tests.filtered(level, base, mask, unused)
            if self._batches and depth == self._style.batched_from:
                return self._batches.push(mask, unused, self._value)
            if self._counts_at_once(level):
                loops.enter_context(code.if_then(code.is_nonzero(mask)))
                return code.increase(self._count, code.ctpop(tests.without_ties(level, base, mask)))
            each = code.loop(
                mask, code.is_nonzero, lambda bits: code.and_(bits, code.sub(bits, one))
            )
            bits = loops.enter_context(each)
            code.increase(self._nodes, one)
            z = code.add(base, code.lowest_bit(bits))
            self._watch(z)
            self._z.append(z)
            unused, passes = tests.taken(level, unused)
            loops.enter_context(code.if_then(passes))
        if self._style.listing:
            row = code.at(
                self._scratch, code.mul(code.load(self._count), tests.number(len(self._z)))
            )
            for depth, z in enumerate(self._z):
                code.store(z, code.at(row, depth))
        self._tally(self._z)
        code.increase(self._count, one)

    def _tally(self, coordinates: Sequence[Value]) -> None:
        """Count the values of one solution. The counters follow the path in `state`."""
        plan, one = self._plan, self._tests.number(1)
        for (j, low, _), slot in zip(plan.tallied, plan.slots, strict=False):
            constant, *slopes = plan.variables[j]
            place = (PATH + len(plan.levels) + slot + constant - low, *slopes)
            self.code.increase(self.code.at(self._state, self._value(place, coordinates)), one)

    @contextmanager
    def _windows(self, level: Level) -> Iterator[tuple[Value, Value]]:
        """The first candidate, and the bits of those that the limits allow, window by window."""
        code, tests, depth = self.code, self._tests, len(self._z)
        base, low, high = map(tests.number, (level.low, level.low, level.high))
        if depth < self._watched:
            low = code.extreme("smax", low, code.load(code.at(self._first, depth)))
            high = code.extreme("smin", high, code.load(code.at(self._last, depth)))
        low, high = tests.limited(level, low, high)
        if tests.is_narrow(level):
            yield base, tests.between(level, base, low, high)
            return
        step = tests.number(_WINDOW)
        with code.loop(
            low, lambda z: code.icmp_signed("<=", z, high), lambda z: code.add(z, step)
        ) as base:
            code.increase(self._nodes, tests.number(1))
            self._watch(base)
            yield base, tests.between(level, base, base, high)

    def _counts_at_once(self, level: Level) -> bool:
        last = len(self._z) + 1 == len(self._plan.levels)
        if self._style.listing or self._plan.tallied or not last or self._tests.late_clauses(level):
            return False
        groups = [group for _, group in level.members]
        worthwhile = self._style.dense_leaves or len(set(groups)) == len(groups)
        return worthwhile and all(abs(form[-1]) == 1 for form, _ in level.members)

    def _watch(self, z: Value) -> None:
        """On an upper level, stop before this candidate if the budget or the room is used up."""
        code, depth = self.code, len(self._z)
        if depth >= self._watched:
            return
        code.store(z, code.at(self._state, PATH + depth))
        spent = code.icmp_signed(">", code.load(self._nodes), self._budget)
        if self._style.listing:
            spent = code.or_(spent, code.icmp_signed(">=", code.load(self._count), self._room))
        with code.if_then(spent, likely=False):
            code.store(self._tests.number(depth), self._depth)
            code.branch(self._exit)

    def _value(self, form: Form, coordinates: Sequence[Value] = ()) -> Value:
        """Outer coordinates come first, so that their terms are hoisted out of inner loops."""
        total = self._tests.number(form[0])
        for coefficient, z in zip(form[1:], coordinates or self._z, strict=False):
            if coefficient:
                total = self.code.add(total, self.code.mul(z, self._tests.number(coefficient)))
        return total
