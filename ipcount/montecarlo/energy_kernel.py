"""The energy of particles: a sum of penalties, each of which is 0 just where its constraint holds.

`rows` holds one particle in each lane. Row k has the value of form k, an affine expression in the
variables. Those are integers below 2^50, and so are exact.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Float64x1, Float64x2, Int32x1
from ipcount.kernels.choices import if_equal, if_less
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import LANES, Array, Lanes, load, splat, store

CLAUSE, PRODUCT, TABLE, AUTOMATON, CONNECTED = range(5)
FAR = 1e30  # a bound that is none, and a distance that no path has
FORBIDDEN = 1e200  # the weight of a limit that no move may pass


class Penalties(NamedTuple):
    """A list for each form or rule is a slice of one array, between two of its starts."""

    limits: Float64x2  # of each form: its least and greatest value, and the weight of an excess
    rival_starts: Int32x1
    rivals: Int32x1  # the forms from which each must differ
    rule_starts: Int32x1
    rules: Float64x1  # the other constraints: a kind, then what its function below reads


@kernel
def least(left: Lanes, right: Lanes) -> Lanes:
    return if_less(left, right, left, right)


@kernel
def squared_excess(value: Lanes, low: float, high: float) -> Lanes:
    excess = value - least(if_less(splat(low), value, value, splat(low)), splat(high))
    return excess * excess


@kernel
def clashes(rows: Array, penalties: Penalties, form: int, value: Lanes) -> Lanes:
    """Count the rivals of a form that have the value."""
    count, one, zero = splat(0.0), splat(1.0), splat(0.0)
    rivals = penalties.rivals[penalties.rival_starts[form] : penalties.rival_starts[form + 1]]
    for k in range(len(rivals)):
        count = count + if_equal(load(rows, rivals[k]), value, one, zero)
    return count


@kernel
def rule_penalty(rows: Array, penalties: Penalties, rule: int, others: Lanes, work: Array) -> Lanes:
    """Return the penalty of a rule, or anything in a lane whose other penalties forbid its move.

    `work` has two rows for each state, and one more than there are nodes.
    """
    data = penalties.rules
    start, end = penalties.rule_starts[rule] + 1, penalties.rule_starts[rule + 1]
    kind = data[start - 1]
    if kind == CLAUSE:
        return _nearest_interval(rows, data, start, end)
    if kind == PRODUCT:
        factors = load(rows, int(data[start + 1])) * load(rows, int(data[start + 2]))
        return squared_excess(load(rows, int(data[start])) - factors, 0.0, 0.0) * data[start + 3]
    if kind == TABLE:
        return _nearest_row(rows, data, start, end)
    if kind == AUTOMATON:
        return _nearest_word(rows, data, start, end, work)
    store(work, int(data[start]), others)
    return _spare_components(rows, data, start, end, work)


@kernel
def _nearest_interval(rows: Array, data: Array, start: int, end: int) -> Lanes:
    """The data has a form, two ends and a weight for each interval."""
    best = splat(FAR)
    for k in range(start, end, 4):
        excess = squared_excess(load(rows, int(data[k])), data[k + 1], data[k + 2])
        best = least(best, excess * data[k + 3])
    return best


@kernel
def _nearest_row(rows: Array, data: Array, start: int, end: int) -> Lanes:
    """Count the values that must change. The data is the arity, the forms, and the table's rows."""
    arity, one, zero = int(data[start]), splat(1.0), splat(0.0)
    best = splat(data[start] + 1)
    for first in range(start + 1 + arity, end, arity):
        misses = zero
        for k in range(arity):
            value = load(rows, int(data[start + 1 + k]))
            misses = misses + if_equal(value, splat(data[first + k]), zero, one)
        best = least(best, misses)
    return best


@kernel
def _nearest_word(rows: Array, data: Array, start: int, end: int, work: Array) -> Lanes:
    """Count the letters that must change. State 0 is the start.

    The data is the numbers of letters and states, the forms, whether each state is final, and then
    the transitions.
    """
    length, states = int(data[start]), int(data[start + 1])
    finals, one, zero = start + 2 + length, splat(1.0), splat(0.0)
    best = splat(data[start] + 1)
    for state in range(states):
        store(work, state, best if state else zero)
    for position in range(length):
        here, there = position % 2 * states, (position + 1) % 2 * states
        letter = load(rows, int(data[start + 2 + position]))
        for state in range(states):
            store(work, there + state, best)
        for k in range(finals + states, end, 3):
            cost = load(work, here + int(data[k])) + if_equal(letter, splat(data[k + 1]), zero, one)
            store(work, there + int(data[k + 2]), least(load(work, there + int(data[k + 2])), cost))
    for state in range(states):
        if data[finals + state]:
            best = least(best, load(work, length % 2 * states + state))
    return best


@kernel
def _spare_components(rows: Array, data: Array, start: int, end: int, work: Array) -> Lanes:
    """Count the components beyond one, by union and find in each lane.

    The data is the number of nodes, a form for each, and then two nodes and a form for each edge.
    A node or an edge is there if its form is not 0.
    """
    nodes = int(data[start])
    for lane in range(LANES):
        if work[nodes, lane] >= FORBIDDEN:
            work[nodes, lane] = 0
            continue
        components = 0
        for node in range(nodes):
            present = rows[int(data[start + 1 + node]), lane] != 0
            work[node, lane] = node if present else -1
            components += present
        for k in range(start + 1 + nodes, end, 3):
            if rows[int(data[k + 2]), lane]:
                a, b = _root(work, int(data[k]), lane), _root(work, int(data[k + 1]), lane)
                if a != b and min(a, b) >= 0:
                    work[max(a, b), lane] = min(a, b)
                    components -= 1
        work[nodes, lane] = max(0, components - 1)
    return load(work, nodes)


@kernel
def _root(work: Array, node: int, lane: int) -> int:
    while node >= 0 and work[node, lane] != node:
        node = int(work[node, lane])
    return node
