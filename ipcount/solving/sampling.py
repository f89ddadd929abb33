"""The solutions themselves: all of them, or exactly uniform samples."""

import random
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache

from ipcount.errors import InapplicableError, InputError
from ipcount.geometry.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.runner import Runner
from ipcount.solving.choice import Tender, engine_named
from ipcount.solving.counting import count_all, is_empty_though_unbounded
from ipcount.solving.quiet import without_notes
from ipcount.system import Row

Solution = Sequence[int]
_TABLE_SECONDS = 10.0  # slower tables lose to bisection


def stream(instance: Instance, t: int, runner: Runner) -> Iterator[Solution]:
    if is_empty_though_unbounded(instance, [t], runner):
        return iter(())
    try:
        return engine_named("cpsat").solutions(instance, t)
    except InapplicableError:
        bisection = _Bisection(instance, t, "auto", runner)
        return map(bisection.solution, range(bisection.count(())))


def all_solutions(instance: Instance, t: int, engine: str, runner: Runner) -> list[Solution]:
    """In lexicographic order, by CP-SAT on all cores."""
    if engine not in ("auto", "cpsat"):
        raise InapplicableError(
            f"the {engine} engine does not apply: this model's solutions must be listed"
        )
    if is_empty_though_unbounded(instance, [t], runner):
        return []
    tender = Tender(instance, lambda cpsat, _: cpsat.offer_solutions(instance, t), ["cpsat"])
    return sorted(tender.run(runner, None)[0])


def sample(
    instance: Instance, t: int, size: int, seed: int | None, engine: str, runner: Runner
) -> list[Solution]:
    generator = random.Random(seed)
    unrank: Callable[[int], Solution]
    if instance.statement.nonlinear:
        listed = all_solutions(instance, t, engine, runner)
        total, unrank = len(listed), listed.__getitem__
    elif is_empty_though_unbounded(instance, [t], runner):
        total = 0
    elif engine in ("auto", "transfer") and (
        tables := engine_named("transfer").sampler(
            instance, t, runner.max_memory, _TABLE_SECONDS + size
        )
    ):
        total, unrank = tables.total, tables.solution
    else:
        bisection = _Bisection(instance, t, "auto" if engine == "fourier" else engine, runner)
        total, unrank = bisection.count(()), bisection.solution
    if not total:
        raise InputError(f"there is no solution at t = {brief(t)} to sample")
    return [unrank(generator.randrange(total)) for _ in range(size)]


class _Bisection:
    """Finds the solution of a given rank by halving each range, and counting one half."""

    def __init__(self, instance: Instance, t: int, engine: str, runner: Runner) -> None:
        self._statement, self._t = instance.statement, t
        self._arguments = (engine, replace(runner, show_progress=False))
        self.count = cache(self._count)

    def solution(self, rank: int) -> Solution:
        cuts: dict[tuple[int, int], Row] = {}
        while True:
            box = self._cut(tuple(cuts.values())).box(self._t)
            assert box is not None
            ranges = box.ranges()
            j = next((j for j, (low, high) in enumerate(ranges) if low < high), None)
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
        with without_notes():
            return count_all(self._cut(cuts), [self._t], *self._arguments)[0]
