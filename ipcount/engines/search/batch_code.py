"""The lower levels of a search on vectors of nodes, where nested loops would mispredict at each.

Each level has a stack of nodes. A pass gives each of the top ones its next child, keeps those with
candidates left, and pushes the children that have some. A node is a few 32-bit words: its
candidates, its groups' sets, and the partial sums of the forms that are still to come, packed side
by side.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from llvmlite import ir

from ipcount.engines.search.level_code import LevelCode, Unused, is_implied
from ipcount.engines.search.plan import Form, Level, Plan, range_of
from ipcount.kernels.native import INT32, INT64, LANES32, Code, Value

_PASS = 256  # nodes
_STACK = 2 * _PASS + 2 * LANES32.count  # a pass starts only if the next stack has less than a pass
_BITS = 31
_LARGEST = 2**24
Direction = tuple[int, ...]  # a form's coefficients, with the last one positive


class Field(NamedTuple):
    word: int
    shift: int
    bits: int
    bias: int


class Layout:
    """Where the partial sums stand in a node's words, from level `start` down."""

    def __init__(self, plan: Plan, start: int) -> None:
        self._plan, self.start = plan, start
        self._ranges = tuple((level.low, level.high) for level in plan.levels)
        self.fields: dict[Direction, Field] = {}
        self.last_depths: list[int] = []  # at which each word is needed
        room = 0
        # To be tallied, a solution carries its coordinates past the last level.
        self.coordinates = [(*[0] * k, 1) for k in range(len(plan.levels))] if plan.tallied else []
        needed = [[_direction(form)[1] for form in self._forms(level)] for level in plan.levels]
        for depth, directions in reversed(list(enumerate([*needed, self.coordinates]))[start:]):
            for direction in dict.fromkeys(directions):
                if direction not in self.fields and any(direction[:depth]):
                    ends = [
                        range_of((0, *direction), self._ranges[:k]) for k in range(start, depth + 2)
                    ]
                    low, high = min(low for low, _ in ends), max(high for _, high in ends)
                    if (bits := max(1, (high - low).bit_length())) > room:
                        self.last_depths.append(depth)
                        room = 32
                    self.fields[direction] = Field(len(self.last_depths) - 1, 32 - room, bits, -low)
                    room -= bits

    def fits(self) -> bool:
        """Whether all of it can be done in lanes of 32 bits."""
        levels, groups = self._plan.levels[self.start :], self._plan.groups
        sizes = [abs(a) for low, high in self._ranges for a in (low, high)]
        sizes += [2**field.bits for field in self.fields.values()]
        for level in levels:
            sizes += [abs(a) * 32 for form in self._forms(level) for a in form]
            sizes += [abs(end) for limit in level.limits for end in limit[1:3]]
            sizes += [abs(cut) for clause in level.clauses for _, d in clause for cut in d.cuts]
            sizes += [
                abs(end) for form in self._forms(level) for end in range_of(form, self._ranges)
            ]
        spans = [
            *self._ranges[self.start :],
            *(groups[g][:2] for k in levels for _, g in k.members),
        ]
        return max(sizes) < _LARGEST and all(0 <= high - low < _BITS for low, high in spans)

    def parts(self, depth: int) -> list[tuple[str, int]]:
        """What a node of this level holds."""
        levels = self._plan.levels[depth:]
        groups = sorted({g for level in levels for _, g in level.members})
        mirrored = sorted(
            {g for level in levels[1:] for form, g in level.members if form[-1] == -1}
        )
        words = [word for word, last in enumerate(self.last_depths) if last >= depth]
        kinds = {"mask": [0], "bits": groups, "mirror": mirrored, "sums": words}
        return [(kind, index) for kind, indexes in kinds.items() for index in indexes]

    def scratch_size(self) -> int:
        """In words of 64 bits."""
        return (
            sum(len(self.parts(d)) for d in range(self.start, len(self._plan.levels))) * _STACK // 2
        )

    def _forms(self, level: Level) -> Iterator[Form]:
        yield from (form for form, _ in level.members)
        yield from (k.form for k in level.limits if not is_implied(k, level, self._plan.groups))
        yield from (form for clause in level.clauses for form, _ in clause)


def _direction(form: Form) -> tuple[int, Direction]:
    sign = -1 if next((a for a in reversed(form[1:]) if a), 1) < 0 else 1
    return sign, tuple(sign * a for a in form[1:])


