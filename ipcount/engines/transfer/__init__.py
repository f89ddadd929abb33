"""The transfer engine: dynamic programming over the variables, at one t."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from ipcount.engines.offer import Offer, require_linear, total_cost
from ipcount.engines.transfer import packed, plain, step_kernel
from ipcount.engines.transfer.presolve import Reduced, presolve
from ipcount.engines.transfer.schedule import Schedule, schedule
from ipcount.errors import TooSlowError
from ipcount.geometry.instance import Instance
from ipcount.kernels.compiler import startup_seconds
from ipcount.numerals import brief, byte_size
from ipcount.runtime.runner import Runner

NAME = "transfer"
_PLAIN_SECONDS = 3e-6  # per transition
_PACKED_SECONDS = 4e-8
_STEP_SECONDS = 3e-4  # to plan and start one step
_SEARCH_PATIENCE = 2.0  # seconds; a better offer than this makes a search for an order pointless


@dataclass(frozen=True)
class _Plan:
    t: int
    problem: Reduced
    schedule: Schedule

    def seconds(self, compiled: bool) -> float:
        rate = _PACKED_SECONDS if compiled else _PLAIN_SECONDS
        return self.schedule.transitions * rate + len(self.schedule.steps) * _STEP_SECONDS

    def worth_compiling(self) -> bool:
        wait = startup_seconds(step_kernel.advance_states) / 2
        return self.seconds(True) + wait < self.seconds(False) and packed.fits_int64(self.problem)

    def memory(self) -> float:
        if not self.worth_compiling():
            return 2 * self.schedule.peak_states * plain.state_bytes(self.problem)
        return 32 * self.schedule.peak_states * (packed.lay_out(self.schedule.steps).words + 1)

    def count(self, runner: Runner) -> int:
        if self.schedule.cut_short:
            return replace(self, schedule=schedule(self.problem, False, math.inf)).count(runner)
        steps, label = self.schedule.steps, f"transfer, t = {brief(self.t)}"
        try:
            if not self.worth_compiling():
                return plain.count(self.problem, steps, runner.max_memory)
            with runner.progress(label, self.schedule.transitions) as progress:
                return packed.count(self.problem, steps, runner.max_memory, progress.advance)
        except MemoryError:
            raise TooSlowError(
                f"the transfer engine needs more than {byte_size(runner.max_memory)} of memory at "
                f"t = {brief(self.t)}. Raise --max-memory, or try another engine"
            ) from None


def planning_seconds(instance: Instance) -> float:
    return 0.1 + 2 * _STEP_SECONDS * len(instance.system.names)


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    require_linear(instance.statement)
    plans: dict[int, _Plan | None] = {}

    def seconds_at(t: int) -> float:
        # An odd t can be empty where its neighbours are costly.
        for nearby in sorted((s for s in ts[-64:] if s <= t), reverse=True)[:4] or [t]:
            if nearby not in plans:
                plans[nearby] = _plan(instance, nearby, patience > _SEARCH_PATIENCE)
            if plan := plans[nearby]:
                return plan.seconds(plan.worth_compiling())
        return _STEP_SECONDS

    def count_at(t: int, runner: Runner) -> int:
        plan = plans.pop(t) if t in plans else _plan(instance, t, search=True)
        return plan.count(runner) if plan else 0

    def run(runner: Runner) -> list[int]:
        problem = runner.checkpoint and instance.statement.identity()
        return [runner.recall([NAME, problem, t], partial(count_at, t, runner)) for t in ts]

    seconds = total_cost(ts, seconds_at)
    made = [plan for plan in plans.values() if plan]
    if any(plan.worth_compiling() for plan in made):
        seconds += startup_seconds(step_kernel.advance_states) / 2
    memory = max((plan.memory() for plan in made), default=0)
    return Offer(NAME, run, seconds, 0.0, memory, any(plan.schedule.cut_short for plan in made))


def sampler(
    instance: Instance, t: int, max_memory: int, max_seconds: float
) -> plain.Sampler | None:
    """Tables for drawing uniform solutions, or None if they would be slow to build or empty."""
    plan = _plan(instance, t, search=True)
    if plan is None or 4 * plan.seconds(compiled=False) > max_seconds:
        return None
    try:
        return plain.Sampler(plan.problem, plan.schedule.steps, max_memory)
    except MemoryError:
        return None


def _plan(instance: Instance, t: int, search: bool) -> _Plan | None:
    box = instance.box(t)
    problem = presolve(instance.system.at(t), box.ranges()) if box else None
    return _Plan(t, problem, schedule(problem, search)) if problem else None
