"""Offers of the series of a bounded linear instance: an engine's own, or from its counts."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from ipcount.ehrhart.interpolation import Interpolation, Tail
from ipcount.ehrhart.series import Series, check_size, poles_from_vertices
from ipcount.engines.catalogue import Engine
from ipcount.engines.offer import Offer, immediate, together
from ipcount.geometry.instance import Instance
from ipcount.geometry.vectors import dot
from ipcount.geometry.vertices import VertexSearch
from ipcount.limits import MAX_SECONDS
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.solving.choice import Tender, bidders_for

_SYMPY_IMPORT = Work(steps=1.8e6)


def series_tender(instance: Instance, engines: Sequence[Engine], runner: Runner) -> Tender[Series]:
    homogeneous = _Interpolator(instance, runner) if instance.homogeneous else None
    shifted = _ShiftedInterpolator(instance)

    def direct(engine: Engine) -> bool:
        return bool(engine.series and (homogeneous or engine.constants))

    def bid(engine: Engine, patience: float) -> Offer[Series]:
        if homogeneous and instance.dimension < 0:
            return immediate(engine.name, series_of_nothing(instance))
        if direct(engine):
            offer = engine.module.offer_series(instance, patience)
        else:
            offer = (homogeneous or shifted).offer(engine, patience)
        return offer.then(_from_one) if homogeneous and instance.system.has_strict_rows else offer

    return Tender(bidders_for(instance, engines, bid, lambda engine: 1 if direct(engine) else 12))


def series_of_nothing(instance: Instance) -> Series:
    """A homogeneous system with an empty polytope still has the origin at t = 0."""
    return Series.from_factors([0 if instance.system.has_strict_rows else 1], [])


def interior_of(instance: Instance) -> Instance:
    """The relative interior of a homogeneous instance that is not empty."""
    if not (outline := instance.by_vertices):
        assert instance.region is not None
        return Instance(instance.statement.with_rows(instance.region.interior_rows()))
    rows = (
        row._replace(relation=">" if any(outline.cone.form(row.slack)) else "==")
        for row in instance.system.rows
    )
    return Instance(instance.statement.with_system(replace(instance.system, rows=tuple(rows))))


def interior_shift(instance: Instance) -> int | None:
    """If it is known, the t by which the interior's counts lag behind."""
    return None if instance.by_vertices or not instance.region else instance.region.interior_shift


def _from_one(series: Series) -> Series:
    """With strict rows the quasi-polynomial holds from t = 1, and at 0 there is no point."""
    return Series.combination([(1, series), (-series.coefficient(0), Series.from_factors([1], []))])


def _require_applicable(engine: Engine, instance: Instance, patience: float) -> None:
    """Fail before any vertex is looked for."""
    engine.module.offer_counts(instance, [0], patience)


def _with_sympy(offer: Offer[Series]) -> Offer[Series]:
    return replace(offer, serial=offer.serial + _SYMPY_IMPORT)


class _Interpolator:
    """For a homogeneous instance, where reciprocity halves the counts that are needed."""

    def __init__(self, instance: Instance, runner: Runner) -> None:
        self._instance, self._runner = instance, runner

    def offer(self, engine: Engine, patience: float) -> Offer[Series]:
        _require_applicable(engine, self._instance, patience)
        known = self._instance.by_vertices or self._instance.table
        if known or self._search.suits_an_offer(patience / 10):
            return self._offer(self._interpolation, engine, patience)
        # A polynomial needs the fewest counts, so its cost is a lower bound.
        least = self._offer(self._plan({1: self._instance.dimension + 1}), engine, patience)

        def run(runner: Runner) -> Series:
            return self._offer(self._interpolation, engine, math.inf).run(runner)

        serial = least.serial + self._search.survey.walk
        return replace(least, run=run, serial=serial, at_least=True)

    @cached_property
    def _search(self) -> VertexSearch:
        assert self._instance.region is not None
        return VertexSearch(self._instance.region)

    @cached_property
    def _interpolation(self) -> Interpolation:
        dimension, step = self._instance.dimension, self._instance.step
        outline = self._instance.by_vertices
        if not outline and self._instance.table:  # totally unimodular, so every vertex is integral
            return self._plan({1: dimension + 1})
        vertices = outline or self._search.run(self._runner)
        return self._plan(poles_from_vertices(vertices.denominators, dimension, step))

    def _plan(self, poles: dict[int, int]) -> Interpolation:
        shift = interior_shift(self._instance)
        closed = not self._instance.system.has_strict_rows
        scaled_shift = shift // self._instance.step if shift and closed else None
        return Interpolation(poles, self._instance.dimension, scaled_shift, closed)

    def _offer(self, plan: Interpolation, engine: Engine, patience: float) -> Offer[Series]:
        step = self._instance.step

        def ask(instance: Instance, points: Sequence[int]) -> Offer[list[int]]:
            if not points:
                return immediate(engine.name, [])
            return engine.module.offer_counts(
                instance, [step * point for point in points], patience
            )

        def interpolate(values: list[list[int]]) -> Series:
            counts = dict(zip(plan.count_points, values[0], strict=True))
            interior_counts = dict(zip(plan.interior_points, values[1], strict=True))
            return plan.series(counts, interior_counts).stretched(step)

        closed = ask(self._instance, plan.count_points)
        inside = ask(interior_of(self._instance), plan.interior_points)
        return _with_sympy(together([closed, inside], engine.name).then(interpolate))


class _ShiftedInterpolator:
    """With constants, the count is a quasi-polynomial above the highest vertex of {(x, t)}."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance

    def offer(self, engine: Engine, patience: float) -> Offer[Series]:
        _require_applicable(engine, self._instance, patience)
        counts = engine.module.offer_counts(self._instance, self._tail.points, patience)
        return _with_sympy(counts.then(self._tail.series))

    @cached_property
    def _tail(self) -> Tail:
        outline = self._instance.outline(MAX_SECONDS / 100)
        cone = outline.cone
        rays = [(dot(cone.degree, ray), dot(cone.level or (), ray)) for ray in outline.rays]
        degrees = Counter(degree for degree, level in rays if not level)
        poles = poles_from_vertices(degrees, cone.rank - 2, 1) if degrees else {}
        start = max((degree // level + 1 for degree, level in rays if level), default=0)
        check_size(start, math.lcm(*poles))
        return Tail(poles, start)