class Batches:
    def __init__(
        self,
        code: Code,
        plan: Plan,
        start: int,
        scratch: Value,
        nodes: Value,
        count: Value,
        tally: Callable[[Sequence[Value]], None],
    ) -> None:
        self._tally = tally
        self._code, self._plan, self._nodes, self._count = code, plan, nodes, count
        self._layout, self._depths = Layout(plan, start), range(start, len(plan.levels))
        self._heights = {depth: code.cell(0) for depth in self._depths}
        words = code.bitcast(scratch, INT32.as_pointer())
        places = [(depth, part) for depth in self._depths for part in self._layout.parts(depth)]
        self._stacks = {place: code.at(words, k * _STACK) for k, place in enumerate(places)}

    def push(self, mask: Value, unused: Sequence[Unused], value: Callable[[Form], Value]) -> None:
        """Add one node of the first level, and work while any stack has enough for a pass."""
        code, start = self._code, self._layout.start
        node = {("mask", 0): mask}
        for g, (bits, mirror) in enumerate(unused):
            node |= {("bits", g): bits, ("mirror", g): mirror}
        for direction, (word, shift, _, bias) in self._layout.fields.items():
            field = code.shl(value((bias, *direction)), code.constant(INT64, shift))
            node["sums", word] = code.add(node.get(("sums", word), code.constant(INT64, 0)), field)
        height = code.load(self._heights[start])
        for part in self._layout.parts(start):
            code.store(code.trunc(node[part], INT32), code.at(self._stacks[start, part], height))
        code.increase(self._heights[start], code.zext(code.is_nonzero(mask), INT64))
        self._work([(depth, _PASS) for depth in reversed(self._depths)])

    def drain(self) -> None:
        full = [(depth, _PASS) for depth in reversed(self._depths)]
        self._work(full + [(depth, 1) for depth in self._depths])

    def _work(self, rules: Sequence[tuple[int, int]]) -> None:
        """Make a pass at the first of these levels that has so many nodes, until none has."""
        code = self._code
        again = code.append_basic_block()
        passes = {depth: code.append_basic_block() for depth in self._depths}
        code.branch(again)
        for depth, block in passes.items():
            code.position_at_end(block)
            self._pass(depth)
            code.branch(again)
        code.position_at_end(again)
        for depth, least in rules:
            enough = code.icmp_signed(
                ">=", code.load(self._heights[depth]), code.constant(INT64, least)
            )
            code.cbranch(enough, passes[depth], following := code.append_basic_block())
            code.position_at_end(following)

    def _pass(self, depth: int) -> None:
        code, height = self._code, self._code.load(self._heights[depth])
        zero, lanes = code.constant(INT64, 0), code.constant(INT64, LANES32.count)
        bottom = code.extreme("smax", code.sub(height, code.constant(INT64, _PASS)), zero)
        code.store(bottom, self._heights[depth])
        code.increase(self._nodes, code.sub(height, bottom))
        # Lanes above the top have no candidates.
        code.store_lanes(
            code.constant(LANES32, 0), code.at(self._stacks[depth, ("mask", 0)], height)
        )
        with code.loop(
            bottom, lambda k: code.icmp_signed("<", k, height), lambda k: code.add(k, lanes)
        ) as k:
            parts = self._layout.parts(depth)
            node = {part: code.load_lanes(code.at(self._stacks[depth, part], k)) for part in parts}
            mask = node["mask", 0]
            bit = code.and_(mask, code.neg(mask))
            left = code.xor(mask, bit)
            self._append(depth, node | {("mask", 0): left}, code.is_nonzero(left))
            self._child(depth, node, bit)

    def _child(self, depth: int, node: dict[tuple[str, int], Value], bit: Value) -> None:
        code, level, fields = self._code, self._plan.levels[depth], self._layout.fields

        def number(value: int) -> Value:
            return code.constant(LANES32, value)

        def value(form: Form) -> Value:
            sign, direction = _direction(form)
            if direction not in fields:
                known = form[-1] if len(form) == depth + 2 else 0
                return code.add(number(form[0]), code.mul(number(known), z))
            word, shift, bits, bias = fields[direction]
            field = code.and_(code.lshr(node["sums", word], number(shift)), number(2**bits - 1))
            return code.add(code.mul(field, number(sign)), number(form[0] - sign * bias))

        as_float = code.bitcast(
            code.sitofp(bit, ir.VectorType(ir.FloatType(), LANES32.count)), LANES32
        )
        z = code.add(code.lshr(as_float, number(23)), number(level.low - 127))  # its exponent
        for kind, word in (part for part in node if part[0] == "sums"):
            step = sum(
                sum(d[depth : depth + 1]) << f.shift for d, f in fields.items() if f.word == word
            )
            node[kind, word] = code.add(node[kind, word], code.mul(z, number(step)))
        tests = LevelCode(code, LANES32, self._plan.groups, value)
        groups = range(len(self._plan.groups))
        unused = [
            Unused(*(node.get((kind, g), number(0)) for kind in Unused._fields)) for g in groups
        ]
        unused, passes = tests.taken(level, unused)
        passes = code.and_(passes, code.is_nonzero(bit))
        if depth + 1 not in self._depths:
            return self._add_solutions(node, code.lane_bits(passes))
        below = self._plan.levels[depth + 1]
        base = number(below.low)
        mask = tests.between(below, base, *tests.limited(below, base, number(below.high)))
        node["mask", 0] = tests.filtered(below, base, mask, unused)
        for g, (bits, mirror) in enumerate(unused):
            node |= {("bits", g): bits, ("mirror", g): mirror}
        self._append(depth + 1, node, code.and_(passes, code.is_nonzero(node["mask", 0])))

    def _add_solutions(self, node: dict[tuple[str, int], Value], lanes: Value) -> None:
        code, one = self._code, self._code.constant(INT64, 1)
        code.increase(self._count, code.ctpop(lanes))
        if not self._plan.tallied:
            return
        with code.loop(lanes, code.is_nonzero, lambda b: code.and_(b, code.sub(b, one))) as left:
            lane, coordinates = code.lowest_bit(left), []
            for word, shift, bits, bias in map(
                self._layout.fields.__getitem__, self._layout.coordinates
            ):
                bits_read = code.zext(code.extract_element(node["sums", word], lane), INT64)
                bits_read = code.lshr(bits_read, code.constant(INT64, shift))
                bits_read = code.and_(bits_read, code.constant(INT64, 2**bits - 1))
                coordinates.append(code.sub(bits_read, code.constant(INT64, bias)))
            self._tally(coordinates)

    def _append(self, depth: int, node: dict[tuple[str, int], Value], chosen: Value) -> None:
        code, parts = self._code, self._layout.parts(depth)
        height, bits = code.load(self._heights[depth]), code.lane_bits(chosen)
        for part, packed in zip(
            parts, code.compressed([node[p] for p in parts], bits), strict=True
        ):
            code.store_lanes(packed, code.at(self._stacks[depth, part], height))
        code.increase(self._heights[depth], code.ctpop(bits))
