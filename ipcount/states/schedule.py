"""Chooses the order of the variables, and estimates the cost of the dynamic program."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from ipcount.states.frontier import Frontier, Placing
from ipcount.states.order import narrow_order, stated_order, sweeping_orders, weight_orders
from ipcount.states.presolve import Reduced
from ipcount.turns import reserve

_WORTH_ANOTHER_ORDER, _WORTH_A_SEARCH, _BEYOND_A_SEARCH = 1e4, 1e7, 1e13  # transitions
_LOOK_STEPS = 700
_PER_VARIABLE = 100  # transitions, that take about as long as planning another order
_LOOKS = 3000  # how many placements a search may try
_BEAM = 3
_SIZED_STEPS = 400  # at most about this many layers are sized with care
_LONG = 20  # variables of a constraint, which make each layer so much the slower to size
_HOPELESS, _BEYOND_COMPARING = 1e15, 1e100  # transitions
_HUGE = 650.0  # the logarithm of a number that a float still holds


@dataclass
class Schedule:
    frontier: Frontier
    placings: list[Placing] = field(default_factory=list)
    sizes: list[float] = field(default_factory=list)  # the modelled states after each step
    peak_states: float = 1.0
    transitions: float = 0.0
    cut_short: bool = False  # whether planning stopped early, as the job is hopeless

    @classmethod
    def of(cls, problem: Reduced, order: Iterable[int], limit: float = math.inf) -> "Schedule":
        """Follow an order, until it has more transitions than the limit."""
        late_last = sorted(order, key=problem.late.__contains__)
        long = sum(n for part in problem.remembering if (n := len(part.variables)) > _LONG)
        stride = 1 + len(late_last) * max(1, long // _LONG) // _SIZED_STEPS
        return cls(Frontier(problem)).extended(late_last, stride, limit)

    @property
    def states(self) -> float:
        """After the last step."""
        return self.sizes[-1] if self.sizes else 1.0

    def extended(
        self, variables: Iterable[int], stride: int = 1, limit: float = math.inf
    ) -> "Schedule":
        frontier, placings = self.frontier.copy(), self.placings[:]
        result = Schedule(frontier, placings, self.sizes[:], self.peak_states, self.transitions)
        for variable in variables:
            placings.append(placing := frontier.place(variable))
            determined = any(touch.closes and touch.equation for touch in placing.touches)
            values = 1.0 if determined else float(min(placing.upper + 1, 10**20))
            before = states = result.states
            if len(placings) % stride == 0 or len(placings) & (len(placings) - 1) == 0:
                states = math.exp(min(frontier.log_states(), _HUGE))
            if stride == 1:
                states = min(states, before * values)
            result.sizes.append(states)
            result.transitions += max(states, before * (2 + values) / 3)
            result.peak_states = max(result.peak_states, states)
            if result.transitions > limit:
                result.cut_short = True
                break
        return result


def order_steps(variables: int, members: int) -> float:
    """Predict what it takes to size the layers of one order."""
    return 170 * variables + 35 * members


def schedule(problem: Reduced, limit: float = _HOPELESS) -> Schedule:
    """Take the cheapest of the stated order, some greedy ones, and a search on modelled sizes.

    Planning is cut short if every order has more transitions than the limit.
    """
    size = len(problem.upper)

    def other_orders() -> Iterator[Iterable[int]]:
        yield narrow_order(problem)
        yield from sweeping_orders(problem)
        yield from weight_orders(problem)

    best = Schedule.of(problem, stated_order(problem), limit)
    orders, worth = other_orders(), _WORTH_ANOTHER_ORDER
    while best.cut_short or best.transitions > (worth := 1.5 * worth + _PER_VARIABLE * size):
        reserve(order_steps(size, sum(map(len, problem.scopes))))
        if (order := next(orders, None)) is None:
            break
        other = Schedule.of(problem, order, min(limit, best.transitions))
        best = best if other.cut_short else other
    looks = size * len(problem.scopes)
    if (
        _WORTH_A_SEARCH < best.transitions < _BEYOND_A_SEARCH
        and looks <= _LOOKS
        and _is_plain(problem)
    ):
        reserve(_LOOK_STEPS * _BEAM * looks)
        best = _search(problem, best)
    return best


def whole_schedule(problem: Reduced) -> Schedule:
    """Return a schedule that places every variable, however many transitions it has."""
    best = schedule(problem, _BEYOND_COMPARING)
    return Schedule.of(problem, stated_order(problem)) if best.cut_short else best


def _is_plain(problem: Reduced) -> bool:
    return not problem.late and problem.remembering == problem.others


def _search(problem: Reduced, best: Schedule) -> Schedule:
    """A beam search over the order in which constraints close, among equally long beginnings."""
    size = len(problem.upper)
    unconstrained = problem.upper.keys() - frozenset().union(*problem.scopes)
    start = Schedule(Frontier(problem)).extended(sorted(unconstrained))
    beams: list[dict[frozenset[int], Schedule]] = [{} for _ in range(size + 1)]
    beams[len(start.placings)][frozenset(unconstrained)] = start
    looks = 0
    for beam in beams[:size]:
        ranked = sorted(beam.items(), key=lambda item: item[1].transitions + 10 * item[1].states)
        for placed, partial in ranked[: _BEAM if looks < _LOOKS else 1]:
            if looks > 4 * _LOOKS or partial.transitions > best.transitions:
                continue
            for variables in filter(
                None, dict.fromkeys(scope - placed for scope in problem.scopes)
            ):
                looks += len(variables)
                longer = partial.extended(sorted(variables))
                rival = beams[len(longer.placings)].setdefault(placed | variables, longer)
                if longer.transitions < rival.transitions:
                    beams[len(longer.placings)][placed | variables] = longer
    return min([best, *beams[size].values()], key=lambda candidate: candidate.transitions)
