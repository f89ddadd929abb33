"""Cools particles by Metropolis moves, and keeps their weights.

Before each move, the inverse temperature β rises a little, and a particle of energy E has its
weight multiplied by exp(-E Δβ). The particles of a group all try the same move, each with its own
step and its own chance of acceptance. So every load is of one whole vector.

A particle's rows are its forms, the penalty of each rule, any tokens, its energy, and the logarithm
of its weight. A *token* stands for one value of an arrangement. Its first row names the slot that
holds the value, and the others have a flag for each form that the slot is in. Tokens let a move
swap two values that are close, wherever they are.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x1, Float64x2, Float64x3, Int32x1, Int32x2, Int64x1
from ipcount.kernels.choices import if_flagged, if_less, uniform, uniforms
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import LANES, Array, Lanes, is_zero, load, splat, store
from ipcount.montecarlo.energy_kernel import Penalties, clashes, least, rule_penalty, squared_excess

GROUP = 32  # particles. No processor has more lanes, so a seed means the same on all
STEP, SWAP, TOKENS, MIRRORED_TOKENS = range(4)
_ROUNDER = 1.5 * 2**52  # adding it rounds to an integer
# The first rows of the two tokens that swap, and of their mirror images. Those that do not are -1.
Tokens = tuple[int, int, int, int]


class Moves(NamedTuple):
    """A move changes each of some forms by its coefficient times the step.

    Its `details` are a kind and three numbers. A STEP has no use for them. A SWAP has two forms,
    and their difference is the step. TOKENS have their first row, the rows of each, and where their
    values start.

    Each move has two runs of changes. The first is of forms that should be 0 and have no other
    use. They take most of the time, so they are written only if some particle accepts the move.
    """

    family_starts: Int32x1  # the moves of one family share a scale of their steps
    shares: Float64x1  # of all tries, for each family and those before it
    details: Int32x2
    reach: Float64x1  # the longest step that can stay in range, or the widest gap of two tokens
    change_starts: Int32x1
    changes: Int32x2  # a form, then for tokens the row and the bit of its flag
    coefficients: Float64x2  # with the weight of the form
    check_starts: Int32x1
    checks: Int32x1  # the rules that a move bears on
    values: Float64x1


@entry
def anneal(
    state: Float64x3,
    penalties: Penalties,
    moves: Moves,
    scales: Float64x1,
    beta: float,
    rise: float,
    first: int,
    last: int,
    counters: Int64x1,
    saved: Float64x2,
    work: Float64x2,
    tally: Float64x2,
) -> None:
    """Make the moves from `first` to before `last` of a level that starts at `beta`.

    `tally` gets the tries and the successes of each family. At move 0, energies are found afresh.
    """
    blocks, height, forms = state.shape[0], state.shape[1], len(penalties.limits)
    particles, one, zero = blocks * LANES, splat(1.0), splat(0.0)
    for block in range(blocks):
        rows = state[block]
        if not first:
            store(rows, height - 2, _energy(rows, penalties, work))
        for count in range(first, last):
            store(rows, height - 1, load(rows, height - 1) - load(rows, height - 2) * rise)
            shared = counters[0] + 3 * (count * (particles // GROUP) + block * LANES // GROUP)
            private = counters[1] + count * (2 * particles + 1) + block * LANES
            family, move = _chosen(moves, shared)
            step, tokens = _step(rows, moves, move, scales[family], shared, private + particles)
            begin, middle = moves.change_starts[2 * move], moves.change_starts[2 * move + 1]
            end, checked = moves.change_starts[2 * move + 2], moves.check_starts[move]
            checks = moves.check_starts[move + 1] - checked

            change = _tried_equations(rows, moves, begin, middle, step, tokens, saved)
            for k in range(middle, end):
                form, shift = moves.changes[k, 0], _shift(rows, moves, k, step, tokens)
                old = load(rows, form)
                store(saved, k - begin, old)
                store(rows, form, old + shift)
                change = _with_change(change, rows, penalties, form, old, old + shift)
            for k in range(checks):
                rule = moves.checks[checked + k]
                penalty = rule_penalty(rows, penalties, rule, change, work)
                store(saved, end - begin + k, penalty)
                change = change + (penalty - load(rows, forms + rule))

            odds = _exp_of_minus(change * (beta + rise * (count + 1)))
            accepted = if_less(uniforms(private), odds, one, zero)
            for k in range(end - 1, middle - 1, -1):
                _replace(rows, moves.changes[k, 0], one - accepted, load(saved, k - begin))
            store(tally, 2 * family, load(tally, 2 * family) + one)
            if is_zero(accepted):
                continue
            store(tally, 2 * family + 1, load(tally, 2 * family + 1) + accepted)
            _replace(rows, height - 2, accepted, load(rows, height - 2) + change)
            equations = moves.changes[begin:middle]
            for k in range(len(equations)):
                form = equations[k, 0]
                store(rows, form, load(rows, form) + load(saved, k) * accepted)
            for k in range(checks):
                rule = moves.checks[checked + k]
                _replace(rows, forms + rule, accepted, load(saved, end - begin + k))
            for k in range(0 if tokens[0] < 0 else moves.details[move, 2]):
                _exchange(rows, tokens[0] + k, tokens[1] + k, accepted)
                if tokens[2] >= 0:
                    _exchange(rows, tokens[2] + k, tokens[3] + k, accepted)


@kernel
def _chosen(moves: Moves, counter: int) -> tuple[int, int]:
    """Draw a family, and one of its moves."""
    family = 0
    if len(moves.shares) > 1:
        share = uniform(counter)
        while moves.shares[family] < share:
            family += 1
    start, size = moves.family_starts[family], moves.family_starts[family + 1]
    return family, start + (int(uniform(counter + 1) * (size - start)) if size > start + 1 else 0)


@kernel
def _step(
    rows: Array, moves: Moves, move: int, scale: float, shared: int, private: int
) -> tuple[Lanes, Tokens]:
    """Draw a move's step in each lane, and its tokens. The move back is as likely."""
    kind, first, second = moves.details[move, 0], moves.details[move, 1], moves.details[move, 2]
    scale, top = min(scale, moves.reach[move]), int(moves.reach[move])
    if kind == SWAP:
        return load(rows, second) - load(rows, first), (-1, -1, -1, -1)
    if kind == STEP:
        step = (uniforms(private) * 2.0 - 1.0) * scale
        step = step + if_less(step, splat(0.0), splat(-0.5), splat(0.5))
        return step + _ROUNDER - _ROUNDER, (-1, -1, -1, -1)
    gap = 1 + int(uniform(shared + 1) * scale)  # its family has no other move to draw
    low = int(uniform(shared + 2) * (top + 1 - gap))
    high, values = low + gap, moves.details[move, 3]
    twice = kind == MIRRORED_TOKENS and low + high != top
    below, above = first + (top - high) * second if twice else -1, first + (top - low) * second
    step = splat(moves.values[values + high] - moves.values[values + low])
    return step, (first + low * second, first + high * second, below, above)


