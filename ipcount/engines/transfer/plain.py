"""The dynamic program on Python's dicts and integers: for small jobs, huge numbers and sampling."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ipcount.engines.transfer.frontier import Step
from ipcount.engines.transfer.presolve import Reduced

State = tuple[int, ...]  # a residual for every constraint: its limit until it opens, 0 once closed


def state_bytes(problem: Reduced) -> int:
    return 200 + 12 * len(problem.constraints)


def count(problem: Reduced, steps: Sequence[Step], max_bytes: int) -> int:
    """The count, or a MemoryError past `max_bytes`."""
    layer, max_states = {_first_state(problem): 1}, max_bytes // state_bytes(problem)
    for step in steps:
        following: dict[State, int] = defaultdict(int)
        for state, ways in layer.items():
            if all(touch.closes for touch in step.touches):  # every value leads to the same state
                low, high = _value_range(state, step)
                if low <= high:
                    following[_sorted(_after(state, step, low), step)] += ways * (high - low + 1)
                continue
            for _, successor in _moves(state, step):
                following[_sorted(successor, step)] += ways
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
        self.total = self._completions(0, _first_state(problem))

    def solution(self, rank: int) -> list[int]:
        """The values of the system's variables. Each rank below `total` gives another solution."""
        state, values = _first_state(self._problem), {}
        for index, step in enumerate(self._steps):
            for value, successor in _moves(state, step):
                ways = self._completions(index + 1, _sorted(successor[:], step))
                if rank < ways:
                    state, values[step.variable] = tuple(successor), value
                    break
                rank -= ways
        aliases = self._problem.aliases
        return [offset + (sign and sign * values[j]) for offset, sign, j in aliases]

    def _completions(self, index: int, state: State) -> int:
        """Worked out on demand: a solution's own residuals are not sorted, and lead to new states."""
        known, stack = self._known, [(index, state)]
        while stack:
            position, current = top = stack[-1]
            if top in known or position == len(self._steps):
                known.setdefault(stack.pop(), 1)
                continue
            step = self._steps[position]
            following = [(position + 1, _sorted(after, step)) for _, after in _moves(current, step)]
            if missing := [key for key in following if key not in known]:
                stack += missing
            else:
                known[top] = sum(map(known.__getitem__, following))
            if len(known) > self._max_states:
                raise MemoryError
        return known[index, state]


def _first_state(problem: Reduced) -> State:
    return tuple(constraint.limit for constraint in problem.constraints)


def _value_range(state: State, step: Step) -> tuple[int, int]:
    """The values after which the remaining variables can still meet every touched constraint."""
    low, high = 0, step.upper
    for i, a, least, most, equation, _, _ in step.touches:
        if a > 0:
            high = min(high, (state[i] - least) // a)
            low = max(low, -((most - state[i]) // a)) if equation else low
        else:
            low = max(low, -((state[i] - least) // -a))
            high = min(high, (most - state[i]) // -a) if equation else high
    return low, high


def _after(state: State, step: Step, value: int) -> list[int]:
    successor = list(state)
    for touch in step.touches:
        # Room beyond what the remaining variables can use up makes no difference to an inequality.
        successor[touch.constraint] = min(
            state[touch.constraint] - touch.coefficient * value, touch.most
        )
    return successor


def _moves(state: State, step: Step) -> Iterator[tuple[int, list[int]]]:
    low, high = _value_range(state, step)
    return ((value, _after(state, step, value)) for value in range(low, high + 1))


def _sorted(state: list[int], step: Step) -> State:
    for members in step.classes:
        for i, residual in zip(members, sorted([state[i] for i in members]), strict=True):
            state[i] = residual
    return tuple(state)
