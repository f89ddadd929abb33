"""Counts and formulas of any instance. Unbounded sets are settled here, before they are planned."""

from collections.abc import Sequence
from contextlib import suppress

from ipcount.ehrhart.record import Record
from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.errors import InfiniteCountError, RefusedError
from ipcount.geometry.region import bounded_quotient
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.reduction.orbits import Action
from ipcount.runtime.runner import Runner
from ipcount.solving.execution import answer
from ipcount.solving.planner import is_constant
from ipcount.solving.question import CheckedFormula, Counts, Question
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row

_DECISION_SECONDS = 20.0
_NOTHING = Statement("nothing", LinearSystem((), (Row((), ">=", 0, 1),)), uses_t=False)


def count_question(
    instance: Instance,
    ts: Sequence[int],
    runner: Runner,
    engines: Sequence[Engine] = ENGINES,
    action: Action | None = None,
) -> Question:
    """Return the question of the counts at ascending t, of which there is at least one."""
    if is_empty_though_unbounded(instance, ts, runner):
        return Question(Instance(_NOTHING), Counts(ts))
    return Question(instance, Counts(ts), engines, action)


def formula_question(
    instance: Instance,
    runner: Runner,
    engines: Sequence[Engine] = ENGINES,
    action: Action | None = None,
) -> Question:
    if is_constant(instance):
        if is_empty_though_unbounded(instance, [0], runner):
            return Question(Instance(_NOTHING), CheckedFormula())
    elif not instance.statement.constraints:
        require_bounded(instance, runner)
    return Question(instance, CheckedFormula(), engines, action)


def count(instance: Instance, t: int, runner: Runner, engines: Sequence[Engine] = ENGINES) -> int:
    (found,) = answer(count_question(instance, [t], runner, engines), runner)
    return found


def formula(instance: Instance, runner: Runner, engines: Sequence[Engine] = ENGINES) -> Record:
    (found,) = answer(formula_question(instance, runner, engines), runner)
    return found


def count_within(
    instance: Instance, t: int, runner: Runner, seconds: float, engines: Sequence[Engine] = ENGINES
) -> int | None:
    """Return a count that is wanted on the side, or None if it is not found in the time."""
    runner = runner.within(seconds)
    with suppress(RefusedError):
        return runner.finish(lambda: count(instance, t, runner, engines))
    return None


def require_bounded(instance: Instance, runner: Runner) -> None:
    if not instance.bounded:
        occupied = instance.homogeneous and instance.dimension >= 0
        is_empty_though_unbounded(instance, [instance.step, 0] if occupied else [0], runner)
        raise InfiniteCountError("there is no formula: the set is unbounded")


def is_empty_though_unbounded(instance: Instance, ts: Sequence[int], runner: Runner) -> bool:
    """Return False for a set that engines can take. If an unbounded set has a point, raise."""
    if instance.statement.constraints or instance.statement.hidden or instance.bounded:
        return False
    for t in ts:
        box = instance.box(t)
        if box is None or instance.slice_at(t)[0].dimension < 0:
            continue
        where = f" at t = {brief(t)}" if instance.statement.uses_t else ""
        loose = instance.system.names[box.open_variables()[0]]
        cause = f"the set is unbounded, as nothing bounds {loose}"
        quotient = instance.statement.with_system(bounded_quotient(instance.system.sliced(t)))
        points = count_within(Instance(quotient), 1, runner, _DECISION_SECONDS)
        if points is None:
            raise InfiniteCountError(f"the count is infinite or zero: {cause}")
        if points:
            raise InfiniteCountError(f"the count{where} is infinite: {cause}")
    return True
