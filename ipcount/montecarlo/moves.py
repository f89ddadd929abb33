"""Derives from the constraints the moves that annealing tries.

Values of an arrangement are swapped. Other variables take steps: alone, in pairs that keep one
equation true, or along short vectors that keep them all.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations
from random import Random
from typing import NamedTuple

import numpy as np

from ipcount.geometry.lattices import integer_kernel
from ipcount.kernels.choices import FLAGS, NO_FLAGS
from ipcount.kernels.lanes import Array
from ipcount.montecarlo.annealing_kernel import MIRRORED_TOKENS, STEP, SWAP, TOKENS, Moves
from ipcount.montecarlo.arrangements import Arrangement
from ipcount.montecarlo.energy import Energy, packed
from ipcount.montecarlo.simplifying import Interval
from ipcount.statement.linear import Affine, Terms, negated, terms_of
from ipcount.turns import ticking

_MOST_PAIRS = 40_000  # of one family. Beyond that, a sample of them serves
_LARGEST_LATTICE, _LATTICE_TRIES = 400, 20_000
_LEAST_SLOTS_IN_FORM = 2.5  # on average, for close values to be worth swapping


class Move(NamedTuple):
    """One entry of the kernel's tables. A change is a form, a flag and a coefficient."""

    details: tuple[int, int, int, int]
    reach: int
    changes: list[tuple[int, int, int]]
    variables: Sequence[int]


class Tokens(NamedTuple):
    """Where the tokens of an arrangement start, and the rows of the token in each slot."""

    first_row: int
    by_slot: Array


def has_tokens(arrangement: Arrangement, energy: Energy) -> bool:
    """Say whether the slots occur in a few long sums, which a swap of any two would upset."""
    terms = _terms_by_slot(arrangement, energy)
    distinct = {term for some in terms for term in some}
    long = sum(map(len, terms)) >= _LEAST_SLOTS_IN_FORM * len({form for form, _ in distinct})
    return long and 0 < len(distinct) <= 2 * len(arrangement.slots) and len(terms) > 2


def _terms_by_slot(arrangement: Arrangement, energy: Energy) -> list[list[tuple[int, int]]]:
    """Return for each leading slot the forms that it is in, with its coefficient there."""
    pairs = (slot.terms[0] for slot in arrangement.leading)
    return [[(form, sign * a) for form, a in energy.columns[j]] for j, sign in pairs]


