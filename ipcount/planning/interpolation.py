"""The series of a bounded linear instance: an engine's own, or interpolated from its counts."""

import math
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from ipcount.ehrhart.interpolation import Interpolation, Tail
from ipcount.ehrhart.series import Poles, Series, check_size, poles_from_vertices
from ipcount.engines.catalogue import Engine
from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError
from ipcount.geometry.vectors import dot
from ipcount.instance import Instance
from ipcount.planning.methods import direct_choice, ready
from ipcount.planning.plan import Choice, Method, Plan, Split, Streams, known
from ipcount.reduction.interior import interior_of
from ipcount.runtime.runner import Runner
from ipcount.turns import clock_stopped, reserve

SYMPY_STEPS = 5e5  # a part of its import, as the other methods have waits of their own
_ODDS = 5  # against one count at a time, beside an engine that finds the series itself
_AFTER_VERTICES = 4  # interpolation takes at least so many times as long as the walk before it


def series_choice(instance: Instance, engines: Sequence[Engine]) -> Choice:
    """Return the choice among these engines for the series."""
    if len(engines) > 1:  # enumeration never reaches a formula sooner than all the others
        engines = [engine for engine in engines if not (engine.lister or engine.narrow)] or engines
    ordered = sorted(engines, key=lambda engine: not engine.ranges)
    methods = [
        Method(engine.name, partial(_series, instance, engine, engines)) for engine in ordered
    ]
    return Choice(methods, identity=[instance.statement, "formula"])


def interior_shift(instance: Instance) -> int | None:
    """Return the t by which the interior's counts lag behind, if that is known."""
    return None if instance.by_vertices or not instance.region else instance.region.interior_shift


def _series(instance: Instance, engine: Engine, engines: Sequence[Engine], runner: Runner) -> Plan:
    strict = instance.system.has_strict_rows
    if instance.homogeneous and instance.dimension < 0:  # but for the origin, at t = 0
        return known([Series.from_factors([0 if strict else 1], [])])

    def finished(series: Series) -> list[Series]:
        """With strict rows the quasi-polynomial holds from t = 1, and at 0 there is no point."""
        if not (instance.homogeneous and strict):
            return [series]
        origin = (-series.coefficient(0), Series.from_factors([1], []))
        return [Series.combination([(1, series), origin])]

    counter = ready(engine, engine.counter, instance)
    helper = partial(_counts_by_another, instance, engines)
    if engine.series and (offer := engine.series().offer_series(instance, helper)):
        return offer.then(finished)
    if engine.ranges:  # it may serve few systems, and should say so before vertices are sought
        counter.offer_count(instance, 0)
    with clock_stopped(0 if "sympy" in sys.modules else SYMPY_STEPS):
        pass
    if not instance.homogeneous:
        tail = _tail(instance)
        counts = direct_choice(instance, tail.points, [engine])
        split = Split.of_one("interpolation", counts, lambda values: [tail.series(values)])
        return replace(split, odds=_ODDS)
    step, shift = instance.step, interior_shift(instance)
    lag = shift // step if shift and not strict else None
    fit = Interpolation(_poles(instance, runner), instance.dimension, lag, not strict)
    asked = [(instance, fit.count_points)]
    if fit.interior_points:
        asked.append((interior_of(instance), fit.interior_points))

    def part(k: int) -> Choice:
        return direct_choice(asked[k][0], [step * point for point in asked[k][1]], [engine])

    def combine(streams: Streams) -> Iterable[Series]:
        pairs = zip(asked, streams, strict=True)
        closed, *inside = [dict(zip(points, found, strict=True)) for (_, points), found in pairs]
        return finished(fit.series(closed, inside[0] if inside else {}).stretched(step))

    return Split("interpolation", len(asked), part, combine, odds=_ODDS)


def _counts_by_another(
    instance: Instance, engines: Sequence[Engine], ts: Sequence[int]
) -> Offer[list[int]] | None:
    """Offer counts for a series to build on. The ledger keeps their engine from checking it."""
    for engine in engines:
        with suppress(InapplicableError):
            ranges = None if engine.series else engine.ranges
            if ranges and (offer := ranges().offer_counts(instance, ts)):
                return replace(offer, run=partial(_supply, offer, ts))
    return None


def _supply(offer: Offer[list[int]], ts: Sequence[int], runner: Runner) -> list[int]:
    runner.ledger.supplied[offer.engine] = ts
    return offer.run(runner)


def _poles(instance: Instance, runner: Runner) -> Poles:
    from ipcount.geometry.vertices import VertexSearch

    if outline := instance.by_vertices:
        denominators = outline.denominators
    elif instance.table:
        return {1: instance.dimension + 1}
    else:
        assert instance.region is not None
        search = VertexSearch(instance.region)
        reserve(_AFTER_VERTICES * search.survey.walk.rough)
        denominators = search.run(runner).denominators
    return poles_from_vertices(denominators, instance.dimension, instance.step)


def _tail(instance: Instance) -> Tail:
    """With constants, the count is a quasi-polynomial above the highest vertex of {(x, t)}."""
    outline = instance.outline()
    cone = outline.cone
    rays = [(dot(cone.degree, ray), dot(cone.level or (), ray)) for ray in outline.rays]
    degrees = Counter(degree for degree, level in rays if not level)
    poles = poles_from_vertices(degrees, cone.rank - 2, 1) if degrees else {}
    start = max((degree // level + 1 for degree, level in rays if level), default=0)
    check_size(start, math.lcm(*poles))
    return Tail(poles, start)
