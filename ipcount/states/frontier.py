"""The open constraints as the variables are placed one by one, and how many states they allow."""

import copy
import math
from collections import Counter
from collections.abc import Set
from typing import NamedTuple

import numpy as np

from ipcount.states import widths
from ipcount.states.presolve import Reduced
from ipcount.turns import tick, ticking

MAX_TRACKED_EQUATIONS = 400
_SHORT_ROW = 6  # variables; such inequalities often keep the same few values between them
_RIVAL_CLASSES = 40  # that a constraint is compared with


class Touch(NamedTuple):
    """How a step changes one constraint. The variables that remain can supply least..most."""

    constraint: int
    coefficient: int
    least: int
    most: int
    equation: bool
    opens: bool
    closes: bool


class Placing(NamedTuple):
    variable: int
    upper: int
    touches: list[Touch]
    classes: list[list[int]]  # interchangeable open constraints, whose residuals are then sorted
    ranges: dict[int, tuple[int, int]]  # of the residuals after the step
    exchanges: bool  # whether the sorting also exchanges variables


class Frontier:
    def __init__(self, problem: Reduced) -> None:
        self._problem = problem
        constraints = problem.constraints
        entries: dict[int, list[tuple[int, int]]] = {j: [] for j in problem.upper}
        for i, constraint in enumerate(constraints):
            for j, coefficient in constraint.terms:
                entries[j].append((i, coefficient))
        self._columns = {j: (problem.upper[j], frozenset(entries[j])) for j in entries}
        self._others_of: dict[int, list[int]] = {j: [] for j in problem.upper}
        for k, other in enumerate(problem.remembering):
            for j in other.variables:
                self._others_of[j].append(k)
        self._placed: set[int] = set()
        self._unplaced: dict[int, int] = {}  # of the variables of each open one of those
        self._column_counts = Counter(c for j, c in self._columns.items() if j not in problem.tied)
        self.remaining = [frozenset(j for j, _ in constraint.terms) for constraint in constraints]
        self._supply = [
            (
                sum(a * problem.upper[j] for j, a in constraint.terms if a < 0),
                sum(a * problem.upper[j] for j, a in constraint.terms if a > 0),
            )
            for constraint in constraints
        ]
        self.ranges: dict[int, tuple[int, int]] = {}
        self._classes: list[list[int]] = []
        equations = [i for i, constraint in enumerate(constraints) if constraint.equation]
        self._equation_index = {i: k for k, i in enumerate(equations[:MAX_TRACKED_EQUATIONS])}
        # Its rows are the combinations of equations in which all placed variables cancel.
        self._invariants = np.eye(len(self._equation_index))

    def copy(self) -> "Frontier":
        twin = copy.copy(self)
        twin._column_counts, twin.remaining = self._column_counts.copy(), self.remaining[:]
        twin._supply = self._supply[:]
        twin._placed = {*self._placed}
        twin._unplaced = {**self._unplaced}
        return twin

    def place(self, variable: int) -> Placing:
        tick()
        upper, entries = column = self._columns[variable]
        self._column_counts[column] -= variable not in self._problem.tied
        self.ranges = dict(self.ranges)
        self._placed.add(variable)
        for k in self._others_of[variable]:
            if left := self._unplaced.pop(k, len(self._problem.remembering[k].variables)) - 1:
                self._unplaced[k] = left
        touches = [self._touch(variable, i, coefficient) for i, coefficient in sorted(entries)]
        self._regroup([touch.constraint for touch in touches])
        self._update_invariants(entries)
        classes = [members for members in self._classes if len(members) > 1]
        for members in classes:
            lows, highs = zip(*(self.ranges[i] for i in members), strict=True)
            self.ranges |= dict.fromkeys(members, (min(lows), max(highs)))
        exchanges = any(
            len(self.remaining[i]) > 1 or self.remaining[i] != self.remaining[members[0]]
            for members in classes
            for i in members
        )
        return Placing(variable, upper, touches, classes, self.ranges, exchanges)

    def log_states(self) -> float:
        """The logarithm of a rough count: the points of the residuals' box that keep the
        invariants, by a normal approximation, up to the order within each class."""
        spans = {i: max(1, high - low + 1) for i, (low, high) in self.ranges.items()}
        total, short = 0.0, []
        for members in self._classes:
            width = math.log(math.comb(spans[members[0]] + len(members) - 1, len(members)))
            scopes = [self._problem.scopes[i] for i in members]
            if len(scopes[0]) <= _SHORT_ROW and not self._problem.constraints[members[0]].equation:
                short.append((self._placed & frozenset().union(*scopes), width))
            else:
                total += width
        total += widths.log_shared(short, self._problem.upper, self._log_chance_among)
        others = [self._problem.remembering[k] for k in self._unplaced]
        rest = widths.log_states(others, self._placed, self._problem.upper) if others else 0.0
        return max(0.0, total + self._log_chance_of_invariants(spans)) + rest

    def _log_chance_among(self, variables: Set[int]) -> float:
        """Estimate the share of these variables' values that meet the inequalities among them."""
        problem, total = self._problem, 0.0
        for i in {i for j in variables for i, _ in self._columns[j][1] if not self.remaining[i]}:
            terms, limit, equation = problem.constraints[i]
            if not equation and problem.scopes[i] <= variables:
                sizes = [(_clipped(a), _clipped(problem.upper[j])) for j, a in terms]
                excess = sum(a * upper for a, upper in sizes) / 2 - _clipped(limit) - 0.5
                variance = sum(a * a * upper * (upper + 2) for a, upper in sizes) / 12
                total += math.log(max(math.erfc(excess / math.sqrt(2 * variance)) / 2, 1e-9))
        return total

    def _touch(self, variable: int, i: int, coefficient: int) -> Touch:
        constraint, reach = self._problem.constraints[i], coefficient * self._columns[variable][0]
        least, most = self._supply[i][0] - min(0, reach), self._supply[i][1] - max(0, reach)
        self._supply[i] = (least, most)
        self.remaining[i] -= {variable}
        opens, closes = i not in self.ranges, not self.remaining[i]
        low, high = self.ranges.pop(i, (constraint.limit, constraint.limit))
        if not closes:
            low, high = low - max(0, reach), high - min(0, reach)
            self.ranges[i] = (min(max(low, least), most), max(min(high, most), least))
        return Touch(i, coefficient, least, most, constraint.equation, opens, closes)

    def _regroup(self, touched: list[int]) -> None:
        """Only a constraint that the variable was in can leave a class, or join one."""
        moved = set(touched)
        classes = [kept for c in self._classes if (kept := [i for i in c if i not in moved])]
        for i in ticking(filter(self.ranges.__contains__, touched)):
            recent = classes[-_RIVAL_CLASSES:]
            home = next((members for members in recent if self._swappable(i, members[0])), None)
            if home is None:
                classes.append([i])
            else:
                home.append(i)
        self._classes = classes

    def _swappable(self, i: int, k: int) -> bool:
        """Whether exchanging two constraints maps the remaining variables onto themselves."""
        constraints = self._problem.constraints
        if self._supply[i] != self._supply[k] or constraints[i].equation != constraints[k].equation:
            return False
        if len(self.remaining[i]) != len(self.remaining[k]):
            return False
        if not self._problem.tied.isdisjoint(self.remaining[i] | self.remaining[k]):
            return False
        swap = {i: k, k: i}
        sizes = [sorted(a for j, a in constraints[r].terms if j in self.remaining[r]) for r in swap]
        if sizes[0] != sizes[1]:  # this spares building the images of long columns
            return False
        for j in self.remaining[i]:
            upper, entries = self._columns[j]
            image = (upper, frozenset([(swap.get(row, row), a) for row, a in entries]))
            if self._column_counts.get(image) != self._column_counts[upper, entries]:
                return False
        return True

    def _update_invariants(self, entries: frozenset[tuple[int, int]]) -> None:
        index = self._equation_index
        drift = np.zeros(len(self._invariants))
        if not len(drift):
            return
        for i, coefficient in entries:
            if i in index:
                drift += self._invariants[:, index[i]] * _clipped(coefficient)
        moved = np.flatnonzero(np.abs(drift) > 1e-9)
        if len(moved):
            pivot = moved[np.abs(drift[moved]).argmin()]
            invariants = self._invariants.copy()
            invariants[moved] -= np.outer(drift[moved] / drift[pivot], invariants[pivot])
            self._invariants = np.delete(invariants, pivot, axis=0)

    def _log_chance_of_invariants(self, spans: dict[int, int]) -> float:
        placed, spread = np.zeros((2, len(self._equation_index)))
        for i, k in self._equation_index.items():
            limit = self._problem.constraints[i].limit
            if i in self.ranges:
                placed[k] = _clipped(2 * limit - sum(self.ranges[i])) / 2
                spread[k] = math.sqrt((_clipped(spans[i]) ** 2 - 1) / 12)
            elif not self.remaining[i]:
                placed[k] = _clipped(limit)
        live = self._invariants[np.abs(self._invariants) @ spread > 1e-9]
        scaled, miss = live * spread, live @ placed
        # The added identity makes the chance 1 where nothing varies.
        covariance = 2 * math.pi * scaled @ scaled.T + np.eye(len(live))
        try:
            penalty = math.pi * miss @ np.linalg.solve(covariance, miss)
        except np.linalg.LinAlgError:
            return 0.0
        return -float(np.linalg.slogdet(covariance)[1]) / 2 - float(penalty)


def _clipped(number: int) -> float:
    return float(max(-(10**30), min(number, 10**30)))
