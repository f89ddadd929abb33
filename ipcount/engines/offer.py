"""The protocol of an engine: it offers to do a job at an estimated cost.

An engine is a package with

    NAME
    planning_seconds(instance) -> float                       how long an offer takes to make
    offer_counts(instance, ts, patience) -> Offer[list[int]]
    offer_series(region, patience) -> Offer[Series]           if it need not be interpolated

It raises InapplicableError for a problem that it does not serve. The values `ts` ascend, and a
linear instance is bounded. `patience` is the time of the best offer so far, in seconds: making an
offer should take much less.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from ipcount.errors import InapplicableError
from ipcount.runtime.runner import Runner
from ipcount.system import Statement

Result = TypeVar("Result")


@dataclass(frozen=True)
class Offer(Generic[Result]):
    engine: str
    run: Callable[[Runner], Result]
    serial_seconds: float = 0.0
    parallel_seconds: float = 0.0  # on one core
    memory: float = 0.0  # bytes, beyond the interpreter's own
    at_least: bool = False  # whether the time is only a lower bound

    def seconds(self, cores: int) -> float:
        return self.serial_seconds + self.parallel_seconds / cores


def require_linear(statement: Statement) -> None:
    if statement.nonlinear:
        raise InapplicableError(f"{statement.nonlinear[0]} is not linear")


def total_cost(ts: Sequence[int], cost: Callable[[int], float]) -> float:
    """Σ cost(t) from a few samples, for a cost that grows smoothly with t."""
    if len(ts) <= 2:
        return sum(map(cost, ts))
    middle, last = cost(ts[len(ts) * 3 // 4 - 1]), cost(ts[-1])
    return last + (len(ts) - 1) * ((middle * last) ** 0.5 / 4 + middle / 4)


def as_float(number: int) -> float:
    return float(min(number, 10**303))
