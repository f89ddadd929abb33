"""From sums of cones modulo primes to exact counts and series."""

import math
from bisect import bisect
from collections.abc import Sequence
from typing import Protocol

from flint import fmpz_poly

from ipcount.ehrhart.series import Poles, Series, check_size, degree_of, denominator_of
from ipcount.engines.cones.tiers import continued
from ipcount.engines.cones.total import Total
from ipcount.errors import CheckError
from ipcount.geometry.region import Region
from ipcount.kernels.primes import Lifter, covers
from ipcount.runtime.runner import Runner

_SPARE_VALUES = 2
_USUAL_POLES = 1.3  # few terms at a root of order k have more than this times (d + 1) / k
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


def series_in_tau(plan: Passes, known: Poles | None, runner: Runner) -> Series:
    """The series in τ, from the values on a window that is as long as the denominator."""
    primes = plan.primes_for(window_bound(plan, known or likely_poles(plan)))
    total = plan.run(runner, primes, None, omitted=tiers(plan, primes))
    poles = known or total.poles()
    check_size(degree_of(poles), plan.region.lattice.step * math.lcm(*poles))
    window, bound = _window(plan, degree_of(poles) + _SPARE_VALUES), window_bound(plan, poles)
    primes, residues = total.primes, _completed(total, window, plan)
    # The poles are certain only after a walk. If its primes fall short, walk again with more.
    while not covers(primes, bound):
        more = plan.run(runner, plan.primes_for(bound, primes), None, primes)
        primes, residues = primes + more.primes, residues + more.residues(window)
    values = _lifted(residues, primes, bound)
    denominator, size = denominator_of(poles), degree_of(poles)
    numerator = fmpz_poly(values).mul_low(denominator, len(values))
    if numerator.degree() >= size:
        raise CheckError("spare values: the cone sum does not fit its poles")
    return Series.reduced(numerator, poles).advanced(-window[0])


def tiers(plan: Passes, primes: Sequence[int]) -> list[list[int]]:
    """For each prime, how many low powers of τ it can do without at roots of order 1, 2, ..."""
    most = plan.region.lattice.dimension + 1
    orders = range(1, min(plan.met, most) + 1)
    usual = [(min(most, math.ceil(_USUAL_POLES * most / k)), degree_of({k: 1})) for k in orders]
    lengths = range(1, sum(powers * roots for powers, roots in usual) + 1)

    def tier(earlier: Sequence[int]) -> list[int]:
        room = bisect(lengths, False, key=lambda n: not _lifts(earlier, _window(plan, n), plan))
        omitted = []
        for powers, roots in usual:
            omitted.append(min(powers, room // roots))
            room -= omitted[-1] * roots
        return omitted if any(omitted) else []

    return [tier(primes[:k]) if k else [] for k in range(len(primes))]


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


def _completed(total: Total, window: range, plan: Passes) -> list[list[int]]:
    """For each prime the values on the window. The earlier ones supply what it omitted."""
    missed = [dict(enumerate(own, 1)) for own in total.omitted]
    taus = max(window, _window(plan, max(map(degree_of, missed))), key=len)
    residues: list[list[int]] = []
    for prime, poles, values in zip(total.primes, missed, total.residues(taus), strict=True):
        if short := _window(plan, degree_of(poles)):
            inside = slice(short.start - taus.start, short.stop - taus.start)
            known = [own[inside] for own in residues]
            counts = _lifted(known, total.primes[: len(known)], _bound(plan, short))
            gaps = [count - value for count, value in zip(counts, values[inside], strict=True)]
            missing = continued(gaps, poles, inside.start, len(taus) - inside.stop, prime)
            values = [(a + b) % prime for a, b in zip(values, missing, strict=True)]
        residues.append(values)
    return [values[window.start - taus.start : window.stop - taus.start] for values in residues]


def _lifted(residues: Sequence[Sequence[int]], primes: Sequence[int], bound: int) -> list[int]:
    lifter = Lifter(primes)
    return [lifter.lift(values, bound) for values in zip(*residues, strict=True)]
