"""Counts at the smallest t by other engines, for checking a formula."""

import math
from dataclasses import replace

from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import ENGINES, REFERENCE, Engine
from ipcount.errors import RefusedError
from ipcount.geometry.instance import Instance
from ipcount.kernels.compiler import clock
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.solving.counting import count_tender

_SHARE = 0.08  # of the time that the formula took
_LEAST_SECONDS = 0.04  # for a sum of pieces, which has fewer other checks
_NOT_WORTH_ASKING = 0.005
_ESSENTIAL = 2  # nonzero counts at t > 0 that are worth more than the share
_ESSENTIAL_SECONDS, _CRUCIAL_SECONDS = 0.3, 5.0  # the first of them is crucial
_ANY_PLANNING = Work(steps=5e6)
_MOST = 12
_FEW_SOLUTIONS = 100  # so few are left to CP-SAT, the reference
_HORIZONS = (16, 400)


def small_counts(
    instance: Instance,
    expected: Series,
    first: int,
    producer: str,
    seconds: float,
    runner: Runner,
    direct: bool = False,
) -> dict[str, dict[int, int]]:
    """Counts by engine and t, from t = first. `expected` only picks the t and the engine.

    `direct` is for a series that was summed or shifted: it asks the engines that find no series,
    also just before the first solution and where the quasi-polynomial starts.
    """
    runner = replace(
        runner.local(),
        trial=None,
        deadline=math.inf,
        show_progress=seconds > 60 and runner.show_progress,
    )
    for horizon in _HORIZONS:
        values = expected.expansion(horizon + direct * max(0, expected.numerator.degree()))
        if len(nonzero := [t for t, value in enumerate(values) if t and value][:_MOST]) == _MOST:
            break
    essential = {first, 1, *nonzero[:_ESSENTIAL], *(t - 1 for t in nonzero[:direct])}
    further = [*nonzero, *[expected.valid_from, expected.valid_from + 1] * direct]
    others = [e for e in ENGINES if e.name != producer and not (direct and e.sections)]
    linear = not instance.statement.constraints
    found: dict[str, dict[int, int]] = {}
    allowance = _SHARE * seconds + (0 if linear else _LEAST_SECONDS)
    for t in dict.fromkeys([*sorted(essential), *sorted(further)]):
        limit = allowance
        if t in essential:
            crucial = direct or t <= min(nonzero, default=t)
            limit = max(
                limit, _CRUCIAL_SECONDS if crucial else _ESSENTIAL_SECONDS, direct * seconds
            )
        elif limit < _NOT_WORTH_ASKING:
            break
        # With little time, there is none to ask the engines that are slow to estimate.
        brisk = [e for e in others if _is_brisk(e, instance)]
        attempts = [(others if limit > 1 else brisk, limit)]
        few = abs(values[t]) <= _FEW_SOLUTIONS and (linear or values[t])
        if few and REFERENCE in others and limit > 0 and not instance.slanted:
            attempts.insert(0, ([REFERENCE], min(limit, _ESSENTIAL_SECONDS)))
        for engines, limit in attempts:
            try:
                hurried = replace(runner, patience=max(limit, _ANY_PLANNING.seconds))
                asked = clock()
                offer = count_tender(instance, [t], engines, limit).offers(hurried)[0]
                allowance -= (clock() - asked) * linear
                if offer.seconds(1) <= limit and offer.memory <= runner.max_memory + 2e8:
                    found.setdefault(offer.engine, {})[t] = offer.run(runner)[0]
                    allowance -= offer.seconds(1) + (0 if linear else _LEAST_SECONDS / 2)
                    break
            except RefusedError:
                continue
        else:
            break
    return {engine: dict(sorted(counts.items())) for engine, counts in found.items()}


def _is_brisk(engine: Engine, instance: Instance) -> bool:
    if instance.statement.constraints:
        return bool(engine.kinds) and not engine.reference
    return engine.by_vertices if instance.slanted else engine.quick
