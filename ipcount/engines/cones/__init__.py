"""The cone engine: Brion's theorem, summed over the bases of a perturbed polytope."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from ipcount.ehrhart.series import Poles, Series, poles_from_vertices
from ipcount.engines.cones.assembly import (
    likely_poles,
    series_in_tau,
    tiers,
    values_at,
    window_bound,
)
from ipcount.engines.cones.plan import ConePlan
from ipcount.engines.cones.roots import USUAL_ORDER
from ipcount.engines.offer import Offer, Result
from ipcount.geometry.instance import Instance
from ipcount.geometry.region import Region
from ipcount.geometry.standard_form import StandardForm, standard_form
from ipcount.geometry.vertices import VertexSearch
from ipcount.geometry.walk_kernel import next_generation
from ipcount.kernels.compiler import enabled
from ipcount.kernels.primes import primes_needed
from ipcount.runtime.pace import Work, startup
from ipcount.runtime.runner import Runner

NAME = "cones"
_MEMORY = 1.2e8
_VAST_SIZE, _VAST_RANK = 600, 50


def planning(instance: Instance) -> Work:
    # A column for each inequality that is not a bound.
    slacks = sum(row.relation != "==" and len(row.terms) > 1 for row in instance.system.rows)
    size = len(instance.system.names) + slacks
    equations = min(size, slacks + sum(row.relation == "==" for row in instance.system.rows))
    wait = startup(next_generation).steps / 3 if enabled() else 0
    return Work(steps=6e5 + wait + 6e6 * min(size / 150, 1.2) ** 3 + size**2 * equations / 80)


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    if (
        instance.statement.size > _VAST_SIZE
        and (form := standard_form(instance.system.sliced(1)))
        and _is_vast(form)
    ):
        return _unplanned(form, lambda: _offer_counts(instance, ts, math.inf))
    return _offer_counts(instance, ts, patience)


def _offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    if instance.homogeneous and ts[-1] > 0 and instance.region:
        dilates = _offer_dilates(ConePlan(instance.region, patience), [t for t in ts if t])
        if ts[0] > 0:
            return dilates
        origin = [0 if instance.system.has_strict_rows else 1]
        return replace(dilates, run=lambda runner: origin + dilates.run(runner))
    last = _offer_slice(instance, ts[-1])

    def run(runner: Runner) -> list[int]:
        offers = (last if t == ts[-1] else _offer_slice(instance, t) for t in ts)
        return [offer.run(runner)[0] for offer in offers]

    serial, parallel = last.serial * len(ts), last.parallel * len(ts)
    return Offer(NAME, run, serial, parallel, _MEMORY, last.at_least)


def offer_series(instance: Instance, patience: float) -> Offer[Series]:
    """Of a polytope that is not empty. With strict rows, its constant term is not a count."""
    region = instance.region
    assert region is not None
    if _is_vast(region.form):
        return _unplanned(region.form, lambda: _offer_series(region, math.inf))
    return _offer_series(region, patience)


def _offer_series(region: Region, patience: float) -> Offer[Series]:
    plan = ConePlan(region, patience)
    known: Poles | None = None
    classes = None
    search = VertexSearch(region) if plan.hard or plan.met > USUAL_ORDER else None
    if search and search.suits_an_offer(patience):
        denominators = search.run(Runner()).denominators
        known = poles_from_vertices(denominators, region.dimension, plan.form.step)
        classes = max(denominators) // plan.form.step
    primes = plan.primes_for(window_bound(plan, known or likely_poles(plan)))
    serial, parallel = plan.work(len(primes), classes, tiers(plan, primes))

    def run(runner: Runner) -> Series:
        return series_in_tau(plan, known, runner).stretched(plan.form.step)

    return Offer(NAME, run, serial, parallel, _MEMORY, plan.survey.cut_short)


def _is_vast(form: StandardForm) -> bool:
    """Whether there are so many bases that a plan would only delay the refusal."""
    return form.width > _VAST_SIZE and min(form.rank, form.width - form.rank) >= _VAST_RANK


def _unplanned(form: StandardForm, offer: Callable[[], Offer[Result]]) -> Offer[Result]:
    work = Work(entries=2.0**_VAST_RANK * form.rank * form.width)
    return Offer(NAME, lambda runner: offer().run(runner), Work(), work, _MEMORY, at_least=True)


def _offer_slice(instance: Instance, t: int) -> Offer[list[int]]:
    region, factor = instance.region_at(t)
    if region is None:
        return Offer(NAME, lambda runner: [0])
    return _offer_dilates(ConePlan(region, math.inf), [factor])


def _offer_dilates(plan: ConePlan, ts: Sequence[int]) -> Offer[list[int]]:
    step = plan.form.step
    taus = [t // step for t in ts if t % step == 0]
    if not taus:
        return Offer(NAME, lambda runner: [0] * len(ts))
    # At a large t, the series takes fewer primes than the count itself.
    through_series = not plan.hard and step < 1000 and taus[-1] > 1000
    bound = (
        window_bound(plan, likely_poles(plan))
        if through_series
        else plan.region.count_bound(ts[-1])
    )

    def run(runner: Runner) -> list[int]:
        if through_series:
            values = series_in_tau(plan, None, runner).coefficients(taus)
        else:
            values = values_at(plan, taus, runner)
        counts = dict(zip(taus, values, strict=True))
        return [0 if t % step else counts[t // step] for t in ts]

    serial, parallel = plan.work(primes_needed(bound), len(taus))
    return Offer(
        NAME, run, serial + Work(steps=120 * len(ts)), parallel, _MEMORY, plan.survey.cut_short
    )
