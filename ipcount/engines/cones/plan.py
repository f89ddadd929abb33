"""Plans the cone engine's work on one region: the perturbation, the cost, the passes."""

import math
import random
from collections.abc import Iterable, Sequence
from typing import Any

from flint import fmpz_mat

from ipcount.caching import cached_property
from ipcount.engines.cones import barvinok, evaluation_kernel, roots, term_kernel
from ipcount.engines.cones.job import ConeJob
from ipcount.engines.cones.orbit_plan import OrbitPlan, has_roots
from ipcount.engines.cones.total import Total, first_total
from ipcount.engines.offer import as_float
from ipcount.geometry import walk_kernel
from ipcount.geometry.lattices import hermite_with_change
from ipcount.geometry.region import Region
from ipcount.geometry.survey import survey
from ipcount.geometry.walk import Cursor, root_tableau, with_random_costs
from ipcount.kernels.primes import divisors, primes_covering
from ipcount.runtime.ahead import compile_together, follow
from ipcount.runtime.pace import Work, startup, worth_compiling
from ipcount.runtime.runner import Runner
from ipcount.turns import reserve

Groups = dict[tuple[int, int], float]  # numbers of cones, by determinant and exponent
# The walk has most of its helpers in common with the survey, so the same process compiles it.
_BESIDE_SURVEY = (walk_kernel.replay, evaluation_kernel.lay_out, evaluation_kernel.evaluate)
_KERNELS = (term_kernel.walk_into, *_BESIDE_SURVEY)
_ROOMY_BITS = 39
_FEW_HARD = 20  # cones that are decomposed sooner than more roots are tabulated
_DESCENTS = 12
_LONG_WALK = (2e7, 4e11)  # steps: from some seconds to a day
_LARGE_POPULATION = 5000  # a long job deserves a closer estimate
_STEPS_PER_DESCENT, _MOST_DESCENTS = 4e9, 8


def cost_bits(cones: float) -> int:
    """A cost that vanishes on an edge restarts the job. At `even` bits, about half of all draws do.

    Long costs take the walk out of machine integers, so a vast job takes a greater risk.
    """
    even = int(math.log2(cones)) - 1
    return max(20, even + 4, min(even + 12, _ROOMY_BITS))


