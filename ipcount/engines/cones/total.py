"""The sum of all tasks: a quasi-polynomial in τ, known modulo each prime."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from flint import nmod_poly

from ipcount.engines.cones import roots
from ipcount.engines.cones.job import ConeJob
from ipcount.engines.cones.summation import RESIDUE, ROOT
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import divisors


class Total:
    def __init__(self, job: ConeJob) -> None:
        self.primes, self.omitted = job.primes, job.omitted or [[] for _ in job.primes]
        self._dimension = len(job.root.nonbasic)
        self._largest, self._shift = job.largest, job.shift
        self._moduli = np.array(job.primes)[:, np.newaxis]
        self._sums: dict[tuple[str, int, int], Array] = {}
        self._root_poles: dict[int, int] = {}

    def add(self, entries: Iterable[Sequence[Any]]) -> None:
        for kind, order, index, coefficients in entries:
            if (key := (kind, order, index)) not in self._sums:
                self._sums[key] = np.zeros((len(self.primes), self._dimension + 1), dtype=np.int64)
            length = len(coefficients[0])
            known = self._sums[key][:, :length]
            known[:] = (known + coefficients) % self._moduli
            if kind == ROOT:
                self._root_poles[order] = max(length, self._root_poles.get(order, 0))

    def poles(self) -> dict[int, int]:
        """Upper bounds on the orders of the series' poles."""
        periods = {order for kind, order, _ in self._sums if kind == RESIDUE}
        return self._root_poles | {k: self._dimension + 1 for q in periods for k in divisors(q)}

    def residues(self, taus: Sequence[int]) -> list[list[int]]:
        """For each prime, the values at `taus`."""
        return [self._values(index, taus) for index in range(len(self.primes))]

    def _values(self, index: int, taus: Sequence[int]) -> list[int]:
        prime = self.primes[index]
        values = roots.root_values(self._largest, prime)
        root_value = dict(zip(roots.roots_up_to(self._largest), values, strict=True))
        weights = [pow(math.factorial(k), -1, prime) for k in range(self._dimension + 1)]
        zero = nmod_poly([], prime)
        by_class: dict[tuple[int, int], nmod_poly] = {}
        for (kind, order, number), sums in self._sums.items():
            if not sums[index].any():
                continue
            coefficients = zip(sums[index].tolist(), weights, strict=True)
            polynomial = nmod_poly([total * weight for total, weight in coefficients], prime)
            for residue in range(order) if kind == ROOT else [number]:
                factor = pow(root_value[order, number], residue, prime) if kind == ROOT else 1
                by_class[order, residue] = (
                    by_class.get((order, residue), zero) + polynomial * factor
                )
        orders = {order for order, _ in by_class}
        centre = self._shift * (prime + 1) // 2
        return [
            int(
                sum((by_class.get((q, tau % q), zero) for q in orders), zero)(
                    (tau + centre) % prime
                )
            )
            for tau in taus
        ]
