"""The transfer engine: dynamic programming over the variables, at one t. See `states/`."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from random import Random
from typing import Any, TypeVar

from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import EMPTY_URN, Urn
from ipcount.errors import TooSlowError
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import Tally, entries_of, tallies_from, tally_sum
from ipcount.states.folds import dense, draws, tallies
from ipcount.states.frontier import MAX_TRACKED_EQUATIONS
from ipcount.states.kinds.diagrams import Room
from ipcount.states.layers import Builder, TooLongError, building, within_memory, work_of
from ipcount.states.presolve import Reduced, presolve
from ipcount.states.program import Program, machines_of, needs_diagram, program_of
from ipcount.states.projection import projected_program
from ipcount.states.schedule import Schedule, order_steps, schedule, whole_schedule

Result = TypeVar("Result")
NAME = "transfer"
_BOTH_WAYS = 4  # times the work of a count
_ENTRY = Work(steps=15)  # of a diagram
_MOVE = Work(steps=1000)  # to build one, or the machine of a constraint
_USUAL_ENTRIES = 2e6  # diagrams seldom need more, unless variables are hidden
_VAST, _ODDS = 1e12, 2  # beyond so many transitions, the diagrams alone are often too large
_ENTRY_BYTES = 200
LEAST_FOR_ARRAYS = 3e5  # modelled transitions
_MOST_OUTER = 2e7  # transitions between states that carry arrays
_SHIFTS_PER_TRANSITION = 30  # additions of arrays that take as long as one
_MODEL_DOUBT = 1e3  # times that the modelled transitions are often too many


def planning(instance: Instance) -> Work:
    statement = instance.statement
    # Rows that are open together are compared in pairs.
    pairs = 4 * statement.entries * len(instance.system.rows) if instance.lacks_bounds else 0
    equations = min(
        sum(row.relation == "==" for row in instance.system.rows), MAX_TRACKED_EQUATIONS
    )
    placing = order_steps(statement.size, statement.members)
    return Work(steps=placing + statement.size * equations**2 / 40 + pairs)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (order := OrderedCount.of(instance, t)) is None:
        return immediate(NAME, 0)
    return order.offer(lambda runner: runner.recall(order.identity, lambda: order.count(runner)))


def offer_tallies(instance: Instance, t: int, variables: Sequence[int]) -> Offer[list[Tally]]:
    if (order := OrderedCount.of(instance, t, variables)) is None:
        return immediate(NAME, tallies_from([], len(variables)))

    def run(runner: Runner) -> list[Tally]:
        identity = [*order.identity, list(variables)]
        entries = runner.recall(identity, lambda: entries_of(order.tallies(variables, runner)))
        return tallies_from(entries, len(variables))

    return order.offer(run, min(len(variables) + 1, _BOTH_WAYS))


def offer_urn(instance: Instance, t: int, size: int) -> Offer[Urn]:
    if (order := OrderedCount.of(instance, t)) is None:
        return immediate(NAME, EMPTY_URN)
    return order.offer(order.urn)


def quick_urn(instance: Instance, t: int, transitions: float, runner: Runner) -> Urn | None:
    if (order := OrderedCount.of(instance, t)) is None:
        return EMPTY_URN
    with suppress(TooLongError, TooSlowError):
        if order.schedule.transitions < _MODEL_DOUBT * transitions:
            return order.urn(runner, transitions)
    return None


@dataclass
class OrderedCount:
    """A problem at one t, and the order in which its variables are placed."""

    problem: Reduced
    schedule: Schedule
    t: int
    identity: list[Any]  # in a checkpoint

    @classmethod
    def of(cls, instance: Instance, t: int, tallied: Sequence[int] = ()) -> "OrderedCount | None":
        """Return None if there is plainly no solution."""
        ground, statement = instance.ground(t), instance.statement
        if not (problem := ground and presolve(ground, statement.hidden, tallied)):
            return None
        # A statistic that is placed last need not be carried beside its own row.
        if len(tallied) == 1 and tallied[0] >= len(statement.shown_names):
            problem = replace(problem, late=problem.late | problem.standing_for(tallied))
        return cls(problem, schedule(problem), t, [NAME, statement, t])

    def offer(self, run: Callable[[Runner], Result], passes: int = 1) -> Offer[Result]:
        problem, transitions = self.problem, passes * self.schedule.transitions
        serial, parallel = work_of(transitions, passes * len(self.schedule.placings))
        serial += _MOVE * (len(problem.upper) + len(problem.others))
        diagrams = bool(problem.hidden) or any(map(needs_diagram, problem.others))
        if diagrams:
            serial += _ENTRY * (transitions if problem.hidden else min(transitions, _USUAL_ENTRIES))
        memory = self.schedule.peak_states * (64 if parallel.rough else 400)
        odds = _ODDS if transitions > _VAST and diagrams else 1
        odds *= _ODDS**2 if self.schedule.cut_short else 1
        # No model of the states holds for every input, so only the run itself is evidence.
        offer = Offer(NAME, run, serial, parallel, memory, self.schedule.cut_short, guess=True)
        return replace(offer, odds=odds, patient=not diagrams)

    def count(self, runner: Runner) -> int:
        if (count := self._count_by_arrays(runner)) is not None:
            return count
        with self._building(runner) as builder:
            return builder.last(self.identity).ways().sum() if builder else 0

    def tallies(self, variables: Sequence[int], runner: Runner) -> list[Tally]:
        wanted = sorted(self.problem.standing_for(variables))
        with self._building(runner, wanted if len(wanted) == 1 else ()) as builder:
            if builder is None:
                return tallies_from([], len(variables))
            if len(wanted) > 1:
                found = tallies.tallies(builder, wanted)
                some = found[wanted[0]]
            else:
                last = builder.last([*self.identity, wanted])
                values = (sum(builder.program.kept_values(state)) for state in last.keys())  # noqa: SIM118
                some = dict(zip(values, last.ways(), strict=True))
                found = dict.fromkeys(wanted, some)
        return [
            tally_sum((n, {offset + sign * v: 1}) for v, n in (found[j] if sign else some).items())
            for offset, sign, j in map(self.problem.aliases.__getitem__, variables)
        ]

    def urn(self, runner: Runner, most: float = math.inf) -> Urn:
        with self._building(runner, most=most) as builder:
            if builder is None or not len(last := builder.last(keep=True)):
                return EMPTY_URN

        def draw(size: int, chance: Random, runner: Runner) -> list[list[int]]:
            with within_memory(NAME, self.t, runner), builder.again(runner, "drawing") as again:
                return draws.draws(again, last, size, chance)

        return Urn(last.ways().sum(), draw)

    def _count_by_arrays(self, runner: Runner) -> int | None:
        """Count with dense layers, if some row suits them."""
        transitions = self.schedule.transitions
        if transitions < LEAST_FOR_ARRAYS or not (split := dense.widest_row(self.problem)):
            return None
        row, outer = split
        most = min(_MOST_OUTER, 10 * transitions / dense.LEAST_SPAN)
        whole = self._whole_schedule()
        plan = Schedule.of(outer, [placing.variable for placing in whole.placings])
        if plan.transitions > _MODEL_DOUBT * most:
            return None
        try:
            with replace(self, problem=outer, schedule=plan)._building(
                runner, most=most
            ) as builder:
                job = builder and dense.DenseJob.of(builder, row, self.identity)
        except (TooLongError, TooSlowError):
            return None
        if not job or job.memory > runner.budget.max_memory:
            return None
        if job.additions > _SHIFTS_PER_TRANSITION * 4 * job.reachable:
            return None
        return job.count(runner, self._label)

    @property
    def _label(self) -> str:
        return f"{NAME}, t = {brief(self.t)}"

    def _whole_schedule(self) -> Schedule:
        if self.schedule.cut_short:
            self.schedule = whole_schedule(self.problem)
        return self.schedule

    def _program(self, room: Room) -> Program | None:
        """Build the moves. Return None if that shows that there is no solution."""
        problem, placings = self.problem, self._whole_schedule().placings
        place = {placing.variable: k for k, placing in enumerate(placings)}
        if problem.hidden:
            return projected_program(problem, list(place), room)
        return program_of(problem, placings, machines_of(problem, problem.others, place, room))

    @contextmanager
    def _building(
        self, runner: Runner, kept: Sequence[int] = (), most: float = math.inf
    ) -> Iterator[Builder | None]:
        """Yield a builder whose states keep these variables, for at most so many transitions."""
        with within_memory(NAME, self.t, runner):
            with runner.progress(self._label, 0):
                entries = min(runner.budget.max_memory / _ENTRY_BYTES, most / _ENTRY.steps)
                program = self._program(Room(entries))
            if program is None:
                yield None
                return
            pairs = zip(self.schedule.placings, self.schedule.sizes, strict=True)
            sizes = {placing.variable: size for placing, size in pairs}
            program = program.keeping(kept) if kept else program
            modelled = [sizes[move.variable] for move in program.moves]
            with building(program, runner, self._label, modelled, most) as builder:
                yield builder
