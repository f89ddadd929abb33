"""Runs a call that cannot pause itself in a child process, which is suspended between turns."""

import math
from collections.abc import Callable
from typing import Any, TypeVar

from ipcount.runtime.process import Child, has_interpreter
from ipcount.turns import awake, current, reserve, tick, turn_left, waker

Result = TypeVar("Result")
_POLL_SECONDS = 0.05
_LONG_STEPS = 1e7


def in_child(
    function: Callable[..., Result],
    *arguments: Any,
    max_memory: float = math.inf,
    beside: float = 0.0,
) -> Result:
    """Return `function(*arguments)`, or raise what it raises. All of those must pickle.

    The child ends with this call, however that ends. If it crashes, the caller does not.
    For its first `beside` seconds, the child goes on while other work has the turn.
    """
    deadline, wake = awake() + beside, waker() if beside else lambda: None
    child = Child(function, *arguments, max_memory=max_memory, notify=wake, alarm=deadline)
    try:
        while not child.ended.wait(min(_POLL_SECONDS, turn_left())):
            if not turn_left():
                if awake() >= deadline:
                    child.suspend()
                tick()
                child.resume()
    finally:
        child.kill()
    return child.result()


def apart_if_long(steps: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Make a call that holds the GIL for about so many steps, in a child if that is seconds."""
    reserve(steps)
    if steps < _LONG_STEPS or not child_would_help():
        return function(*arguments)
    return in_child(function, *arguments)


def child_would_help() -> bool:
    """Say whether this work may have to pause, and has a child to leave a long call to."""
    return current() is not None and has_interpreter()
