"""All-different constraints that hold from the start, since their values are only rearranged."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import AllDifferent
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.turns import ticking

_VALUES_PER_SLOT = 2  # with more, chance keeps the members apart well enough


class Arrangement(NamedTuple):
    """Each slot holds one of the values, and is a constant plus or minus a variable.

    Spare slots, on new variables, hold the values that the members leave. In a mirrored
    arrangement, the k-th slots from either end have one variable and a fixed sum, as opposite cells
    of an associative square do.
    """

    slots: list[Affine]
    values: list[int]
    members: int  # how many of the variables are the statement's. Their slots come first
    mirrored: bool

    @property
    def leading(self) -> list[Affine]:
        """One slot for each variable."""
        return self.slots[: len(self.slots) // (1 + self.mirrored)]

    @property
    def variables(self) -> list[int]:
        return [slot.terms[0][0] for slot in self.leading]

    @property
    def log_size(self) -> float:
        """The logarithm of the number of ways to fill the members' slots."""
        ways = math.perm(len(self.leading), self.members) << self.members * self.mirrored
        return math.log(ways)

    def drawn(self, particles: int, chance: np.random.Generator) -> Array:
        """Return the place among the values of what each leading slot holds, in each particle."""
        places = chance.permuted(np.tile(np.arange(len(self.leading)), (particles, 1)), axis=1)
        if self.mirrored:
            places = np.where(chance.random(places.shape) < 0.5, places, len(self.slots) + ~places)
        return places

    def variables_at(self, places: Array) -> Array:
        """Return the values of the variables, where the leading slots hold those at the places."""
        signs = np.array([slot.terms[0][1] for slot in self.leading])
        return (np.array(self.values)[places] - [slot.constant for slot in self.leading]) * signs


def arranged(ground: Ground) -> tuple[list[Arrangement], Ground]:
    """Return arrangements on disjoint variables, and what remains to be met.

    There an arranged variable ranges over all values, and a row states any narrower range.
    """
    ranges, rows, others = ground.ranges[:], ground.rows[:], []
    found, taken = list[Arrangement](), set[int]()
    for constraint in ticking(sorted(ground.constraints, key=lambda c: -len(c.variables))):
        free = isinstance(constraint, AllDifferent) and not constraint.variables & taken
        if not (free and (new := _arrangement(ground, constraint.expressions, len(ranges)))):
            others.append(constraint)
            continue
        found.append(new)
        taken |= constraint.variables
        ranges += [(0, 0)] * (len(new.leading) - new.members)
        for k, slot in enumerate(new.leading):
            ((j, sign),) = slot.terms
            if k < new.members:
                rows += [(Affine.of(j) - ranges[j][0]).row(">=")]
                rows += [(-Affine.of(j) + ranges[j][1]).row(">=")]
            ends = [sign * (new.values[end] - slot.constant) for end in (0, -1)]
            ranges[j] = min(ends), max(ends)
    return found, Ground(ranges, rows, others)


def _arrangement(ground: Ground, members: tuple[Affine, ...], unused: int) -> Arrangement | None:
    """`unused` is the first index that is free for a spare slot's variable."""
    by_variable = defaultdict(list)
    for member in (member for member in members if member.terms):
        if len(member.terms) > 1 or abs(member.terms[0][1]) > 1:
            return None
        by_variable[member.terms[0][0]].append(member)
    groups, fixed = list(by_variable.values()), {e.constant for e in members if not e.terms}
    sums, sizes = set(map(Affine.total, groups)), set(map(len, groups))
    mirrored = sizes == {2} and len(sums) == 1 and not min(sums).terms
    if not mirrored and sizes != {1}:
        return None
    lows, highs = zip(*(ground.range_of(e) for group in groups for e in group), strict=True)
    if max(highs) - min(lows) >= _VALUES_PER_SLOT * len(members):
        return None
    values, total = set(range(min(lows), max(highs) + 1)) - fixed, min(sums).constant
    if mirrored:
        values = {v for v in values if total - v in values and 2 * v != total}
    spare = len(values) // (1 + mirrored) - len(groups)
    if spare < 0:
        return None
    slots = [group[0] for group in groups] + [Affine.of(unused + k) for k in range(spare)]
    slots += [-slot + total for slot in reversed(slots) if mirrored]
    return Arrangement(slots, sorted(values), len(groups), mirrored)
