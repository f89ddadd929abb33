"""The core kinds of constraint, each with its definition. All other kinds are rewritten to these.

`holds` takes the values of all variables, followed by t.
"""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from ipcount.caching import cached_property
from ipcount.statement.components import components
from ipcount.statement.domain import NONNEGATIVE, ZERO, Domain
from ipcount.statement.linear import Affine, Row, Substitution


@dataclass(frozen=True)
class _Kind:
    """A condition on the values of some expressions."""

    expressions: tuple[Affine, ...]
    label: str = field(default="", compare=False, kw_only=True)

    def accepts(self, values: Sequence[int]) -> bool:
        """The definition, on the values of the expressions."""
        raise NotImplementedError

    def holds(self, values: Sequence[int]) -> bool:
        return self.accepts([expression.value(values) for expression in self.expressions])

    def on(self, expressions: Iterable[Affine]) -> Self:
        """Return the same condition on other expressions."""
        return replace(self, expressions=tuple(expressions))

    def substituted(self, image: Substitution) -> Self:
        return self.on([expression.substituted(image) for expression in self.expressions])

    @cached_property
    def variables(self) -> frozenset[int]:
        return frozenset(j for expression in self.expressions for j, _ in expression.terms)

    def identity(self) -> list[Any]:
        """Return the JSON data that names this constraint in a checkpoint."""
        name, *data = self.description()
        return [name, [[e.terms, e.constant] for e in self.expressions], *data]

    def description(self) -> tuple[Any, ...]:
        """Return the kind's stored name, and all that it holds beside the expressions."""
        raise NotImplementedError


