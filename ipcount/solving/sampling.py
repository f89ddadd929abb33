"""The solutions themselves: all of them, or exactly uniform samples."""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice

from ipcount.engines.catalogue import ENGINES, Engine, named
from ipcount.engines.protocol import Ranking, Solution
from ipcount.errors import CheckError, InapplicableError, InputError
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.runner import Runner
from ipcount.solving.answers import count, is_empty_though_unbounded
from ipcount.statement.linear import Row

_LISTED_PER_DRAW = 200_000  # fewer solutions are listed sooner than one is found by bisection
_CHECKED = 1000  # of a stream's solutions, the first so many are checked, and then one in so many


def stream(instance: Instance, t: int, engine: str, runner: Runner) -> Iterator[Solution]:
    if engine != "auto" and not named(engine)[0].lister:
        raise InputError(f"the {engine} engine counts solutions, but does not list them")
    if is_empty_though_unbounded(instance, [t], runner):
        return iter(())
    for own, load in ((e, e.lister) for e in named(engine) if e.lister):
        try:
            if objection := own.objection(instance.statement):
                raise objection
            found = enumerate(load().solutions(instance, t, runner))
            return (
                _checked(solution, instance, t) if k < _CHECKED or k % _CHECKED == 0 else solution
                for k, solution in found
            )
        except InapplicableError as error:
            if engine != "auto":
                raise InapplicableError(f"the {engine} engine does not apply: {error}") from None
    bisection = _Bisection(instance, t, ENGINES, runner)
    return map(bisection.solution, range(bisection.count(())))


def sample(
    instance: Instance, t: int, size: int, seed: int | None, engine: str, runner: Runner
) -> list[Solution]:
    generator = random.Random(seed)
    total, solution = _ranking(instance, t, size, engine, runner)
    if not total:
        raise InputError(f"there is no solution at t = {brief(t)} to sample")
    ranks = [generator.randrange(total) for _ in range(size)]
    drawn = {rank: solution(rank) for rank in dict.fromkeys(ranks)}
    for found in islice(drawn.values(), _CHECKED):
        _checked(found, instance, t)
    return [drawn[rank] for rank in ranks]


def _ranking(instance: Instance, t: int, size: int, engine: str, runner: Runner) -> Ranking:
    if is_empty_though_unbounded(instance, [t], runner):
        return Ranking(0, [].__getitem__)
    for own in named(engine):
        if own.ranker and not own.objection(instance.statement):
            with suppress(InapplicableError):
                if ranking := own.ranker().ranking(instance, t, runner):
                    return ranking
    bisection = _Bisection(instance, t, named(engine), runner)
    total = bisection.count(())
    room = min(
        runner.budget.max_memory // (200 + 16 * instance.statement.size), _LISTED_PER_DRAW * size
    )
    if (instance.statement.constraints or instance.statement.hidden) and total <= room:
        lister = engine if named(engine)[0].lister else "auto"
        listed = sorted(map(tuple, stream(instance, t, lister, runner)))
        if len(listed) != total:
            raise CheckError(f"solutions: {total} were counted, and {len(listed)} listed")
        return Ranking(total, listed.__getitem__)
    return Ranking(total, bisection.solution)


def _checked(solution: Solution, instance: Instance, t: int) -> Solution:
    if not instance.statement.holds(solution, t):
        raise CheckError("solutions: an engine gave values that break a constraint")
    return solution


class _Bisection:
    """Finds the solution of a given rank by halving each range, and counting one half."""

    def __init__(
        self, instance: Instance, t: int, engines: Sequence[Engine], runner: Runner
    ) -> None:
        self._statement, self._t = instance.statement, t
        self._engines, self._runner = engines, runner
        self.count = cache(self._count)

    def solution(self, rank: int) -> Solution:
        cuts: dict[tuple[int, int], Row] = {}
        while True:
            instance = self._cut(tuple(cuts.values()))
            ground = instance.ground(self._t)
            assert ground is not None
            ranges = ground.ranges
            j = next(
                (
                    j
                    for j, (low, high) in enumerate(ranges)
                    if low < high and j not in self._statement.hidden
                ),
                None,
            )
            if j is None:
                return [low for low, _ in ranges]
            middle = sum(ranges[j]) // 2
            lower_half = cuts | {(j, -1): Row(((j, -1),), ">=", 0, -middle)}
            below = self.count(tuple(lower_half.values()))
            if rank < below:
                cuts = lower_half
            else:
                cuts[j, 1], rank = Row(((j, 1),), ">=", 0, middle + 1), rank - below

    def _cut(self, cuts: tuple[Row, ...]) -> Instance:
        return Instance(self._statement.with_rows(cuts))

    def _count(self, cuts: tuple[Row, ...]) -> int:
        instance = self._cut(cuts)
        if len(self._engines) == 1:
            with suppress(InapplicableError):  # a cut can take a set out of an engine's range
                return count(instance, self._t, self._runner, self._engines)
        return count(instance, self._t, self._runner)
