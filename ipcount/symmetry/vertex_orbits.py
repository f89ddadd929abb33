"""A polytope's vertices, one orbit at a time: each new one's edges lead to further orbits."""

import random
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Any, NoReturn

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import InapplicableError
from ipcount.geometry import edge_kernel, walk_kernel
from ipcount.geometry.edge_kernel import BASES, ENTERED, VERTEX, WRITTEN, Tour
from ipcount.geometry.packed_walk import cursor_of, pack, search_at, unpack
from ipcount.geometry.region import Region
from ipcount.geometry.rows import RowSet, distinct, from_text, narrowed, stacked, to_text
from ipcount.geometry.sampling import generations
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.vectors import matrix_of
from ipcount.geometry.vertices import VertexSearch, point_at, rays_of
from ipcount.geometry.walk import DILATED, Cursor, child_pivots
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.kernels.integers import WORD
from ipcount.kernels.lanes import Array
from ipcount.numerals import rough_duration
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.symmetry.images import Images

OVERHEAD = 3  # the cost of a basis here, over that in the plain walk
_BUDGET, _LONGER = 2**18, 16  # bases in one task, and the factor within one vertex
_VERTICES_PER_TASK, _NEIGHBOURS_AT_ONCE, _EDGES_KEPT = 256, 2**13, 2**18
_DEGENERATE = 12  # zeros beyond the dimension, from which a vertex's bases are estimated first
_LARGEST_GROUP = 2 * 10**6  # a canonical form can take as many steps as its row has symmetries
_HOPELESS = 1e14
_BATCH = 2**17  # vertices
_COPIES = 4  # of the orbits, that are held at a time


def symmetries_of(region: Region) -> Images:
    """Return the permutations of a vertex's numerators that keep the polytope."""
    form = region.lattice
    equations = [[*row, -side] for row, side in zip(form.matrix, form.rhs, strict=True)]
    return Images.keeping(equations, [len(form.strict)]).within(_LARGEST_GROUP)


@dataclass(frozen=True)
class VertexOrbits:
    region: Region
    images: Images
    points: Array  # one of each orbit

    @cached_property
    def _sizes(self) -> list[int]:
        return [
            self.images.order // ties for ties in self.images.canonical(self.points)[1].tolist()
        ]

    @cached_property
    def denominators(self) -> dict[int, int]:
        counts = Counter[int]()
        for denominator, size in zip(self.points[:, -1].tolist(), self._sizes, strict=True):
            counts[self.region.lattice.step * denominator] += size
        return dict(sorted(counts.items()))

    def batches(self) -> Iterator[Array]:
        """Yield all vertices as rays, some whole orbits at a time."""
        start = size = 0
        for end, own in enumerate(self._sizes, start=1):
            if (size := size + own) >= _BATCH or end == len(self.points):
                yield rays_of(self.region, self.images.orbits(self.points[start:end]))
                start, size = end, 0


