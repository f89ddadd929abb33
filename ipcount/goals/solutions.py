"""The solutions themselves, one after another."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice

from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.engines.protocol import Solution
from ipcount.errors import CheckError, InapplicableError, InputError
from ipcount.goals.counts import bounded, is_empty_though_unbounded
from ipcount.goals.formula import counts_at
from ipcount.instance import Instance
from ipcount.planning.execution import ask
from ipcount.planning.plan import Goal, Procedure, Question
from ipcount.reduction.orbits import one_of_each_orbit
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Row

CHECKED = 1000  # of a stream's solutions, the first so many are checked, and then one in so many
_LEAST_HALVINGS, _MOST_STORED = 6, 10_000  # of a box whose solutions a checkpoint keeps
Cuts = dict[tuple[int, int], Row]  # bounds, by variable and side


@dataclass(frozen=True)
class Solutions(Goal):
    """All solutions. Its one item is an iterator, which does the work as it is read."""

    t: int

    purpose, needs_t = "a list of solutions", True
    refused = ("weight",)

    def settled(self, question: Question, runner: Runner) -> Question:
        return bounded(question, [self.t], runner)

    def plan(self, question: Question) -> Procedure:
        def run(runner: Runner) -> list[Iterator[Solution]]:
            listing = _stored_stream if runner.checkpoint else stream
            found, action = (
                listing(question.instance, self.t, question.engines, runner),
                question.action,
            )
            return [one_of_each_orbit(found, action, runner.budget) if action else found]

        return Procedure("solutions", run, question.asking(counts_at([self.t])))


def stream(
    instance: Instance, t: int, engines: Sequence[Engine], runner: Runner
) -> Iterator[Solution]:
    """Return an iterator over the solutions, by the first of the engines that can list them."""
    named, runner = engines[0] if len(engines) == 1 else None, runner.local()
    if named and not named.lister:
        raise InputError(f"the {named.name} engine counts solutions, but does not list them")
    if is_empty_though_unbounded(instance, t, runner):
        return iter(())
    for engine, load in ((engine, engine.lister) for engine in engines if engine.lister):
        try:
            if objection := engine.objection(instance.statement):
                raise objection
            found = enumerate(load().solutions(instance, t, runner))
            return (
                checked(solution, instance, t) if k < CHECKED or k % CHECKED == 0 else solution
                for k, solution in found
            )
        except InapplicableError as error:
            if named:
                reason = f"the {named.name} engine does not apply: {error}"
                raise InapplicableError(reason) from None
    bisection = Bisection(instance, t, ENGINES, runner)
    return map(bisection.solution, range(bisection.count(())))


def _stored_stream(
    instance: Instance, t: int, engines: Sequence[Engine], runner: Runner
) -> Iterator[Solution]:
    """Yield the solutions box by box. A resumed run reads those of the finished boxes."""
    stack: list[tuple[Cuts, int]] = [({}, 0)]
    while stack:
        cuts, depth = stack.pop()
        box = Instance(instance.statement.with_rows(cuts.values()))
        if (halves := _halves(box, t, cuts)) is None:
            continue

        def listed(box: Instance = box) -> list[list[int]] | bool:
            found = list(map(list, islice(stream(box, t, engines, runner), _MOST_STORED + 1)))
            return len(found) <= _MOST_STORED and found

        late = depth >= _LEAST_HALVINGS or not halves
        found = late and runner.recall(["solutions", box.statement, t], listed)
        if isinstance(found, list):
            yield from found
        else:
            stack += [(half, depth + 1) for half in reversed(halves)]


def _halves(box: Instance, t: int, cuts: Cuts) -> list[Cuts] | None:
    """Halve the first counted range. Return none for a point, and None for an empty box."""
    if (ground := box.ground(t)) is None:
        return None
    for j, (low, high) in enumerate(ground.ranges):
        if low < high and j not in box.statement.hidden:
            middle = (low + high) // 2
            sides = ((-1, -middle), (1, middle + 1))
            return [cuts | {(j, side): Row(((j, side),), ">=", 0, end)} for side, end in sides]
    return []


def checked(solution: Solution, instance: Instance, t: int) -> Solution:
    if not instance.statement.holds(solution, t):
        raise CheckError("solutions: an engine gave values that break a constraint")
    return solution


class Bisection:
    """Finds the solution of a given rank by halving each range, and counting one half."""

    def __init__(
        self, instance: Instance, t: int, engines: Sequence[Engine], runner: Runner
    ) -> None:
        self._statement, self._t = instance.statement, t
        self._engines, self._runner = engines, runner
        self.count = cache(self._count)

    def solution(self, rank: int) -> Solution:
        cuts: Cuts = {}
        while halves := _halves(box := self._cut(tuple(cuts.values())), self._t, cuts):
            below = self.count(tuple(halves[0].values()))
            cuts, rank = (halves[0], rank) if rank < below else (halves[1], rank - below)
        ground = box.ground(self._t)
        assert ground is not None
        return [low for low, _ in ground.ranges]

    def _cut(self, cuts: tuple[Row, ...]) -> Instance:
        return Instance(self._statement.with_rows(cuts))

    def _count(self, cuts: tuple[Row, ...]) -> int:
        question = Question(self._cut(cuts), counts_at([self._t]))
        if len(self._engines) == 1:
            with suppress(InapplicableError):  # a cut can take a set out of an engine's range
                return ask(replace(question, engines=self._engines), self._runner)
        return ask(question, self._runner)
