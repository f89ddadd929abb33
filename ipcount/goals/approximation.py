"""An estimate of a count, unless an exact engine is quicker. And nearly uniform samples."""

import math
import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from ipcount.engines.offer import Offer
from ipcount.errors import InputError, RefusedError, TooLargeError
from ipcount.goals.counts import bounded
from ipcount.goals.formula import counts_at
from ipcount.instance import Instance
from ipcount.montecarlo.campaign import Campaign, Finding
from ipcount.montecarlo.draws import drawn
from ipcount.montecarlo.terms import ANNEALING, METHODS, terms_of
from ipcount.numerals import brief
from ipcount.planning.execution import answer
from ipcount.planning.plan import Goal, Procedure, Question
from ipcount.reduction.orbits import fixed_in_action, fixes_nothing, moving_classes
from ipcount.runtime.lifetime import winding_up
from ipcount.runtime.pace import Work, step_seconds
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Runner
from ipcount.turns import Pausable, current, tick, ticking

_HEAD_START = Work(steps=1e6)  # of the exact engines
_EXACT_SHARE = 0.05  # of the time, after that
_EXACT_MEMORY = 2**31
_TURN, _MARGIN = 0.05, 0.15  # seconds; the second is kept back from --max-time
_MOST_TERMS = 300  # of Burnside's sum
_LEAST_RUNS = Work(steps=3e6)


class Approximated(NamedTuple):
    finding: Finding
    seed: int
    stopped: str | None  # "time" or "interrupt", if either ended the work


@dataclass(frozen=True)
class Approximation(Goal):
    """Its one item is an `Approximated`."""

    t: int
    error: float = 0.02
    seed: int | None = None
    methods: Sequence[str] = METHODS
    exact: bool = True  # whether exact engines take turns too

    purpose, needs_t, refused = "an estimate", True, ("weight",)

    def settled(self, question: Question, runner: Runner) -> Question:
        if question.weights:
            raise InputError("weighted counts cannot be estimated. `count` gives the exact sum")
        return bounded(_unprojected(question, self), [self.t], runner)

    def plan(self, question: Question) -> Procedure:
        run = partial(self._raced, question)
        chief = Offer(self.methods[0], run, parallel=_LEAST_RUNS, at_least=True, guess=True)
        return Procedure("estimate", run, chief)

    def _raced(self, question: Question, runner: Runner) -> Iterator[Approximated]:
        seed = runner.recall("seed", _new_seed) if self.seed is None else self.seed
        campaign = Campaign(self.methods, seed, self.error, runner.cores())
        exact = _ExactAttempt(question.asking(counts_at([self.t])), runner, self.exact)

        def estimate() -> list[None]:
            campaign.run(self._parts(question), self.t, runner)
            return []

        sampling, job, stopped = Pausable(estimate, step_seconds()), current(), None
        limit = runner.budget.seconds - runner.budget.used - _MARGIN
        with runner.gauge.showing(campaign), winding_up() as interrupted:
            try:
                while not (sampling.finished or exact.work.items or stopped):
                    if exact.is_due(sampling.spent, campaign.forecast().likely):
                        exact.take_turn()
                    else:
                        sampling.take_turn(_TURN)
                    if interrupted.is_set() or (job and job.spent > limit):
                        stopped = "interrupt" if interrupted.is_set() else "time"
                    else:
                        tick()
            except KeyboardInterrupt:
                stopped = "interrupt"
            finally:
                sampling.abandon()
                exact.work.abandon()
        yield Approximated(exact.finding() or campaign.finding(), seed, stopped)

    def _parts(self, question: Question) -> list[tuple[float, Instance]]:
        """Return the terms of Burnside's mean, each with the logarithm of its factor."""
        instance, action = question.instance, question.action
        if not action:
            return [(0.0, instance)]
        classes = ticking(moving_classes(instance, action))
        kept = [(n, g) for n, g in classes if not fixes_nothing(instance, action, g, [self.t])]
        if len(kept) > _MOST_TERMS:
            raise TooLargeError(
                f"the group has {len(kept):,} kinds of element that may fix a solution, and an "
                f"estimate takes {_MOST_TERMS} at most"
            )
        parts = [(n, Instance(fixed_in_action(instance.statement, action, g))) for n, g in kept]
        order = math.log(action.group.order)
        return [(math.log(n) - order, part) for n, part in [(1, instance), *parts]]


class _ExactAttempt:
    """The count itself, which gets a head start, and then a share of the time."""

    def __init__(self, question: Question, runner: Runner, wanted: bool) -> None:
        memory = min(runner.budget.max_memory, _EXACT_MEMORY)
        budget = replace(runner.budget, max_memory=memory, force=False)
        self._runner = replace(runner.local(), budget=budget, gauge=Gauge())
        self.work = Pausable(lambda: answer(question, self._runner), step_seconds())
        self._alive = wanted

    def is_due(self, spent: float, left: float) -> bool:
        """Say whether it is its turn, when sampling has taken and still needs so many seconds."""
        forecast = self._runner.gauge.forecast()
        if not self._alive or forecast.least > left:
            return False
        soon = (forecast.sure or forecast.steady) and forecast.likely < min(left, 1 + spent)
        return self.work.spent < _HEAD_START.seconds + (1 if soon else _EXACT_SHARE) * spent + soon

    def take_turn(self) -> None:
        try:
            self.work.take_turn(_TURN)
        except RefusedError:
            self._alive = False

    def finding(self) -> Finding | None:
        engine = self._runner.ledger.engine or "bounds"
        return Finding(engine, self.work.items[0]) if self.work.items else None


@dataclass(frozen=True)
class ApproximateSample(Goal):
    """Its one item is the list of the draws."""

    t: int
    draws: int = 1
    seed: int | None = None

    purpose, needs_t, ignored = "an approximate sample", True, ("checkpoint",)

    def settled(self, question: Question, runner: Runner) -> Question:
        return bounded(_unprojected(question, self), [self.t], runner)

    def plan(self, question: Question) -> Procedure:
        def run(runner: Runner) -> Iterator[list[list[int]]]:
            if not (terms := terms_of(ANNEALING, [(0.0, question.instance)], self.t)):
                raise InputError(f"there is no solution at t = {brief(self.t)} to sample")
            yield drawn(
                terms[0], self.draws, _new_seed() if self.seed is None else self.seed, runner
            )

        chief = Offer(ANNEALING, run, parallel=_LEAST_RUNS, at_least=True, guess=True)
        return Procedure("sample", run, chief)


def _unprojected(question: Question, goal: Goal) -> Question:
    """Return the question, unless some variables are hidden that the others leave free."""
    statement = question.instance.statement
    for j in sorted(statement.hidden):
        raise RefusedError(
            f"{goal.purpose} of a projection is not available, and {statement.system.names[j]} is "
            "neither counted nor determined by the variables that are"
        )
    return question


def _new_seed() -> int:
    return secrets.randbelow(10**9)
