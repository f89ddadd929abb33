"""The transfer engine: dynamic programming over the variables, at one t."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TypeVar

from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import Ranking
from ipcount.engines.transfer import both_ways, packed, plain, sweep
from ipcount.engines.transfer.diagrams import NoRoomError, Room
from ipcount.engines.transfer.frontier import MAX_TRACKED_EQUATIONS
from ipcount.engines.transfer.presolve import Reduced, presolve
from ipcount.engines.transfer.program import Program, machines_of, program_of
from ipcount.engines.transfer.projection import projected_program
from ipcount.engines.transfer.schedule import Schedule, order_steps, schedule
from ipcount.engines.transfer.step_kernel import WORD_BITS
from ipcount.errors import TooSlowError
from ipcount.instance import Instance
from ipcount.numerals import brief, byte_size
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import Tally, entries_of, tallies_from, tally_sum

Result = TypeVar("Result")
NAME = "transfer"
_MANY_SWEEPS = 40  # compiled ones, that take as long as two uncompiled passes
_FEW_EDGES = 2e4  # that take as long as the start of a compiled sweep
_ENTRY = Work(steps=15)  # of a diagram
_USUAL_ENTRIES = 2e6  # diagrams seldom need more, unless variables are hidden
_VAST, _ODDS = 1e12, 2  # beyond so many transitions, the diagrams alone are often too large
_ENTRY_BYTES = 200
_MOST_RANKED = 3e6  # transitions; larger tables lose to other ways of sampling


def planning(instance: Instance) -> Work:
    statement = instance.statement
    # Rows that are open together are compared in pairs.
    dense = 4 * statement.entries * len(instance.system.rows) if instance.lacks_bounds else 0
    equations = min(
        sum(row.relation == "==" for row in instance.system.rows), MAX_TRACKED_EQUATIONS
    )
    placing = order_steps(statement.size, statement.members)
    return Work(steps=placing + statement.size * equations**2 / 40 + dense)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (order := OrderedCount.of(instance, t)) is None:
        return immediate(NAME, 0)

    def run(runner: Runner) -> int:
        return runner.recall([NAME, instance.statement, t], lambda: order.count(runner))

    return order.offer(run)


def offer_tallies(instance: Instance, t: int, variables: Sequence[int]) -> Offer[list[Tally]]:
    if (order := OrderedCount.of(instance, t, variables)) is None:
        return immediate(NAME, tallies_from([], len(variables)))

    def run(runner: Runner) -> list[Tally]:
        identity = [NAME, instance.statement, t, list(variables)]
        entries = runner.recall(identity, lambda: entries_of(order.tallies(variables, runner)))
        return tallies_from(entries, len(variables))

    return order.offer(run, sweeps=min(len(variables) + 1, _MANY_SWEEPS))


def ranking(instance: Instance, t: int, runner: Runner) -> Ranking | None:
    order = OrderedCount.of(instance, t)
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
class OrderedCount:
    """A problem at one t, and the order in which its variables are placed."""

    problem: Reduced
    schedule: Schedule
    t: int
    last: int | None = None

    @classmethod
    def of(cls, instance: Instance, t: int, tallied: Sequence[int] = ()) -> "OrderedCount | None":
        """Return None if there is plainly no solution."""
        ground = instance.ground(t)
        if not (problem := ground and presolve(ground, instance.statement.hidden)):
            return None
        # Rows that hold a tallied variable are not interchangeable until it is placed.
        stand_ins = problem.standing_for(tallied)
        problem = replace(problem, tied=problem.tied | stand_ins)
        # A statistic that is placed last need not be carried beside its own row.
        alone = len(stand_ins) == 1 and min(tallied) >= len(instance.statement.shown_names)
        last = min(stand_ins) if alone else None
        return cls(problem, schedule(problem, last=last), t, last)

    def offer(self, run: Callable[[Runner], Result], sweeps: int = 1) -> Offer[Result]:
        problem, transitions = self.problem, sweeps * self.schedule.transitions
        serial, parallel = sweep.work_of(transitions, sweeps * len(self.schedule.steps))
        if problem.others or problem.hidden:
            serial += _ENTRY * (transitions if problem.hidden else min(transitions, _USUAL_ENTRIES))
        memory = self.schedule.peak_states * (64 if parallel.rough else 400)
        odds = _ODDS if transitions > _VAST and (problem.others or problem.hidden) else 1
        # No model of the states holds for every input, so only the run itself is evidence.
        return Offer(
            NAME, run, serial, parallel, memory, self.schedule.cut_short, guess=True, odds=odds
        )

    def program(self, max_memory: int) -> Program | None:
        """Build the moves. Return None if that shows that there is no solution."""
        if self.schedule.cut_short:
            self.schedule = schedule(self.problem, math.inf, self.last)
        problem, steps, room = self.problem, self.schedule.steps, Room(max_memory / _ENTRY_BYTES)
        if problem.hidden:
            return projected_program(problem, [step.variable for step in steps], room)
        place = {step.variable: k for k, step in enumerate(steps)}
        return program_of(problem, steps, machines_of(problem, problem.others, place, room))

    def count(self, runner: Runner) -> int:
        with self._running(runner) as program:
            return sum(self._swept(program, runner).values()) if program else 0

    def tallies(self, variables: Sequence[int], runner: Runner) -> list[Tally]:
        with self._running(runner) as program:
            if program is None:
                return tallies_from([], len(variables))
            found = self._tallies(program, self.problem.standing_for(variables), runner)
            some = next(iter(found.values())) if found else self._swept(program, runner)
        return [
            tally_sum((n, {offset + sign * v: 1}) for v, n in (found[j] if sign else some).items())
            for offset, sign, j in map(self.problem.aliases.__getitem__, variables)
        ]

    def _tallies(self, program: Program, wanted: set[int], runner: Runner) -> dict[int, Tally]:
        """Take two uncompiled passes, unless a compiled one for each variable would be quicker."""
        if len(wanted) > 1:
            most = runner.budget.max_memory / both_ways.EDGE_BYTES
            most = most if len(wanted) >= _MANY_SWEEPS else min(most, _FEW_EDGES * len(wanted))
            with (
                suppress(MemoryError),
                runner.progress(NAME, self.schedule.transitions) as progress,
            ):
                return both_ways.tallies(program, wanted, most, progress.advance)
        shift, found = program.words * WORD_BITS, {}
        for j in sorted(wanted):
            last = self._swept(program.keeping(j), runner)
            found[j] = {state >> shift: ways for state, ways in last.items()}
        return found

    def _swept(self, program: Program, runner: Runner) -> dict[int, int]:
        steps = zip(self.schedule.steps, self.schedule.sizes, strict=True)
        modelled = {step.variable: size for step, size in steps}
        sizes = [modelled[move.variable] for move in program.moves]
        label, packable = f"{NAME}, t = {brief(self.t)}", packed.fits_int64(self.problem)
        with runner.progress(label, self.schedule.transitions) as progress:
            return sweep.last_layer(program, sizes, packable, runner, progress)

    @contextmanager
    def _running(self, runner: Runner) -> Iterator[Program | None]:
        """Build the moves, and turn a lack of memory, then or later, into a refusal."""
        max_memory = runner.budget.max_memory
        try:
            with runner.progress(f"{NAME}, t = {brief(self.t)}", 0):
                program = self.program(max_memory)
            yield program
        except (MemoryError, NoRoomError):
            raise TooSlowError(
                f"the transfer engine needs more than {byte_size(max_memory)} of memory at "
                f"t = {brief(self.t)}. Raise --max-memory, or try another engine"
            ) from None
