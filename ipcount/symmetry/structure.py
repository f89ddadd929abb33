"""A statement as a coloured graph, in a form that does not depend on how it was written.

Equations count by their span, and all-different and `!=` on variables by the pairs that they keep
apart. Everything else is an *item*: a colour, and a set of labelled variables or further items.
"""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, assert_never

import numpy as np
from flint import fmpz_mat, nmod_mat

from ipcount.caching import cached_property
from ipcount.geometry.tableau import pivot_columns
from ipcount.kernels.lanes import Array
from ipcount.statement import Statement
from ipcount.statement.constraints import (
    AllDifferent,
    Automaton,
    Circuit,
    Clause,
    Condition,
    Connected,
    Constraint,
    Product,
    Table,
)
from ipcount.statement.linear import Affine, Row, T
from ipcount.statement.pairs import kept_apart
from ipcount.symmetry.graph import Chain, Chooser, Graph, TooHardError, automorphisms, mixed
from ipcount.symmetry.group import Permutation
from ipcount.turns import ticking

Item = tuple[Hashable, frozenset[tuple[Hashable, Any]]]
MAX_DENSE = 700  # variables; beyond this, equations and pairs are items too
_EFFORT = 3000  # refinements
_PRIMES = (2**61 - 1, 2**31 - 1)


class Structure:
    """`marked` variables are only mapped to one another, and each symbol to itself.

    Any two variables of one of the `cliques` count as kept apart.
    """

    def __init__(
        self, statement: Statement, marked: Iterable[int] = (), cliques: Sequence[list[int]] = ()
    ) -> None:
        self.size, dense = statement.size, statement.size <= MAX_DENSE or bool(cliques)
        self.apart = np.zeros((self.size, self.size) if dense else (0, 0), dtype=bool)
        self._equations = [row for row in statement.system.rows if dense and row.relation == "=="]
        self._items = {_item("marked", [(0, j)]) for j in marked}
        self._items |= {_item(f"symbol {j}", [(0, j)]) for j in statement.symbols}
        self._items.update(
            _rows(r for r in statement.system.rows if not dense or r.relation != "==")
        )
        for constraint in ticking(statement.constraints):
            if dense and (variables := kept_apart(constraint)):
                self.apart[np.ix_(variables, variables)] = True
            else:
                self._items.add(_constraint(constraint))
        for clique in cliques:
            self.apart[np.ix_(clique, clique)] = True
        np.fill_diagonal(self.apart, False)

    def chain(self, choose: Chooser | None = None, effort: float = _EFFORT) -> Chain:
        """Find a stabiliser chain of the symmetries. It is empty if that takes too much effort."""
        try:
            return automorphisms(self.graph, choose, effort)
        except TooHardError:
            return Chain([], [])

    def all_apart(self, variables: Sequence[int]) -> bool:
        pairs = len(variables) * (len(variables) - 1)
        return not pairs or (
            len(self.apart) > 0 and self.apart[np.ix_(variables, variables)].sum() == pairs
        )

    def keeps(self, g: Permutation) -> bool:
        """Whether renaming each variable j to g[j] gives the same constraints."""
        if len(self.apart) and not np.array_equal(self.apart[np.ix_(g, g)], self.apart):
            return False
        moved = {item for j in range(self.size) if g[j] != j for item in self._items_of[j]}
        if not all(_image(item, g) in self._items for item in moved):
            return False
        if not self._equations:
            return True
        columns = [*g, self.size, self.size + 1]
        return (
            fmpz_mat([[row[j] for j in columns] for row in self._basis]) * self._kernel
        ).is_zero()

    @cached_property
    def graph(self) -> Graph:
        numbers: dict[Hashable, int] = {}  # of colours and labels
        nodes: dict[Item, int] = {}
        colours, edges = [0] * self.size, list[tuple[int, int, int]]()

        def node(item: Item | int) -> int:
            if isinstance(item, int):
                return item
            if item not in nodes:
                nodes[item] = here = len(colours)
                colours.append(numbers.setdefault(item[0], len(numbers) + 1))
                for label, member in item[1]:
                    number, there = numbers.setdefault(label, len(numbers) + 1), node(member)
                    edges.extend([(here, there, 2 * number), (there, here, 2 * number + 1)])
            return nodes[item]

        for item in ticking(self._items):
            node(item)
        hashed, pairs = mixed(np.array(colours, dtype=np.int64)), None
        if len(self.apart):
            projection = self._projection()
            invariants = (projection[:, -2], projection[:, -1], projection.diagonal())
            hashed[: self.size] = mixed(mixed(mixed(invariants[0]) + invariants[1]) + invariants[2])
            pairs = mixed(2 * projection[:, :-2] + self.apart.astype(np.uint64))
        sources, targets, labels = np.array(edges, dtype=np.int64).reshape(-1, 3).T
        return Graph(self.size, hashed, pairs, (sources, targets, mixed(labels)), self.keeps)

    @cached_property
    def _items_of(self) -> list[list[Item]]:
        items: list[list[Item]] = [[] for _ in range(self.size)]
        for item in ticking(self._items):
            for j in _variables(item):
                items[j].append(item)
        return items

    @cached_property
    def _basis(self) -> list[list[int]]:
        rows = [row.augmented(self.size) for row in self._equations]
        return [rows[k] for k in pivot_columns(fmpz_mat(rows).transpose())] or rows[:1]

    @cached_property
    def _kernel(self) -> fmpz_mat:
        return fmpz_mat(self._basis).nullspace()[0]

    def _projection(self) -> Array:
        """The variables' rows of the projection onto the equations' span, modulo a prime."""
        shape = (self.size + 2, self.size + 2)
        for prime in _PRIMES if self._equations else ():
            basis = nmod_mat(fmpz_mat(self._basis), prime)
            gram = basis * basis.transpose()
            if gram.det() != 0:
                entries = (basis.transpose() * gram.solve(basis)).entries()
                return np.array(list(map(int, entries)), dtype=np.uint64).reshape(shape)[:-2]
        return np.zeros(shape, dtype=np.uint64)[:-2]


