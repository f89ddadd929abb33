"""Möbius inversion: the points on none of some hyperplanes number Σ μ(u) · (points on the flat u).

Flats are built rank by rank, one for each orbit of the statement's symmetries. Weisner's theorem,
summed over the hyperplanes of u, gives |u| μ(u) = -Σ (|u| - |v|) μ(v) over the flats v just below.
That is linear, so it also holds for the totals of μ over orbits, and no orbit's size is needed.
"""

import functools
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import CheckError, TooLargeError
from ipcount.geometry.cone import Cone, cone_over
from ipcount.geometry.vectors import Vector, primitive
from ipcount.instance import Instance
from ipcount.kernels.integers import WORD, Mode, until_it_fits, words_of
from ipcount.reduction import Piece
from ipcount.reduction.cases import hyperplanes_of
from ipcount.reduction.flat_kernel import Orbits, covers
from ipcount.runtime.pace import FAST_STEP, PLAIN_STEP, Work, startup, worth_compiling
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.statement.linear import Affine, T
from ipcount.symmetry.group import Group, generate_at_most
from ipcount.turns import ticking

# For each orbit of one rank: a flat's hyperplanes as bits, and the total of μ.
FlatsOfRank = list[list[int]]
MAX_HYPERPLANES = 3000
_MAX_IMAGES = 10**7  # of all hyperplanes under all elements
_CHAINS = 24
_FLAT_BYTES = 400
_COVER = Work(steps=0.5)  # to pass one on


def _up_to_sign(form: Sequence[int]) -> Vector:
    form = primitive(form)
    return max(form, tuple(-a for a in form))


