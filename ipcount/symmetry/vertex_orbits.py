"""A polytope's vertices, one orbit at a time: each new one's edges lead to further orbits."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import InapplicableError
from ipcount.geometry import corner_kernel, edge_kernel, row_kernel, walk_kernel
from ipcount.geometry.corners import Corners, cursors_left, too_large
from ipcount.geometry.edge_kernel import BASES, VERTEX, WRITTEN, Tour
from ipcount.geometry.packed_walk import MOST_ENTRY_BITS, padded_width, unpack
from ipcount.geometry.region import Region
from ipcount.geometry.rows import GrowingRows, from_text, narrowed, to_text
from ipcount.geometry.sampling import generations
from ipcount.geometry.standard_form import homogenised
from ipcount.geometry.survey import Survey
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.vectors import matrix_of
from ipcount.geometry.vertices import point_at, rays_of
from ipcount.geometry.walk import DILATED, child_pivots
from ipcount.kernels.compiler import compiled
from ipcount.kernels.integers import WORD
from ipcount.kernels.lanes import Array
from ipcount.numerals import rough_duration
from ipcount.runtime.ahead import compile_together
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.symmetry.group import Group
from ipcount.symmetry.images import Images

KERNELS = (
    walk_kernel.replay,
    corner_kernel.enter,
    edge_kernel.explore,
    row_kernel.store_new,
    row_kernel.mark_new,
)
OVERHEAD = 3  # the cost of a basis here, over that in the plain walk
BASES_PER_TASK, _LONGER = 2**18, 16  # bases in one task, and the factor within one vertex
_VERTICES_PER_TASK, _NEIGHBOURS_AT_ONCE, _EDGES_KEPT = 256, 2**13, 2**16
_TASKS_AT_ONCE = 32
_DEGENERATE = 12  # zeros beyond the dimension, from which a vertex's bases are estimated first
_LARGEST_GROUP = 2 * 10**6  # a canonical form can take as many steps as its row has symmetries
_HOPELESS = 1e14
VERTICES_PER_BATCH = 2**17
_COPIES = 3  # of the orbits, that are held at a time


def symmetries_of(region: Region, marked: Sequence[int] = ()) -> Images:
    """Return the permutations of a vertex's numerators that keep the polytope and the marks."""
    width = len(region.form.strict)
    equations = homogenised(region.lattice.matrix, region.lattice.rhs) or [[0] * (width + 1)]
    return Images.keeping(equations, [width], marked).within(_LARGEST_GROUP)


@dataclass(frozen=True)
class VertexOrbits:
    region: Region
    images: Images
    points: Array  # one of each orbit
    bases: dict[bool, int]  # of all vertices that are integer points, and of all others
    groups: list[tuple[int, int]]  # each determinant of a basis, and a multiple of its exponent

    @cached_property
    def _sizes(self) -> list[int]:
        return self.images.sizes(self.points)

    @cached_property
    def denominators(self) -> dict[int, int]:
        counts = Counter[int]()
        for denominator, size in zip(self.points[:, -1].tolist(), self._sizes, strict=True):
            counts[self.region.lattice.step * denominator] += size
        return dict(sorted(counts.items()))

    def representatives(self, variables: Sequence[int], group: Group) -> Array | None:
        """Return a ray of each orbit, if this group on the variables is the one that was walked."""
        origin = [self.region.form.origin[j] for j in variables]
        columns = [j for form in origin for j, a in form.items() if len(form) == a == 1]
        if group.order != self.images.order or sorted(columns) != [*range(len(origin))]:
            return None
        if len(columns) + 1 != self.images.width:
            return None
        moves = np.tile(np.arange(self.images.width), (len(group.generators) + 1, 1))
        for move, g in zip(moves, group.generators, strict=False):
            move[columns] = np.take(columns, g)
        forms = self.images.canonical(moves)[0]  # the last is that of the identity
        return rays_of(self.region, self.points) if (forms == forms[-1]).all() else None

    def batches(self) -> Iterator[Array]:
        """Yield all vertices as rays, some whole orbits at a time."""
        start = size = 0
        for end, orbit_size in enumerate(self._sizes, start=1):
            if (size := size + orbit_size) >= VERTICES_PER_BATCH or end == len(self.points):
                yield rays_of(self.region, self.images.orbits(self.points[start:end]))
                start, size = end, 0


