"""All-different remembers the values that are used, and that a later variable could still take.

A row of a move's `sets` is a field, the start of a table of the bits that each value takes, and the
bits that are kept afterwards.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import AllDifferent
from ipcount.states.kinds.diagrams import Room
from ipcount.states.move import DEAD, WORD_BITS, Field

_MOST_VALUES = 2000


@dataclass(frozen=True)
class UsedValues:
    """The values come in blocks, each of which fits in a word."""

    variables: Sequence[int]
    bits: Sequence[int]
    turns: Sequence[Sequence[tuple[list[list[int]], int]]]  # by turn and block: table, bits kept

    @classmethod
    def of(cls, constraint: AllDifferent, uppers: Sequence[int], room: Room) -> "UsedValues | None":
        """Return it for the variables 0, 1, ..., or None if some expression has two of them."""
        if max(uppers) > _MOST_VALUES or any(len(e.terms) > 1 for e in constraint.expressions):
            return None
        fixed = [e.constant for e in constraint.expressions if not e.terms]
        taken = [[list[int]() for _ in range(upper + 1)] for upper in uppers]
        for expression in constraint.expressions:
            for j, a in expression.terms:
                room.spend(len(taken[j]))
                for v, values in enumerate(taken[j]):
                    values.append(expression.constant + a * v)
        rivals = Counter(x for options in taken for x in {x for values in options for x in values})
        contested = sorted(x for x, count in rivals.items() if count > 1 and x not in fixed)
        blocks = [contested[k : k + WORD_BITS] for k in range(0, len(contested) or 1, WORD_BITS)]
        turns: list[list[tuple[list[list[int]], int]]] = [[] for _ in uppers]
        for block in blocks:
            bit, later = {x: 1 << k for k, x in enumerate(block)}, 0
            for turn, options in reversed(list(enumerate(taken))):
                room.spend(len(options))
                table = [
                    sum(bit.get(x, 0) for x in values)
                    if len({*values, *fixed}) == len(values) + len(fixed)
                    else DEAD
                    for values in options
                ]
                turns[turn].append(([table], later))
                for bits in table:
                    later |= max(bits, 0)
        return cls(range(len(uppers)), list(map(len, blocks)), turns)

    def add_to(self, move: Any, turn: int, fields: Sequence[Field]) -> None:
        for field, (table, kept) in zip(fields, self.turns[turn], strict=True):
            move.sets.append((*field, move.lookups.start_of(table), kept))


@kernel
def use_value(sets: Array, lookups: Array, key: Array, value: int) -> bool:
    """Return False if the value is taken."""
    for word, shift, mask, start, kept in sets:
        old, bits = key[word] >> shift & mask, lookups[start + value]
        if bits < 0 or old & bits:
            return False
        key[word] += ((old | bits) & kept) - old << shift
    return True
