"""An offer: work that an engine has planned and is ready to do, with an estimate of its cost."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner

Result = TypeVar("Result", covariant=True)
Known = TypeVar("Known")
NO_WORK = Work()


@dataclass(frozen=True)
class Offer(Generic[Result]):
    """Unless it is a guess, the estimate counts the work or samples it, and so is evidence."""

    engine: str
    run: Callable[[Runner], Result]
    serial: Work = NO_WORK
    parallel: Work = NO_WORK
    memory: float = 0.0  # bytes, beyond the interpreter's own
    at_least: bool = False  # whether the work is only a lower bound
    guess: bool = False  # whether it may be far too high
    solutions: float = 0.0  # about how many there are, if the sample has shown that
    odds: float = 1.0  # against its being the quickest, for as long as nothing is known
    patient: bool = False  # whether it goes on to the time limit though it shows no progress
    # Finds the parallel work and the memory, if those are wanted for show.
    survey: Callable[[], tuple[Work, float]] | None = None

    def seconds(self, cores: int) -> float:
        return self.serial.seconds + self.parallel.seconds / cores

    def then(self, finish: Callable[[Result], Any]) -> "Offer[Any]":
        return replace(self, run=lambda runner: finish(self.run(runner)))


def immediate(engine: str, result: Known) -> Offer[Known]:
    """Return an offer whose result planning has already found."""
    return Offer(engine, lambda runner: result)


def as_float(number: int) -> float:
    return float(min(number, 10**303))