class Condition(NamedTuple):
    """That an expression lies in a domain."""

    expression: Affine
    domain: Domain

    @classmethod
    def of_row(cls, row: Row) -> "Condition":
        least = int(row.relation == ">")
        return cls(row.slack, ZERO if row.relation == "==" else Domain.between(least, None))

    def __invert__(self) -> "Condition":
        return Condition(self.expression, ~self.domain)

    def normalised(self) -> "Condition":
        """The same, on coprime coefficients of which the last is positive, and no constant."""
        terms, constant = self.expression.terms, self.expression.constant
        if not terms:
            return Condition(Affine(), Domain(constant in self.domain, ()))
        factor = math.gcd(*(a for _, a in terms)) * (1 if terms[-1][1] > 0 else -1)
        if factor == 1 and not constant:
            return self
        primitive = Affine(tuple((j, a // factor) for j, a in terms))
        return Condition(primitive, self.domain.preimage(factor, constant))

    def hull_rows(self, label: str = "") -> list[Row]:
        """Rows that say the same, but for the holes of the domain."""
        if self.domain.empty:
            return [Row((), ">=", 0, 1, label)]
        low, high = self.domain.hull()
        if low is not None and low == high:
            return [(self.expression - low).row("==", label)]
        sides = [] if low is None else [self.expression - low]
        sides += [] if high is None else [-self.expression + high]
        return [side.row(">=", label) for side in sides]


def equal(left: Affine, right: Affine | int) -> Condition:
    return Condition(left - right, ZERO)


def at_least(left: Affine, right: Affine | int) -> Condition:
    return Condition(left - right, NONNEGATIVE)


@dataclass(frozen=True)
class Clause(_Kind):
    """Some expression lies in its domain. This covers `!=`, holes, guards and disjunctions."""

    domains: tuple[Domain, ...]

    def description(self) -> tuple[Any, ...]:
        return "Clause", [domain.to_json() for domain in self.domains]

    def accepts(self, values: Sequence[int]) -> bool:
        return any(value in domain for value, domain in zip(values, self.domains, strict=True))

    @classmethod
    def of(cls, conditions: Iterable[Condition], label: str = "") -> "Clause":
        """With conditions normalised, merged where they share an expression, and sorted."""
        merged: dict[Affine, Domain] = {}
        for expression, domain in map(Condition.normalised, conditions):
            merged[expression] = merged[expression] | domain if expression in merged else domain
        kept = sorted(expression for expression, domain in merged.items() if not domain.empty)
        return cls(tuple(kept), tuple(merged[expression] for expression in kept), label=label)

    @property
    def conditions(self) -> list[Condition]:
        return list(map(Condition, self.expressions, self.domains))


@dataclass(frozen=True)
class AllDifferent(_Kind):
    """No two of the values are equal."""

    def description(self) -> tuple[Any, ...]:
        return ("AllDifferent",)

    def accepts(self, values: Sequence[int]) -> bool:
        return len(set(values)) == len(values)


@dataclass(frozen=True)
class Table(_Kind):
    """The values are one of the rows."""

    rows: tuple[tuple[int, ...], ...]

    def description(self) -> tuple[Any, ...]:
        return "Table", self.rows

    def accepts(self, values: Sequence[int]) -> bool:
        return tuple(values) in self._members

    @cached_property
    def _members(self) -> frozenset[tuple[int, ...]]:
        return frozenset(self.rows)


@dataclass(frozen=True)
class Automaton(_Kind):
    """The values lead from the start to a final state. No state has a letter twice."""

    start: int
    finals: tuple[int, ...]
    transitions: tuple[tuple[int, int, int], ...]  # from, letter, to

    def description(self) -> tuple[Any, ...]:
        return "Automaton", self.start, self.finals, self.transitions

    def accepts(self, values: Sequence[int]) -> bool:
        state: int | None = self.start
        for value in values:
            state = self.moves.get((state, value))
        return state in self.finals

    @cached_property
    def moves(self) -> dict[tuple[int | None, int], int]:
        return {(state, letter): following for state, letter, following in self.transitions}


@dataclass(frozen=True)
class Product(_Kind):
    """The first value is the product of the other two."""

    def description(self) -> tuple[Any, ...]:
        return ("Product",)

    def accepts(self, values: Sequence[int]) -> bool:
        return values[0] == values[1] * values[2]


@dataclass(frozen=True)
class Circuit(_Kind):
    """The arcs whose value is 1 form one cycle, and a loop at each node that it leaves out.

    With a depot, they form any number of cycles through node 0, which takes no loop.
    """

    arcs: tuple[tuple[int, int], ...]
    depot: bool

    def description(self) -> tuple[Any, ...]:
        return "Circuit", self.arcs, self.depot

    def accepts(self, values: Sequence[int]) -> bool:
        chosen = [arc for arc, value in zip(self.arcs, values, strict=True) if value]
        leaving, entering = Counter(a for a, _ in chosen), Counter(b for _, b in chosen)
        if any(leaving[node] != 1 or entering[node] != 1 for node in self.nodes):
            return False
        moves = [(a, b) for a, b in chosen if a != b]
        root = 0 if self.depot or not moves else moves[0][0]
        successor, reached = dict(moves), 0
        for node in (b for a, b in moves if a == root):
            reached += 1
            while node != root:
                node, reached = successor[node], reached + 1
        return reached == len(moves) and not (self.depot and (0, 0) in chosen)

    @cached_property
    def nodes(self) -> list[int]:
        """Those that are entered and left exactly once."""
        return sorted({node for arc in self.arcs for node in arc if node or not self.depot})


@dataclass(frozen=True)
class Connected(_Kind):
    """Each value is 0 or 1, and the edges connect the nodes that have 1, if there are any."""

    edges: tuple[tuple[int, int], ...]

    def description(self) -> tuple[Any, ...]:
        return "Connected", self.edges

    def accepts(self, values: Sequence[int]) -> bool:
        scopes = [(v,) for v, value in enumerate(values) if value]
        joined = [edge for edge in self.edges if values[edge[0]] and values[edge[1]]]
        return len(components([*scopes, *joined])) <= 1

    @cached_property
    def neighbours(self) -> list[list[int]]:
        near: list[list[int]] = [[] for _ in self.expressions]
        for u, v in self.edges:
            near[u].append(v)
            near[v].append(u)
        return near

    def by_distances(self, first: int) -> tuple[list[tuple[int, int]], list[list[Condition]]]:
        """Return the ranges of new variables from index `first` on, and clauses that say the same.

        The values determine the new variables. One for each node says whether it or an earlier one
        is chosen. Another is its distance from the first chosen node, or too large if it has 0.
        """
        size, seen_before = len(self.expressions), ~equal(Affine(), 0)
        distances, clauses = [Affine.of(first + size + v) for v in range(size)], []
        for v, (value, distance) in enumerate(zip(self.expressions, distances, strict=True)):
            absent, seen = equal(value, 0), equal(Affine.of(first + v), 1)
            near = [distances[u] for u in self.neighbours[v]]
            clauses += [[absent, seen], [~seen_before, seen], [~absent, seen_before, ~seen]]
            clauses += [[~absent, equal(distance, size)], [absent, ~at_least(distance, size)]]
            clauses.append([absent, seen_before, equal(distance, 0)])
            clauses.append([absent, ~seen_before, *(at_least(distance, d + 1) for d in near)])
            clauses += [[absent, at_least(d + 1, distance)] for d in near]
            seen_before = seen
        return [(0, 1)] * size + [(0, size)] * size, clauses


# Code that treats each kind in its own way ends in `assert_never`, so mypy finds it for a new one.
Constraint = Clause | AllDifferent | Table | Automaton | Product | Circuit | Connected
