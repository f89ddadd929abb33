"""A task of the sum by orbits: walk the cones of some vertices, and add them for all images."""

import functools
import itertools
import math
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.engines.cones import orbit_kernel
from ipcount.engines.cones.class_kernel import ROOTS, Terms
from ipcount.engines.cones.curve import Curve
from ipcount.engines.cones.orbit_kernel import Images, Moduli, Scratch, Totals
from ipcount.engines.cones.power_kernel import Powers
from ipcount.engines.cones.roots import Roots, prime_table, roots_for
from ipcount.engines.cones.total import ROOT, entries_of
from ipcount.errors import CheckError
from ipcount.geometry import walk_kernel
from ipcount.geometry.corners import Corners, cursors_left
from ipcount.geometry.packed_walk import padded_width
from ipcount.geometry.rows import from_text, to_text
from ipcount.geometry.tableau import Tableau
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import LANES, Array, aligned, aligned_vectors
from ipcount.kernels.primes import tight
from ipcount.runtime.tasks import FieldsJob, Outcome, check_stop

SHEET = 256  # lanes that share one walk. More would leave the cache
_FIRST_ROOM = 8  # powers of δ
_BETWEEN_STOPS = 2**16  # lanes times cones


@dataclass(frozen=True)
class OrbitJob(FieldsJob):
    """A vertex's lanes come in sheets, and a *unit* is one sheet of one vertex.

    A task is some vertices and a range of their units, or one unit with a cursor. Its value is that
    of `entries_of`, or None if the curve must be drawn again.
    """

    root: Tableau
    curve: Curve
    seed: int
    primes: list[int]
    orders: list[int]  # of the roots of unity; none if the leading coefficient alone is wanted
    determinant: int  # the greatest of any basis
    omitted: list[list[int]]  # as in `ConeJob`
    shift: int
    budget: int  # lanes times cones in one task

    @property
    def roots(self) -> Roots:
        return roots_for(tuple(self.orders))

    @property
    def sheets(self) -> int:
        """The most that any vertex has."""
        return -(-self.curve.group.order // len(self.curve.powers) // SHEET)

    def task(self, vertices: Array, first: int, last: int, *cursor: Any) -> list[Any]:
        """Return the task for a range of units, with only the vertices that it needs."""
        start, sheets = first // self.sheets, self.sheets
        batch = to_text(vertices[start : -(-last // sheets)])
        return [batch, first - start * sheets, last - start * sheets, *cursor]

    def run(self, task: Any, stop: Event) -> Outcome:
        room = _FIRST_ROOM
        while (outcome := self._run(task, room, stop)) is None:
            room *= 2
        return outcome

    def _run(self, task: Any, room: int, stop: Event) -> Outcome | None:
        """Return None if some series in δ has more terms than there is room for."""
        text, first, last, *cursor = task
        vertices, corners = from_text(text, self.curve.group.width), Corners(self.root)
        ties, summer = self.curve.group.canonical(vertices)[1].tolist(), _Summer(self, room)
        lanes_of = functools.lru_cache(1)(lambda k: self.curve.lanes(vertices[k], ties[k]))
        rest, spent, cones = list[Any](), 0, 0
        for unit in range(first, last):
            vertex, sheet = divmod(unit, self.sheets)
            places, weights = lanes_of(vertex)
            if not (lanes := summer.begin(places, weights, sheet)):
                continue
            search, status = corners.search(vertices[vertex], *cursor), walk_kernel.PAUSED
            while status == walk_kernel.PAUSED and spent < self.budget:
                check_stop(stop)
                most = min(_BETWEEN_STOPS, self.budget - spent) // lanes + 1
                status, visited = summer.add(search, most)
                spent += visited * lanes
                cones += visited * int(weights[sheet * SHEET : (sheet + 1) * SHEET].sum())
            if status == orbit_kernel.NO_ROOM:
                return None
            if status == orbit_kernel.VANISHED:
                return Outcome(None)
            if status in (orbit_kernel.NO_ROOTS, walk_kernel.OVERFLOW):
                raise CheckError("the cone sum met a basis that the search for vertices did not")
            if status != walk_kernel.FINISHED:
                rest = [
                    self.task(vertices, unit, unit + 1, cursor) for cursor in cursors_left(search)
                ]
                ends = sorted({unit + 1, (unit + 1 + last) // 2, last})
                rest += [self.task(vertices, *pair) for pair in itertools.pairwise(ends)]
                break
        return Outcome(summer.result(), rest, cones)


class _Summer:
    """The arrays of one task. Most of their pages stay unwritten, and so take no memory."""

    def __init__(self, job: OrbitJob, room: int) -> None:
        d, n, primes = len(job.root.nonbasic), job.curve.group.width - 1, len(job.primes)
        self._roots, self._sheet = job.roots, (np.zeros(0), -1)
        slots, order = len(self._roots.pairs), job.determinant if job.orders else 1
        self._cone = Terms(
            np.zeros((6, d + 1), dtype=np.int64),
            np.zeros((order, ROOTS + d), dtype=np.int64),
            np.zeros(2, dtype=np.int64),
            np.full(slots, -1),
            self._roots.numbers[: None if job.orders else 0],
            np.zeros((order + 1, padded_width(d)), dtype=np.int32),
            np.zeros((d, len(self._roots.numbers)), dtype=np.int64),
        )
        tables = [
            _tables(self._roots, d, job.determinant, job.curve, job.seed, p) for p in job.primes
        ]
        self._moduli = Moduli(
            np.array(job.primes),
            np.array([float(job.shift * (p + 1) // 2 % p) for p in job.primes]),
            self._roots.omitted(job.omitted, primes),
            *map(np.array, zip(*tables, strict=True)),
        )
        vectors = min(SHEET, job.curve.group.order // len(job.curve.powers) + LANES - 1) // LANES
        self._all = self._images = Images(
            np.zeros((vectors, n, LANES), dtype=np.uint16),
            aligned_vectors(vectors),
            aligned_vectors(primes, vectors, len(job.curve.powers), n + 2),
            np.zeros((primes, vectors, 3), dtype=np.int64),
            aligned_vectors(primes, vectors, room, d + 1),
        )
        self._totals = Totals(
            aligned(primes, slots, d + 1, LANES, make=np.zeros), aligned_vectors(primes, slots)
        )
        self._totals.below[:] = 1
        shapes = ((d, room, d + 1), (d,), (d,), (d, room), (d + 1,), (room,))
        self._scratch = Scratch(
            Powers(*(aligned_vectors(*shape) for shape in shapes)),
            aligned_vectors(d, room),
            np.zeros((d + 1, LANES), dtype=np.int64),
            *(aligned_vectors(*shape) for shape in [(room, d + 1)] * 2 + [(room,)] * 2),
        )

    def begin(self, places: Array, weights: Array, sheet: int) -> int:
        """Turn to one sheet of a vertex's lanes, and return its size with the idle lanes."""
        if self._sheet[0] is not places or self._sheet[1] != sheet:
            self._sheet, span = (places, sheet), slice(sheet * SHEET, (sheet + 1) * SHEET)
            places, weights = places[span], weights[span]
            count, images = -(-len(weights) // LANES), self._all
            lanes = np.minimum(np.arange(count * LANES), len(weights) - 1).reshape(count, LANES)
            images.places[:count] = places[lanes].transpose(0, 2, 1)  # an idle lane repeats one
            images.weights[:count] = 0
            images.weights.flat[: len(weights)] = weights
            self._images = images._replace(weights=images.weights[:count])
        self._images.states[:] = 0
        return self._images.weights.size

    def add(self, search: walk_kernel.Search, most: int) -> tuple[int, int]:
        return compiled(orbit_kernel.sum_cones)(
            search, self._cone, self._moduli, self._images, self._totals, self._scratch, most
        )

    def result(self) -> list[list[Any]]:
        sums, degrees = np.zeros(self._totals.above.shape[:3], dtype=np.int64), self._cone.degrees
        compiled(orbit_kernel.settle)(self._totals, degrees, self._moduli.primes, sums)
        return entries_of([(ROOT, *root) for root in self._roots.pairs], sums, degrees)


@functools.lru_cache(maxsize=256)
def _tables(
    roots: Roots, d: int, determinant: int, curve: Curve, seed: int, prime: int
) -> list[Array]:
    """Return one prime's entries of `Moduli`, from the tables on."""
    bases = [prime - 1] + [pow(1 - value, -1, prime) for value in roots.values(prime)[1:]]
    residues = (
        [[pow(base, n, prime) for n in range(d + 1)] for base in bases],
        [[math.comb(k, i) % prime for i in range(d + 1)] for k in range(d + 1)],
        [0] + [pow(k, -1, prime) for k in range(1, determinant + 1)],
    )
    rest = (tight(np.array(row, dtype=np.float64), prime) for row in residues)
    return [prime_table(roots, d, prime), *rest, curve.forms(prime, seed)]
