"""From sums of cones modulo primes to exact counts and series."""

import math
from bisect import bisect
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from flint import fmpz_poly

from ipcount.ehrhart.series import Poles, Series, check_size, degree_of, denominator_of
from ipcount.engines.cones.tiers import continued
from ipcount.engines.cones.total import Total
from ipcount.errors import CheckError
from ipcount.geometry.region import Region
from ipcount.kernels.primes import Lifter, covers
from ipcount.runtime.runner import Runner

Counts = Callable[[Runner], Sequence[int]]
_SPARE_VALUES = 2
USUAL_POLES = 1.3  # few terms at a root of order k have more than this times (d + 1) / k
_TIER_SPARE_BITS = 2  # a wrong residue shows in the many values that have bits to spare


class Passes(Protocol):
    """A way to sum all cones modulo some primes."""

    region: Region
    shift: int  # the τ by which the interior's counts lag behind, where that is known
    orders: set[int]  # of the roots of unity at which poles are expected
    met: int  # about the greatest of those

    def primes_for(self, bound: int, used: Sequence[int] = ()) -> list[int]: ...

    def run(
        self,
        runner: Runner,
        primes: list[int],
        wanted: Sequence[int] | None,
        used: Sequence[int] = (),
        omitted: Sequence[list[int]] = (),
    ) -> Total: ...


def values_at(plan: Passes, taus: Sequence[int], runner: Runner) -> list[int]:
    """The counts at ascending τ > 0."""
    bound = plan.region.count_bound(plan.region.lattice.step * taus[-1])
    total = plan.run(runner, plan.primes_for(bound), taus)
    return _lifted(total.residues(taus), total.primes, bound)


def series_in_tau(
    plan: Passes, known: Poles | None, runner: Runner, counts: Counts | None = None
) -> Series:
    """Return the series in τ, from the values on a window that is as long as the denominator.

    If there are counts at the `counted` τ, no prime sums the terms at the root 1.
    """
    primes, totals = list[int](), list[Total]()
    poles = known or likely_poles(plan)
    bound = window_bound(plan, poles)
    # The poles are certain only after a walk. If its primes fall short, walk again with more.
    while not covers(primes, bound):
        more = plan.primes_for(bound, primes)
        omitted = tiers(plan, primes + more, bool(counts))[len(primes) :]
        totals.append(plan.run(runner, more, None, primes, omitted))
        primes = primes + totals[-1].primes
        poles = known or totals[0].poles() | {1: plan.region.dimension + 1}
        check_size(degree_of(poles), plan.region.lattice.step * math.lcm(*poles))
        bound = window_bound(plan, poles)
    given = _with_reflections(counts(runner), plan) if counts else {}
    window = _window(plan, degree_of(poles) + _SPARE_VALUES)
    values = _lifted(_completed(totals, window, plan, given), primes, bound)
    numerator = fmpz_poly(values).mul_low(denominator_of(poles), len(values))
    if numerator.degree() >= degree_of(poles):
        raise CheckError("spare values: the cone sum does not fit its poles")
    series = Series.reduced(numerator, poles).advanced(-window[0])
    if counts and series.coefficients(taus := counted(plan)) != [given[tau] for tau in taus]:
        raise CheckError("spare values: the cone sum does not fit the counts of another engine")
    return series


def counted(plan: Passes) -> range:
    """Return the τ whose counts fix the polynomial part, with some to spare. It has a shift."""
    window = _window(plan, plan.region.dimension + 1)
    return range(1, max(0, window[-1], -window[0] - plan.shift) + _SPARE_VALUES + 1)


def _with_reflections(counts: Sequence[int], plan: Passes) -> dict[int, int]:
    """Return the values that follow from the counts at τ = 1, 2, ... by reciprocity."""
    values, sign = dict(enumerate([1, *counts])), (-1) ** plan.region.dimension
    reflected = {-plan.shift - tau: sign * count for tau, count in values.items()}
    return reflected | dict.fromkeys(range(1 - plan.shift, 0), 0) | values


def tiers(plan: Passes, primes: Sequence[int], helped: bool = False) -> list[list[int]]:
    """For each prime, how many low powers of τ it can do without at roots of order 1, 2, ..."""
    most = plan.region.dimension + 1
    orders = range(1, min(plan.met, most) + 1)
    usual = [(min(most, math.ceil(USUAL_POLES * most / k)), degree_of({k: 1})) for k in orders]
    lengths = range(1, sum(powers * roots for powers, roots in usual) + 1)

    def tier(earlier: Sequence[int]) -> list[int]:
        room = bisect(lengths, False, key=lambda n: not _lifts(earlier, _window(plan, n), plan))
        room, omitted = max(room, most if helped else 0), []
        for powers, roots in usual:
            omitted.append(min(powers, room // roots))
            room -= omitted[-1] * roots
        return omitted if any(omitted) else []

    return [tier(primes[:k]) for k in range(len(primes))]


def window_bound(plan: Passes, poles: Poles) -> int:
    return _bound(plan, _window(plan, degree_of(poles) + _SPARE_VALUES))


def likely_poles(plan: Passes) -> Poles:
    """A guess, for choosing the primes: faces without lattice points shrink as k grows."""
    d = plan.region.lattice.dimension
    return {k: min(d + 1, math.ceil(1.1 * (d + 1) / k)) for k in plan.orders}


def _window(plan: Passes, length: int) -> range:
    """Consecutive τ at which the values are bounded by counts, and as small as can be."""
    start = 1 if any(plan.region.lattice.strict) else -((length + plan.shift) // 2)
    return range(start, start + length)


def _lifts(primes: Sequence[int], window: range, plan: Passes) -> bool:
    return _bound(plan, window) < math.prod(primes) >> _TIER_SPARE_BITS


def _bound(plan: Passes, window: range) -> int:
    """By reciprocity, a closed polytope's value at -τ counts its interior points at τ."""
    return plan.region.count_bound(
        plan.region.lattice.step * max(0, window[-1], -window[0] - plan.shift)
    )


def _completed(
    totals: Sequence[Total], window: range, plan: Passes, given: Mapping[int, int]
) -> list[list[int]]:
    """Return each prime's values on the window. Counts or earlier primes supply what it omitted."""
    primes = [prime for total in totals for prime in total.primes]
    missed = [dict(enumerate(values, 1)) for total in totals for values in total.omitted]
    taus = max(window, _window(plan, max(map(degree_of, missed))), key=len)
    sums = (values for total in totals for values in total.residues(taus))
    residues: list[list[int]] = []
    for prime, poles, values in zip(primes, missed, sums, strict=True):
        if short := _window(plan, degree_of(poles)):
            inside = slice(short.start - taus.start, short.stop - taus.start)
            known, earlier = [row[inside] for row in residues], primes[: len(residues)]
            if _lifts(earlier, short, plan):
                counts = _lifted(known, earlier, _bound(plan, short))
            else:
                counts = [given[tau] for tau in short]
            gaps = [count - value for count, value in zip(counts, values[inside], strict=True)]
            missing = continued(gaps, poles, inside.start, len(taus) - inside.stop, prime)
            values = [(a + b) % prime for a, b in zip(values, missing, strict=True)]
        residues.append(values)
    return [values[window.start - taus.start : window.stop - taus.start] for values in residues]


def _lifted(residues: Sequence[Sequence[int]], primes: Sequence[int], bound: int) -> list[int]:
    lifter = Lifter(primes)
    return [lifter.lift(values, bound) for values in zip(*residues, strict=True)]
