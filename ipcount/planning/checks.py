"""The one driver of checks. It answers the questions that a goal compares its result with.

An essential comparison is always made. Any other is made if its estimate, in steps, is within an
allowance. Neither depends on how long anything has taken: time limits only guard against an
estimate that is far too low.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ipcount.engines.catalogue import ENGINES
from ipcount.errors import InputError, RefusedError
from ipcount.planning.estimates import cheapest
from ipcount.planning.plan import Choice, Execute, Goal, Plan, Question, first_step, sole_method
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Ledger, Runner

USUAL_STEPS = 1e6  # that a small comparison may take
_SHARE = 0.08  # of the result's work, for further comparisons
_ESSENTIAL_STEPS = 2e7  # or as many as the result took, if that is more
_GUARD = 10  # times the allowance, after which a comparison is given up
_MEMORY = 2**31  # bytes for one that is not essential, which would otherwise take all there is


class Comparison(NamedTuple):
    """Another engine's answer."""

    engine: str
    item: Any
    steps: float = 0.0


class Checker:
    """Asks further questions about one result. `maker` is the runner that has produced it."""

    def __init__(self, maker: Runner, execute: Execute) -> None:
        self.ledger, self._maker, self._execute = maker.ledger, maker, execute
        self.runner = replace(maker.local(), gauge=Gauge())
        used = {self.ledger.engine, *self.ledger.supplied}
        self.other_engines = [engine for engine in ENGINES if engine.name not in used]
        self.allowance = _SHARE * self.ledger.steps
        self.guard_seconds = Work(steps=max(_ESSENTIAL_STEPS, self.ledger.steps)).seconds

    def in_full(self, question: Question) -> Any:
        """Return an answer that is part of the job, with its limits, checkpoint and cluster."""
        (item,) = self._execute(first_step(question), replace(self._maker, ledger=Ledger()))
        return item

    def essential(self, plan: Question | Callable[[Runner], Plan]) -> Comparison | None:
        """Return an answer whatever its estimate, or None if it had to be given up."""
        make = (lambda _: first_step(plan)) if isinstance(plan, Question) else plan
        return self._run(make, self.runner.within(self.guard_seconds))

    def if_cheap(self, plan: Question | Choice, steps: float) -> Comparison | None:
        """Return an answer if some method is estimated to take at most so many steps."""
        with suppress(RefusedError, InputError):
            choice = first_step(plan) if isinstance(plan, Question) else plan
            assert isinstance(choice, Choice)
            if (step := cheapest(choice, self.runner, steps)) and (node := step.plan):
                guard = Work(steps=max(_ESSENTIAL_STEPS, _GUARD * steps))
                runner = self.runner.within(guard.seconds, _MEMORY)
                if found := self._run(lambda _: node, runner):
                    return Comparison(step.engine or found.engine, found.item, step.steps)
        return None

    def _run(self, plan: Callable[[Runner], Plan], runner: Runner) -> Comparison | None:
        with suppress(RefusedError, InputError):
            (item,) = runner.timed(lambda: self._execute(sole_method(plan), runner))
            return Comparison(runner.ledger.engine or "the bounds alone", item)
        return None


class CheckedGoal(Goal):
    """A goal whose one item is withheld unless it passes some checks."""

    def checked(self, question: Question, item: Any, checker: Checker) -> Any:
        """Return the item, with any record of its checks. Raise CheckError if one fails."""
        raise NotImplementedError
