"""Writes constraints as the tables of penalties that energy_kernel.py reads."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import accumulate, chain
from typing import Any, assert_never

import numpy as np

from ipcount.errors import InapplicableError
from ipcount.kernels.lanes import Array
from ipcount.montecarlo import energy_kernel as kinds
from ipcount.montecarlo.energy_kernel import FAR, FORBIDDEN, Penalties
from ipcount.statement.constraints import (
    AllDifferent,
    Automaton,
    Circuit,
    Clause,
    Connected,
    Constraint,
    Product,
    Table,
)
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.turns import ticking

_LARGEST = 2**50
_MOST_RIVALS = 3 * 10**7
_ONE = Affine((), 1)


def packed(lists: Sequence[Sequence[Any]], dtype: type = np.int32) -> tuple[Array, Array]:
    """Return where each list starts and where the last ends, and all of them in a row."""
    starts = np.array([0, *accumulate(map(len, lists))], dtype=np.int32)
    return starts, np.fromiter(chain.from_iterable(lists), dtype, starts[-1])


class Energy:
    """The forms that particles keep track of, and the penalties on them."""

    def __init__(self, ground: Ground) -> None:
        self._ground = ground
        self.forms: dict[Affine, int] = {}
        self.limits: list[tuple[float, float, float]] = []
        self.rules: list[list[float]] = []
        self.columns = defaultdict[int, list[tuple[int, int]]](list)  # forms, by their variables
        self.rules_of = defaultdict[int, set[int]](set)  # by their variables
        self.groups_of = defaultdict[int, list[list[int]]](list)  # of rivals, by their forms
        self.in_constraints: set[int] = set()  # the forms that rules and rivals read
        self.work_rows = 1
        self.least_penalty = 1.0

    def form(self, expression: Affine) -> int:
        """Return the number of an expression's form, which is added if it is new."""
        if expression not in self.forms:
            ranges = self._ground.ranges
            terms = sum(abs(a) * max(map(abs, ranges[j])) for j, a in expression.terms)
            if terms + abs(expression.constant) >= _LARGEST:
                raise InapplicableError("its sums can pass 2^50")
            for j, a in expression.terms:
                self.columns[j].append((len(self.forms), a))
            self.forms[expression] = len(self.forms)
            self.limits.append((0.0, 0.0, 0.0))
        return self.forms[expression]

    def confine(self, variable: int) -> None:
        """Keep a variable within its range."""
        self.limits[self.form(Affine.of(variable))] = (*self._ground.ranges[variable], FORBIDDEN)

    def limit(self, expression: Affine, low: int, high: int) -> None:
        """Penalise the square of an expression's distance from an interval."""
        self.limits[self.form(expression - low)] = (0, high - low, self._weight(expression))

    def add(self, constraint: Constraint) -> None:
        """Penalise the distance from the nearest values that a constraint accepts."""
        self.in_constraints.update(group := list(map(self.form, constraint.expressions)))
        if isinstance(constraint, AllDifferent):
            for form in group:
                self.groups_of[form].append(group)
            return
        for j in constraint.variables:
            self.rules_of[j].add(len(self.rules))
        self.rules.append(self._rule(constraint))

    def is_bare_equation(self, form: int) -> bool:
        """Say whether a form should be 0, and has no other use."""
        low, high, weight = self.limits[form]
        return bool(weight) and low == high and form not in self.in_constraints

    def tables(self) -> Penalties:
        groups = [self.groups_of.get(form, ()) for form in range(len(self.forms))]
        if sum(len(group) for some in groups for group in some) > _MOST_RIVALS:
            raise InapplicableError("too many pairs of its values must differ")
        rivals = [sorted(set(chain(*some)) - {k}) for k, some in enumerate(ticking(groups))]
        limits = np.array(self.limits, dtype=np.float64).reshape(-1, 3)
        return Penalties(limits, *packed(rivals), *packed(self.rules, np.float64))

    def _weight(self, expression: Affine) -> float:
        """Measure a distance in typical steps, so that constraints take hold together."""
        squares = [a * a for _, a in expression.terms] or [1]
        return self._noted(len(squares) / sum(squares))

    def _noted(self, weight: float) -> float:
        self.least_penalty = min(self.least_penalty, weight)
        return weight

    def _rule(self, c: Clause | Product | Table | Automaton | Circuit | Connected) -> list[float]:
        forms = list(map(self.form, c.expressions))
        if isinstance(c, Clause):
            intervals = (
                (form, _end(low, -FAR), _end(high, FAR), self._weight(expression))
                for form, (expression, domain) in zip(forms, c.conditions, strict=True)
                for low, high in domain.intervals()
            )
            return [kinds.CLAUSE, *chain(*intervals)]
        if isinstance(c, Product):
            x, y = (max(1, *map(abs, self._ground.range_of(e))) for e in c.expressions[1:])
            return [kinds.PRODUCT, *forms, self._noted(1 / (x * y))]
        if isinstance(c, Table):
            return [kinds.TABLE, len(forms), *forms, *chain(*c.rows)]
        if isinstance(c, Automaton):
            states = _numbered([c.start, *(s for a, _, b in c.transitions for s in (a, b))])
            self.work_rows = max(self.work_rows, 2 * len(states))
            moves = chain(*((states[a], letter, states[b]) for a, letter, b in c.transitions))
            finals = (state in c.finals for state in states)
            return [kinds.AUTOMATON, len(forms), len(states), *forms, *finals, *moves]
        if isinstance(c, Connected):
            return self._connected(forms, [(u, v, self.form(_ONE)) for u, v in c.edges])
        if isinstance(c, Circuit):
            nodes = _numbered([*[0] * c.depot, *c.nodes])
            present, edges = [_ONE] * len(nodes), []
            for (a, b), literal, form in zip(c.arcs, c.expressions, forms, strict=True):
                if a == b:
                    present[nodes[a]] -= literal
                else:
                    edges.append((nodes[a], nodes[b], form))
            self.in_constraints.update(forms := list(map(self.form, present)))
            return self._connected(forms, edges)
        assert_never(c)

    def _connected(self, nodes: list[int], edges: list[tuple[int, int, int]]) -> list[float]:
        self.work_rows = max(self.work_rows, len(nodes) + 1)
        return [kinds.CONNECTED, len(nodes), *nodes, *chain(*edges)]


def _end(end: int | None, otherwise: float) -> float:
    return otherwise if end is None else max(-FAR, min(FAR, end))


def _numbered(items: Iterable[int]) -> dict[int, int]:
    return {item: k for k, item in enumerate(dict.fromkeys(items))}
