"""Predicts the size of the walk over bases by Knuth's estimator, one generation at a time."""

import itertools
import math
import random
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ipcount.geometry import walk_kernel
from ipcount.geometry.packed_walk import new_tableaus, pack, unpack
from ipcount.geometry.sampling import generations
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.walk import child_pivots
from ipcount.geometry.walk_kernel import LABEL, Packed
from ipcount.kernels.compiler import compiled, enabled
from ipcount.runtime.pace import Work, worth_compiling
from ipcount.turns import ticking

_HOPELESS = 1e14  # bases; no need to learn how many more there are
_EXAMPLES_PER_DEPTH, _SAMPLED_PER_DEPTH = 2, 16
_FEW_BASES = 400  # a second look would take as long as the walk
_SMALL_ORDER = 22  # up to here, the determinant serves for the exponent
_SMALL_TABLEAU = 220  # entries
_SUM_OVER_WALK = 4  # the uncompiled work on a basis, over that of reaching it
_MAX_ENTRIES = 4_000_000  # in one generation


@dataclass
class Survey:
    """Estimated numbers of bases by determinant and exponent, and some of large determinant."""

    entries: int  # about, of a tableau
    groups: dict[tuple[int, int], float] = field(default_factory=dict)
    examples: list[Tableau] = field(default_factory=list)
    packed: bool = False  # whether the compiled walk is possible and worth its start-up
    cut_short: bool = False  # whether the numbers are only lower bounds
    # Some tableaus at each depth of a compiled survey, and the bases for which each stands.
    sample: list[tuple[Packed, float]] = field(default_factory=list)

    @property
    def bases(self) -> float:
        return sum(self.groups.values())

    @property
    def walk(self) -> Work:
        each = Work(entries=2, branches=0.1) if self.packed else Work(steps=1.5)
        return each * (self.bases * self.entries)

    def add(self, groups: Iterable[tuple[int, int]], weight: float) -> None:
        for group, count in Counter(groups).items():
            self.groups[group] = self.groups.get(group, 0) + count * weight
        self.cut_short = self.bases > _HOPELESS

    def typical(self, count: int) -> Packed:
        """Return so many tableaus of a compiled survey, drawn about evenly from all bases."""
        parts = zip(*(sample for sample, _ in self.sample), strict=True)
        ends = np.cumsum([weight for packed, weight in self.sample for _ in packed.costs])
        chosen = ends.searchsorted((np.arange(count) + 0.5) * ends[-1] / count)
        return Packed(*(np.concatenate(part)[chosen] for part in parts))


def survey(root: Tableau, population: int = 300, descents: int = 1) -> Survey:
    """A compiled survey is the mean of so many descents. One alone is mostly too low."""
    entries = _entries(root)
    small = entries < _SMALL_TABLEAU and not worth_compiling(walk_kernel.next_generation, Work())
    first = _exact_survey(root, 4) if small else None
    if first and not worth_compiling(walk_kernel.next_generation, first.walk * _SUM_OVER_WALK):
        return first if first.bases < _FEW_BASES else _exact_survey(root, 24)
    population = max(8, min(population, _MAX_ENTRIES // entries))
    packed = _packed_survey(root, population, descents)
    return packed or _exact_survey(root, max(2, min(24, 8000 // entries)))


def _entries(root: Tableau) -> int:
    return (len(root.basic) + 2) * (len(root.nonbasic) + 4)


def _exact_survey(root: Tableau, population: int) -> Survey:
    result = Survey(_entries(root))
    for weight, generation in generations(root, child_pivots, _pivoted, population):
        result.add(((t.determinant, t.exponent()) for t in generation), weight)
        large = [tableau for tableau in generation if tableau.determinant > _SMALL_ORDER]
        result.examples += large[:_EXAMPLES_PER_DEPTH]
        if result.cut_short:
            break
    return result


def _pivoted(parent: Tableau, pivot: tuple[int, int]) -> Tableau:
    return parent.pivoted(*pivot)


def _packed_survey(root: Tableau, population: int, descents: int) -> Survey | None:
    result, phases = Survey(_entries(root), packed=True), random.Random(0)
    fits = (_descend(result, root, population, 1 / descents, phases) for _ in range(descents))
    return result if enabled() and all(fits) else None


def _descend(
    result: Survey, root: Tableau, population: int, weight: float, phases: random.Random
) -> bool:
    """Add one descent to a survey. Return False if the numbers do not fit the kernel."""
    if (start := pack(root, 1)) is None:
        return False
    (generation, work), r, d = start, len(root.basic), len(root.nonbasic)
    next_generation = compiled(walk_kernel.next_generation)
    moves = np.empty((population * d + 1, 3), dtype=np.int64)
    spare, size = (new_tableaus(population, r, d) for _ in range(2)), 1
    for offspring in ticking(itertools.cycle(spare)):
        orders = generation.sides[:size, r, LABEL].tolist()
        exponents = orders[:]
        if max(orders) > _SMALL_ORDER:
            large = [k for k, order in enumerate(orders) if order > _SMALL_ORDER]
            common = np.gcd.reduce(generation.entries[large, :r], axis=(1, 2)).tolist()
            for k, divisor in zip(large, common, strict=True):
                exponents[k] //= math.gcd(orders[k], divisor)
            result.examples.append(unpack(generation, large[0]))
        result.add(zip(orders, exponents, strict=True), weight)
        kept = Packed(
            *(part[: size : -(-size // _SAMPLED_PER_DEPTH)].copy() for part in generation)
        )
        result.sample.append((kept, weight * size / len(kept.costs)))
        total = next_generation(generation, size, offspring, moves, work, phases.random())
        if total == walk_kernel.OVERFLOW:
            return False
        if not total or result.cut_short:
            break
        generation, size = offspring, min(total, population)
        weight *= total / size
    return True