@kernel
def _tried_equations(
    rows: Array, moves: Moves, begin: int, end: int, step: Lanes, tokens: Tokens, shifts: Array
) -> Lanes:
    """Note the shift of each form that should be 0, and return the change in their penalties."""
    changes, coefficients, total = moves.changes[begin:end], moves.coefficients[begin:end], splat(0)
    for k in range(len(changes)):
        shift, old = step * coefficients[k, 0], load(rows, changes[k, 0])
        if tokens[0] >= 0:
            row = changes[k, 1]
            shift = _moved(rows, tokens[0] + row, tokens[1] + row, changes[k, 2], shift)
        store(shifts, k, shift)
        total = total + (old + old + shift) * shift * coefficients[k, 1]
    return total


@kernel
def _shift(rows: Array, moves: Moves, change: int, step: Lanes, tokens: Tokens) -> Lanes:
    whole = step * moves.coefficients[change, 0]
    if tokens[0] < 0:
        return whole
    row, bit = moves.changes[change, 1], moves.changes[change, 2]
    shift = _moved(rows, tokens[0] + row, tokens[1] + row, bit, whole)
    if tokens[2] >= 0:
        shift = shift + _moved(rows, tokens[2] + row, tokens[3] + row, bit, whole)
    return shift


@kernel
def _moved(rows: Array, lower: int, higher: int, bit: int, gap: Lanes) -> Lanes:
    """Return what a form gains if the slots of two tokens exchange their values."""
    return if_flagged(load(rows, lower), bit, gap) - if_flagged(load(rows, higher), bit, gap)


@kernel
def _replace(rows: Array, row: int, where: Lanes, value: Lanes) -> None:
    """A selection would become a masked store, which takes some processors twenty times longer."""
    store(rows, row, value * where + load(rows, row) * (splat(1.0) - where))


@kernel
def _exchange(rows: Array, first: int, second: int, where: Lanes) -> None:
    value = load(rows, first)
    _replace(rows, first, where, load(rows, second))
    _replace(rows, second, where, value)


@kernel
def _with_change(
    total: Lanes, rows: Array, penalties: Penalties, form: int, old: Lanes, new: Lanes
) -> Lanes:
    """Add the change in the penalties of one form's limits and rivals."""
    low, high = penalties.limits[form, 0], penalties.limits[form, 1]
    weight = penalties.limits[form, 2]
    if weight:
        total = total + (squared_excess(new, low, high) - squared_excess(old, low, high)) * weight
    if penalties.rival_starts[form] != penalties.rival_starts[form + 1]:
        total = total + (clashes(rows, penalties, form, new) - clashes(rows, penalties, form, old))
    return total


@kernel
def _energy(rows: Array, penalties: Penalties, work: Array) -> Lanes:
    total, limits = splat(0.0), penalties.limits
    for form in range(len(limits)):
        value = load(rows, form)
        total = total + squared_excess(value, limits[form, 0], limits[form, 1]) * limits[form, 2]
        total = total + clashes(rows, penalties, form, value) * 0.5
    for rule in range(len(penalties.rule_starts) - 1):
        penalty = rule_penalty(rows, penalties, rule, total, work)
        store(rows, len(limits) + rule, penalty)
        total = total + penalty
    return total


@kernel
def _exp_of_minus(value: Lanes) -> Lanes:
    """Return min(1, exp(-value)), to within 1e-12. An error in it would bias every estimate."""
    zero = splat(0.0)
    x = least(if_less(zero, value, value, zero), splat(40.0)) * (-1 / 256)
    result = ((((x * (1 / 120) + 1 / 24) * x + 1 / 6) * x + 0.5) * x + 1.0) * x + 1.0
    for _ in range(8):
        result = result * result
    return result
