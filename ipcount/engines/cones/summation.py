"""Collects cones in batches, and adds up their polynomials modulo each prime."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ipcount.engines.cones import cyclic, evaluation_kernel, roots, term_kernel
from ipcount.engines.cones.evaluation_kernel import Vectors
from ipcount.engines.cones.term_kernel import FULL_BINS, KEY, KINDS, TERMS, Batch
from ipcount.engines.cones.total import RESIDUE, ROOT, entries_of
from ipcount.geometry.packed_walk import VALUE_BITS, new_tableaus, padded_width
from ipcount.geometry.walk_kernel import LABEL
from ipcount.kernels.compiler import enabled
from ipcount.kernels.integers import Mode
from ipcount.kernels.lanes import LANES, Array, aligned_vectors

_WAITING_TERMS = 8192
BIN_ROWS = 2**15  # of the batch, beyond those that one cone may need
_VECTORS = FULL_BINS + 8


class VanishingCostError(Exception):
    """The linear form is not generic: it vanishes on an edge, modulo some prime."""


class Cone(NamedTuple):
    """A cone of summable determinant, given in exact integers."""

    rows: list[list[int]]  # generators of its group: d entries, then the three right-hand sides
    determinant: int
    costs: list[int]  # a row of Batch.costs
    residue_class: tuple[int, int] | None = None  # (q, ρ) if it holds only for τ ≡ ρ mod q


class Summation:
    """The running totals of one task: a polynomial in τ for each root of unity or residue class."""

    def __init__(
        self,
        dimension: int,
        largest: int,
        primes: Sequence[int],
        fast: bool,
        omitted: Sequence[Sequence[int]],
        shift: int,
    ) -> None:
        d = self._dimension = dimension
        self._largest, self._primes = largest, primes
        self._mode = Mode(fast and enabled())
        self._kernel = self._mode.kernel
        self._roots = roots.roots_up_to(largest)
        self._root_count = len(self._roots.pairs)
        self._omitted = self._roots.omitted(omitted, len(primes))
        self._centres = [shift * (prime + 1) // 2 % prime for prime in primes]
        self._classes: dict[tuple[int, int], int] = {}
        self._conjugates = np.array(self._roots.conjugates)
        self._totals = np.zeros((len(primes), self._root_count, d + 1), dtype=np.int64)
        self._degrees = np.full(self._root_count, -1)
        self._waiting: list[Cone] = []
        self._waiting_terms = 0
        self.batch = self._new_batch()
        self._vectors = Vectors(
            aligned_vectors(_VECTORS, d + 4),
            np.zeros((_VECTORS, d + 1, LANES), dtype=np.uint16),
            np.zeros((_VECTORS, 3), dtype=np.int64),
            aligned_vectors(_VECTORS),
            aligned_vectors(_VECTORS),
            aligned_vectors(6, d + 2),
        )
        self._vectors.scratch[:] = 0

    def add(self, cone: Cone) -> None:
        if self._waiting_terms + cone.determinant > _WAITING_TERMS:
            self._sum_waiting()
        self._waiting.append(cone)
        self._waiting_terms += cone.determinant

    def add_cyclic(self, cone: cyclic.CyclicCone) -> None:
        slots = [self._first_slot((cone.period, residue)) for residue, _, _ in cone.classes]
        self._grow_totals()
        self._degrees[slots] = self._dimension
        for totals, prime, centre in zip(self._totals, self._primes, self._centres, strict=True):
            if (polynomials := cyclic.polynomials(cone, centre, prime, self._mode)) is None:
                raise VanishingCostError
            totals[slots] = (totals[slots] + polynomials) % prime

    def make_room(self) -> None:
        """Sum the full bins of `batch`, and the others if that is not enough."""
        self._sum(LANES, range(len(self._primes)))
        if not term_kernel.has_room(self.batch):
            self._sum(1, range(len(self._primes)))

    def result(self) -> list[list[Any]]:
        self._sum_waiting()
        self._sum(1, range(len(self._primes)))
        names = [(ROOT, *root) for root in self._roots.pairs]
        names += [(RESIDUE, *residue_class) for residue_class in self._classes]
        return entries_of(names, self._totals, self._degrees)

    def _new_batch(self) -> Batch:
        d = self._dimension
        group = np.zeros((roots.largest_group(self._largest) + 1, padded_width(d)), dtype=np.int32)
        bins = len(group) + BIN_ROWS // LANES  # pages that stay unwritten take no memory
        return Batch(
            np.empty((bins * LANES, d + 3)),
            np.empty((bins * LANES + 1, d + 1), dtype=np.uint16),
            np.zeros((bins, 2), dtype=np.int64),
            np.zeros(self._root_count * (d + 1) * KINDS, dtype=np.int32),
            np.arange(bins - 1, -1, -1),
            np.array([bins, 0]),
            self._roots.numbers,
            group,
        )

    def _sum_waiting(self) -> None:
        cones, d = self._waiting, self._dimension
        if not cones:
            return
        self._waiting, self._waiting_terms = [], 0
        tableaus = new_tableaus(len(cones), max(len(cone.rows) for cone in cones), d)
        for k, cone in enumerate(cones):
            if cone.rows:
                rows = np.array(cone.rows)
                tableaus.entries[k, : len(rows), :d] = rows[:, :d]
                tableaus.sides[k, : len(rows), :LABEL] = rows[:, d:]
            tableaus.sides[k, -1, LABEL] = cone.determinant
        first_slots = np.array([self._first_slot(cone.residue_class) for cone in cones])
        self._grow_totals()
        add_cones, every_prime = self._kernel(term_kernel.add_cones), range(len(self._primes))

        def add_all(costs: Array, prime_indexes: Sequence[int]) -> None:
            floats, added = costs.astype(np.float64), 0
            while added < len(cones):
                added = add_cones(tableaus, floats, first_slots, added, self.batch)
                self._sum(1, prime_indexes)

        self._sum(1, every_prime)
        costs = np.array([cone.costs for cone in cones], dtype=object)
        if np.abs(costs).max() < 2 ** (VALUE_BITS - 1):
            return add_all(costs, every_prime)
        for index, prime in enumerate(self._primes):
            add_all((costs + prime // 2) % prime - prime // 2, [index])

    def _first_slot(self, residue_class: tuple[int, int] | None) -> int:
        if residue_class is None:
            return 0
        return self._classes.setdefault(residue_class, self._root_count + len(self._classes))

    def _grow_totals(self) -> None:
        old, new = len(self._degrees), self._root_count + len(self._classes)
        if new > old:
            self._totals = np.pad(self._totals, ((0, 0), (0, new - old), (0, 0)))
            self._degrees = np.append(self._degrees, [-1] * (new - old))
            self._conjugates = np.append(self._conjugates, np.arange(old, new))
            self._omitted = np.pad(self._omitted, ((0, 0), (0, new - old)))
            keys = (new - old) * (self._dimension + 1) * KINDS
            self.batch = self.batch._replace(filling=np.pad(self.batch.filling, (0, keys)))

    def _sum(self, least: int, prime_indexes: Sequence[int]) -> None:
        """Add up the bins that have at least so many terms, and empty them."""
        batch, vectors, conjugates = self.batch, self._vectors, self._conjugates
        bins = np.flatnonzero(batch.bins[:, TERMS] >= least)
        bins = bins[batch.bins[bins, KEY].argsort()]
        lay_out = self._kernel(evaluation_kernel.lay_out)
        evaluate = self._kernel(evaluation_kernel.evaluate)
        for start in range(0, len(bins), _VECTORS):
            lay_out(
                batch, part := bins[start : start + _VECTORS], vectors, conjugates, self._degrees
            )
            for index in prime_indexes:
                prime, centre = self._primes[index], self._centres[index]
                table = roots.prime_table(self._roots, self._dimension, prime)
                omitted, totals = self._omitted[index], self._totals[index]
                if not evaluate(
                    vectors, len(part), omitted, centre, prime, table, conjugates, totals
                ):
                    raise VanishingCostError
