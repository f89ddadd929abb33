"""A volume from the cones alone. It needs no roots of unity, so no determinant is too large."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from threading import Event
from typing import Any

import numpy as np

from ipcount.engines.cones import volume_kernel
from ipcount.engines.cones.orbit_plan import OrbitSum
from ipcount.engines.cones.plan import cost_bits
from ipcount.engines.cones.total import first_total
from ipcount.errors import CheckError
from ipcount.geometry.packed_walk import MOST_ENTRY_BITS, walk_task
from ipcount.geometry.region import Region
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.vertices import VertexSearch
from ipcount.geometry.walk import DILATED, Cursor, with_random_costs
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import LANES, aligned_vectors
from ipcount.kernels.primes import Lifter, covers, primes_covering, primes_needed
from ipcount.runtime.pace import Work, startup
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import FieldsJob, Outcome, check_stop

_VECTORS = 64
_SMOOTH = 200  # below this, any denominator up to a little past the largest sampled is expected


class VolumePlan:
    def __init__(self, region: Region, first_bound: int | None = None) -> None:
        """`first_bound` takes the place of the guess at the size of the numerator."""
        self._region, search = region, VertexSearch(region)
        self.root, self.survey = search.root, search.survey
        exponents = {exponent for _, exponent in self.survey.groups}
        expected = range(1, min(_SMOOTH, max(exponents) * 5 // 4) + 1)
        vertices = dict.fromkeys([*exponents, *expected], region.dimension + 1)
        self._guess = first_bound or self._bounds(vertices)[1]

    @property
    def work(self) -> tuple[Work, Work]:
        """The serial and the parallel work."""
        survey, primes = self.survey, primes_needed(self._guess)
        if not survey.packed:
            return survey.walk + Work(steps=survey.bases * (20 + primes**2 / 20)), Work()
        products = survey.bases * primes * (self._region.dimension + 12)
        return startup(volume_kernel.collect_terms), survey.walk + Work(products=products)

    def run(self, runner: Runner) -> Fraction:
        """Only a walk finds all denominators. If its primes then fall short, it walks again."""
        primes, residues, bound = list[int](), list[int](), self._guess
        while not covers(primes, bound):
            total = self._sum(primes_covering(bound, 2, primes), primes, runner)
            primes, residues = primes + total.primes, residues + total.sums
            denominator, bound = self._bounds(total.denominators)
        return self._lifted(residues, primes, denominator, bound)

    def by_orbits(self, passes: OrbitSum, runner: Runner) -> Fraction:
        step, counts = self._region.lattice.step, passes.orbits.denominators
        denominator, bound = self._bounds({q // step: count for q, count in counts.items()})
        primes = passes.primes_for(bound)
        total = passes.run(runner, primes, None, omitted=[[self._region.dimension]] * len(primes))
        return self._lifted(total.leading(), total.primes, denominator, bound)

    def identity(self, used: list[int], seed: int) -> Any:
        """Return the name of a pass in a checkpoint."""
        return ["cones", "volume", self._region.lattice, used, seed]

    def _lifted(
        self, residues: list[int], primes: list[int], denominator: int, bound: int
    ) -> Fraction:
        scaled = [denominator * r % p for r, p in zip(residues, primes, strict=True)]
        if (numerator := Lifter(primes).lift(scaled, bound)) <= 0:
            raise CheckError("volume: the sum over the cones is not positive")
        d = self._region.dimension
        return Fraction(numerator, denominator * math.factorial(d) * self._region.lattice.step**d)

    def _bounds(self, vertices: Mapping[int, int]) -> tuple[int, int]:
        """Return a denominator of the normalized volume at τ = 1, and a bound on the numerator.

        A simplex's volume is an integer over the product of the denominators of its d + 1 vertices.
        """
        region, most = self._region, self._region.dimension + 1
        product = math.prod(q ** min(count, most) for q, count in vertices.items())
        denominator = math.gcd(math.lcm(*vertices) ** most, product)
        size = region.volume_bound() * region.lattice.step**region.dimension
        return denominator, math.ceil(size * denominator)

    def _sum(self, primes: list[int], used: list[int], runner: Runner) -> "_VolumeTotal":
        bases = self.survey.bases
        budget = int(min(2**21, max(2**15, bases / 48)))

        def attempt(seed: int) -> tuple[_VolumeTotal, Iterable[Any]]:
            root = with_random_costs(self.root, cost_bits(bases) + 2 * seed, seed)
            job = VolumeJob(root, primes, budget, self.survey.packed)
            job = runner.recall_job(self.identity(used, seed), job)
            values = runner.run(job, [Cursor.start().to_json()], "cones", bases)
            return _VolumeTotal(job.primes), values

        return first_total(attempt)


class _VolumeTotal:
    """The sum modulo each prime, and how many bases have each denominator."""

    def __init__(self, primes: list[int]) -> None:
        self.primes, self.sums, self.denominators = primes, [0] * len(primes), Counter[int]()

    def add(self, value: Any) -> None:
        self.sums = list(map(int.__add__, self.sums, value[0]))
        self.denominators.update(dict(value[1]))


@dataclass(frozen=True)
class VolumeJob(FieldsJob):
    root: Tableau
    primes: list[int]
    budget: int  # the bases in one task
    fast: bool

    def run(self, task: Any, stop: Event) -> Outcome:
        """The value has the residues and the denominators, or is None if some cost vanishes."""
        d, modulus = len(self.root.nonbasic), math.prod(self.primes)
        terms, sums = aligned_vectors(_VECTORS, d + 2), aligned_vectors(len(self.primes), 2)
        sums[:, 0], sums[:, 1] = 0, 1
        small, denominators = np.zeros(2**MOST_ENTRY_BITS, dtype=np.int64), Counter[int]()
        primes, top, bottom = np.array(self.primes), 0, 1

        def packed(search: Search, most: int) -> tuple[int, int, int]:
            check_stop(stop)
            collect = compiled(volume_kernel.collect_terms)
            status, visited = collect(search, terms, small, min(most, _VECTORS * LANES))
            full, lanes = divmod(visited, LANES)
            if lanes:  # the idle ones add 0/1
                terms[full, :-1, lanes:], terms[full, -1, lanes:] = 1, 0
            compiled(volume_kernel.add_terms)(terms[: full + bool(lanes)], primes, sums)
            return status, visited, 0

        def exact(tableau: Tableau) -> int:
            nonlocal top, bottom
            check_stop(stop)
            *values, value = (row[d + DILATED] for row in tableau.rows)
            below = math.prod(tableau.rows[-1][:d], start=tableau.determinant)
            top, bottom = (top * below + value**d * bottom) % modulus, bottom * below % modulus
            denominators[tableau.determinant // math.gcd(tableau.determinant, *values)] += 1
            return 1

        cursor = Cursor.from_json(task)
        bases, rest = walk_task(
            self.root, cursor, self.budget, packed if self.fast else None, exact
        )
        residues = []
        for prime, lanes in zip(self.primes, sums.astype(np.int64).tolist(), strict=True):
            above, below = top % prime, bottom % prime
            for a, b in zip(*lanes, strict=True) if self.fast else ():
                above, below = (above * b + a * below) % prime, below * b % prime
            if not below:
                return Outcome(None)
            residues.append(above * pow(below, -1, prime) % prime)
        denominators.update({q: int(small[q]) for q in np.flatnonzero(small).tolist()})
        value = [residues, sorted(denominators.items())]
        return Outcome(value, list(map(Cursor.to_json, rest)), bases)