class Arrangement:
    """Of a statement whose constraints are all-different and `!=` alone."""

    def __init__(self, instance: Instance) -> None:
        statement = instance.statement
        if (
            sum(len(c.expressions) ** 2 // 2 + 1 for c in statement.constraints)
            > 10 * MAX_HYPERPLANES
        ):
            raise TooLargeError(f"over {MAX_HYPERPLANES:,} pairs of values must differ")
        stated = [e for constraint in statement.constraints for e in hyperplanes_of(constraint)]
        self._instance, self._statement = instance, statement
        self.cone = cone_over(statement.system, levelled=any(e.constant for e in stated))
        self._expressions = {_up_to_sign(self.cone.form(e)): e for e in stated}
        self.empty = not all(map(any, self._expressions))  # two values are always equal
        self.cuts = list(self._expressions)
        if len(self.cuts) > MAX_HYPERPLANES:
            raise TooLargeError(f"over {MAX_HYPERPLANES:,} pairs of values must differ")

    @cached_property
    def samples(self) -> list[tuple[float, list[Vector]]]:
        """For each rank, about how many orbits there are, and the hyperplanes that cut out one.

        A random chain of hyperplanes reaches a flat with a chance that the chain itself estimates.
        """
        chance, images = random.Random(0), _orbits(self._generators, len(self.cuts)).images
        numbers: dict[int, float] = defaultdict(float)
        examples: dict[int, list[Vector]] = {}
        chains = _CHAINS if len(self.cuts) * self.cone.rank**2 < 10**5 else 3
        for _ in ticking(range(chains)):
            sizes, chosen = [0], []
            for plane, within in self._random_chain(chance):
                chosen.append(self.cuts[plane])
                weight = float(np.prod([(len(self.cuts) - s) / (len(within) - s) for s in sizes]))
                inside = np.zeros(len(self.cuts), dtype=bool)
                inside[within] = True
                sample = images[:: max(1, len(images) // 500)]
                kept = max(
                    1 / len(images), inside[sample[1:, within]].all(axis=1).sum() / len(sample)
                )
                numbers[len(chosen)] += min(weight, 1e250) * float(kept) / chains
                examples.setdefault(len(chosen), chosen[:])
                sizes.append(len(within))
        return [(1.0, []), *((max(1.0, numbers[rank]), examples[rank]) for rank in examples)]

    @property
    def size(self) -> float:
        return sum(number for number, _ in self.samples)

    @property
    def planning(self) -> Work:
        """About what it takes to find the symmetries and the samples."""
        return Work(steps=1e4 + 30 * self.cone.rank**2 * len(self.cuts))

    @property
    def memory(self) -> float:
        return _FLAT_BYTES * self.size

    @property
    def work(self) -> tuple[Work, Work]:
        """Serial and parallel, to list the flats."""
        if self._fast:
            return startup(covers) + _COVER * (self.size * len(self.cuts) / 4), FAST_STEP * (
                self._steps / 3
            )
        return PLAIN_STEP * self._steps, Work()

    def layers(self, runner: Runner) -> list[FlatsOfRank]:
        level = self.cone.level or (0,) * self.cone.rank
        job = _CoverJob([level, *self.cuts], list(self._generators), self._fast)
        job = runner.recall_job(["flats", job.forms, self.cone.degree, self.cone.facets], job)
        layers: list[FlatsOfRank] = [[[0, 1]]]
        while True:
            layer, totals = layers[-1], defaultdict[int, int](int)
            size = max(1, min(len(layer) // 16, int(1e8 * self.size / max(1.0, self._steps)), 2000))
            tasks = [layer[k : k + size] for k in range(0, len(layer), size)]
            for pairs in runner.run(job, tasks, f"flats of rank {len(layers)}", len(layer)):
                for bits, total in pairs:
                    totals[bits] += total
            if not totals:
                break
            held = len(totals) + sum(map(len, layers))
            runner.budget.require_memory(_FLAT_BYTES * held, "the flats need")
            layers.append([[bits, _moebius(totals[bits], bits)] for bits in sorted(totals)])
        return layers

    def pieces(self, runner: Runner) -> list[Piece]:
        """Each flat as a linear statement."""
        expressions = list(self._expressions.values())
        linear = self._statement.with_system(self._statement.system)
        return [
            Piece(
                weight,
                linear.with_rows(e.row("==") for k, e in enumerate(expressions) if bits >> k & 1),
            )
            for layer in self.layers(runner)
            for bits, weight in layer
        ]

    @property
    def _steps(self) -> float:
        order = len(_orbits(self._generators, len(self.cuts)).images)
        return self.size * len(self.cuts) * (2 * order + len(self.cuts) + 2 * self.cone.rank**2)

    @property
    def _fast(self) -> bool:
        return worth_compiling(covers, PLAIN_STEP * self._steps)

    @cached_property
    def _generators(self) -> tuple[tuple[int, ...], ...]:
        """Of the symmetries' action on the hyperplanes, or of a subgroup that is small enough."""
        number = {form: k for k, form in enumerate(self.cuts)}
        moves: list[tuple[int, ...]] = []
        for g in self._instance.group.generators if len(number) > 1 else ():
            image = [*map(Affine.of, g), Affine.of(T)].__getitem__
            forms = (self.cone.form(e.substituted(image)) for e in self._expressions.values())
            moves.append(tuple(number[_up_to_sign(form)] for form in forms))
        while not generate_at_most(len(number), moves, _MAX_IMAGES // max(1, len(number))):
            moves.pop()
        return tuple(dict.fromkeys(moves))

    def _random_chain(self, chance: random.Random) -> Iterator[tuple[int, list[int]]]:
        """Each hyperplane that is added, and all that hold the flat so far. Modulo a prime."""
        prime = 2**31 - 1
        level = self.cone.level or (0,) * self.cone.rank
        forms = np.array(
            [[a % prime for a in form] for form in (*self.cuts, level)], dtype=np.int64
        )
        while len(others := np.flatnonzero(forms[:-1].any(axis=1))):
            plane = int(chance.choice(others))
            column = forms[plane].argmax()
            forms = (
                forms * forms[plane, column] - np.outer(forms[:, column], forms[plane])
            ) % prime
            if self.cone.level and not forms[-1].any():
                return
            yield plane, np.flatnonzero(~forms[:-1].any(axis=1)).tolist()

    def section(self, cuts: Sequence[Vector]) -> Cone:
        return self.cone.section(cuts) if cuts else self.cone


def _moebius(total: int, bits: int) -> int:
    value, rest = divmod(-total, bits.bit_count())
    if rest:
        raise CheckError("integrality: a value of the Möbius function is not an integer")
    return value


@functools.lru_cache(maxsize=2)
def _orbits(generators: tuple[tuple[int, ...], ...], planes: int) -> Orbits:
    images = Group.generated(planes, generators).elements.astype(np.int16)
    hashes = np.random.RandomState(0).randint(2**62 // (planes + 1), size=planes, dtype=np.int64)
    return Orbits(images, hashes[np.ascontiguousarray(images.T)], hashes[:0], hashes[:0])


@dataclass(frozen=True)
class _CoverJob:
    """A task is a part of a layer. Its value has Σ (|u| - |v|) μ(v) for each orbit u above."""

    forms: list[Sequence[int]]  # the level, then the hyperplanes
    generators: list[Sequence[int]]
    fast: bool

    def to_json(self) -> dict[str, Any]:
        return {"forms": self.forms, "generators": self.generators, "fast": self.fast}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "_CoverJob":
        return cls(data["forms"], data["generators"], data["fast"])

    def run(self, task: Any, stop: Event) -> Outcome:
        planes, rank = len(self.forms) - 1, len(self.forms[0])
        shared = _orbits(tuple(map(tuple, self.generators)), planes)
        orbits = shared._replace(
            sums=np.zeros((2, len(shared.images)), dtype=np.int64),
            classes=np.zeros(planes + 1, dtype=np.int64),
        )

        def attempt(mode: Mode, room: int) -> tuple[int, Any]:
            check_stop(stop)
            whole = np.ascontiguousarray(mode.array(self.forms, planes + 1, rank).T)
            chosen = mode.array([words_of(bits, planes) for bits, _ in task], len(task), -1)
            found = np.empty((len(task) * planes, planes // WORD + 3), dtype=np.int64)
            count = mode.kernel(covers)(whole, chosen, whole.copy(), orbits, found, mode.limit)
            return count, found[:count]

        found = until_it_fits(attempt, Mode.for_forms(self.fast, self.forms))[1]
        found = found[np.lexsort(found[:, :-2].T)]
        starts = np.flatnonzero(np.diff(found[:, :-2], axis=0, prepend=-1).any(axis=1))
        weights = np.array([weight for _, weight in task], dtype=object)
        totals: Any = (
            np.add.reduceat(weights[found[:, -2]] * found[:, -1].astype(object), starts)
            if len(found)
            else []
        )
        sets = found[starts, :-2].astype(object) << WORD * np.arange(found.shape[1] - 2).astype(
            object
        )
        return Outcome(list(map(list, zip(sets.sum(axis=1), totals, strict=True))), work=len(task))
