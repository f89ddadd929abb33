"""The dynamic program on Python's dicts and integers: for small jobs, huge numbers and sampling."""

from collections import defaultdict
from collections.abc import Sequence

from ipcount.engines.transfer.frontier import Step
from ipcount.engines.transfer.presolve import Reduced
from ipcount.engines.transfer.states import State, after, canonical, first_state, moves, value_range


def state_bytes(problem: Reduced) -> int:
    return 200 + 12 * len(problem.constraints)


def count(problem: Reduced, steps: Sequence[Step], max_bytes: int) -> int:
    """The count, or a MemoryError past `max_bytes`."""
    layer, max_states = {first_state(problem): 1}, max_bytes // state_bytes(problem)
    for step in steps:
        following: dict[State, int] = defaultdict(int)
        for state, ways in layer.items():
            if all(touch.closes for touch in step.touches):  # every value leads to the same state
                low, high = value_range(state, step)
                if low <= high:
                    following[canonical(after(state, step, low), step)] += ways * (high - low + 1)
                continue
            for _, successor in moves(state, step):
                following[canonical(successor, step)] += ways
                if len(layer) + len(following) > max_states:
                    raise MemoryError
        layer = following
    return sum(layer.values())


class Sampler:
    """Numbers the solutions, for uniform samples, by the number of ways to complete each state."""

    def __init__(self, problem: Reduced, steps: Sequence[Step], max_bytes: int) -> None:
        self._problem, self._steps = problem, steps
        self._max_states = max_bytes // state_bytes(problem)
        self._known: dict[tuple[int, State], int] = {}
        self.total = self._completions(0, first_state(problem))

    def solution(self, rank: int) -> list[int]:
        """The values of the system's variables. Each rank below `total` gives another solution."""
        state, values = first_state(self._problem), {}
        for index, step in enumerate(self._steps):
            for value, successor in moves(state, step):
                ways = self._completions(index + 1, canonical(successor[:], step))
                if rank < ways:
                    state, values[step.variable] = tuple(successor), value
                    break
                rank -= ways
        aliases = self._problem.aliases
        return [offset + (sign and sign * values[j]) for offset, sign, j in aliases]

    def _completions(self, index: int, state: State) -> int:
        """Found on demand: a solution's own residuals are not sorted, and lead to new states."""
        known, stack = self._known, [(index, state)]
        while stack:
            position, current = top = stack[-1]
            if top in known or position == len(self._steps):
                known.setdefault(stack.pop(), 1)
                continue
            step = self._steps[position]
            following = [
                (position + 1, canonical(next_state, step))
                for _, next_state in moves(current, step)
            ]
            if missing := [key for key in following if key not in known]:
                stack += missing
            else:
                known[top] = sum(map(known.__getitem__, following))
            if len(known) > self._max_states:
                raise MemoryError
        return known[index, state]