def vertex_orbits(
    region: Region, search: VertexSearch, images: Images, runner: Runner
) -> VertexOrbits:
    """Raise InapplicableError if the numbers are too large for the compiled walk."""
    root = Tableau.from_json(runner.recall(["vertex orbits", region.lattice], search.root.to_json))
    if (first := narrowed(matrix_of([list(point_at(root))], images.width))).dtype == object:
        _fail()
    known = fresh = images.canonical(first)[0]
    most_zeros = len(root.nonbasic) + _DEGENERATE - 1
    while len(fresh):
        job, zeros = _RoundJob(root, images, RowSet(known), fresh), (fresh == 0).sum(axis=1)
        if zeros.max() > most_zeros:
            most_zeros, bases = zeros.max(), job.bases_at(int(zeros.argmax()))
            seconds = (search.survey.walk * (OVERHEAD * bases / search.survey.bases)).seconds
            if (seconds := seconds / runner.cores()) > runner.budget.seconds:
                estimate = rough_duration(seconds, bases > _HOPELESS)
                raise runner.budget.refusal(
                    f"the estimate for the edges of one vertex is {estimate}"
                )
        size = max(1, min(_VERTICES_PER_TASK, len(fresh) // 8))
        tasks = [[k, min(k + size, len(fresh))] for k in range(0, len(fresh), size)]
        values = runner.run(job, tasks, f"vertex orbits, {len(known):,} so far", 0)
        fresh = distinct(
            stacked((from_text(value, images.width) for value in values), images.width)
        )
        fresh = fresh[np.lexsort(fresh.T)]  # a resumed run must have the same tasks
        known = np.concatenate([known, fresh])
        runner.budget.require_memory(_COPIES * known.nbytes, "the vertex orbits need")
    return VertexOrbits(region, images, known)


@dataclass(frozen=True)
class _RoundJob:
    """A task is a range of the fresh vertices, or one with a cursor. Its value has new orbits."""

    root: Tableau
    images: Images
    known: RowSet
    fresh: Array

    def to_json(self) -> dict[str, Any]:
        return {
            "root": self.root.to_json(),
            "base": self.images.base,
            "known": len(self.known.rows),
        }

    def run(self, task: Any, stop: Event) -> Outcome:
        first, last, *cursor = task
        search, tour = self._tour(first, last)
        if cursor:
            search = search_at(self._entered(search, tour), Cursor.from_json(cursor[0])) or _fail()
        found, status, state = [], walk_kernel.PAUSED, tour.state
        # Within one vertex the same edges recur, so a long task gains by its cache.
        budget = _BUDGET * (_LONGER if cursor else 1)
        while status == walk_kernel.PAUSED and state[BASES] < budget:
            step = min(budget, int(state[BASES]) + _BUDGET // 4)
            check_stop(stop)
            if (
                status := compiled(edge_kernel.explore)(search, tour, step)
            ) == walk_kernel.OVERFLOW:
                _fail()
            own = self.images.canonical(tour.neighbours[: state[WRITTEN]])[0]
            found.append(own[self.known.lacks(own)])
            state[WRITTEN] = 0
        rest, done = list[Any](), int(state[VERTEX])
        if status != walk_kernel.FINISHED:
            rest = [
                [first + done, first + done + 1, own.to_json()]
                for own in cursor_of(search).halves()
            ]
            rest += [[first + done + 1, last]] if first + done + 1 < last else []
        new = distinct(stacked(found, self.images.width))
        return Outcome(to_text(new), rest, int(state[BASES]))

    def bases_at(self, vertex: int) -> float:
        """Estimate the bases of one vertex from a sample of their tree."""

        def staying(tableau: Tableau) -> list[tuple[int, int]]:
            return [move for move in child_pivots(tableau) if not tableau.side(move[0], DILATED)]

        root, total = self._entered(*self._tour(vertex, vertex + 1)), 0.0
        for weight, generation in generations(
            root, staying, lambda own, move: own.pivoted(*move), 8
        ):
            if (total := total + weight * len(generation)) > _HOPELESS:
                break
        return total

    def _tour(self, first: int, last: int) -> tuple[Search, Tour]:
        search, start = (
            search_at(self.root, Cursor.start()) or _fail(),
            pack(self.root, 1) or _fail(),
        )
        chance, words = random.Random(0), self.images.width // WORD + 2
        return search, Tour(
            start[0],
            np.array([chance.randrange(1, 2**15) for _ in self.root.nonbasic]),
            np.ascontiguousarray(self.fresh[first:last]),
            np.zeros((_NEIGHBOURS_AT_ONCE, self.images.width), dtype=np.int32),
            *(
                np.zeros(shape, dtype=np.int64)
                for shape in (4, (_EDGES_KEPT, words), words, self.images.width)
            ),
        )

    @staticmethod
    def _entered(search: Search, tour: Tour) -> Tableau:
        """Return the root of the first vertex's bases."""
        if compiled(edge_kernel.explore)(search, tour, 0) == walk_kernel.OVERFLOW:
            _fail()
        assert tour.state[ENTERED]
        return unpack(search.stack, 0)


def _fail() -> NoReturn:
    raise InapplicableError("the numbers are too large for the walk by orbits")
