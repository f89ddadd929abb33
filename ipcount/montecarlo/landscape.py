"""A statement as annealing sees it: a set of known size, an energy on it, and moves within it."""

import math

import numpy as np

from ipcount.kernels.lanes import LANES, Array, aligned_vectors
from ipcount.montecarlo.arrangements import arranged
from ipcount.montecarlo.energy import Energy, packed
from ipcount.montecarlo.energy_kernel import AUTOMATON, CONNECTED
from ipcount.montecarlo.moves import Menu, has_tokens
from ipcount.montecarlo.simplifying import Simplified, limits_of
from ipcount.runtime.pace import Work
from ipcount.statement.linear import Affine
from ipcount.turns import ticking

# For one particle, in branches of scalar code.
_MOVE, _CHANGE, _RIVAL, _DATUM = 1.5, 0.1, 0.03, 0.03


class Landscape:
    """The set is a product of arrangements, and of ranges for the other variables."""

    def __init__(self, simplified: Simplified) -> None:
        self._images = simplified.images
        self._arrangements, ground = arranged(simplified.ground)
        self._lows = np.array([low for low, _ in ground.ranges], dtype=object)
        taken = {j for arrangement in self._arrangements for j in arrangement.variables}
        self._ranges = {j: r for j, r in enumerate(ground.ranges) if j not in taken and r[0] < r[1]}
        self.variables = len(taken) + len(self._ranges)
        self.log_size = math.fsum(
            [math.log(high - low + 1) for low, high in self._ranges.values()]
            + [arrangement.log_size for arrangement in self._arrangements]
        )

        energy, limits = Energy(ground), limits_of(ground)
        assert limits is not None
        for expression, ends in limits.items():
            energy.limit(expression, *ends)
        for constraint in ticking(ground.constraints):
            energy.add(constraint)
        for j in self._ranges:
            energy.confine(j)
        with_tokens = [has_tokens(arrangement, energy) for arrangement in self._arrangements]
        swapped = [
            a for a, tokens in zip(self._arrangements, with_tokens, strict=True) if not tokens
        ]
        for slot in (slot for arrangement in swapped for slot in arrangement.slots):
            energy.form(slot)

        menu = Menu(energy)
        self._tokens = {
            k: menu.add_tokens(a) for k, a in enumerate(self._arrangements) if with_tokens[k]
        }
        menu.add_swaps(swapped)
        menu.add_steps(self._ranges, [e for e, (low, high) in limits.items() if low == high])
        self.penalties, self.moves, self.height = energy.tables(), menu.tables(), menu.rows + 2
        self.work_rows, self.least_penalty = energy.work_rows, energy.least_penalty
        self._forms = energy.forms
        # A term with coefficient 0 gives every form one.
        terms = [form.terms or ((0, 0),) for form in energy.forms]
        self._starts, self._terms = packed([[j for j, _ in some] for some in terms])
        self._coefficients = packed([[a for _, a in some] for some in terms], np.int64)[1]
        self._constants = np.array([form.constant for form in energy.forms], dtype=np.int64)
        self.move_work = Work(branches=self._mean_cost())

    def drawn(self, particles: int, chance: np.random.Generator) -> Array:
        """Return the state of so many uniform points of the set, as blocks of rows of lanes."""
        points = np.zeros((particles, max(1, len(self._lows))), dtype=np.int64)
        rows = np.zeros((particles, self.height))
        if self._ranges:
            lows, highs = zip(*self._ranges.values(), strict=True)
            shape = (particles, len(lows))
            points[:, list(self._ranges)] = chance.integers(lows, highs, shape, endpoint=True)
        for k, arrangement in enumerate(self._arrangements):
            places = arrangement.drawn(particles, chance)
            points[:, arrangement.variables] = arrangement.variables_at(places)
            if tokens := self._tokens.get(k):
                if arrangement.mirrored:
                    places = np.hstack([places, len(arrangement.slots) + ~places[:, ::-1]])
                by_value = tokens.by_slot[np.argsort(places, axis=1)].reshape(particles, -1)
                rows[:, tokens.first_row : tokens.first_row + tokens.by_slot.size] = by_value
        if self._forms:
            products = points[:, self._terms] * self._coefficients
            sums = np.add.reduceat(products, self._starts[:-1], axis=1)
            rows[:, : len(self._forms)] = sums + self._constants
        state = aligned_vectors(particles // LANES, self.height)
        state[:] = rows.reshape(-1, LANES, self.height).transpose(0, 2, 1)
        return state

    def solution(self, rows: Array) -> list[int]:
        """Return the values of the statement's variables in the particle that has these rows."""
        point = self._lows.copy()
        for j in self._ranges:
            point[j] = int(rows[self._forms[Affine.of(j)]])
        for k, arrangement in enumerate(self._arrangements):
            if tokens := self._tokens.get(k):
                slots = rows[tokens.first_row :: tokens.by_slot.shape[1]][: len(tokens.by_slot)]
                places = np.argsort(slots)[: len(arrangement.leading)]
            else:
                held = [rows[self._forms[slot]] for slot in arrangement.leading]
                places = np.searchsorted(arrangement.values, held)
            point[arrangement.variables] = arrangement.variables_at(places).tolist()
        values = point.tolist()
        return [image.value(values) for image in self._images]

    def _mean_cost(self) -> float:
        moves, starts, data = self.moves, self.penalties.rule_starts, self.penalties.rules
        kinds, second = data[starts[:-1]], data[np.minimum(starts[:-1] + 1, len(data) - 1)]
        # An automaton reads its data for each letter, and components are found lane by lane.
        rounds = np.select([kinds == AUTOMATON, kinds == CONNECTED], [second, 8], 1)
        rules = _DATUM * np.diff(starts) * rounds
        forms = _CHANGE + _RIVAL * np.diff(self.penalties.rival_starts)
        costs = _sums(forms[moves.changes[:, 0]], moves.change_starts[::2])
        costs += _sums(rules[moves.checks], moves.check_starts)
        means = _sums(costs, moves.family_starts) / np.diff(moves.family_starts)
        return _MOVE + round(math.fsum(means * np.diff(moves.shares, prepend=0)), 2)


def _sums(values: Array, starts: Array) -> Array:
    return np.diff(np.concatenate([[0.0], np.cumsum(values)])[starts])