class Menu:
    """The moves, in families of a like kind and reach. All forms must be known before it."""

    def __init__(self, energy: Energy) -> None:
        self._energy, self._chance = energy, Random(0)
        self.families = defaultdict[object, list[Move]](list)
        self.rows = len(energy.forms) + len(energy.rules)  # of a particle, so far
        self._values: list[int] = []

    def add_tokens(self, arrangement: Arrangement) -> Tokens:
        """Add the swaps of close values."""
        terms = _terms_by_slot(arrangement, self._energy)
        flags = {term: k for k, term in enumerate(sorted({t for some in terms for t in some}))}
        by_slot = np.full((len(arrangement.slots), 1 + -(-len(flags) // FLAGS)), NO_FLAGS)
        by_slot[:, 0] = np.arange(len(by_slot))
        for slot, some in enumerate(terms):
            for word, bit in (divmod(flags[term], FLAGS) for term in some):
                by_slot.view(np.int64)[slot, 1 + word] |= 1 << bit
        kind = MIRRORED_TOKENS if arrangement.mirrored else TOKENS
        details = (kind, self.rows, by_slot.shape[1], len(self._values))
        changes = [(form, flag, a) for (form, a), flag in flags.items()]
        self.families[details] = [Move(details, len(by_slot) - 1, changes, arrangement.variables)]
        self._values += arrangement.values
        self.rows += by_slot.size
        return Tokens(details[1], by_slot)

    def add_swaps(self, arrangements: Sequence[Arrangement]) -> None:
        """Add the swaps of what two slots hold."""
        for arrangement in arrangements:
            slots, size = arrangement.slots, len(arrangement.slots)
            for a, b in ticking(self._pairs(size, _MOST_PAIRS // len(arrangements))):
                if a < arrangement.members and not (arrangement.mirrored and a + b >= size):
                    (i, first), (j, second) = slots[a].terms[0], slots[b].terms[0]
                    direction = ((i, first),) if i == j else ((i, first), (j, -second))
                    details = (SWAP, self._energy.forms[slots[a]], self._energy.forms[slots[b]], 0)
                    self.families[SWAP].append(self._move(details, 1, direction))

    def add_steps(self, ranges: dict[int, Interval], equations: Sequence[Affine]) -> None:
        """Add the steps of the variables that have these ranges."""
        rows = [[term for term in e.terms if term[0] in ranges] for e in equations]
        rows, seen = [row for row in rows if row], set[Terms]()
        for name, directions in (
            ("alone", (((j, 1),) for j in ranges)),
            ("in pairs", self._within_rows(rows)),
            ("in the lattice", self._in_lattice(rows)),
        ):
            for direction in ticking(directions):
                reach = min((ranges[j][1] - ranges[j][0]) // abs(a) for j, a in direction)
                if reach and direction not in seen:
                    seen |= {direction, negated(direction)}
                    move = self._move((STEP, 0, 0, 0), reach, direction)
                    self.families[name, reach.bit_length() // 3].append(move)

    def tables(self) -> Moves:
        """Return the kernel's tables. A family with more variables is tried more often."""
        families, rules_of = list(self.families.values()), self._energy.rules_of
        moves = [move for family in families for move in family]
        sizes = [math.sqrt(len({j for m in family for j in m.variables})) for family in families]
        shares = np.cumsum(sizes)
        checks = [sorted(set().union(*(rules_of[j] for j in m.variables))) for m in ticking(moves)]
        runs = [run for move in ticking(moves) for run in self._runs(move)]
        changes, limits = [change for run in runs for change in run], self._energy.limits
        places = [(form, 1 + flag // FLAGS, flag % FLAGS) for form, flag, _ in changes]
        return Moves(
            np.array([0, *accumulate(map(len, families))], dtype=np.int32),
            shares / shares.max(initial=1),
            np.array([move.details for move in moves], dtype=np.int32).reshape(-1, 4),
            np.array([move.reach for move in moves], dtype=np.float64),
            np.array([0, *accumulate(map(len, runs))], dtype=np.int32),
            np.array(places, dtype=np.int32).reshape(-1, 3),
            np.array([(a, limits[k][2]) for k, _, a in changes], dtype=np.float64).reshape(-1, 2),
            *packed(checks),
            np.array(self._values, dtype=np.float64),
        )

    def _runs(self, move: Move) -> list[list[tuple[int, int, int]]]:
        """Split off the changes to equations that the move changes in one go."""
        times = Counter(form for form, *_ in move.changes)
        runs: list[list[tuple[int, int, int]]] = [[], []]
        for change in move.changes:
            once = times[change[0]] == 1 and move.details[0] != MIRRORED_TOKENS
            runs[not (once and self._energy.is_bare_equation(change[0]))].append(change)
        return runs

    def _move(self, details: tuple[int, int, int, int], reach: int, direction: Terms) -> Move:
        """Changes that cancel are left out, as large steps would not cancel in floating point."""
        columns = self._energy.columns
        total = terms_of((form, a * b) for j, a in direction for form, b in columns[j])
        return Move(details, reach, [(form, 0, a) for form, a in total], [j for j, _ in direction])

    def _pairs(self, size: int, most: int) -> Iterator[tuple[int, int]]:
        """Yield all ascending pairs below `size`, or a sample that still connects them."""
        if size * (size - 1) <= 2 * max(most, 4 * size):
            return combinations(range(size), 2)
        drawn = (self._chance.sample(range(size), 2) for _ in range(max(most, 4 * size)))
        chain = ((k, k + 1) for k in range(size - 1))
        return iter(sorted({*chain, *((min(pair), max(pair)) for pair in drawn)}))

    def _within_rows(self, rows: Sequence[Sequence[tuple[int, int]]]) -> Iterator[Terms]:
        for row in rows:
            for first, second in self._pairs(len(row), _MOST_PAIRS // len(rows)):
                (i, a), (j, b) = row[first], row[second]
                yield (i, b // math.gcd(a, b)), (j, -a // math.gcd(a, b))

    def _in_lattice(self, rows: Sequence[Sequence[tuple[int, int]]]) -> Iterator[Terms]:
        """Yield a reduced basis of the equations' lattice, and sums that are no longer."""
        variables = list(Counter(j for row in rows for j, _ in row))
        if not rows or len(variables) > _LARGEST_LATTICE:
            return
        matrix = [[row.get(j, 0) for j in variables] for row in map(dict, rows)]
        basis = integer_kernel(matrix, len(variables))
        vectors = [terms_of(zip(variables, vector, strict=True)) for vector in basis]
        seen = {*vectors, *map(negated, vectors)}
        for _ in ticking(range(min(_LATTICE_TRIES, 10 * len(vectors) ** 2))):
            u, v = self._chance.choices(vectors, k=2)
            for total in (terms_of(u + v), terms_of(u + negated(v))):
                if total not in seen and 0 < _norm(total) <= max(_norm(u), _norm(v)):
                    seen |= {total, negated(total)}
                    vectors.append(total)
        yield from vectors


def _norm(vector: Terms) -> int:
    return sum([a * a for _, a in vector])
