"""What a method of estimating provides. Its objects are sent to the machines of a cluster."""

from threading import Event
from typing import Any, NamedTuple, Protocol

import numpy as np

from ipcount.runtime.pace import Work


class Draw(NamedTuple):
    """The end of one run. Both are None if it met no solution, so that its estimate is 0."""

    log: float | None  # the natural logarithm of an unbiased estimate of the count
    solution: list[int] | None


class Tuning(NamedTuple):
    """How runs are made. A checkpoint stores it as JSON."""

    particles: int
    steps: float  # the work of one run
    schedule: Any


class Sampler(Protocol):
    def tuning_work(self, effort: int) -> Work:
        """Guess what `tune` takes."""

    def tune(self, effort: int, chance: np.random.Generator, stop: Event) -> tuple[Tuning, Draw]:
        """Choose how to run, and give a pilot's result. A run costs about 4^effort."""

    def run(self, tuning: Tuning, chance: np.random.Generator, stop: Event) -> Draw: ...
