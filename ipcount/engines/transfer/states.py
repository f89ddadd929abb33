"""A state as a tuple of Python integers, and the moves from it."""

from collections.abc import Iterator

from ipcount.engines.transfer.frontier import Step
from ipcount.engines.transfer.presolve import Reduced

State = tuple[int, ...]  # a residual for every constraint: its limit until it opens, 0 once closed


def first_state(problem: Reduced) -> State:
    return tuple(constraint.limit for constraint in problem.constraints)


def value_range(state: State, step: Step) -> tuple[int, int]:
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


def after(state: State, step: Step, value: int) -> list[int]:
    successor = list(state)
    for touch in step.touches:
        # Room beyond what the remaining variables can use up makes no difference to an inequality.
        successor[touch.constraint] = min(
            state[touch.constraint] - touch.coefficient * value, touch.most
        )
    return successor


def moves(state: State, step: Step) -> Iterator[tuple[int, list[int]]]:
    low, high = value_range(state, step)
    return ((value, after(state, step, value)) for value in range(low, high + 1))


def canonical(state: list[int], step: Step) -> State:
    for members in step.classes:
        for i, residual in zip(members, sorted([state[i] for i in members]), strict=True):
            state[i] = residual
    return tuple(state)
