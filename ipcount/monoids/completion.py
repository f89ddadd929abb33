"""The Hilbert basis of the nonnegative solutions of some equations, by Pottier's completion.

One equation at a time cuts the monoid in two halves. Their irreducible elements are found by rising
*norm*, the sum of the coordinates: each is the sum of a positive and a negative one, and lies above
no element with a value between its own and 0. Only one positive element of each orbit is needed.

Most sums lie above a small solution. So each element has its *barred* coordinates, at which one
more would do that, and is only added to elements that are 0 there.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import InapplicableError
from ipcount.geometry.row_kernel import Table
from ipcount.geometry.rows import (
    NARROW,
    Floor,
    distinct,
    from_text,
    is_fast,
    scratch_for,
    stacked,
    to_text,
)
from ipcount.geometry.vectors import largest, matrix_of, pairings
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.monoids.pair_kernel import ABOVE, BELOW, FIRST, Pairs, sums_of
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.symmetry.images import Images
from ipcount.turns import tick

_LARGEST_GROUP = 2000
_PAIR = Work(steps=0.1)  # for each entry of a sum, without the kernels
FEW_PAIRS = 3e4  # they are added without a look for symmetries, and without threads
_BARRING = 30_000  # the most solutions that bar coordinates
_TASKS, _SUMS_AT_ONCE = 16, 2**15
_LEAST_TASK, _LARGEST_TASK = 1e5, 2e9  # pairs
_COPIES = 2  # of the elements, that are held at a time


def completed(equations: Sequence[Sequence[int]], width: int, runner: Runner) -> Array:
    """Return the irreducible solutions, one in each row."""
    matrix = matrix_of(equations, width)
    uses = (matrix != 0).sum(axis=0)
    # A slack that stands in one equation alone takes whatever positive value the rest leaves.
    lone = (np.flatnonzero((abs(row) == 1) & (uses == 1)).tolist() for row in matrix)
    slacks = [found[-1] if found else None for found in lone]
    basis = np.eye(width, dtype=np.int32)[[j for j in range(width) if j not in slacks]]
    for k, (equation, slack) in enumerate(zip(matrix, slacks, strict=True)):
        form = equation if slack is None else -equation[slack] * equation
        cut = _Cut(basis, form, matrix[:k], slack is not None, runner)
        found = cut.run(f"completion, equation {k + 1} of {len(matrix)}")
        basis = np.ascontiguousarray(found[:, FIRST:])
        if slack is not None:
            basis[:, slack] = found[:, ABOVE]
    return basis


@dataclass(frozen=True)
class _NormClass:
    """The elements of one sign and one norm."""

    rows: Array
    barred: Array

    @cached_property
    def traits(self) -> Table:
        """The sets for where each is not 0, and where it is barred. They need no rows."""
        flags = np.hstack([self.rows[:, FIRST:] > 0, self.barred]).view(np.uint8)
        return Floor(flags).table._replace(rows=self.rows[:0])

    def allowances(self, part: slice) -> Array:
        return np.hstack([~self.barred[part], self.rows[part, FIRST:] == 0]).astype(np.int32)


class _Cut:
    """The step for one equation. With `keeps_above`, its positive half is wanted too."""

    def __init__(
        self, basis: Array, form: Array, earlier: Array, keeps_above: bool, runner: Runner
    ) -> None:
        values = pairings(basis, form[None])
        self._rows = _checked(np.hstack([np.maximum(values, 0), np.maximum(-values, 0), basis]))
        self._equations = [[0, 0, *row] for row in earlier.tolist()] + [[-1, 1, *form.tolist()]]
        self._keeps_above, self._runner, self._width = keeps_above, runner, self._rows.shape[1]
        self._pairs = int((values > 0).sum()) * int((values < 0).sum())
        self._images, self._plain = Images(self._width), True
        self._by_sign: dict[int, dict[int, Array]] = {sign: {} for sign in (0, 1, -1)}
        self._positives, self._negatives = dict[int, _NormClass](), dict[int, _NormClass]()
        self._floors: dict[tuple[int, ...], Floor] = {}

    def run(self, label: str) -> Array:
        if not self._pairs:
            return self._rows[
                self._rows[:, BELOW] + self._rows[:, ABOVE] * (not self._keeps_above) == 0
            ]
        norms = self._rows[:, FIRST:].sum(axis=1, dtype=np.int64)
        waiting, pairs = defaultdict[int, list[tuple[int, int]]](list), 0
        waiting.update((norm, []) for norm in np.unique(norms).tolist())
        while waiting:
            tick()
            sources = waiting.pop(norm := min(waiting))
            pairs += sum(
                len(self._positives[a].rows) * len(self._negatives[b].rows) for a, b in sources
            )
            if self._plain and max(pairs, self._pairs) > FEW_PAIRS:
                self._use_symmetry()
            self._add(norm, self._rows[norms == norm], self._sums(norm, sources, label))
            for a, b in [
                *((norm, b) for b in self._negatives),
                *((a, norm) for a in self._positives if a < norm),
            ]:
                if a in self._positives and b in self._negatives:
                    waiting[a + b].append((a, b))
        signs = (0, 1) if self._keeps_above else (0,)
        return stacked(
            (rows for sign in signs for rows in self._by_sign[sign].values()), self._width
        )

    def _use_symmetry(self) -> None:
        """Keep one positive element of each orbit, from now on and among those found."""
        idle = [j for j, column in enumerate(zip(*self._equations, strict=True)) if not any(column)]
        unset = np.flatnonzero(~self._rows.any(axis=0)).tolist()
        self._plain = False
        if is_fast(sums_of, _PAIR * (FEW_PAIRS * self._width * 100)):
            fixed = sorted({ABOVE, BELOW, *idle, *unset})
            self._images = Images.keeping(self._equations, fixed).within(_LARGEST_GROUP)
        for norm, layer in self._positives.items():
            rows = self._images.representatives(layer.rows)
            self._positives[norm] = _NormClass(rows, self._barred(rows))

    def _sums(self, norm: int, sources: list[tuple[int, int]], label: str) -> Array:
        """Return the irreducible sums of this norm, one of each orbit."""
        positives, negatives = (
            {key[k]: layers[key[k]] for key in sources}
            for k, layers in enumerate((self._positives, self._negatives))
        )
        job = _SumJob(
            [self._equations, norm],
            positives,
            negatives,
            self._floor((0, 1, -1), norm // 2),
            self._images,
        )
        total, tasks = sum(len(positives[a].rows) * len(negatives[b].rows) for a, b in sources), []
        for a, b in sources:
            size = max(
                1,
                int(min(max(total / _TASKS, _LEAST_TASK), _LARGEST_TASK)) // len(negatives[b].rows),
            )
            tasks += [[a, b, k, k + size] for k in range(0, len(positives[a].rows), size)]
        if total < FEW_PAIRS:
            return distinct(stacked((job.found(task, Event()) for task in tasks), self._width))
        values = self._runner.run(job, tasks, f"{label}, norm {norm}", total)
        return distinct(stacked((from_text(value, self._width) for value in values), self._width))

    def _add(self, norm: int, given: Array, sums: Array) -> None:
        """Take in the elements of one norm: whole orbits of the basis, and a sum of each orbit."""
        sums = _checked(sums[np.lexsort(sums.T)])  # a resumed run must have the same tasks
        held = sum(rows.nbytes for layers in self._by_sign.values() for rows in layers.values())
        needed = _COPIES * (held + sums[:1].nbytes * sum(self._images.sizes(sums)))
        self._runner.budget.require_memory(needed, "the completion needs")
        for sign in (0, 1, -1):
            old, new = (
                part[np.sign(part[:, ABOVE] - part[:, BELOW]) == sign] for part in (given, sums)
            )
            if not len(old) + len(new):
                continue
            if sign < 0:  # the bars go along in the lowest bit
                marked = 2 * np.concatenate([old, new])
                marked[:, FIRST:] += self._barred(marked >> 1)
                marked = np.concatenate(
                    [marked[: len(old)], self._images.orbits(marked[len(old) :])]
                )
                self._negatives[norm] = _NormClass(
                    marked >> 1, (marked[:, FIRST:] & 1).astype(bool)
                )
                self._by_sign[sign][norm] = self._negatives[norm].rows
                continue
            self._by_sign[sign][norm] = np.concatenate([old, self._images.orbits(new)])
            if sign:
                rows = np.concatenate([self._images.representatives(old), new])
                self._positives[norm] = _NormClass(rows, self._barred(rows))

    def _barred(self, rows: Array) -> Array:
        barred, size = np.zeros((len(rows), self._width - FIRST), dtype=bool), 0
        norms = [
            n for n, layer in self._by_sign[0].items() if (size := size + len(layer)) <= _BARRING
        ]
        if norms and not self._plain:
            floor, raised = self._floor((0,), max(norms)), rows.copy()
            for j in range(FIRST, self._width):
                raised[:, j] += 1
                barred[:, j - FIRST] = floor.is_below(raised)
                raised[:, j] -= 1
        return barred

    def _floor(self, signs: tuple[int, ...], most: int) -> Floor:
        """Return the elements of these signs up to a norm, the smallest first."""
        keys = sorted(
            (norm, k)
            for k, sign in enumerate(signs)
            for norm in self._by_sign[sign]
            if norm <= most
        )
        parts = [self._by_sign[signs[k]][norm] for norm, k in keys]
        if signs not in self._floors or len(self._floors[signs].rows) != sum(map(len, parts)):
            self._floors[signs] = Floor(stacked(parts, self._width))
        return self._floors[signs]


@dataclass(frozen=True)
class _SumJob:
    """A task has the norms of a positive and a negative layer, and a range of the positive one."""

    name: Any
    positives: dict[int, _NormClass]
    negatives: dict[int, _NormClass]
    reducers: Floor
    images: Images

    def to_json(self) -> dict[str, Any]:
        return {"step": self.name, "base": self.images.base}

    def run(self, task: Any, stop: Event) -> Outcome:
        a, b, first, last = task
        pairs = len(self.positives[a].rows[first:last]) * len(self.negatives[b].rows)
        return Outcome(to_text(self.found(task, stop)), work=pairs)

    def found(self, task: Any, stop: Event) -> Array:
        a, b, *ends = task
        positives, negatives = self.positives[a].rows[slice(*ends)], self.negatives[b].rows
        width, found = positives.shape[1], []
        if is_fast(sums_of, _PAIR * (len(positives) * negatives.size)):
            allowances = self.positives[a].allowances(slice(*ends))
            pairs = Pairs(
                positives, allowances, negatives, self.negatives[b].traits, self.reducers.table
            )
            cursor, room = np.zeros(2, dtype=np.int64), np.empty((_SUMS_AT_ONCE, width), np.int32)
            scratches = scratch_for(2 * width), scratch_for(width)
            while cursor[0] < len(positives):
                check_stop(stop)
                sums = room[: compiled(sums_of)(pairs, cursor, room, *scratches)]
                found.append(distinct(self.images.canonical(sums)[0]))
        else:
            step = max(1, _SUMS_AT_ONCE // len(negatives))
            for k in range(0, len(positives), step):
                check_stop(stop)
                sums = (positives[k : k + step, None] + negatives).reshape(-1, width)
                sums[:, :FIRST] -= sums[:, :FIRST].min(axis=1, keepdims=True)
                found.append(self.images.canonical(sums[~self.reducers.is_below(sums)])[0])
        sums = distinct(stacked(found, width))
        return sums[~self.reducers.is_below(sums)]


def _checked(rows: Array) -> Array:
    if largest(rows) >= NARROW // 2:
        raise InapplicableError("the numbers are too large for the completion")
    return rows.astype(np.int32, copy=False)