def vertex_orbits(
    region: Region,
    root: Tableau,
    survey: Survey,
    images: Images,
    runner: Runner,
    serves: Callable[[Iterable[tuple[int, int]]], bool] = lambda groups: True,
) -> VertexOrbits:
    """Raise InapplicableError if the numbers are too large for the compiled walk.

    The same happens as soon as `serves` rejects the determinants and exponents met so far.
    """
    compile_together(KERNELS, runner.jobs)
    root = Tableau.from_json(runner.recall(["vertex orbits", region.lattice], root.to_json))
    if (first := narrowed(matrix_of([list(point_at(root))], images.width))).dtype == object:
        too_large()
    known = GrowingRows(images.canonical(first)[0])
    rounds, most_zeros = [known.rows], len(root.nonbasic) + _DEGENERATE - 1
    bases, groups = Counter[bool](), set[tuple[int, int]]()
    while len(fresh := rounds[-1]):
        if (zeros := (fresh == 0).sum(axis=1)).max() > most_zeros:
            most_zeros = zeros.max()
            _require_time(_bases_at(root, fresh[zeros.argmax()]), survey, runner)
        job = _RoundJob(root, images, known, fresh, len(known))
        size = max(1, min(_VERTICES_PER_TASK, len(fresh) // 8))
        tasks = [[k, min(k + size, len(fresh))] for k in range(0, len(fresh), size)]
        # Threads see each orbit once it is known, but a worker of Dask only at the next batch.
        for start in range(0, len(tasks), step := max(_TASKS_AT_ONCE, 2 * runner.cores())):
            label = f"vertex orbits, {len(known):,} so far"
            for value in runner.run(job, tasks[start : start + step], label, 0):
                if isinstance(value, str):  # a checkpoint may have the orbits alone
                    value = [value, 0, 0, []]
                text, integral, fractional, task_groups = value
                known.add(from_text(text, images.width))
                runner.budget.require_memory(_COPIES * known.rows.nbytes, "the vertex orbits need")
                bases.update({True: integral, False: fractional})
                groups.update(map(tuple, task_groups))
                if groups and not serves(groups):
                    raise InapplicableError("the cones' groups are too large for the sum by orbits")
        found = known.rows[job.before :]
        rounds.append(found[np.lexsort(found.T)])  # a resumed run must have the same tasks
    return VertexOrbits(region, images, np.concatenate(rounds), bases, sorted(groups))


def _require_time(bases: float, survey: Survey, runner: Runner) -> None:
    seconds = (survey.walk * (OVERHEAD * bases / survey.bases)).seconds / runner.cores()
    if seconds > runner.budget.seconds:
        estimate = rough_duration(seconds, bases > _HOPELESS)
        raise runner.budget.refusal(f"the estimate for the edges of one vertex is {estimate}")


def _bases_at(root: Tableau, vertex: Array) -> float:
    """Estimate the bases of one vertex from a sample of their tree."""

    def staying(tableau: Tableau) -> list[tuple[int, int]]:
        return [move for move in child_pivots(tableau) if not tableau.side(move[0], DILATED)]

    start, total = unpack(Corners(root).search(vertex).stack, 0), 0.0
    for weight, generation in generations(
        start, staying, lambda tableau, move: tableau.pivoted(*move), 8
    ):
        if (total := total + weight * len(generation)) > _HOPELESS:
            break
    return total


@dataclass(frozen=True)
class _RoundJob:
    """A task is a range of the fresh vertices, or one of them with a cursor.

    Its value has the new orbits, the bases of these whole orbits at integer vertices and at
    others, and their determinants and exponents.
    """

    root: Tableau
    images: Images
    known: GrowingRows
    fresh: Array
    before: int  # orbits that were known when the round began

    def to_json(self) -> dict[str, Any]:
        return {"root": self.root.to_json(), "base": self.images.base, "known": self.before}

    def run(self, task: Any, stop: Event) -> Outcome:
        first, last, *cursor = task
        corners, tour = Corners(self.root), self._tour(bool(cursor))
        state, bases, rest = tour.state, [0, 0], list[Any]()
        found = GrowingRows(self.fresh[:0])
        # Within one vertex the same edges recur, so a long task gains by its cache.
        budget = BASES_PER_TASK * (_LONGER if cursor else 1)

        def sift() -> None:
            check_stop(stop)
            neighbours = self.images.canonical(tour.neighbours[: state[WRITTEN]])[0]
            found.add(neighbours[self.known.lacks(neighbours)])
            state[WRITTEN] = 0

        for vertex, size in enumerate(self.images.sizes(self.fresh[first:last]), first):
            search, state[VERTEX] = corners.search(self.fresh[vertex], *cursor), vertex
            before = int(state[BASES])
            while True:
                step = min(budget, int(state[BASES]) + BASES_PER_TASK // 4)
                status = compiled(edge_kernel.explore)(search, tour, step)
                if status != walk_kernel.PAUSED or state[BASES] >= budget:
                    break
                sift()
            bases[int(self.fresh[vertex, -1] > 1)] += (int(state[BASES]) - before) * size
            if status == walk_kernel.OVERFLOW:
                too_large()
            if status != walk_kernel.FINISHED:
                rest = [[vertex, vertex + 1, rest_cursor] for rest_cursor in cursors_left(search)]
                rest += [[vertex + 1, last]] if vertex + 1 < last else []
                break
        sift()
        groups = [[k, int(tour.exponents[k])] for k in np.flatnonzero(tour.exponents).tolist()]
        new = to_text(found.rows[self.known.lacks(found.rows)])
        return Outcome([new, *bases, groups], rest, int(state[BASES]))

    def _tour(self, long: bool) -> Tour:
        width, words = self.images.width, self.images.width // WORD + 2
        edges = _EDGES_KEPT * (_LONGER if long else 1)
        return Tour(
            np.zeros((_NEIGHBOURS_AT_ONCE, width), dtype=np.int32),
            np.zeros(2**MOST_ENTRY_BITS, dtype=np.int64),
            np.zeros(3, dtype=np.int64),
            np.zeros((edges, words), dtype=np.int64),
            np.zeros(words, dtype=np.int64),
            np.zeros(width, dtype=np.int64),
            np.zeros((1, padded_width(width)), dtype=np.int32),
        )
