"""The sum of all tasks: a quasi-polynomial in τ, known modulo each prime."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from flint import nmod_poly

from ipcount.engines.cones.roots import Roots
from ipcount.errors import CheckError
from ipcount.geometry.tableau import Tableau
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import divisors

ROOT, RESIDUE = "root", "residue"
_REDRAWS = 8


def entries_of(names: Sequence[Sequence[Any]], totals: Array, degrees: Array) -> list[list[Any]]:
    """Return a task's value: [ROOT, k, a, coefficients] and [RESIDUE, q, ρ, coefficients].

    The coefficients hold k! times the k-th for each prime, up to the largest degree of a term.
    """
    return [
        [*name, totals[:, slot, : degree + 1].tolist()]
        for slot, (name, degree) in enumerate(zip(names, degrees.tolist(), strict=True))
        if degree >= 0
    ]


class SumJob(Protocol):
    @property
    def root(self) -> Tableau: ...
    @property
    def roots(self) -> Roots: ...
    @property
    def primes(self) -> list[int]: ...
    @property
    def omitted(self) -> list[list[int]]: ...
    @property
    def shift(self) -> int: ...


class _Running(Protocol):
    def add(self, value: Any, /) -> None: ...


Running = TypeVar("Running", bound=_Running)


def first_total(attempt: Callable[[int], tuple[Running, Iterable[Any]]]) -> Running:
    """Add the values of a job's tasks to its total. A value of None calls for other costs."""
    for seed in range(_REDRAWS):
        total, values = attempt(seed)
        for entries in values:
            if entries is None:
                break
            total.add(entries)
        else:
            return total
    raise CheckError("the cone engine found no generic linear form")


class Total:
    def __init__(self, job: SumJob) -> None:
        self.primes, self.omitted = job.primes, job.omitted or [[] for _ in job.primes]
        self._dimension, self._roots, self._shift = len(job.root.nonbasic), job.roots, job.shift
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

    def leading(self) -> list[int]:
        """Return d! times the coefficient of τ^d, modulo each prime."""
        return self._sums[ROOT, 1, 0][:, -1].tolist()

    def residues(self, taus: Sequence[int]) -> list[list[int]]:
        """For each prime, the values at `taus`."""
        return [self._values(index, taus) for index in range(len(self.primes))]

    def _values(self, index: int, taus: Sequence[int]) -> list[int]:
        prime = self.primes[index]
        root_value = dict(zip(self._roots.pairs, self._roots.values(prime), strict=True))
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
