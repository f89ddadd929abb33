"""Independent and exactly uniform solutions.

Methods race only to fill an urn, which takes no random choice. So who wins cannot bias the draws.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import accumulate
from random import Random

from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.engines.offer import immediate
from ipcount.engines.protocol import EMPTY_URN, Solution, Urn
from ipcount.errors import CheckError, InputError
from ipcount.goals.counts import bounded
from ipcount.goals.formula import counts_at
from ipcount.goals.solutions import CHECKED, Bisection, checked, stream
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.execution import execute
from ipcount.planning.methods import ready
from ipcount.planning.plan import Choice, Costs, Method, Plan, Procedure, Question, Split, Streams
from ipcount.reduction.rejection import by_rejection
from ipcount.runtime.pace import step_seconds
from ipcount.runtime.progress import stopwatch
from ipcount.runtime.runner import Runner
from ipcount.statement.ground import Ground
from ipcount.turns import reserve, ticking

QUICK_TRANSITIONS = 1e7
_LISTED_PER_DRAW = 200_000  # fewer solutions are listed sooner than one is found by bisection
_LISTING_STEPS = 300  # for each solution
_COUNTS_PER_BIT = 0.2  # of a solution, in bisection; the later counts are the quicker


@dataclass(frozen=True)
class Sample(CheckedGoal):
    """Its one item is the list of the draws."""

    t: int
    draws: int = 1
    seed: int | None = None

    purpose, needs_t, ignored = "a sample", True, ("checkpoint",)

    def settled(self, question: Question, runner: Runner) -> Question:
        return bounded(question, [self.t], runner)

    def plan(self, question: Question) -> Procedure:
        count = question.asking(counts_at([self.t]))
        return Procedure("sample", partial(self._drawn, question), count)

    def checked(self, question: Question, item: list[Solution], checker: Checker) -> list[Solution]:
        for solution in item[:CHECKED]:
            checked(solution, question.instance, self.t)
        return item

    def _drawn(self, question: Question, runner: Runner) -> Iterator[Sequence[Solution]]:
        instance, chance, urn = question.instance, Random(self.seed), EMPTY_URN
        if ground := instance.ground(self.t):
            plain = question.engines[1:] and not instance.statement.hidden
            if plain and (drawn := by_rejection(ground, self.draws, chance)):
                yield drawn
                return
            urn = self._urn(question, ground, runner)
        if not urn.total:
            raise InputError(f"there is no solution at t = {brief(self.t)} to sample")
        yield urn.draw(self.draws, chance, runner)

    def _urn(self, question: Question, ground: Ground, runner: Runner) -> Urn:
        """A small job has no race, so that a seed gives the same draws on any machine."""
        instance, engines = question.instance, question.engines
        for load in filter(None, (engine.quick_drawer for engine in engines)):
            if urn := load().quick_urn(instance, self.t, QUICK_TRANSITIONS, runner):
                return urn
        methods = [
            Method(e.name, partial(self._by_engine, instance, ground, e), speculative=e.speculative)
            for e in engines
            if e.drawer
        ]
        counting = Method(
            "bisection", partial(self._by_counts, question, ground), speculative=False
        )
        (urn,) = execute(Choice([*methods, counting]), runner)
        return urn

    def _by_engine(
        self, instance: Instance, ground: Ground, engine: Engine, runner: Runner
    ) -> Plan:
        from ipcount.reduction.breaking import without_symmetry

        def plan(piece: Instance, t: int, runner: Runner) -> Plan:
            assert engine.drawer is not None
            return engine.drawer().offer_urn(piece, t, self.draws).then(lambda urn: [urn])

        ready(engine, engine.counter, instance)
        if not (engine.lister and instance.statement.constraints):
            return plan(instance, self.t, runner)
        broken = without_symmetry(instance.statement, ground)

        def part(k: int) -> Choice:
            piece = Instance(broken.pieces[k].statement)
            return Choice([Method(engine.name, partial(plan, piece, 0))])

        def combine(streams: Streams) -> Iterator[Urn]:
            urns = [urn for items in streams for urn in items]
            whole = _mixed([weight for weight, _ in broken.pieces], urns)

            def draw(size: int, chance: Random, runner: Runner) -> list[Solution]:
                return [broken.scattered(own, chance) for own in whole.draw(size, chance, runner)]

            yield Urn(whole.total, draw)

        return Split("symmetry breaking", len(broken.pieces), part, combine, Costs.FIRST_MOST)

    def _by_counts(self, question: Question, ground: Ground, runner: Runner) -> Plan:
        """List a few solutions, or else count halves. Either waits for the turn it deserves."""
        instance, engines, elapsed = question.instance, question.engines, stopwatch()
        statement, bisection = instance.statement, Bisection(instance, self.t, engines, runner)
        total, room = bisection.count(()), runner.budget.max_memory // (200 + 16 * statement.size)
        if not total:
            return immediate("bisection", [EMPTY_URN])
        few = total <= min(room, _LISTED_PER_DRAW * self.draws)
        if few and (statement.constraints or statement.hidden):
            reserve(_LISTING_STEPS * total)
            found = stream(instance, self.t, engines if engines[0].lister else ENGINES, runner)
            if len(listed := sorted(map(tuple, ticking(found)))) != total:
                raise CheckError(f"solutions: {total} were counted, and {len(listed)} listed")
            return immediate("listing", [Urn.of(listed)])
        counts = _COUNTS_PER_BIT * total.bit_length() * min(total, self.draws)
        reserve(counts * elapsed() / step_seconds())

        def solutions(ranks: Sequence[int], runner: Runner) -> list[Solution]:
            solution = cache(Bisection(instance, self.t, engines, runner).solution)
            return list(map(solution, ticking(ranks)))

        return immediate("bisection", [Urn.by_ranks(total, solutions)])


def _mixed(weights: Sequence[int], urns: Sequence[Urn]) -> Urn:
    """Return the urn that holds so many copies of each of these."""
    ends = list(accumulate(weight * urn.total for weight, urn in zip(weights, urns, strict=True)))

    def draw(size: int, chance: Random, runner: Runner) -> list[Solution]:
        owners = [bisect_right(ends, chance.randrange(ends[-1])) for _ in range(size)]
        drawn = {
            k: iter(urns[k].draw(owners.count(k), chance, runner)) for k in sorted(set(owners))
        }
        return [next(drawn[k]) for k in owners]

    return Urn(ends[-1] if ends else 0, draw)