def _item(colour: Hashable, members: Iterable[tuple[Hashable, Any]]) -> Item:
    return colour, frozenset(members)


def _form(expression: Affine) -> Item:
    colour = (dict(expression.terms).get(T, 0), expression.constant)
    return _item(colour, ((a, j) for j, a in expression.terms if j != T))


def _condition(condition: Condition) -> Item:
    """With both signs, as renaming can change which one is normal."""
    expression, domain = condition.normalised()
    return _item("in", [(domain, _form(expression)), (domain.preimage(-1, 0), _form(-expression))])


def _rows(rows: Iterable[Row]) -> Iterable[Item]:
    """One item for all rows on one expression."""
    merged: dict[Affine, Condition] = {}
    for condition in (Condition.of_row(row).normalised() for row in ticking(rows)):
        known = merged.get(condition.expression, condition)
        merged[condition.expression] = condition._replace(domain=condition.domain & known.domain)
    return (_item("some", [(0, _condition(condition))]) for condition in merged.values())


def _constraint(constraint: Constraint) -> Item:
    if isinstance(constraint, Clause):
        return _item("some", ((0, _condition(condition)) for condition in constraint.conditions))
    forms = list(map(_form, constraint.expressions))
    if isinstance(constraint, AllDifferent):
        return _item(("different", len(forms)), ((0, form) for form in forms))
    if isinstance(constraint, Table):
        rows = (_item("row", zip(row, forms, strict=True)) for row in constraint.rows)
        return _item("table", ((0, row) for row in rows))
    if isinstance(constraint, Product):
        return _item("product", zip((0, 1, 1), forms, strict=True))
    if isinstance(constraint, Connected):
        nodes = [_item("node", [(0, form)]) for form in forms]
        if len(set(nodes)) == len(nodes):
            edges = (_item("edge", [(0, nodes[u]), (0, nodes[v])]) for u, v in constraint.edges)
            return _item("connected", ((0, part) for part in (*nodes, *edges)))
    if isinstance(constraint, Circuit) and (sides := _nodes(constraint, forms)):
        return _item(("circuit", constraint.depot), ((0, node) for node in sides))
    if isinstance(constraint, Automaton | Circuit | Connected):
        return _item(constraint.description(), enumerate(forms))
    assert_never(constraint)


def _nodes(circuit: Circuit, forms: Sequence[Item]) -> list[Item] | None:
    """Return each node of a circuit as its two sides, which a reversal of all arcs exchanges.

    Return None if two arcs have one expression, as the nodes then do not show the graph.
    """
    if len(set(forms)) < len(forms):
        return None
    sides: dict[int, tuple[list[Item], list[Item]]] = {}
    for arc, form in zip(circuit.arcs, forms, strict=True):
        for side, node in enumerate(arc):
            sides.setdefault(node, ([], []))[side].append(form)
    return [
        _item(
            ("node", circuit.depot and not node),
            ((0, _item("side", ((0, form) for form in side))) for side in own),
        )
        for node, own in sides.items()
    ]


def _image(item: Item | int, g: Permutation) -> Item | int:
    if isinstance(item, int):
        return g[item]
    return item[0], frozenset([(label, _image(member, g)) for label, member in item[1]])


def _variables(item: Item | int) -> set[int]:
    return {item} if isinstance(item, int) else set().union(*(_variables(m) for _, m in item[1]))
