"""The cone engine: Brion's theorem, summed over the bases of a perturbed polytope."""

import math
from collections.abc import Sequence
from dataclasses import replace

from flint import fmpz_poly

from ipcount.ehrhart.series import (
    Poles,
    Series,
    check_size,
    degree_of,
    denominator_of,
    poles_from_vertices,
)
from ipcount.engines.cones.plan import ConePlan
from ipcount.engines.cones.total import Total
from ipcount.engines.offer import Offer, require_linear
from ipcount.errors import CheckError
from ipcount.geometry.instance import Instance
from ipcount.geometry.region import Region
from ipcount.geometry.vertices import VertexSearch
from ipcount.geometry.walk_kernel import next_generation
from ipcount.kernels.compiler import startup_seconds
from ipcount.kernels.primes import Lifter, covers, divisors, primes_needed
from ipcount.runtime.runner import Runner

NAME = "cones"
_MEMORY = 1.2e8
_SPARE_VALUES = 2


def planning_seconds(instance: Instance) -> float:
    size = len(instance.system.names)
    equations = min(size, sum(row.relation == "==" for row in instance.system.rows))
    survey = startup_seconds(next_generation) / 3 + min(size / 150, 1.2) ** 3
    return 0.1 + survey + size**2 * equations / 5e8


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    require_linear(instance.statement)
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

    serial, parallel = last.serial_seconds * len(ts), last.parallel_seconds * len(ts)
    return Offer(NAME, run, serial, parallel, _MEMORY, last.at_least)


def offer_series(region: Region, patience: float) -> Offer[Series]:
    """The series of a bounded region. With strict rows, its constant term is not a count."""
    plan = ConePlan(region, patience)
    known: Poles | None = None
    classes = None
    if plan.hard and (search := VertexSearch(region)).survey.walk_seconds() < 5:
        denominators = search.run(Runner()).denominators
        known = poles_from_vertices(denominators, region.dimension, plan.form.step)
        classes = max(denominators)
    primes = primes_needed(_window_bound(plan, known or _likely_poles(plan)))
    serial, parallel = plan.seconds(primes, classes)

    def run(runner: Runner) -> Series:
        return _series(plan, known, runner).stretched(plan.form.step)

    return Offer(NAME, run, serial, parallel, _MEMORY, plan.survey.cut_short)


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
        _window_bound(plan, _likely_poles(plan))
        if through_series
        else plan.region.count_bound(ts[-1])
    )

    def run(runner: Runner) -> list[int]:
        if through_series:
            values = _series(plan, None, runner).coefficients(taus)
        else:
            totals = [plan.run(runner, bound, taus)]
            values = _lifted(_extended(totals, bound, taus, plan, runner), taus, plan)
        counts = dict(zip(taus, values, strict=True))
        return [0 if t % step else counts[t // step] for t in ts]

    serial, parallel = plan.seconds(primes_needed(bound), len(taus))
    return Offer(NAME, run, serial + 2e-5 * len(ts), parallel, _MEMORY, plan.survey.cut_short)


def _series(plan: ConePlan, known: Poles | None, runner: Runner) -> Series:
    """The series in τ, from the values on a window that is as long as the denominator."""
    totals = [plan.run(runner, _window_bound(plan, known or _likely_poles(plan)), None)]
    poles = known or totals[0].poles()
    check_size(degree_of(poles), plan.form.step * math.lcm(*poles))
    window = _window(plan, poles)
    values = _lifted(
        _extended(totals, _window_bound(plan, poles), None, plan, runner), window, plan
    )
    denominator, size = denominator_of(poles), degree_of(poles)
    numerator = fmpz_poly(values).mul_low(denominator, len(values))
    if numerator.degree() >= size:
        raise CheckError("spare values: the cone sum does not fit its poles")
    return Series.reduced(numerator, poles).advanced(-window[0])


def _extended(
    totals: list[Total], bound: int, wanted: Sequence[int] | None, plan: ConePlan, runner: Runner
) -> list[Total]:
    """The poles are certain only after a walk. If its primes fall short, walk again with more."""
    while not covers(used := [prime for total in totals for prime in total.primes], bound):
        totals = [*totals, plan.run(runner, bound, wanted, used)]
    return totals


def _window(plan: ConePlan, poles: Poles) -> range:
    """Consecutive τ at which `count_bound` holds. By reciprocity it holds for a closed polytope at
    negative τ too, and centring the window saves primes."""
    length = degree_of(poles) + _SPARE_VALUES
    start = 1 if any(plan.form.strict) else -(length // 2)
    return range(start, start + length)


def _window_bound(plan: ConePlan, poles: Poles) -> int:
    return plan.region.count_bound(plan.form.step * (_window(plan, poles)[-1] + 1))


def _likely_poles(plan: ConePlan) -> Poles:
    """A guess, for choosing the primes: faces without lattice points shrink as k grows."""
    d = plan.form.dimension
    orders = {k for determinant in plan.summable for k in divisors(determinant)} | {1}
    return {k: min(d + 1, math.ceil(1.1 * (d + 1) / k)) for k in orders}


def _lifted(totals: Sequence[Total], taus: Sequence[int], plan: ConePlan) -> list[int]:
    lifter = Lifter([prime for total in totals for prime in total.primes])
    residues = zip(*(values for total in totals for values in total.residues(taus)), strict=True)
    bound = plan.region.count_bound(plan.form.step * max(map(abs, taus)))
    return [lifter.lift(values, bound) for values in residues]
