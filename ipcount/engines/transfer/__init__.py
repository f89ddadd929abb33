"""The transfer engine: dynamic programming over the variables, at one t."""

import math
from dataclasses import dataclass

from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import Ranking
from ipcount.engines.transfer import packed, plain, sweep
from ipcount.engines.transfer.diagrams import NoRoomError, Room
from ipcount.engines.transfer.frontier import MAX_TRACKED_EQUATIONS
from ipcount.engines.transfer.presolve import Reduced, presolve
from ipcount.engines.transfer.program import Program, machines_of, program_of
from ipcount.engines.transfer.projection import projected_program
from ipcount.engines.transfer.schedule import Schedule, schedule
from ipcount.errors import TooSlowError
from ipcount.instance import Instance
from ipcount.numerals import brief, byte_size
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner

NAME = "transfer"
_PLACEMENT = Work(steps=500)  # to plan one variable, beside its constraints
_ENTRY = Work(steps=15)  # of a diagram
_USUAL_ENTRIES = 2e6  # diagrams seldom need more, unless variables are hidden
_VAST, _ODDS = 1e12, 2  # beyond so many transitions, the diagrams alone are often too large
_ENTRY_BYTES = 200
_MOST_RANKED = 3e6  # transitions; larger tables lose to other ways of sampling


def planning(instance: Instance) -> Work:
    statement = instance.statement
    # Rows that are open together are compared in pairs.
    dense = 4 * statement.entries * len(instance.system.rows) if instance.slanted else 0
    equations = min(
        sum(row.relation == "==" for row in instance.system.rows), MAX_TRACKED_EQUATIONS
    )
    return (_PLACEMENT + Work(steps=equations**2 / 40)) * statement.size + Work(
        steps=100 * statement.members + dense
    )


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (order := _Order.of(instance, t)) is None:
        return immediate(NAME, 0)
    problem, transitions = order.problem, order.schedule.transitions
    serial, parallel = sweep.work_of(transitions, len(order.schedule.steps))
    if problem.others or problem.hidden:
        serial += _ENTRY * (transitions if problem.hidden else min(transitions, _USUAL_ENTRIES))
    memory = order.schedule.peak_states * (64 if parallel.rough else 400)

    def run(runner: Runner) -> int:
        return runner.recall([NAME, instance.statement, t], lambda: order.count(t, runner))

    odds = _ODDS if transitions > _VAST and (problem.others or problem.hidden) else 1
    # No model of the states holds for every input, so only the run itself is evidence.
    return Offer(
        NAME, run, serial, parallel, memory, order.schedule.cut_short, guess=True, odds=odds
    )


def ranking(instance: Instance, t: int, runner: Runner) -> Ranking | None:
    order = _Order.of(instance, t)
    if order is None or order.schedule.transitions > _MOST_RANKED:
        return None
    try:
        program = order.program(min(runner.budget.max_memory, int(_ENTRY_BYTES * _MOST_RANKED)))
        tables = program and plain.Sampler(program, runner.budget.max_memory)
    except (MemoryError, NoRoomError):
        return None
    if not tables:
        return None
    return Ranking(tables.total, lambda rank: order.problem.solution(tables.values(rank)))


@dataclass
class _Order:
    """A problem at one t, and the order in which its variables are placed."""

    problem: Reduced
    schedule: Schedule

    @classmethod
    def of(cls, instance: Instance, t: int) -> "_Order | None":
        """Return None if there is plainly no solution."""
        ground = instance.ground(t)
        problem = ground and presolve(ground, instance.statement.hidden)
        return cls(problem, schedule(problem)) if problem else None

    def program(self, max_memory: int) -> Program | None:
        """Build the moves. Return None if that shows that there is no solution."""
        if self.schedule.cut_short:
            self.schedule = schedule(self.problem, math.inf)
        problem, steps, room = self.problem, self.schedule.steps, Room(max_memory / _ENTRY_BYTES)
        if problem.hidden:
            return projected_program(problem, [step.variable for step in steps], room)
        place = {step.variable: k for k, step in enumerate(steps)}
        return program_of(problem, steps, machines_of(problem, problem.others, place, room))

    def count(self, t: int, runner: Runner) -> int:
        max_memory = runner.budget.max_memory
        try:
            with runner.progress(label := f"{NAME}, t = {brief(t)}", 0):
                if (program := self.program(max_memory)) is None:
                    return 0
            steps = zip(self.schedule.steps, self.schedule.sizes, strict=True)
            modelled = {step.variable: size for step, size in steps}
            sizes = [modelled[move.variable] for move in program.moves]
            with runner.progress(label, self.schedule.transitions) as progress:
                return sweep.count(
                    program, sizes, packed.fits_int64(self.problem), runner, progress
                )
        except (MemoryError, NoRoomError):
            raise TooSlowError(
                f"the transfer engine needs more than {byte_size(max_memory)} of memory at "
                f"t = {brief(t)}. Raise --max-memory, or try another engine"
            ) from None
