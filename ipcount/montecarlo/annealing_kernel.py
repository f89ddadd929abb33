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


class Moves(NamedTuple):
    """A move changes each of some forms by its coefficient times the step.

    Its `details` are a kind and three numbers. A STEP has the longest step that can stay in range.
    A SWAP has two forms, and their difference is the step. TOKENS have their first row, the rows of
    each, and where their values start; the `reach` is then the number of values, less one.
    """

    family_starts: Int32x1  # the moves of one family share a scale of their steps
    shares: Float64x1  # of all tries, for each family and those before it
    details: Int32x2
    reach: Float64x1
    change_starts: Int32x1
    changes: Int32x2  # a form, then for tokens the row and the bit of its flag
    coefficients: Float64x1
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
    tally: Float64x3,
) -> None:
    """Make the moves from `first` to before `last` of a level that starts at `beta`.

    `tally` gets the tries and the successes of each family. At move 0, energies are found afresh.
    """
    blocks, height, forms = state.shape[0], state.shape[1], len(penalties.limits)
    particles, one, zero = blocks * LANES, splat(1.0), splat(0.0)
    for block in range(blocks):
        rows = state[block]
        energy = load(rows, height - 2) if first else _energy(rows, penalties, work)
        weight = load(rows, height - 1)
        for count in range(first, last):
            weight = weight - energy * rise
            shared = counters[0] + 3 * (count * (particles // GROUP) + block * LANES // GROUP)
            private = counters[1] + count * (2 * particles + 1) + block * LANES
            family, share = 0, uniform(shared)
            while moves.shares[family] < share:
                family += 1
            move = moves.family_starts[family]
            move += int(uniform(shared + 1) * (moves.family_starts[family + 1] - move))
            kind, reach = moves.details[move, 0], moves.reach[move]
            begin, end = moves.change_starts[move], moves.change_starts[move + 1]
            scale, low, high = min(scales[family], reach), 0, 0
            if kind >= TOKENS:
                gap = 1 + int(uniform(shared + 1) * scale)  # the family has this move alone
                low = int(uniform(shared + 2) * (reach + 1 - gap))
                high, values = low + gap, moves.details[move, 3]
                step = splat(moves.values[values + high] - moves.values[values + low])
            elif kind == SWAP:
                step = load(rows, moves.details[move, 2]) - load(rows, moves.details[move, 1])
            else:
                step = (uniforms(private + particles) * 2.0 - 1.0) * scale
                step = step + if_less(step, zero, splat(-0.5), splat(0.5)) + _ROUNDER - _ROUNDER
            tokens, size, top = moves.details[move, 1], moves.details[move, 2], int(reach)
            twice = kind == MIRRORED_TOKENS and low + high != top

            change = zero
            for k in range(begin, end):
                form, shift = moves.changes[k, 0], step * moves.coefficients[k]
                if kind >= TOKENS:
                    flags, bit, whole = tokens + moves.changes[k, 1], moves.changes[k, 2], shift
                    shift = _moved(rows, flags + low * size, flags + high * size, bit, whole)
                    if twice:
                        below, above = flags + (top - high) * size, flags + (top - low) * size
                        shift = shift + _moved(rows, below, above, bit, whole)
                old = load(rows, form)
                store(saved, k - begin, old)
                store(rows, form, old + shift)
                change = _with_change(change, rows, penalties, form, old, shift)
            checked, place = moves.check_starts[move], end - begin
            checks = moves.check_starts[move + 1] - checked
            for k in range(checks):
                rule = moves.checks[checked + k]
                store(saved, place + k, rule_penalty(rows, penalties, rule, work))
                change = change + (load(saved, place + k) - load(rows, forms + rule))

            chance, odds = uniforms(private), _exp_of_minus(change * (beta + rise * (count + 1)))
            accepted = if_less(chance, odds, one, zero)
            for k in range(end - 1, begin - 1, -1):
                form = moves.changes[k, 0]
                store(rows, form, if_less(chance, odds, load(rows, form), load(saved, k - begin)))
            store(tally[0], family, load(tally[0], family) + one)
            if is_zero(accepted):
                continue
            store(tally[1], family, load(tally[1], family) + accepted)
            energy = energy + if_less(chance, odds, change, zero)
            for k in range(checks):
                row = forms + moves.checks[checked + k]
                store(rows, row, if_less(chance, odds, load(saved, place + k), load(rows, row)))
            for _ in range((kind >= TOKENS) + twice):
                for k in range(size):
                    a, b = tokens + low * size + k, tokens + high * size + k
                    at_a, at_b = load(rows, a), load(rows, b)
                    store(rows, a, if_less(chance, odds, at_b, at_a))
                    store(rows, b, if_less(chance, odds, at_a, at_b))
                low, high = top - high, top - low
        store(rows, height - 2, energy)
        store(rows, height - 1, weight)


@kernel
def _moved(rows: Array, lower: int, higher: int, bit: int, gap: Lanes) -> Lanes:
    """Return what a form gains if the slots of two tokens exchange their values."""
    return if_flagged(load(rows, lower), bit, gap) - if_flagged(load(rows, higher), bit, gap)


@kernel
def _with_change(
    total: Lanes, rows: Array, penalties: Penalties, form: int, old: Lanes, shift: Lanes
) -> Lanes:
    """Add the change in the penalties of one form's limits and rivals."""
    low, high = penalties.limits[form, 0], penalties.limits[form, 1]
    weight, new = penalties.limits[form, 2], old + shift
    if weight and low == high:
        total = total + shift * (old + new - 2 * low) * weight
    elif weight:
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
        penalty = rule_penalty(rows, penalties, rule, work)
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
