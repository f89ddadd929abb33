"""Plans the sum by orbits, which walks one vertex of each orbit and has its images in the lanes."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from ipcount.engines.cones import orbit_kernel
from ipcount.engines.cones.curve import Curve
from ipcount.engines.cones.curve_choice import Shares, choose_curve
from ipcount.engines.cones.orbit_job import SHEET, OrbitJob
from ipcount.engines.cones.total import Total, first_total
from ipcount.errors import InapplicableError, TooLargeError
from ipcount.geometry.region import Region
from ipcount.geometry.survey import Survey
from ipcount.geometry.tableau import Tableau
from ipcount.kernels.primes import divisors, primes_covering
from ipcount.runtime.ahead import compile_together
from ipcount.runtime.pace import Work, startup
from ipcount.runtime.runner import Runner
from ipcount.symmetry.vertex_orbits import (
    KERNELS,
    OVERHEAD,
    VertexOrbits,
    symmetries_of,
    vertex_orbits,
)
from ipcount.turns import reserve

_SHORT = 4e5  # steps; such a job ends before the group would have been found and used
_LEAST_GROUP, _MOST_LISTED = 4, 2**23  # elements, and their entries
_LARGEST_DETERMINANT, _LARGEST_ORDER, _LARGEST_MULTIPLE = 4096, 256, 2**43
_LONG_COMPILE = 3  # times that of a usual engine
_SETTING_UP = Work(steps=1.5e5)
_GAIN = 0.6  # the products for a cone in one lane, over those in the plain sum
_BESIDE_COUNTS = 0.7  # of those, without the terms at the root 1
_VERTICES_PER_TASK, _TASKS = 1024, 16  # at most, and at least
LONGEST_TASK = 2**23  # lanes times cones


@dataclass(frozen=True)
class OrbitPlan:
    region: Region
    root: Tableau
    survey: Survey
    curve: Curve
    shares: Shares

    @classmethod
    def of(cls, region: Region, root: Tableau, survey: Survey) -> "OrbitPlan | None":
        """Return a plan, unless the walk is short or the polytope has too few symmetries."""
        steps, width = survey.walk.rough, len(region.form.strict) + 1
        if not survey.packed or survey.cut_short or steps < _SHORT:
            return None
        reserve(20 * width**2)
        strict = np.flatnonzero(region.form.strict).tolist()
        group = symmetries_of(region, strict).within(_MOST_LISTED // width)
        if group.order < _LEAST_GROUP:
            return None
        effort = min(12, max(1, round(math.log(steps / _SHORT, 4)) - 1))
        cones = survey.typical(min(24 * effort, max(8, 2**22 // width**2)))
        return cls(region, root, survey, *choose_curve(group, cones, 4 * effort))

    def work(self, products: float, helped: bool = False) -> tuple[Work, Work]:
        """Return the serial and the parallel work, where the plain sum has so many products."""
        lanes = _BESIDE_COUNTS * self.shares.fractional if helped else self.shares.lanes
        walks = (OVERHEAD + 1) * self.shares.walked + lanes / SHEET
        serial = startup(orbit_kernel.sum_cones) * _LONG_COMPILE + _SETTING_UP
        return serial, self.survey.walk * walks + Work(products=_GAIN * products * lanes)

    def find_orbits(self, runner: Runner, shift: int, whole: bool) -> "OrbitSum":
        """Unless the `whole` sum is wanted, it will have the leading coefficient alone.

        Raise InapplicableError if the numbers are too large after all.
        """
        form = self.region.lattice
        compile_together([*KERNELS, orbit_kernel.sum_cones, orbit_kernel.settle], runner.jobs)
        stored = runner.recall(
            ["cones", "curve", form], lambda: [self.root.to_json(), self.curve.to_json()]
        )
        root, curve = Tableau.from_json(stored[0]), Curve.from_json(stored[1])
        orbits = vertex_orbits(
            self.region,
            root,
            self.survey,
            curve.group,
            runner,
            serves=lambda groups: not whole or has_roots(groups),
        )
        return OrbitSum(orbits, root, curve, shift, whole)


def has_roots(groups: Iterable[tuple[int, int]]) -> bool:
    """Say whether some primes have the roots for cones of these determinants and exponents."""
    determinants, exponents = zip(*groups, strict=True)
    return (
        max(determinants) <= _LARGEST_DETERMINANT
        and max(exponents) <= _LARGEST_ORDER
        and math.lcm(*exponents) <= _LARGEST_MULTIPLE
    )


class OrbitSum:
    """The passes of the sum, once the orbits of the vertices are known."""

    def __init__(
        self, orbits: VertexOrbits, root: Tableau, curve: Curve, shift: int, whole: bool
    ) -> None:
        self.orbits, self.region, self.shift = orbits, orbits.region, shift
        self._root, self._curve = root, curve
        self._exponents = sorted({exponent for _, exponent in orbits.groups if whole})
        self.orders = {k for q in np.unique(orbits.points[:, -1]).tolist() for k in divisors(q)}
        self.met = max(self.orders)

    def primes_for(self, bound: int, used: Sequence[int] = ()) -> list[int]:
        try:
            multiple = math.lcm(2, len(self._curve.powers), *self._exponents)
            return primes_covering(bound, multiple, used)
        except TooLargeError as error:
            raise InapplicableError(str(error)) from None

    def run(
        self,
        runner: Runner,
        primes: list[int],
        wanted: Sequence[int] | None,
        used: Sequence[int] = (),
        omitted: Sequence[list[int]] = (),
    ) -> Total:
        """Do as `ConePlan.run`."""
        points, form, bases = self.orbits.points, self.region.lattice, self.orbits.bases[False]
        # An integer vertex has terms at the root 1 alone.
        if helped := bool(omitted) and all(powers[:1] > [form.dimension] for powers in omitted):
            points = points[points[:, -1] > 1]
        else:
            bases += self.orbits.bases[True]
        budget = min(LONGEST_TASK, max(2**16, bases // len(self._curve.powers) // _TASKS))
        determinant = max(determinant for determinant, _ in self.orbits.groups)
        size = min(_VERTICES_PER_TASK, len(points) // _TASKS + 1)

        name = "orbits" if self._exponents else "volume by orbits"

        def attempt(seed: int) -> tuple[Total, Iterable]:
            settings = (primes, self._exponents, determinant, list(omitted), self.shift, budget)
            job = runner.recall_job(
                ["cones", name, form, wanted and list(wanted), list(used), seed, helped],
                OrbitJob(self._root, self._curve, seed, *settings),
            )
            parts = (points[k : k + size] for k in range(0, len(points), size))
            tasks = [job.task(part, 0, len(part) * job.sheets) for part in parts]
            return Total(job), runner.run(job, tasks, "cones", bases)

        return first_total(attempt)
