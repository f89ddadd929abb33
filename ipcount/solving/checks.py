"""Checks a formula before it is shown, above all against another engine.

Which comparisons are made follows from the formula and from counts of work, not from a stopwatch.
Time limits are only a guard against an estimate that is far too low.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from ipcount.ehrhart import checks
from ipcount.ehrhart.record import Record
from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import BY_NAME, ENGINES, REFERENCE, Engine
from ipcount.errors import InputError, RefusedError
from ipcount.instance import Instance
from ipcount.numerals import brief, duration, listing
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Runner
from ipcount.solving.attempt import Execute
from ipcount.solving.degrees import degree_by_rank
from ipcount.solving.estimates import cheapest
from ipcount.solving.interpolation import interior_of, interior_shift, series_choice
from ipcount.solving.methods import direct_choice
from ipcount.solving.plan import Choice, Method, Plan
from ipcount.solving.planner import is_constant, is_one_polytope, is_open, plan
from ipcount.solving.question import Counts, Question
from ipcount.solving.weighted import by_listing
from ipcount.statement.weights import Polynomial

_SHARE = 0.08  # of the formula's work, for comparisons beyond the essential ones
_COMPARISON, _SLOW_COMPARISON = 2e4, 1e5  # steps to plan one: of a linear set, and of any other
_FOR_A_SUM = 1.5e5  # further steps for a sum of pieces, which has fewer other checks
_ESSENTIAL_STEPS = 1e6  # for each of the first two t with solutions, and those before them
_CRUCIAL = Work(steps=2e7)  # for the first of all, or as long as the formula took if that is more
_GUARD = 10  # times the estimate, and at least _CRUCIAL, after which a comparison is given up
_MEMORY = 2**31  # bytes for one comparison, which would otherwise take all that is allowed
_MOST = 12  # values of t with solutions
_WEIGHED = 500  # solutions at one t
_FEW_SOLUTIONS = 100  # so few are left to CP-SAT, the reference


def checked(record: Record, question: Question, runner: Runner, execute: Execute) -> Record:
    """Return the record with the checks that it passed. The runner's ledger has its making."""
    instance, series, engine = question.instance, record.series, runner.ledger.engine
    made = list(record.checks)
    with runner.gauge.showing(Gauge("checking the formula")):
        checker = _Checker(engine, replace(runner.local(), gauge=Gauge()), execute, runner)
        if question.weights:
            made += checker.weighings(question, series)
        elif not question.action:  # or else each term has been checked
            made += checker.own_checks(instance, series)
            made += checker.comparisons(instance, series)
    empty = is_one_polytope(instance) and instance.dimension < 0
    name = engine or ("none: the polytope is empty" if empty else "none")
    return replace(record, engine=name, checks=tuple(made))


