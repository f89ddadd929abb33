"""The cone engine: Brion's theorem, summed over the bases of a perturbed polytope."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from ipcount.ehrhart.series import Poles, Series, poles_from_vertices
from ipcount.engines.cones.assembly import (
    Counts,
    Passes,
    counted,
    likely_poles,
    series_in_tau,
    tiers,
    values_at,
    window_bound,
)
from ipcount.engines.cones.orbit_plan import OrbitPlan
from ipcount.engines.cones.plan import ConePlan
from ipcount.engines.cones.roots import USUAL_ORDER
from ipcount.engines.cones.volume import VolumePlan
from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import Helper
from ipcount.errors import InapplicableError
from ipcount.geometry.vertices import VertexSearch
from ipcount.instance import Instance
from ipcount.kernels.primes import primes_needed
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.turns import reserve

NAME = "cones"
Result = TypeVar("Result")
_MEMORY = 1.2e8
QUICK_WALK = Work(steps=1.5e7)


def planning(instance: Instance) -> Work:
    # A column for each inequality that is not a bound.
    slacks = sum(row.relation != "==" and len(row.terms) > 1 for row in instance.system.rows)
    size = len(instance.system.names) + slacks
    equations = min(size, slacks + sum(row.relation == "==" for row in instance.system.rows))
    return Work(steps=1e4 + 60 * size * equations + size**2 * equations / 15)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    region, factor = instance.region_at(t)
    if region is None:
        return immediate(NAME, 0)
    return _offer_dilates(ConePlan(region), [factor]).then(lambda counts: counts[0])


def offer_counts(instance: Instance, ts: Sequence[int]) -> Offer[list[int]] | None:
    if not (instance.homogeneous and instance.region):
        return None
    dilates = _offer_dilates(ConePlan(instance.region), [t for t in ts if t])
    origin = [] if ts[0] else [0 if instance.system.has_strict_rows else 1]
    return dilates.then(lambda counts: origin + counts)


def offer_series(instance: Instance, helper: Helper) -> Offer[Series] | None:
    """With strict rows, the constant term of the series is not a count."""
    if not instance.homogeneous:
        return None
    region = instance.region
    assert region is not None
    plan = ConePlan(region)
    known: Poles | None = None
    classes = None
    search = VertexSearch(region) if plan.hard or plan.met > USUAL_ORDER else None
    if search and search.survey.walk.rough < QUICK_WALK.steps:
        reserve(search.survey.walk.rough)
        denominators = search.run(Runner()).denominators
        known = poles_from_vertices(denominators, region.dimension, plan.form.step)
        classes = max(denominators) // plan.form.step
    primes = plan.primes_for(window_bound(plan, known or likely_poles(plan)))

    def finish(passes: Passes, runner: Runner, counts: Counts | None = None) -> Series:
        return series_in_tau(passes, known, runner, counts).stretched(plan.form.step)

    work = plan.work(len(primes), classes, tiers(plan, primes))
    plain, offers = _plain_and_by_orbits(plan, work, finish)
    orbits, step = plan.by_orbits, plan.form.step
    if orbits and plan.shift and (counts := helper([step * tau for tau in counted(plan)])):
        serial, parallel = orbits.work(plain.parallel.products, helped=True)

        def helped(runner: Runner) -> Series:
            return finish(orbits.find_orbits(runner, plan.shift, True), runner, counts.run)

        offers.append(Offer(NAME, helped, serial + counts.serial, parallel + counts.parallel))
    return quickest_sum(plain, plan.identity(None), offers)


def offer_volume(instance: Instance) -> Offer[Fraction]:
    assert instance.region is not None
    plan = VolumePlan(instance.region)
    plain = Offer(NAME, plan.run, *plan.work, _MEMORY, plan.survey.cut_short)
    if (orbits := OrbitPlan.of(instance.region, plan.root, plan.survey)) is None:
        return plain

    def by_orbits(runner: Runner) -> Fraction:
        return plan.by_orbits(orbits.find_orbits(runner, 0, False), runner)

    offer = Offer(NAME, by_orbits, *orbits.work(plain.parallel.products))
    return quickest_sum(plain, plan.identity([], 0), [offer])


def _plain_and_by_orbits(
    plan: ConePlan, work: tuple[Work, Work], finish: Callable[[Passes, Runner], Result]
) -> tuple[Offer[Result], list[Offer[Result]]]:
    plain = Offer(NAME, partial(finish, plan), *work, _MEMORY, plan.survey.cut_short)
    if (orbits := plan.by_orbits) is None:
        return plain, []

    def run(runner: Runner) -> Result:
        return finish(orbits.find_orbits(runner, plan.shift, True), runner)

    return plain, [Offer(NAME, run, *orbits.work(plain.parallel.products))]


def quickest_sum(plain: Offer[Result], identity: Any, others: list[Offer[Result]]) -> Offer[Result]:
    """The plain sum goes on if a checkpoint has its `identity`, or if another turns out to fail."""
    best = min([plain, *others], key=lambda offer: (offer.serial + offer.parallel).rough)

    def run(runner: Runner) -> Result:
        if best is not plain and runner.stored(identity) is None:
            with suppress(InapplicableError):
                return best.run(runner)
        return plain.run(runner)

    return replace(plain, run=run, serial=best.serial, parallel=best.parallel)


def _offer_dilates(plan: ConePlan, ts: Sequence[int]) -> Offer[list[int]]:
    step = plan.form.step
    taus = [t // step for t in ts if t % step == 0]
    if not taus:
        return immediate(NAME, [0] * len(ts))
    # At a large t, the series takes fewer primes than the count itself.
    through_series = not plan.hard and step < 1000 and taus[-1] > 1000
    bound = (
        window_bound(plan, likely_poles(plan))
        if through_series
        else plan.region.count_bound(ts[-1])
    )

    def finish(passes: Passes, runner: Runner) -> list[int]:
        if through_series:
            values = series_in_tau(passes, None, runner).coefficients(taus)
        else:
            values = values_at(passes, taus, runner)
        counts = dict(zip(taus, values, strict=True))
        return [0 if t % step else counts[t // step] for t in ts]

    plain, offers = _plain_and_by_orbits(plan, plan.work(primes_needed(bound), len(taus)), finish)
    offer = quickest_sum(plain, plan.identity(None if through_series else taus), offers)
    return replace(offer, serial=offer.serial + Work(steps=120 * len(ts)))
