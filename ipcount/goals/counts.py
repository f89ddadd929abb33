"""The counts at some values of t: a product of independent parts, or a choice of engines."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ipcount.engines.catalogue import BY_NAME, REFERENCE, Engine
from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError, InfiniteCountError
from ipcount.geometry.region import bounded_quotient
from ipcount.goals.additive import AdditiveGoal
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.planning.execution import ask_within
from ipcount.planning.methods import at_each_t, direct_choice, ready
from ipcount.planning.plan import Choice, Costs, Goal, Method, Plan, Question, Split, Streams, known
from ipcount.reduction.homogeneity import dilates_of
from ipcount.reduction.parts import Part, parts_of
from ipcount.reduction.restating import in_booleans, with_guards_determined
from ipcount.reduction.unpinning import pins_of, without_pins
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.ground import Ground
from ipcount.statement.linear import LinearSystem, Row
from ipcount.statement.tallies import quotient, total_count
from ipcount.statement.weights import Polynomial
from ipcount.turns import reserve, ticking

_CUTTING_STEPS = 2e5  # the least that a sum of pieces takes
_FIRST_SEARCH = 1e6  # steps; CP-SAT does not pause while it lists
_MOST_LISTED = 50_000  # solutions
_DECISION_SECONDS = 20.0  # for whether an unbounded set has a point


@dataclass(frozen=True)
class Counts(AdditiveGoal):
    """The counts at ascending t. Each is an item, so it can be shown at once."""

    values: Sequence[int]
    formula: Goal | None = None  # whose answer gives every count, if that may be tried too

    purpose, needs_t = "a count", True

    @property
    def ts(self) -> Sequence[int]:
        return self.values

    @property
    def size(self) -> int:
        return len(self.values)

    def identity(self) -> object:
        return list(self.values)

    def total(self, terms: Sequence[tuple[Any, int]], divisor: int = 1) -> int:
        return total_count(terms, divisor)

    def settled(self, question: Question, runner: Runner) -> Question:
        return bounded(question, self.values, runner)

    def plain_plan(self, question: Question) -> Split | Choice:
        def as_stated() -> Split | Choice:
            return _by_parts(question, self) or _counting_choice(question, self)

        statement, merging = question.instance.statement, BY_NAME["merging"]
        if merging not in question.engines or self.ts[1:] or question.connected:
            return as_stated()
        if statement.hidden or len(pins_of(statement)) < 2:
            return as_stated()
        unpinned = partial(_unpinned, statement, self.ts[0], merging)
        methods = [
            Method("", lambda runner: as_stated(), speculative=False),
            Method("without the fixed values", unpinned, speculative=False, optional=True),
        ]
        return Choice(methods)

    def weighted_plan(self, question: Question, weight: Polynomial) -> Split | Choice:
        lifted = partial(super().weighted_plan, question, weight)
        if question.weights[1:] or REFERENCE not in question.engines:
            return lifted()
        # Large weights make many copies, which an engine that enumerates would have to visit.
        listed = partial(by_listing, question.instance, self.values, weight, _MOST_LISTED)
        methods = [Method("weights", lambda runner: lifted()), Method(REFERENCE.name, listed)]
        return Choice(methods, self.size)


def bounded(question: Question, ts: Sequence[int], runner: Runner) -> Question:
    """Return a question that engines can take. Raise if an unbounded set has a point at some t."""
    instance = question.instance
    if instance.statement.constraints or instance.statement.hidden or instance.bounded:
        return question
    for t in ts:
        box = instance.box(t)
        if box is None or instance.slice_at(t)[0].dimension < 0:
            continue
        where = f" at t = {brief(t)}" if instance.statement.uses_t else ""
        loose = instance.system.names[box.open_variables()[0]]
        cause = f"the set is unbounded, as nothing bounds {loose}"
        quotient = instance.statement.with_system(bounded_quotient(instance.system.sliced(t)))
        points = ask_within(Question(Instance(quotient), Counts([1])), runner, _DECISION_SECONDS)
        if points is None:
            raise InfiniteCountError(f"the count is infinite or zero: {cause}")
        if points:
            raise InfiniteCountError(f"the count{where} is infinite: {cause}")
    names = instance.system.names
    rows = (Row((), ">=", 0, 1), *(Row(((j, 1),), "==") for j in range(len(names))))
    nothing = replace(instance.statement.with_system(LinearSystem(names, rows)), uses_t=False)
    return Question(Instance(nothing), question.goal)


def is_empty_though_unbounded(instance: Instance, t: int, runner: Runner) -> bool:
    """Return False for a set that engines can take. If an unbounded set has a point, raise."""
    return bounded(Question(instance, Counts([t])), [t], runner).instance is not instance


def by_listing(
    instance: Instance, ts: Sequence[int], weight: Polynomial, most: int, runner: Runner
) -> Plan:
    """Offer to add up the weight of each solution that the reference lists, if they are few."""
    ready(REFERENCE, REFERENCE.counter, instance)
    reserve(_FIRST_SEARCH)

    def total(t: int, runner: Runner) -> int:
        assert REFERENCE.lister is not None
        found = 0
        for k, solution in enumerate(ticking(REFERENCE.lister().solutions(instance, t, runner))):
            if k == most:
                raise InapplicableError("it has too many solutions to weigh each")
            found += weight.value([*solution, t])
        return found

    return Offer(
        REFERENCE.name, lambda runner: [total(t, runner) for t in ts], at_least=True, guess=True
    )


def _unpinned(statement: Statement, t: int, merging: Engine, runner: Runner) -> Split:
    ready(merging, merging.counter, Instance(statement))
    if not (found := without_pins(statement, t)):
        raise InapplicableError("its fixed values break no symmetry")
    freed, factor = found
    choice = direct_choice(Instance(freed), [t], [merging])
    divided = Split.of_one("unpinning", choice, lambda counts: [quotient(counts[0], factor)])
    return replace(divided, subsets=False)


def _by_parts(question: Question, goal: Counts) -> Split | None:
    """Return the product of independent parts, unless it is all one part."""
    instance, ts = question.instance, goal.ts
    statement = instance.statement
    if question.connected or list(question.engines) == [REFERENCE]:
        return None
    if not statement.constraints and instance.quick_outline and instance.by_vertices:
        return None  # it has many dense rows, which are slow to look through
    parts = parts_of(statement, ts[0] if len(ts) == 1 else None)
    if len(parts) == 1 and parts[0].copies == 1 and parts[0].statement.size:
        return None
    if statement.constraints and len(ts) == 1 and instance.ground(ts[0]) is None:
        return known([0])
    lone, others = list[Part](), list[Part]()
    # A part without solutions spares the others, so the small ones come first.
    for component in sorted(parts, key=lambda piece: piece.statement.size):
        (
            others if component.statement.size > 1 or component.statement.constraints else lone
        ).append(component)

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

    def by_formula(whole: Goal, runner: Runner) -> Plan:
        _wait_to_cut(statement)
        formula = Question(dilates_of(instance), whole, engines)
        return Split.of_one("formula", formula, lambda found: found[0].series.coefficients(ts))

    def by_slice(t: int, runner: Runner) -> Plan:
        _wait_to_cut(statement)
        from ipcount.planning.pieces import COUNT, by_cases

        if (ground := instance.ground(t)) is None:
            return known([0])
        return by_cases(Instance(statement.of_ground(ground)), COUNT, linear)

    def restated(
        name: str,
        restate: Callable[[Statement, Ground], Statement | None],
        allowed: Sequence[Engine],
    ) -> Method:
        def plan_at(t: int, runner: Runner) -> Plan:
            if (ground := instance.ground(t)) is None:
                return known([0])
            if (other := restate(statement, ground)) is None:
                raise InapplicableError(f"it gains nothing by {name}")
            return Split.of_one(name, Question(Instance(other), Counts([0]), allowed), iter)

        return replace(each_t(name, plan_at), optional=True)

    if not statement.hidden and any(not engine.kinds for engine in engines):
        if statement.uses_t and goal.formula:
            reductions.append(Method("formula", partial(by_formula, goal.formula), optional=True))
        reductions.append(replace(each_t("slices", by_slice), optional=True))
    if statement.hidden:
        reductions.append(restated("determined guards", with_guards_determined, engines))
    elif sweeping := [engine for engine in engines if engine.quick_drawer]:
        reductions.append(restated("a Boolean for each value", in_booleans, sweeping))
    return replace(choice, methods=[*choice.methods, *reductions])


def _wait_to_cut(statement: Statement) -> None:
    """Wait for a turn that a first look at the cases deserves."""
    reserve(_CUTTING_STEPS + 200 * len(statement.system.rows) * (1 + statement.size / 30))
