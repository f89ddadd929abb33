"""The simplices engine: a triangulation by the vertices gives the series, in integers."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from random import Random

from flint import fmpq, fmpz_poly

from ipcount.ehrhart.series import Series, check_size
from ipcount.engines.offer import Offer
from ipcount.engines.protocol import Helper, Sections
from ipcount.engines.simplices.job import NO_HORIZON, STEPS_PER_BLOCK, SectionJob, Term
from ipcount.engines.simplices.plan import TriangulationPlan
from ipcount.engines.simplices.section_kernel import sum_sections
from ipcount.engines.simplices.triangulation_kernel import VOLUME
from ipcount.geometry.outline import Outline, outline_of
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_SERIES_DEGREE
from ipcount.runtime.pace import FAST_STEP, PLAIN_STEP, Work, startup, worth_compiling
from ipcount.runtime.runner import Runner

NAME = "simplices"
_MEMORY = 1e8
_PLAIN_SECTION = Work(steps=2e4)  # about, for choosing whether to compile
_TERM = Work(steps=25)  # to add up, for each section
_FEW_SECTIONS = 60
_LARGEST_SHARE = 8  # one in so many tasks
_SECTIONS_PER_TASK = 2000


def planning(instance: Instance) -> Work:
    return instance.outline_work + Work(steps=3e4)


def offer_series(instance: Instance, helper: Helper) -> Offer[Series]:
    return _offer(instance.outline(), NO_HORIZON)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    shape, factor = (instance, t) if instance.homogeneous else instance.slice_at(t)
    return _offer_up_to(shape, factor).then(lambda series: series.coefficient(factor))


def offer_counts(instance: Instance, ts: Sequence[int]) -> Offer[list[int]] | None:
    if not instance.homogeneous:
        return None
    return _offer_up_to(instance, ts[-1]).then(lambda series: series.coefficients(ts))


def _offer_up_to(instance: Instance, t: int) -> Offer[Series]:
    return _offer(instance.outline(), t if t <= MAX_SERIES_DEGREE else NO_HORIZON)


def offer_volume(instance: Instance) -> Offer[Fraction]:
    outline = instance.outline()
    plan = TriangulationPlan(outline, VOLUME)

    def run(runner: Runner) -> Fraction:
        terms = (term for terms in plan.terms(runner, NAME) for term in terms)
        total = sum((fmpq(sums[0], math.prod(degrees)) for degrees, sums in terms), fmpq())
        return Fraction(
            outline.step * int(total.p), math.factorial(outline.dimension) * int(total.q)
        )

    return Offer(NAME, run, *plan.work, _MEMORY, plan.cut_short)


def offer_basis(outline: Outline) -> Offer[Array]:
    from ipcount.engines.simplices import candidates

    return candidates.offer(outline, NAME)


def offer_sections(sections: Sections) -> Offer[Series]:
    cone, number = sections.cone, sum(weight for weight, _ in sections.samples)
    fast = worth_compiling(sum_sections, _PLAIN_SECTION * number)
    # Where they are few, the first and largest stands for all, as a sample costs what they do.
    samples = sections.samples if number > _FEW_SECTIONS else [(number, sections.samples[0][1])]
    plans = [(weight, _plan(outline_of(section), NO_HORIZON, fast)) for weight, section in samples]
    cutting = cone.rank**2 * len(sections.cuts)
    steps = sum(
        weight
        * (
            cutting
            + len(cone.facets) * (len(plan.job.rays) + 4) ** 2
            + plan.steps
            + STEPS_PER_BLOCK * plan.blocks
        )
        for weight, plan in plans
    )
    fast = fast or worth_compiling(sum_sections, PLAIN_STEP * steps)
    forms = [cone.degree, cone.level or (0,) * cone.rank, *cone.facets]
    job = SectionJob(
        cone.open, cone.level is not None, NO_HORIZON, fast, list(forms), list(sections.cuts)
    )

    def run(runner: Runner) -> Series:
        layers = sections.layers(runner)
        stored = runner.recall_job([NAME, job.forms, job.cuts, job.open, job.levelled], job)
        # Earlier layers have fewer and larger pieces.
        sizes = [max(1, min(_SECTIONS_PER_TASK, len(layer) // 16)) for layer in layers]
        tasks = [
            layer[k : k + size]
            for layer, size in zip(layers, sizes, strict=True)
            for k in range(0, len(layer), size)
        ]
        # The pace of the few largest says nothing of the rest, so it is not measured.
        largest = len(tasks) // _LARGEST_SHARE
        head, rest = tasks[:largest], tasks[largest:]
        Random(0).shuffle(rest)
        runs = [(head, 0), (rest, sum(map(len, rest)))]
        return _total(terms for own, work in runs for terms in runner.run(stored, own, NAME, work))

    at_least = any(plan.cut_short for _, plan in plans)
    if not fast:
        return Offer(NAME, run, PLAIN_STEP * steps, at_least=at_least)
    return Offer(
        NAME,
        run,
        startup(sum_sections) + _TERM * number,
        FAST_STEP * steps,
        _MEMORY + 2000 * number,
        at_least,
    )


def _plan(outline: Outline, horizon: int, fast: bool = False) -> TriangulationPlan:
    plan = TriangulationPlan(outline, horizon, fast)
    if horizon == NO_HORIZON:
        degrees = [ray[-2] for ray in plan.job.rays]
        check_size(max(degrees, default=0), math.lcm(*(r[-2] for r in plan.job.rays if not r[-1])))
    return plan


def _offer(outline: Outline, horizon: int) -> Offer[Series]:
    """The series is right up to the horizon."""
    plan = _plan(outline, horizon)
    return Offer(
        NAME, lambda runner: _total(plan.terms(runner, NAME)), *plan.work, _MEMORY, plan.cut_short
    )


def _total(values: Iterable[list[Term]]) -> Series:
    numerators: dict[tuple[int, ...], fmpz_poly] = defaultdict(fmpz_poly)
    for terms in values:
        for degrees, coefficients in terms:
            numerators[tuple(degrees)] += fmpz_poly(coefficients)
    return Series.of_terms(numerators)
