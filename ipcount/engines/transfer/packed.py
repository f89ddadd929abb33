"""The dynamic program in compiled code: states packed into words, counts held in limbs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ipcount.engines.transfer import step_kernel
from ipcount.engines.transfer.frontier import Step
from ipcount.engines.transfer.presolve import Reduced
from ipcount.engines.transfer.step_kernel import LIMB_BITS, QUEUE_LENGTH, WORD_BITS, PackedStep
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array

_VALUE_LIMIT = 2**60
_TRANSITIONS_PER_CALL = 2**21  # short calls let Ctrl-C through
_MAX_SLOTS = 2**31


@dataclass(frozen=True)
class Layout:
    """Each constraint's field in the key: word, shift, mask, base. Closed ones free their bits."""

    fields: dict[int, tuple[int, int, int, int]]
    words: int


def fits_int64(problem: Reduced) -> bool:
    sizes = (
        abs(limit) + sum(abs(a) * (problem.upper[j] + 1) for j, a in terms)
        for terms, limit, _ in problem.constraints
    )
    return max([*sizes, *problem.upper.values()], default=0) < _VALUE_LIMIT


def lay_out(steps: Sequence[Step]) -> Layout:
    extent: dict[int, tuple[int, int]] = {}
    for step in steps:
        for i, (low, high) in step.ranges.items():
            known = extent.get(i, (low, high))
            extent[i] = (min(low, known[0]), max(high, known[1]))
    fields, taken = {}, [0]
    for step in steps:
        for touch in (touch for touch in step.touches if touch.opens):
            low, high = extent.get(touch.constraint, (0, 0))
            bits = (high - low).bit_length()
            mask = (1 << bits) - 1
            places = ((w, s) for w in range(len(taken) + 1) for s in range(WORD_BITS - bits + 1))
            word, shift = next(
                (w, s) for w, s in places if w == len(taken) or not taken[w] >> s & mask
            )
            taken += [0] * (word + 1 - len(taken))
            taken[word] |= mask << shift
            fields[touch.constraint] = (word, shift, mask, low)
        for touch in (touch for touch in step.touches if touch.closes):
            word, shift, mask, _ = fields[touch.constraint]
            taken[word] &= ~(mask << shift)
    return Layout(fields, len(taken))


def count(
    problem: Reduced, steps: Sequence[Step], max_bytes: int, advanced: Callable[[float], None]
) -> int:
    """The count, or a MemoryError past `max_bytes`. `advanced` is told of each piece of work."""
    layout = lay_out(steps)
    states = np.array([[0] * layout.words + [1]], dtype=np.int64)
    total_bits, growth = 1, 2.0
    for step in steps:
        limbs = -(-(total_bits + (step.upper + 1).bit_length()) // LIMB_BITS)
        packed = _packed_step(problem, step, layout)
        determined = any(touch.closes and touch.equation for touch in step.touches)
        expected = len(states) * (1.0 if determined else min(step.upper + 1, max(growth, 1.2)))
        table, size = _successors(
            packed, states, layout.words + limbs, expected, max_bytes, advanced
        )
        if size == 0:
            return 0
        limb_totals = np.zeros(limbs)
        compiled(step_kernel.compact)(table, layout.words, limb_totals)
        used = int(np.flatnonzero(limb_totals)[-1]) + 1
        total_bits = (
            sum(int(x) << LIMB_BITS * k for k, x in enumerate(limb_totals)).bit_length() + 1
        )
        growth = growth if determined else size / len(states)
        del states  # frees the old layer before the new one is copied
        states = table[:size, : layout.words + used].copy()
        del table
    return sum(limb << LIMB_BITS * k for k, limb in enumerate(states[0, layout.words :].tolist()))


def _successors(
    step: PackedStep,
    states: Array,
    width: int,
    expected: float,
    max_bytes: int,
    advanced: Callable[[float], None],
) -> tuple[Array, int]:
    """The next layer's hash table and its number of states. A crowded table is started again."""
    advance = compiled(step_kernel.advance_states)
    # Compacting copies up to three quarters of the table.
    affordable = min(max_bytes - states.nbytes, max_bytes * 4 // 7) // (8 * width)
    slots = 0
    while True:
        wanted = max(int(2 * expected) + 64, 2 * slots)
        if slots >= min(affordable, _MAX_SLOTS):
            raise MemoryError
        slots = min(wanted, affordable, _MAX_SLOTS)
        table, cursor = np.zeros((slots, width), dtype=np.int64), np.zeros(3, dtype=np.int64)
        status = step_kernel.PAUSED
        while status == step_kernel.PAUSED:
            status = advance(step, states, table, cursor, _TRANSITIONS_PER_CALL)
            advanced(_TRANSITIONS_PER_CALL if status == step_kernel.PAUSED else cursor[2])
        if status == step_kernel.DONE:
            return table, int(cursor[2])
        expected = min(cursor[2] * len(states) / (cursor[0] + 1), 4 * slots)
        del table


def _packed_step(problem: Reduced, step: Step, layout: Layout) -> PackedStep:
    touches = []
    for i, coefficient, least, most, equation, opens, closes in step.touches:
        opening = problem.constraints[i].limit - layout.fields[i][step_kernel.BASE] if opens else 0
        touches.append([*layout.fields[i], coefficient, least, most, equation, opening, closes])
    members = [layout.fields[i] for members in step.classes for i in members]
    scratch = [(QUEUE_LENGTH, layout.words), (QUEUE_LENGTH, 3), (len(touches),), (len(members),)]
    return PackedStep(
        step.upper,
        np.array(touches, dtype=np.int64).reshape(-1, 10),
        np.array(members, dtype=np.int64).reshape(-1, 4),
        np.cumsum([len(members) for members in step.classes], dtype=np.int64),
        *(np.zeros(shape, dtype=np.int64) for shape in scratch),
    )
