"""The integer solutions of the equations, in coordinates that follow an order of the variables.

Choosing a variable takes one coordinate. All that then depends on no later one is forced, which
includes what no single equation shows, and needs no test of divisibility.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from ipcount.engines.search.plan import MAX_SPAN, Form, Group, Level, Limit, Member, range_of
from ipcount.errors import InapplicableError
from ipcount.kernels.lanes import Array
from ipcount.statement.constraints import AllDifferent, Clause, Condition, equal
from ipcount.statement.domain import Domain
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.turns import tick, ticking

_MAX_ENTRIES = 4_000_000
_MAX_COEFFICIENT, _MAX_VALUE = 2**16, 2**36  # with at most 2^10 levels, no sum passes 2^62
_MAX_LEVELS = 600


class Puzzle:
    """The constraints at one t, sorted by how a level treats them. Expressions are numbered."""

    def __init__(self, ground: Ground) -> None:
        self.ground, self.size = ground, len(ground.ranges)
        self._numbers = {Affine.of(j): j for j in range(self.size)}
        self.rows = [row for row in ground.rows if not ground.implies(row)]
        self.bounds = {j: Domain.between(*ends) for j, ends in enumerate(ground.ranges)}
        self.groups: list[list[int]] = []
        self.clauses: list[list[tuple[int, Domain]]] = []
        for row in ticking(self.rows):
            self._add_clause([Condition.of_row(row)])
        for j in (j for j, (low, high) in enumerate(ground.ranges) if low == high):
            self._add_clause([equal(Affine.of(j), ground.ranges[j][0])])
        for constraint in ticking(ground.constraints):
            if isinstance(constraint, Clause):
                self._add_clause(constraint.conditions)
            elif isinstance(constraint, AllDifferent):
                self._add_group(constraint.expressions)
            else:
                raise InapplicableError(f"{constraint.label} is of a kind that it does not serve")
        self.expressions = list(self._numbers)
        self.spans = [self._span([self.expressions[k] for k in group]) for group in self.groups]
        self.groups_of, self.clauses_of, self.rows_of = (
            defaultdict[int, list[int]](list) for _ in "abc"
        )
        for index, keys_of_each in (
            (self.groups_of, self.groups),
            (self.clauses_of, [[k for k, _ in clause] for clause in self.clauses]),
            (self.rows_of, [[j for j, _ in row.terms] for row in self.rows]),
        ):
            for position, keys in enumerate(keys_of_each):
                for key in keys:
                    index[key].append(position)

    def _number(self, expression: Affine) -> int:
        return self._numbers.setdefault(expression, len(self._numbers))

    def _span(self, expressions: list[Affine] | tuple[Affine, ...]) -> tuple[int, int]:
        lows, highs = zip(*map(self.ground.range_of, expressions), strict=True)
        return min(lows), max(highs)

    def _add_clause(self, conditions: list[Condition]) -> None:
        clause = []
        for expression, domain in map(Condition.normalised, conditions):
            possible = domain & Domain.between(*self.ground.range_of(expression))
            clause.append((self._number(expression), possible))
        if len(clause) == 1:
            self.bounds[clause[0][0]] = self.bounds.get(clause[0][0], possible) & possible
        else:
            self.clauses.append(clause)

    def _add_group(self, expressions: tuple[Affine, ...]) -> None:
        low, high = self._span(expressions)
        if high - low < MAX_SPAN:
            self.groups.append(list(map(self._number, expressions)))
            return
        for a, b in ticking(itertools.combinations(expressions, 2)):
            self._add_clause([~equal(a, b)])


@dataclass(frozen=True)
class Lattice:
    """Row k of `matrix` is expression k: a constant, then a coefficient for each coordinate."""

    puzzle: Puzzle
    matrix: Array
    ranges: tuple[tuple[int, int], ...] = ()  # of the coordinates that are chosen

    @classmethod
    def of(cls, puzzle: Puzzle) -> "Lattice | None":
        """None if the equations have no integer solution, or what they force breaks a
        constraint."""
        if len(puzzle.expressions) * puzzle.size > _MAX_ENTRIES:
            raise InapplicableError("it has too many variables and constraints")
        if any(domain.empty for domain in puzzle.bounds.values()):
            return None
        _require_small(
            [end for e in puzzle.expressions for end in puzzle.ground.range_of(e)], _MAX_VALUE
        )
        _require_small([a for e in puzzle.expressions for _, a in e.terms], _MAX_COEFFICIENT)
        matrix = np.zeros((len(puzzle.expressions), puzzle.size + 1), dtype=np.int64)
        for k, expression in enumerate(puzzle.expressions):
            matrix[k, 0] = expression.constant
            matrix[k, [j + 1 for j, _ in expression.terms]] = [a for _, a in expression.terms]
        for k, (low, high) in ((k, domain.hull()) for k, domain in puzzle.bounds.items()):
            if low == high and (pivot := _isolate(matrix, k, 1)):
                if (low - matrix[k, 0]) % pivot:
                    return None
                matrix[:, 0] += (low - matrix[k, 0]) // pivot * matrix[:, 1]
                matrix = np.delete(matrix, 1, axis=1)
                _require_small(matrix[:, 0], _MAX_VALUE)
        if matrix.shape[1] > _MAX_LEVELS:
            raise InapplicableError(f"it has over {_MAX_LEVELS} free variables")
        lattice = cls(puzzle, matrix)
        return lattice if lattice._constants_fit() else None

    @property
    def depth(self) -> int:
        return len(self.ranges)

    @property
    def dimension(self) -> int:
        return self.matrix.shape[1] - 1

    @property
    def known(self) -> Array:
        """For each expression, whether the chosen coordinates determine it."""
        return np.logical_not(self.matrix[:, self.depth + 1 :].any(axis=1))

    def groups(self) -> list[Group]:
        """Of a lattice in which nothing is chosen."""
        known, pairs = self.known, zip(self.puzzle.groups, self.puzzle.spans, strict=True)
        return [Group(*span, [int(self.matrix[k, 0]) for k in g if known[k]]) for g, span in pairs]

    def choices(self) -> list[list[int]]:
        """The open variables, in classes that force one another. Each has its best choice first."""
        free = self.matrix[: self.puzzle.size, self.depth + 1 :]
        divisors = np.gcd.reduce(free, axis=1)
        signs = np.sign(free[np.arange(len(free)), (free != 0).argmax(axis=1)])
        directions = free // np.where(divisors, divisors * signs, 1)[:, np.newaxis]
        ranges, classes = self.puzzle.ground.ranges, defaultdict(list)
        for j in np.flatnonzero(divisors).tolist():
            classes[directions[j].tobytes()].append((divisors[j], ranges[j][1] - ranges[j][0], j))
        return [[j for *_, j in sorted(members)] for members in classes.values()]

    def chosen(self, variable: int) -> tuple["Lattice", Level]:
        """With the next coordinate made the variable's value, or as near to it as can be."""
        matrix, column = self.matrix.copy(), self.depth + 1
        pivot = _isolate(matrix, variable, column)
        matrix[:, :column] -= np.outer(matrix[:, column], matrix[variable, :column] // pivot)
        _require_small(matrix[:, 0], _MAX_VALUE)
        _require_small(matrix[:, 1:], _MAX_COEFFICIENT)
        least, most = range_of(tuple(matrix[variable, :column].tolist()), self.ranges)
        low, high = self.puzzle.ground.ranges[variable]
        ends = (-((most - low) // pivot), (high - least) // pivot)
        _require_small(ends, _MAX_VALUE)
        following = Lattice(self.puzzle, matrix, (*self.ranges, ends))
        return following, following._level(self.known)

    def _level(self, before: Array) -> Level:
        puzzle, known = self.puzzle, self.known
        level, fresh = Level(*self.ranges[-1], [], [], []), np.flatnonzero(known & ~before).tolist()
        for k in fresh:
            form, domain = self._form(self.matrix[k]), puzzle.bounds.get(k)
            level.members.extend(Member(form, group) for group in puzzle.groups_of[k])
            ends = domain.hull() if domain else puzzle.ground.range_of(puzzle.expressions[k])
            if domain and domain.holes():
                level.clauses.append([(form, ~Domain.between(*ends) | domain)])
            # Once its variables are in range, so is an expression. But they may not all be known.
            whole = k >= puzzle.size and all(known[j] for j, _ in puzzle.expressions[k].terms)
            span = (
                puzzle.ground.range_of(puzzle.expressions[k])
                if whole
                else range_of(form, self.ranges)
            )
            if not Domain.between(*ends).decides(*span) or puzzle.groups_of[k]:
                level.limits.append(Limit(form, *ends, True))  # type: ignore[arg-type]
        for index in sorted({index for k in fresh for index in puzzle.clauses_of[k]}):
            if all(known[k] for k, _ in puzzle.clauses[index]):
                clause = puzzle.clauses[index]
                level.clauses.append([(self._form(self.matrix[k]), domain) for k, domain in clause])
        for index in sorted({index for k in fresh for index in puzzle.rows_of[k]}):
            level.limits.extend(self._look_ahead(index, known))
        return level

    def _look_ahead(self, index: int, known: Array) -> list[Limit]:
        """The known part of a row must leave what the other variables can supply."""
        ground, row = self.puzzle.ground, self.puzzle.rows[index]
        placed = Affine(tuple(term for term in row.terms if known[term[0]]))
        rest = Affine(tuple(term for term in row.terms if not known[term[0]]))
        if not rest.terms:
            return []
        (least, most), span = self._supply(rest), ground.range_of(placed)
        low, high = row.constant - most, row.constant - least if row.relation == "==" else span[1]
        if low <= span[0] and span[1] <= high:
            return []
        form = self._form(np.sum([a * self.matrix[j] for j, a in placed.terms], axis=0))
        fits = max(map(abs, form[1:])) < _MAX_COEFFICIENT and abs(form[0]) < _MAX_VALUE
        return [Limit(form, low, high, False)] if form[-1] and fits else []

    def _supply(self, rest: Affine) -> tuple[int, int]:
        least, most = self.puzzle.ground.range_of(rest)
        shared = set.intersection(*(set(self.puzzle.groups_of[j]) for j, _ in rest.terms))
        if (
            shared and len({a for _, a in rest.terms}) == 1
        ):  # different values cannot all be extreme
            (low, high), count = self.puzzle.spans[min(shared)], len(rest.terms)
            stair = count * (count - 1) // 2
            ends = sorted(
                rest.terms[0][1] * end for end in (count * low + stair, count * high - stair)
            )
            least, most = max(least, ends[0]), min(most, ends[1])
        return least, most

    def _form(self, row: Array) -> Form:
        return tuple(row[: self.depth + 1].tolist())

    def _constants_fit(self) -> bool:
        puzzle, known, values = self.puzzle, self.known, self.matrix[:, 0].tolist()
        clauses = [*puzzle.clauses, *([pair] for pair in puzzle.bounds.items())]
        groups = self.groups()
        return all(any(not known[k] or values[k] in d for k, d in c) for c in clauses) and all(
            len(set(used)) == len(used) and all(low <= value <= high for value in used)
            for low, high, used in groups
        )


def _isolate(matrix: Array, row: int, first: int) -> int:
    """By Euclid's steps on the columns from `first` on, leave the row one entry there, and return
    it."""
    while len(columns := first + np.flatnonzero(matrix[row, first:])):
        tick()
        least = columns[np.abs(matrix[row, columns]).argmin()]
        matrix[:, [first, least]] = matrix[:, [least, first]]
        matrix[:, first] *= np.sign(matrix[row, first])
        others = first + 1 + np.flatnonzero(matrix[row, first + 1 :])
        if not len(others):
            return int(matrix[row, first])
        matrix[:, others] -= np.outer(matrix[:, first], matrix[row, others] // matrix[row, first])
        _require_small(matrix[:, others], _MAX_COEFFICIENT)
    return 0


def _require_small(numbers: Array | list[int] | tuple[int, ...], limit: int) -> None:
    size = (
        np.abs(numbers).max(initial=0)
        if isinstance(numbers, np.ndarray)
        else max(map(abs, numbers), default=0)
    )
    if size >= limit:
        raise InapplicableError("its numbers are too large for a search in 64 bits")
