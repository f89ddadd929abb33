"""Gives the first step of a question's plan: a reduction that always pays, or else a choice."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import assert_never

from ipcount.ehrhart import checks
from ipcount.ehrhart.record import Record
from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.numerals import decimal
from ipcount.reduction.orbits import Action, fixed_by, fixes_nothing, moving_classes
from ipcount.reduction.parts import Part, parts_of
from ipcount.reduction.restating import in_booleans, with_guards_determined
from ipcount.runtime.runner import Runner
from ipcount.solving.homogeneity import dilates_of
from ipcount.solving.interpolation import series_choice
from ipcount.solving.methods import at_each_t, direct_choice
from ipcount.solving.plan import Choice, Costs, Method, Plan, Split, Streams, known, weighted_sum
from ipcount.solving.question import (
    CheckedFormula,
    Counts,
    LeadingTerm,
    Marginals,
    Question,
    WholeSeries,
)
from ipcount.statement import Statement
from ipcount.statement.ground import Ground
from ipcount.turns import reserve

_CUTTING_STEPS = 2e5  # the least that a sum of pieces takes


def plan(question: Question) -> Split | Choice:
    goal = question.goal
    if question.weights:
        from ipcount.solving.weighted import weighted_plan

        return weighted_plan(question)
    if isinstance(goal, Marginals):
        from ipcount.solving.marginals import marginals_plan

        return marginals_plan(question, goal)
    if isinstance(goal, LeadingTerm):
        from ipcount.solving.volumes import volume_plan

        return volume_plan(question)
    if question.action:
        return _by_burnside(question, goal, question.action)
    if isinstance(goal, Counts):
        return _by_parts(question, goal) or _counting_choice(question, goal)
    if isinstance(goal, WholeSeries):
        return _series(question)
    if isinstance(goal, CheckedFormula):
        return _formula(question)
    assert_never(goal)


def is_constant(instance: Instance) -> bool:
    """Say whether the count is the same at every t, and that is all there is to its formula."""
    statement = instance.statement
    return not statement.uses_t and bool(statement.constraints or not instance.homogeneous)


def is_one_polytope(instance: Instance) -> bool:
    """Say whether the solutions are the points in the dilates of one polytope."""
    return instance.homogeneous and not instance.statement.constraints


def is_open(instance: Instance) -> bool:
    """Say whether the set is the relative interior of a polytope that t dilates."""
    if not is_one_polytope(instance) or not instance.system.has_strict_rows:
        return False
    if instance.by_vertices:
        return instance.by_vertices.cone.open and instance.dimension > 0
    strict = instance.region.form.strict if instance.region else []
    return bool(strict) and all(strict)


def _by_burnside(
    question: Question, goal: Counts | WholeSeries | CheckedFormula, action: Action
) -> Split:
    classes, order = moving_classes(question.instance, action), action.group.order

    def part(k: int) -> Question | Split:
        if not k:
            return replace(question, action=None)
        statement, g = question.instance.statement, classes[k - 1][1]
        if isinstance(goal, Counts) and fixes_nothing(question.instance, action.points, g, goal.ts):
            return known([0] * goal.size)
        return question.about(fixed_by(statement, action.points, g))

    weights = [1, *(weight for weight, _ in classes)]
    total = _mean_of_records if isinstance(goal, CheckedFormula) else goal.total
    combine = weighted_sum(partial(total, divisor=order), weights, goal.size)
    return Split("Burnside's mean", len(weights), part, combine, Costs.FIRST_MOST)


def _mean_of_records(terms: Sequence[tuple[int, Record]], divisor: int) -> Record:
    series = Series.combination([(weight, record.series) for weight, record in terms], divisor)
    whole, *fixed = (record for _, record in terms)
    made = [
        checks.check_degree(series, whole.series.degree),
        f"integrality: Burnside's sum is a multiple of the group's order, {decimal(divisor)}",
        *(f"{check} (for all solutions)" for check in whole.checks),
    ]
    if fixed:
        made.append(
            f"fixed solutions: the formulas for {len(fixed)} other classes passed their own checks"
        )
    made += checks.missing_among(record.checks for record in fixed)
    return Record(series, checks=tuple(made))


def _by_parts(question: Question, goal: Counts) -> Split | None:
    """Return the product of independent parts, unless it is all one part."""
    instance, ts = question.instance, goal.ts
    statement = instance.statement
    if question.connected or list(question.engines) == [REFERENCE]:
        return None
    if not statement.constraints and instance.slanted and instance.by_vertices:
        return None  # it has many dense rows, which are slow to look through
    parts = parts_of(statement, ts[0] if len(ts) == 1 else None)
    if len(parts) == 1 and parts[0].copies == 1 and parts[0].statement.size:
        return None
    if statement.constraints and len(ts) == 1 and instance.ground(ts[0]) is None:
        return known([0])
    lone, others = list[Part](), list[Part]()
    # A part without solutions spares the others, so the small ones come first.
    for own in sorted(parts, key=lambda own: own.statement.size):
        (others if own.statement.size > 1 or own.statement.constraints else lone).append(own)

    def combine(streams: Streams) -> Iterator[int]:
        pairs = list(zip(others, streams, strict=True))
        for t in ts:
            count = math.prod(_count_of_lone(part, t) for part in lone)
            for part, stream in pairs:
                if count or len(ts) > 1:
                    count *= next(stream) ** part.copies
            yield count

    def part(k: int) -> Question:
        return replace(question.about(others[k].statement), connected=True)

    return Split("independent parts", len(others), part, combine, Costs.FIRST_MOST, subsets=False)


def _count_of_lone(part: Part, t: int) -> int:
    """Count a part that is bounds on one variable, or has no variable."""
    instance = Instance(part.statement)
    if part.statement.hidden:
        return int(instance.box(t) is not None)
    ground = instance.ground(t)
    return math.prod(high - low + 1 for low, high in ground.ranges) ** part.copies if ground else 0


def _counting_choice(question: Question, goal: Counts) -> Choice:
    """Return the engines, and the reductions that give them something simpler."""
    instance, engines, ts = question.instance, question.engines, goal.ts
    statement, choice = instance.statement, direct_choice(instance, ts, engines)
    if not (statement.constraints or statement.hidden) or list(engines) == [REFERENCE]:
        return choice
    linear = [engine for engine in engines if not (engine.lister or engine.narrow)]
    reductions = []

    def each_t(name: str, plan_at: Callable[[int, Runner], Plan]) -> Method:
        if len(ts) == 1:
            return Method(name, partial(plan_at, ts[0]))
        return Method(name, lambda runner: at_each_t(ts, name, plan_at))

    def by_formula(runner: Runner) -> Plan:
        _wait_to_cut(statement)
        formula = Question(dilates_of(instance), CheckedFormula(), engines)
        return Split.of_one("formula", formula, lambda found: found[0].series.coefficients(ts))

    def by_slice(t: int, runner: Runner) -> Plan:
        _wait_to_cut(statement)
        from ipcount.solving.pieces import by_cases

        if (ground := instance.ground(t)) is None:
            return known([0])
        return by_cases(Instance(statement.of_ground(ground)), Counts([0]), linear)

    def restated(
        name: str, restate: Callable[[Statement, Ground], Statement | None], own: Sequence[Engine]
    ) -> Method:
        def plan_at(t: int, runner: Runner) -> Plan:
            if (ground := instance.ground(t)) is None:
                return known([0])
            if (other := restate(statement, ground)) is None:
                raise InapplicableError(f"it gains nothing by {name}")
            return Split.of_one(name, Question(Instance(other), Counts([0]), own), iter)

        return replace(each_t(name, plan_at), optional=True)

    if not statement.hidden and any(not engine.kinds for engine in engines):
        if statement.uses_t:
            reductions.append(Method("formula", by_formula, optional=True))
        reductions.append(replace(each_t("slices", by_slice), optional=True))
    if statement.hidden:
        reductions.append(restated("determined guards", with_guards_determined, engines))
    elif sweeping := [engine for engine in engines if engine.ranker]:
        reductions.append(restated("a Boolean for each value", in_booleans, sweeping))
    return replace(choice, methods=[*choice.methods, *reductions])


def _wait_to_cut(statement: Statement) -> None:
    """Wait for a turn that a first look at the cases deserves."""
    reserve(_CUTTING_STEPS + 200 * len(statement.system.rows) * (1 + statement.size / 30))


def _series(question: Question) -> Split | Choice:
    instance = question.instance
    if is_constant(instance):
        count = replace(question, goal=Counts([0]))
        return Split.of_one("constant", count, lambda found: [Series.from_factors(found, [(1, 1)])])
    if not instance.statement.constraints:
        return series_choice(instance, question.engines)
    from ipcount.solving.pieces import by_cases

    return by_cases(instance, WholeSeries(), question.engines)


def _formula(question: Question) -> Split:
    instance = question.instance
    if not is_open(instance):
        series = replace(question, goal=WholeSeries())
        return Split.of_one("", series, lambda found: [Record(found[0])])

    def inside(found: list[Record]) -> list[Record]:
        (closed,) = found
        sign, made = (-1) ** closed.series.degree, closed.checks
        series = Series.combination([(sign, closed.series.reflected)])
        return [Record(series, checks=tuple(f"{c} (without the strict rows)" for c in made))]

    closure = question.about(replace(instance.statement, system=instance.system.closure()))
    return Split.of_one("reciprocity", closure, inside)