class ConePlan:
    def __init__(self, region: Region) -> None:
        self.region, self.form = region, region.lattice
        self.root = root_tableau(self.form)
        self.shift = 0 if any(self.form.strict) else (region.interior_shift or 0) // self.form.step
        self.start = with_random_costs(self.root, bits=16, seed=0)
        follow(walk_kernel.next_generation, _BESIDE_SURVEY)
        self.survey = survey(self.start)
        long = _LONG_WALK[0] < self.survey.walk.rough < _LONG_WALK[1]
        if long and self.survey.packed and not self.survey.cut_short:
            descents = min(_MOST_DESCENTS, math.ceil(self.survey.walk.rough / _STEPS_PER_DESCENT))
            reserve(_LARGE_POPULATION * self.survey.entries / 4)
            self.survey = survey(self.start, _LARGE_POPULATION, descents)
        self.met = max(determinant for determinant, _ in self.survey.groups)
        self.largest = min(roots.USUAL_ORDER, 2 * self.met + 2)
        if sum(self._sorted(roots.LARGEST_ORDER)[1].values()) + _FEW_HARD < sum(
            self._sorted(self.largest)[1].values()
        ):
            self.largest = roots.LARGEST_ORDER
        self.summable, self.hard = self._sorted(self.largest)
        self.orders = {k for _, exponent in self.summable for k in divisors(exponent)} | {1}
        self._decompositions: dict[bool, tuple[float, Work]] = {}

    @cached_property
    def by_orbits(self) -> OrbitPlan | None:
        usable = has_roots(self.survey.groups)
        return OrbitPlan.of(self.region, self.start, self.survey) if usable else None

    def work(
        self, primes: int, classes: int | None, omitted: Sequence[list[int]] = ()
    ) -> tuple[Work, Work]:
        """The serial and parallel work of a pass at so many values of τ, or at all (None)."""
        d, fast = self.form.dimension, self._worth_compiling(primes)
        leaves, groups = self._decomposition(primes, fast)
        periods = as_float(max((exponent for _, exponent in self.hard), default=1))
        pieces = leaves * (periods if classes is None else min(periods, classes))
        python = barvinok.piece_work(d) * (leaves + pieces / 4) + Work(steps=groups.steps)
        if not fast:
            return python + self.survey.walk + self._uncompiled(primes, pieces), Work()
        serial = python + startup(evaluation_kernel.evaluate) + Work(steps=2e4 * primes)
        spared = sum(1 - 0.4 ** (sum(powers) / (d + 1)) for powers in omitted)
        terms = self._terms(pieces) * (primes - spared)
        products = 1.1 * terms * (d + 4) ** 2
        parallel = Work(products=products, branches=groups.branches)
        if self.survey.packed:
            return serial, parallel + self.survey.walk
        return serial + self.survey.walk, parallel

    def primes_for(self, bound: int, used: Sequence[int] = ()) -> list[int]:
        """Those that, with the ones used before, lift values up to the bound."""
        return primes_covering(bound, roots.root_order(self.largest), used)

    def run(
        self,
        runner: Runner,
        primes: list[int],
        wanted: Sequence[int] | None,
        used: Sequence[int] = (),
        omitted: Sequence[list[int]] = (),
    ) -> Total:
        """Sum all cones modulo the primes, or modulo those that a checkpoint has in their place."""

        def attempt(seed: int) -> tuple[Total, Iterable[Any]]:
            identity = self.identity(wanted, used, seed)
            job = runner.recall_job(identity, self._job(primes, wanted, omitted, seed))
            compile_together(_KERNELS if self.survey.packed and job.fast else (), runner.jobs)
            return Total(job), runner.run(
                job, [Cursor.start().to_json()], "cones", self.survey.bases
            )

        return first_total(attempt)

    def identity(
        self, wanted: Sequence[int] | None, used: Sequence[int] = (), seed: int = 0
    ) -> Any:
        """Return the name of a pass in a checkpoint."""
        return ["cones", self.form, wanted and list(wanted), list(used), seed]

    def _sorted(self, largest: int) -> tuple[Groups, Groups]:
        """The summable cones, and the others."""
        found = self.survey.groups.items()
        summable = {group: count for group, count in found if roots.is_summable(*group, largest)}
        return summable, {group: count for group, count in found if group not in summable}

    def _job(
        self,
        primes: list[int],
        wanted: Sequence[int] | None,
        omitted: Sequence[list[int]],
        attempt: int,
    ) -> ConeJob:
        fast = self._worth_compiling(len(primes))
        cones = self.survey.bases + self._decomposition(len(primes), fast)[0]
        bits = cost_bits(cones) + 2 * attempt
        return ConeJob(
            root=with_random_costs(self.root, bits, attempt),
            solution=self._solution,
            strict=self.form.strict,
            primes=primes,
            largest=self.largest,
            wanted=None if wanted is None else list(wanted),
            budget=int(min(2**21, max(2**15 if fast else 2**18, self.survey.bases / 48))),
            fast=fast,
            omitted=list(omitted) if any(omitted) else [],
            shift=self.shift,
        )

    def _terms(self, pieces: float) -> float:
        """Weighted by cost: a character other than the trivial one has fewer poles."""
        return sum(count * (1 + D) / 2 for (D, _), count in self.summable.items()) + 4 * pieces

    def _uncompiled(self, primes: int, pieces: float) -> Work:
        d = self.form.dimension
        return Work(steps=(self._terms(pieces) + 100) * (18 * d + 2.4 * primes * (d + 4) ** 2))

    def _worth_compiling(self, primes: int) -> bool:
        kernel = evaluation_kernel.evaluate
        if self.survey.packed or worth_compiling(kernel, self._uncompiled(primes, 0)):
            return True
        leaves, groups = self._decomposition(primes, False)
        return worth_compiling(kernel, self._uncompiled(primes, leaves) + Work(steps=groups.steps))

    def _decomposition(self, primes: int, fast: bool) -> tuple[float, Work]:
        """How many leaves the decompositions will have, and the work on their cyclic groups."""
        hard = [
            t
            for t in self.survey.examples
            if not roots.is_summable(t.determinant, t.exponent(), self.largest)
        ]
        if not hard or not self.hard:
            return sum(self.hard.values()) * self.form.dimension, Work()
        if fast not in self._decompositions:
            decomposer, chance = barvinok.Decomposer(self.largest, primes, fast), random.Random(0)
            leaves, work, descents = 0.0, Work(), 0
            while descents < _DESCENTS and leaves < (1e9 if fast else 1e4):
                cone = barvinok.cone_at(chance.choice(hard), self._solution, self.form.strict)
                more, cost = decomposer.estimate(cone, chance)
                leaves, work, descents = leaves + more, work + cost, descents + 1
            share = sum(self.hard.values()) / descents
            self._decompositions[fast] = leaves * share, work * share
        return self._decompositions[fast]

    @cached_property
    def _solution(self) -> list[int]:
        """An integer solution at τ = 1, of any sign. One exists, as the columns generate Z^r."""
        if not self.form.matrix:
            return []
        _, transform = hermite_with_change(list(zip(*self.form.matrix, strict=True)))
        inverse = fmpz_mat(transform.tolist()[: len(self.form.matrix)])
        return [int(entry) for entry in (fmpz_mat([self.form.rhs]) * inverse).entries()]
