"""Chooses the order of the variables, and estimates the cost of the dynamic program."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ipcount.engines.transfer.frontier import Frontier, Step
from ipcount.engines.transfer.presolve import Reduced

_WORTH_A_SEARCH = 3e6  # transitions
_LOOKS = 3000  # how many placements a search may try
_BEAM = 3
_SIZED_STEPS = 400  # at most about this many layers are sized with care
_HUGE = 650.0  # the logarithm of a number that a float still holds


@dataclass
class Schedule:
    frontier: Frontier
    steps: list[Step] = field(default_factory=list)
    states: float = 1.0  # after the last step
    peak_states: float = 1.0
    transitions: float = 0.0

    def extended(self, variables: Iterable[int], stride: int = 1) -> "Schedule":
        frontier, steps = self.frontier.copy(), self.steps[:]
        result = Schedule(frontier, steps, self.states, self.peak_states, self.transitions)
        for variable in variables:
            steps.append(step := frontier.place(variable))
            determined = any(touch.closes and touch.equation for touch in step.touches)
            values = 1.0 if determined else float(min(step.upper + 1, 10**20))
            before = result.states
            if len(steps) % stride == 0:
                result.states = math.exp(min(frontier.log_states(), _HUGE))
            if stride == 1:
                result.states = min(result.states, before * values)
            result.transitions += max(result.states, before * (2 + values) / 3)
            result.peak_states = max(result.peak_states, result.states)
        return result


def schedule(problem: Reduced, search: bool) -> Schedule:
    """The cheapest of: the stated order, a narrow greedy one, and a search on estimated sizes."""
    start = Schedule(Frontier(problem))
    stride = 1 + len(problem.upper) // _SIZED_STEPS
    best = start.extended(problem.upper, stride)
    if best.transitions > _WORTH_A_SEARCH / 300:
        greedy = start.extended(_narrow_order(problem), stride)
        best = min(best, greedy, key=lambda candidate: candidate.transitions)
    looks = len(problem.upper) * len(problem.constraints)
    if search and best.transitions > _WORTH_A_SEARCH and looks <= _LOOKS:
        best = _search(problem, start, best)
    return best


def _narrow_order(problem: Reduced) -> list[int]:
    """Close one constraint at a time, always the one that leaves the fewest open."""
    constraints_of: dict[int, set[int]] = {j: set() for j in problem.upper}
    for i, constraint in enumerate(problem.constraints):
        for j, _ in constraint.terms:
            constraints_of[j].add(i)
    remaining = {i: [j for j, _ in c.terms] for i, c in enumerate(problem.constraints)}
    order, opened = [j for j in problem.upper if not constraints_of[j]], set[int]()

    def widening(i: int) -> tuple[float, int]:
        fresh = set().union(*(constraints_of[j] for j in remaining[i])) - opened
        return len(fresh) / len(remaining[i]), len(remaining[i])

    while remaining:
        candidates = sorted(opened & remaining.keys(), key=lambda i: (len(remaining[i]), i))[:8]
        fresh = next((i for i in remaining if i not in opened), None)
        chosen = min(candidates if fresh is None else [fresh, *candidates], key=widening)
        for j in remaining[chosen][:]:
            order.append(j)
            opened |= constraints_of[j]
            for i in constraints_of[j]:
                remaining[i].remove(j)
                if not remaining[i]:
                    del remaining[i]
    return order


def _search(problem: Reduced, start: Schedule, best: Schedule) -> Schedule:
    """A beam search over the order in which constraints close, among equally long beginnings."""
    size = len(problem.upper)
    unconstrained = problem.upper.keys() - frozenset().union(*start.frontier.remaining)
    start = start.extended(sorted(unconstrained))
    beams: list[dict[frozenset[int], Schedule]] = [{} for _ in range(size + 1)]
    beams[len(start.steps)][frozenset(unconstrained)] = start
    looks = 0
    for beam in beams[:size]:
        ranked = sorted(beam.items(), key=lambda item: item[1].transitions + 10 * item[1].states)
        for placed, partial in ranked[: _BEAM if looks < _LOOKS else 1]:
            if looks > 4 * _LOOKS or partial.transitions > best.transitions:
                continue
            for variables in filter(None, dict.fromkeys(partial.frontier.remaining)):
                looks += len(variables)
                longer = partial.extended(sorted(variables))
                rival = beams[len(longer.steps)].setdefault(placed | variables, longer)
                if longer.transitions < rival.transitions:
                    beams[len(longer.steps)][placed | variables] = longer
    return min([best, *beams[size].values()], key=lambda candidate: candidate.transitions)
