"""The counting formula in t, and its checks, of which the chief is another engine's counts."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

from ipcount.ehrhart import checks
from ipcount.ehrhart.record import CONSTANT, Record
from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import BY_NAME, REFERENCE, Engine
from ipcount.errors import InfiniteCountError, InputError, RefusedError
from ipcount.goals.additive import AdditiveGoal
from ipcount.goals.counts import Counts, bounded, by_listing
from ipcount.instance import Instance
from ipcount.numerals import brief, decimal, duration, listing
from ipcount.planning.checks import USUAL_STEPS, CheckedGoal, Checker, Comparison
from ipcount.planning.interpolation import interior_shift, series_choice
from ipcount.planning.methods import direct_choice
from ipcount.planning.plan import Choice, Goal, Question, Split, Streams
from ipcount.reduction.degrees import degree_by_rank
from ipcount.reduction.homogeneity import all_dilates, is_one_polytope
from ipcount.reduction.interior import interior_of
from ipcount.reduction.weights import lifts_of
from ipcount.runtime.runner import Runner
from ipcount.statement.weights import Polynomial

_COMPARISON, _SLOW_COMPARISON = 2e4, 1e5  # steps to plan one: of a linear set, and of any other
_FOR_A_SUM = 1.5e5  # further steps for a sum of pieces, which has fewer other checks
_MOST = 12  # values of t with solutions
_WEIGHED = 500  # solutions at one t
FEW_SOLUTIONS = 100  # so few are left to CP-SAT, the reference


@dataclass(frozen=True)
class CheckedFormula(AdditiveGoal, CheckedGoal):
    """The formula. Its one item is a Record, with the checks that it has passed."""

    purpose = "a formula"

    def identity(self) -> object:
        return "formula"

    def settled(self, question: Question, runner: Runner) -> Question:
        question = replace(question, instance=all_dilates(question.instance, self.purpose))
        instance = question.instance
        if _is_constant(instance):
            return bounded(question, [0], runner)
        if not (instance.statement.constraints or instance.bounded):
            occupied = instance.homogeneous and instance.dimension >= 0
            bounded(question, [instance.step, 0] if occupied else [0], runner)
            raise InfiniteCountError("there is no formula: the set is unbounded")
        return question

    def plain_plan(self, question: Question) -> Split:
        instance = question.instance
        if not _is_open(instance):
            return Split.of_one("", question.asking(_WholeSeries()), partial(map, Record))

        def inside(found: list[Record]) -> list[Record]:
            (closed,) = found
            sign, made = (-1) ** closed.series.degree, closed.checks
            series = Series.combination([(sign, closed.series.reflected)])
            return [Record(series, checks=tuple(f"{c} (without the strict rows)" for c in made))]

        closure = question.about(replace(instance.statement, system=instance.system.closure()))
        return Split.of_one("reciprocity", closure, inside)

    def weighted_plan(self, question: Question, weight: Polynomial) -> Split:
        instance = question.instance
        lifts = lifts_of(instance.statement, weight)

        def combine(streams: Streams) -> Iterator[Record]:
            pairs = list(zip(lifts, (item for stream in streams for item in stream), strict=True))
            series = Series.combination([(lift.weight, record.series) for lift, record in pairs])
            made = [f"weights: a sum of {len(pairs)} plain formulas, which passed their own checks"]
            made += checks.missing_among(record.checks for _, record in pairs)
            integral = None
            if is_one_polytope(instance) and instance.statement.uses_t:
                shares = (
                    lift.leading * record.series.leading_coefficient()
                    for lift, record in pairs
                    if record.series.degree == instance.dimension + lift.added
                )
                integral = sum(shares, Fraction())
            yield Record(series, checks=tuple(made), integral=integral)

        pieces = [(lift.weight, lift.statement) for lift in lifts]
        return replace(self.sum_of(question, pieces, question.engines), combine=combine)

    def mean(self, terms: Sequence[tuple[int, Record]], order: int) -> Record:
        series = Series.combination([(weight, record.series) for weight, record in terms], order)
        whole, *fixed = (record for _, record in terms)
        plain = not any(line.startswith("weights:") for line in whole.checks)
        made = [checks.check_degree(series, whole.series.degree)] if plain else []
        made += [
            f"integrality: Burnside's sum is a multiple of the group's order, {decimal(order)}",
            *(f"{check} (for all solutions)" for check in whole.checks),
        ]
        if fixed:
            made.append(
                f"fixed solutions: the formulas for {len(fixed)} other classes passed their own "
                "checks"
            )
        made += checks.missing_among(record.checks for record in fixed)
        return Record(series, checks=tuple(made))

    def checked(self, question: Question, item: Record, checker: Checker) -> Record:
        instance, made = question.instance, list(item.checks)
        examination = _Examination(item.series, checker)
        if not (question.action or question.weights):  # or else each term has been checked
            made += examination.by_kind(instance) + examination.comparisons(instance)
        made += examination.recounts(question)
        empty = is_one_polytope(instance) and instance.dimension < 0
        engine = checker.ledger.engine or ("none: the polytope is empty" if empty else "none")
        return replace(item, engine=engine, checks=tuple(made))


def counts_at(ts: Sequence[int]) -> Counts:
    """Return the goal of some counts, which may also be read off the formula."""
    return Counts(ts, CheckedFormula())


@dataclass(frozen=True)
class _WholeSeries(Goal):
    """The series of all counts, before any check."""

    def plan(self, question: Question) -> Split | Choice:
        instance = question.instance
        if _is_constant(instance):
            count = question.asking(Counts([0]))
            return Split.of_one("constant", count, lambda n: [Series.from_factors(n, [(1, 1)])])
        if not instance.statement.constraints:
            return series_choice(instance, question.engines)
        from ipcount.planning.pieces import SERIES, by_cases

        return by_cases(instance, SERIES, question.engines)


def _is_constant(instance: Instance) -> bool:
    """Say whether the count is the same at every t, and that is all there is to its formula."""
    return not (instance.statement.uses_t or is_one_polytope(instance))


def _is_open(instance: Instance) -> bool:
    """Say whether the set is the relative interior of a polytope that t dilates."""
    if not is_one_polytope(instance) or not instance.system.has_strict_rows:
        return False
    if instance.by_vertices:
        return instance.by_vertices.cone.open and instance.dimension > 0
    strict = instance.region.form.strict if instance.region else []
    return bool(strict) and all(strict)


class _Examination:
    """The checks of one series. Each method returns a line for every check that it has made."""

    def __init__(self, series: Series, checker: Checker) -> None:
        self._series, self._checker, self._occupied = series, checker, _occupied(series)

    def by_kind(self, instance: Instance) -> list[str]:
        """Make the checks that follow from the kind of set."""
        series, ledger = self._series, self._checker.ledger
        if _is_constant(instance):
            return [CONSTANT]
        if not is_one_polytope(instance):
            degree = checks.check_degree(series, *degree_by_rank(instance))
            return [degree, checks.check_integrality(series, False)]
        if _is_open(instance):  # its closure has had them
            return []
        made = [checks.check_degree(series, instance.dimension)]
        if ledger.engine is None:
            return made
        closed = not instance.system.has_strict_rows
        made.append(checks.check_integrality(series, closed))
        made += [
            f"spare values: {name} counted t = {listing(ts)}, which is two more than the "
            "polynomial part needs"
            for name, ts in ledger.supplied.items()
        ]
        if not BY_NAME[ledger.engine].series:
            used = " with reciprocity" if closed else ""
            made.append(f"spare value: one more count than the interpolation{used} needs")
        elif closed and not instance.by_vertices:
            if shift := interior_shift(instance):
                return [*made, checks.check_reciprocity(series, shift)]
            inside = series.reflected
            ts = dict.fromkeys([1, *_occupied(inside)[:2]], USUAL_STEPS)
            found = self._counts(interior_of(instance), inside, ts, (), 0.0)
            made += [checks.check_interior_counts(series, *pair) for pair in found.items()]
        return made

    def comparisons(self, instance: Instance) -> list[str]:
        """Compare with another engine at the smallest t, and admit it if none has solutions."""
        series, checker, occupied = self._series, self._checker, self._occupied
        early, further, allowance = {0, 1, *occupied[:2]}, occupied[2:], checker.allowance
        if _is_constant(instance):
            early, further, occupied = {1}, [], occupied[:1]
        elif not is_one_polytope(instance):  # errors in a sum show where it starts
            early |= {t - 1 for t in occupied[:1]}
            further = sorted({*further, series.valid_from, series.valid_from + 1} - early)
            allowance += _FOR_A_SUM
        limits = dict.fromkeys(sorted(early), max(USUAL_STEPS, allowance))
        found = self._counts(instance, series, limits, further, allowance)
        first = occupied[0] if occupied else 1
        last = (
            [] if occupied else ["counts: the formula is 0 at every t > 0, so only zeros compare"]
        )
        pairs = (pair for counts in found.values() for pair in counts.items())
        if not any(t >= first and (count or not occupied) for t, count in pairs):
            question = Question(instance, Counts([first]), checker.other_engines)
            if second := checker.essential(question):
                found.setdefault(second.engine, {})[first] = second.item
            else:
                last = [self._second_series(instance, first)]
        return [checks.check_counts(series, *pair) for pair in found.items()] + last

    def recounts(self, question: Question) -> list[str]:
        """Compare with the count that the user's own call means, if that is another question."""
        domain, found = question.instance.statement.t_domain, dict[str, dict[int, int]]()
        ts = [t for t in self._occupied or [1] if not domain or any(a <= t <= b for a, b in domain)]
        for t in ts[: 2 if question.weights else 1] if question.recount else ():
            assert question.recount is not None
            with suppress(RefusedError, InputError):
                call, name, other = question.recount({"t": t}), "the model as it was called", None
                if call.weights and not call.action:
                    (weight,) = call.weights
                    assert isinstance(weight, Polynomial)
                    name = f"{REFERENCE.name}, weighing each solution,"
                    listed = partial(by_listing, call.instance, [t], weight, _WEIGHED)
                    other = self._checker.essential(listed)
                elif call.action or call.instance is not question.instance:
                    call = replace(call, engines=self._checker.other_engines)
                    other = self._checker.if_cheap(call, USUAL_STEPS)
                if other is None:
                    break
                found.setdefault(name, {})[t] = other.item
        return [checks.check_counts(self._series, *pair) for pair in found.items()]

    def _second_series(self, instance: Instance, t: int) -> str:
        checker = self._checker
        if not instance.statement.constraints and not _is_constant(instance):
            choice = series_choice(instance, checker.other_engines)
            if second := checker.essential(lambda runner: choice):
                return checks.check_series(self._series, second.engine, second.item)
        seconds = duration(checker.guard_seconds)
        return checks.missing(f"none could count t = {brief(t)} in {seconds}")

    def _counts(
        self,
        instance: Instance,
        series: Series,
        limits: dict[int, float],
        further: Sequence[int],
        allowance: float,
    ) -> dict[str, dict[int, int]]:
        """Count by other engines, until some t is too costly. The series only picks the engine."""
        found: dict[str, dict[int, int]] = {}
        ts = [*limits, *further]
        planning = _SLOW_COMPARISON if instance.statement.constraints else _COMPARISON
        for t, expected in zip(ts, series.coefficients(ts), strict=True):
            if (steps := limits.get(t, allowance)) < _COMPARISON:
                break
            if (other := self._count(instance, t, abs(expected), steps)) is None:
                break
            found.setdefault(other.engine, {})[t] = other.item
            allowance -= other.steps + planning
        return found

    def _count(self, instance: Instance, t: int, expected: int, steps: float) -> Comparison | None:
        others = self._checker.other_engines
        few = expected <= FEW_SOLUTIONS and (expected or not instance.statement.constraints)
        if few and REFERENCE in others and not instance.quick_outline:
            from ipcount.engines.cpsat import whole

            with suppress(RefusedError, InputError):
                if (count := whole.glance(instance, t)) is not None:
                    return Comparison(REFERENCE.name, count)
        engines = [engine for engine in others if _plans_quickly(engine, instance)]
        return self._checker.if_cheap(direct_choice(instance, [t], engines), steps)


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


def _plans_quickly(engine: Engine, instance: Instance) -> bool:
    """Say whether the engine plans a small count of this instance in next to no time."""
    if instance.statement.constraints:
        return bool(engine.kinds) and not engine.narrow and engine is not REFERENCE
    return engine.plans_quickly_from == ("vertices" if instance.quick_outline else "bounds")
