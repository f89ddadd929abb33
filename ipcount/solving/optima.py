"""The best value of an objective at one t."""

from dataclasses import replace
from fractions import Fraction

from ipcount.engines.catalogue import ENGINES
from ipcount.engines.cpsat import optimum
from ipcount.errors import CheckError, InapplicableError, InputError
from ipcount.instance import Instance
from ipcount.notes import note, warn
from ipcount.numerals import brief, decimal
from ipcount.runtime.runner import Runner
from ipcount.solving.answers import count, count_within, is_empty_though_unbounded
from ipcount.statement import Objective
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, T

_CONFIRMING_SECONDS = 1.0


def optimal(
    instance: Instance, objective: Objective, t: int, runner: Runner
) -> tuple[Instance, Fraction | None]:
    """Return the instance of the optimal solutions at t, and the optimum if there is a solution."""
    for caveat in objective.caveats:
        warn(caveat)
    least = _least_value(instance, objective.cost, t, runner)
    value = None if least is None else objective.scale * least + objective.offset
    where = f" at t = {brief(t)}" if instance.statement.uses_t else ""
    note(f"optimum{where}: {'none, as there is no solution' if value is None else decimal(value)}")
    reached = Affine((), 1) if least is None else objective.cost - least
    return Instance(instance.statement.with_rows([reached.row("==", "the optimum")])), value


def _least_value(instance: Instance, cost: Affine, t: int, runner: Runner) -> int | None:
    """CP-SAT proves it, and a count confirms it where that is quick."""
    instance = Instance(replace(instance.statement, hidden=frozenset()))
    cost = cost.substituted(lambda j: Affine((), t) if j == T else Affine.of(j))
    try:
        ground = None if is_empty_though_unbounded(instance, [t], runner) else instance.ground(t)
    except InputError as error:
        raise InputError(f"an optimum needs bounded variables: {error}") from None
    if ground is None:
        return None
    try:
        best = optimum.minimum(instance, t, cost, runner)
    except InapplicableError:
        return _by_bisection(instance, cost, t, ground, runner)
    if best is not None and not instance.statement.holds(best, t):
        raise CheckError("optimum: CP-SAT gave values that break a constraint")
    value = None if best is None else cost.value(best)
    better = instance if value is None else _at_most(instance, cost, value - 1)
    others = [engine for engine in ENGINES if engine.brisk == "bounds"]
    if count_within(better, t, runner, _CONFIRMING_SECONDS, others):
        return _by_bisection(instance, cost, t, ground, runner)
    return value


def _at_most(instance: Instance, cost: Affine, bound: int) -> Instance:
    return Instance(instance.statement.with_rows([(-cost + bound).row(">=")]))


def _by_bisection(
    instance: Instance, cost: Affine, t: int, ground: Ground, runner: Runner
) -> int | None:
    low, highest = ground.range_of(cost)
    high = highest + 1
    while low < high:
        middle = (low + high) // 2
        if count(_at_most(instance, cost, middle), t, runner):
            high = middle
        else:
            low = middle + 1
    return low if low <= highest else None