class _Checker:
    def __init__(
        self, producer: str | None, runner: Runner, execute: Execute, maker: Runner
    ) -> None:
        self._producer, self._runner, self._execute = producer, runner, execute
        self._supplied = maker.ledger.supplied
        self._others = [e for e in ENGINES if e.name != producer and e.name not in self._supplied]
        self._steps = maker.ledger.steps
        self._crucial = max(_CRUCIAL.seconds, sum(maker.ledger.seconds.values()))

    def own_checks(self, instance: Instance, series: Series) -> list[str]:
        """Make the checks that follow from the kind of set."""
        if is_constant(instance):
            return ["constant: no constraint depends on t"]
        if not is_one_polytope(instance):
            most, exact = degree_by_rank(instance)
            return [
                checks.check_degree(series, most, exact),
                checks.check_integrality(series, False),
            ]
        if is_open(instance):  # its closure has had them
            return []
        made = [checks.check_degree(series, instance.dimension)]
        if self._producer is None:
            return made
        closed = not instance.system.has_strict_rows
        made.append(checks.check_integrality(series, closed))
        made += [
            f"spare values: {name} counted t = {listing(ts)}, which is two more than the "
            "polynomial part needs"
            for name, ts in self._supplied.items()
        ]
        if not BY_NAME[self._producer].series:
            used = " with reciprocity" if closed else ""
            made.append(f"spare value: one more count than the interpolation{used} needs")
        elif closed and not instance.by_vertices:
            if shift := interior_shift(instance):
                return [*made, checks.check_reciprocity(series, shift)]
            inside = series.reflected
            ts = dict.fromkeys([1, *_occupied(inside)[:2]], _ESSENTIAL_STEPS)
            found = self._counts(interior_of(instance), inside, ts, (), 0.0)
            made += [checks.check_interior_counts(series, *pair) for pair in found.items()]
        return made

    def comparisons(self, instance: Instance, series: Series) -> list[str]:
        """Compare with another engine at the smallest t, and admit it if none has solutions."""
        occupied, allowance = _occupied(series), _SHARE * self._steps
        essential, further = {0, 1, *occupied[:2]}, occupied[2:]
        if is_constant(instance):
            essential, further, occupied = {1}, [], occupied[:1]
        elif not is_one_polytope(instance):  # errors in a sum show where it starts
            essential |= {t - 1 for t in occupied[:1]}
            further = sorted({*further, series.valid_from, series.valid_from + 1} - essential)
            allowance += _FOR_A_SUM
        limits = dict.fromkeys(sorted(essential), max(_ESSENTIAL_STEPS, allowance))
        found = self._counts(instance, series, limits, further, allowance)
        first = occupied[0] if occupied else 1
        if not any(
            t >= first and (n or not occupied) for own in found.values() for t, n in own.items()
        ):
            question = Question(instance, Counts([first]), self._others)
            if second := self._run(lambda: plan(question), self._crucial):
                found.setdefault(second[0], {})[first] = second[1]
            else:
                made = _compared(series, found)
                return [*made, self._second_series(instance, series, first)]
        zero = (
            [] if occupied else ["counts: the formula is 0 at every t > 0, so only zeros compare"]
        )
        return _compared(series, found) + zero

    def weighings(self, question: Question, series: Series) -> list[str]:
        """Compare with the weights of the solutions themselves, at the first t that have few."""
        (weight,), found = question.weights, dict[int, int]()
        assert isinstance(weight, Polynomial)
        for t in _occupied(series)[:2] or [1]:
            listing = partial(by_listing, question.instance, [t], weight, _WEIGHED, self._runner)
            if (total := self._run(listing, self._crucial)) is None:
                break
            found[t] = total[1]
        return (
            [checks.check_counts(series, f"{REFERENCE.name}, weighing each solution,", found)]
            if found
            else []
        )

    def _second_series(self, instance: Instance, series: Series, t: int) -> str:
        if not instance.statement.constraints and not is_constant(instance):
            choice = series_choice(instance, self._others)
            if second := self._run(lambda: choice, self._crucial):
                return checks.check_series(series, *second)
        return checks.missing(f"none could count t = {brief(t)} in {duration(self._crucial)}")

    def _counts(
        self,
        instance: Instance,
        series: Series,
        essential: dict[int, float],
        further: Sequence[int],
        allowance: float,
    ) -> dict[str, dict[int, int]]:
        """Count by other engines, until some t is too costly. The series only picks the engine."""
        found: dict[str, dict[int, int]] = {}
        ts = [*essential, *further]
        for t, expected in zip(ts, series.coefficients(ts), strict=True):
            if (steps := essential.get(t, allowance)) < _COMPARISON:
                break
            if (counted := self._count(instance, t, abs(expected), steps)) is None:
                break
            engine, count, spent = counted
            found.setdefault(engine, {})[t] = count
            allowance -= spent + (
                _SLOW_COMPARISON if instance.statement.constraints else _COMPARISON
            )
        return {engine: dict(sorted(counts.items())) for engine, counts in found.items()}

    def _count(
        self, instance: Instance, t: int, expected: int, steps: float
    ) -> tuple[str, int, float] | None:
        """Return an engine, its count and the steps that it took, if one needs at most so many."""
        linear = not instance.statement.constraints
        few = expected <= _FEW_SOLUTIONS and (linear or expected)
        if few and REFERENCE in self._others and not instance.slanted:
            from ipcount.engines.cpsat import whole

            with suppress(RefusedError, InputError):
                if (count := whole.glance(instance, t)) is not None:
                    return REFERENCE.name, count, 0.0
        engines = [engine for engine in self._others if _is_brisk(engine, instance)]
        choice = direct_choice(instance, [t], engines)
        with suppress(InputError):
            step = cheapest(choice, self._runner, steps)
            if step and (node := step.plan):
                guard = max(_CRUCIAL.seconds, _GUARD * Work(steps=steps).seconds)
                if counted := self._run(lambda: node, guard, _MEMORY):
                    return step.engine or counted[0], counted[1], step.steps
        return None

    def _run(
        self, make: Callable[[], Plan], seconds: float, memory: int | None = None
    ) -> tuple[str, Any] | None:
        """Return the engine and the one item of a plan, unless that takes too long or too much."""
        runner = self._runner.within(seconds)
        if memory and memory < runner.budget.max_memory:
            runner = replace(runner, budget=replace(runner.budget, max_memory=memory))
        choice = Choice([Method("", lambda runner: make())])
        with suppress(RefusedError, InputError):
            (item,) = runner.timed(lambda: self._execute(choice, runner))
            return runner.ledger.engine or "the bounds alone", item
        return None


def _occupied(series: Series) -> list[int]:
    """Return the first t > 0 at which the series is not 0."""
    longest = max(series.numerator.degree(), 0) + _MOST * (series.denominator.degree() + 1) + 1
    length = 16
    while True:
        values = series.expansion(min(length, longest))
        found = [t for t, value in enumerate(values) if t and value]
        if len(found) >= _MOST or length >= longest:
            return found[:_MOST]
        length *= 8


def _compared(series: Series, found: dict[str, dict[int, int]]) -> list[str]:
    return [checks.check_counts(series, e, dict(sorted(own.items()))) for e, own in found.items()]


def _is_brisk(engine: Engine, instance: Instance) -> bool:
    """Say whether the engine plans a small count of this instance in next to no time."""
    if instance.statement.constraints:
        return bool(engine.kinds) and not engine.narrow and engine is not REFERENCE
    return engine.brisk == ("vertices" if instance.slanted else "bounds")
