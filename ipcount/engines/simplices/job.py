"""Tasks of the simplices engine: a subtree of one triangulation, or many small sections."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, ClassVar

import numpy as np

from ipcount.engines.simplices import triangulation_kernel as triangulation
from ipcount.engines.simplices.parallelepiped import BLOCK, Parallelepiped
from ipcount.engines.simplices.section_kernel import FACETS, sum_sections
from ipcount.engines.simplices.triangulation_kernel import (
    DEPTH,
    DONE,
    LARGE,
    LARGEST,
    VOLUME,
    WORK,
    Sums,
    Walk,
)
from ipcount.errors import TooLargeError
from ipcount.geometry.cone_kernel import Hull
from ipcount.kernels.integers import OVERFLOW, PAUSED, WORD, Mode, until_it_fits, words_of
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_SERIES_DEGREE
from ipcount.runtime.tasks import FieldsJob, Outcome, check_stop

NO_HORIZON = 2**31 - 1
PLAIN_BUDGET = 10**6
STEPS_PER_BLOCK = 10 * BLOCK
_MOST_ROOM = 4**7
_MOST_RAYS = 2**14
Term = list[list[int]]  # the degrees of a denominator, and the numerator over it


@dataclass(frozen=True)
class Kind(FieldsJob):
    """What is summed."""

    open: bool
    levelled: bool
    horizon: int  # no higher degree is wanted
    fast: bool

    def new_walk(self, mode: Mode, rank: int, rays: int, room: int, budget: float = 2**62) -> Walk:
        if room > _MOST_ROOM:
            raise TooLargeError(f"the series would need over {MAX_SERIES_DEGREE:,} coefficients")
        settings = [
            rank,
            rays,
            int(self.open),
            int(self.levelled),
            self.horizon,
            mode.limit,
            int(budget),
            0,
        ]
        depth = min(32 * room, 4096 + room)
        return Walk(
            mode.array(settings, len(settings)),
            mode.zeros(depth, rank + 1, rays + rank + 1),
            mode.zeros(depth),
            mode.zeros(rank),
            mode.zeros(rays),
            mode.zeros(rays),
            mode.zeros(2 * rank + 1, rank),
            mode.zeros(6, rank),
        )


@dataclass(frozen=True)
class TriangulationJob(Kind):
    """A task is the rows crossed on the way to a simplex, and its next row, or -1 for itself.

    For a large simplex, it may have the first and last of some blocks of points instead of a row.
    """

    rays: list[Sequence[int]]  # each followed by its degree and its level
    budget: int
    blocks_per_task: ClassVar[int] = 64

    @property
    def mode(self) -> Mode:
        return Mode.for_forms(self.fast, self.rays)

    def planted(self, mode: Mode, room: int) -> tuple[int, Walk]:
        rank, rays = len(self.rays[0]) - 2, mode.array(self.rays, len(self.rays), -1)
        walk = self.new_walk(
            mode,
            rank,
            len(rays),
            room,
            self.budget if mode.fast else min(self.budget, PLAIN_BUDGET),
        )
        walk.degrees[:], walk.levels[:] = rays[:, -2], rays[:, -1]
        walk.settings[LARGEST] = self._largest(mode)
        return mode.kernel(triangulation.plant)(walk, rays, 0), walk

    def _largest(self, mode: Mode) -> int:
        """Return the determinant beyond which the kernel hands a simplex back, or 0 for none."""
        return 0 if self.horizon == VOLUME else largest_listed(mode)

    def _accumulators(self, mode: Mode, rank: int, room: int) -> tuple[Sums, int]:
        """Return empty sums, and the weight that the kernel takes with them."""
        return _new_sums(mode, rank, room), 1

    def _of_simplex(self, walk: Walk, tableau: Array, route: list[int]) -> Outcome:
        box = Parallelepiped.of(walk, tableau)
        return self._share_of(box, route, range(box.blocks))

    def _of_blocks(self, box: Parallelepiped, blocks: range) -> Any:
        return box.term(blocks)

    def _value(self, parts: list[Any], sums: Sums) -> list[Any]:
        return parts + _terms(sums)

    def _share_of(self, box: Parallelepiped, path: list[int], blocks: range) -> Outcome:
        if len(blocks) <= self.blocks_per_task:
            return Outcome([self._of_blocks(box, blocks)], work=STEPS_PER_BLOCK * len(blocks))
        return Outcome([], [[path, first, end - 1] for first, end in self._runs(blocks)], 0)

    def _runs(self, blocks: range) -> list[list[int]]:
        """Return the starts and ends of the shorter ranges into which many blocks are shared."""
        size = max(self.blocks_per_task, -(-len(blocks) // 32))
        return [[k, min(k + size, blocks.stop)] for k in blocks[::size]]

    def run(self, task: Any, stop: Event) -> Outcome:
        path, next_row, *last = task

        def attempt(mode: Mode, room: int) -> tuple[int, Outcome | None]:
            check_stop(stop)
            status, walk = self.planted(mode, room + len(path) // 16)
            rank, rays = len(walk.root), len(self.rays)
            for depth, row in enumerate(path if status == DONE else ()):
                here, below = walk.stack[depth : depth + 2]
                column = mode.kernel(triangulation.child_across)(here, rank, rays, walk.root, row)
                if not mode.kernel(triangulation.pivot)(
                    here, below, rank, rays, row, column, mode.limit
                ):
                    return OVERFLOW, None
            if status != DONE:
                return status, None
            if last:
                box = Parallelepiped.of(walk, walk.stack[len(path)])
                return DONE, self._share_of(box, path, range(next_row, last[0] + 1))
            sums, weight = self._accumulators(mode, rank, room)
            walk.next_rows[len(path)] = next_row
            terms, shared, depth = list[Term](), list[Any](), len(path)
            add = mode.kernel(triangulation.sum_subtree)
            while (status := add(walk, sums, len(path), depth, weight)) == LARGE:
                check_stop(stop)
                depth = int(sums.tally[DEPTH])
                route = [*path, *(row - 1 for row in walk.next_rows[len(path) : depth].tolist())]
                part = self._of_simplex(walk, walk.stack[depth], route)
                terms += part.value
                shared += part.subtasks
                sums.tally[WORK] += part.work
            rows = (
                walk.next_rows[len(path) : sums.tally[DEPTH] + 1].tolist()
                if status == PAUSED
                else []
            )
            trail = [*path, *(row - 1 for row in rows)]
            rest = [[trail[: len(path) + k], row] for k, row in enumerate(rows) if row < rank]
            if status not in (DONE, PAUSED):
                return status, None
            return status, Outcome(self._value(terms, sums), shared + rest, int(sums.tally[WORK]))

        return until_it_fits(attempt, self.mode)[1]


@dataclass(frozen=True)
class SectionJob(Kind):
    """A task is a list of sections: the set of cuts that vanish, as bits, and a weight."""

    forms: list[Sequence[int]]  # the degree, the level and the facets
    cuts: list[Sequence[int]]

    def run(self, task: Any, stop: Event) -> Outcome:
        rank, forms = len(self.forms[0]), [*self.forms, *self.cuts]

        def attempt(mode: Mode, room: int) -> tuple[int, Outcome]:
            check_stop(stop)
            whole = np.ascontiguousarray(mode.array(forms, len(forms), rank).T)
            chosen = mode.array(
                [words_of(bits, len(self.cuts)) for bits, _ in task], -1, len(self.cuts) // WORD + 1
            )
            weights = mode.array([weight for _, weight in task], -1)
            rays = 2 * room * len(self.forms)
            hull = _new_hull(mode, rank, len(self.forms) - FACETS, rank + 2 * rays)
            walk = self.new_walk(mode, rank, min(rays, _MOST_RAYS), room)
            sums = _new_sums(mode, rank, room * (1 + len(task) // 16))
            status = mode.kernel(sum_sections)(
                whole, len(self.forms), chosen, weights, whole.copy(), hull, walk, sums
            )
            if status == OVERFLOW and len(task) > 1:  # only the culprit should need big integers
                return DONE, Outcome([], [task[0::2], task[1::2]], 0)
            return status, Outcome(_terms(sums), work=len(task))

        small = all(abs(weight) < 2**62 for _, weight in task)
        return until_it_fits(attempt, Mode.for_forms(self.fast and small, forms))[1]


def largest_listed(mode: Mode) -> int:
    """The determinant up to which the kernel lists a simplex's points itself."""
    return 2**18 if mode.fast else 300


def _new_hull(mode: Mode, rank: int, forms: int, rays: int) -> Hull:
    words = forms // WORD + 1
    shapes = [(rays, rank), (rays, words), (rays,), (rays,), (words,)]
    return Hull(*(mode.zeros(*shape) for shape in shapes))


def _new_sums(mode: Mode, rank: int, room: int) -> Sums:
    slots = min(256 * room, 2**18)
    return Sums(
        mode.zeros(slots, rank + 1),
        *(mode.zeros(n) for n in (slots, min(4096 * room, 2**26), rank + 1, 5)),
    )


def _terms(sums: Sums) -> list[Term]:
    used = np.flatnonzero(sums.keys[:, 0])
    pairs = zip(sums.keys[used].tolist(), sums.starts[used].tolist(), strict=True)
    return [
        [list(filter(None, key[1:])), sums.coefficients[start : start + key[0]].tolist()]
        for key, start in pairs
    ]
