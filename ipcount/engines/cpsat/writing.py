"""Writes a statement at one t as a CP-SAT model, in the forms that CP-SAT enumerates rightly.

Those are linear constraints with guards, and constraints without guards on distinct, plain
variables. Each variable that is added for them is a function of the statement's own.
"""

from collections.abc import Iterable, Sequence
from typing import assert_never

from ipcount.engines.cpsat.solver import is_valid
from ipcount.errors import InapplicableError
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
from ipcount.statement.domain import ZERO, Domain
from ipcount.statement.ground import Ground, undecided
from ipcount.statement.linear import Affine, Terms
from ipcount.turns import ticking

_LARGEST = 2**62 - 1
_EXACT_FLOATS = 2**52  # CP-SAT compares objective values as floats
_TOO_LARGE = "its numbers are too large for CP-SAT's 64-bit arithmetic"


def proto_text(ground: Ground, cost: Affine | None = None) -> str:
    """The first variables of the model are the statement's."""
    parts = _Writer(ground).parts
    if cost and cost.terms:
        if max(map(abs, ground.range_of(cost - cost.constant))) > _EXACT_FLOATS:
            raise InapplicableError(_TOO_LARGE)
        parts.append(f"objective {{ {_weighted(cost.terms)} }}")
    if not is_valid(text := "\n".join(parts)):
        raise InapplicableError(_TOO_LARGE)
    return text


def _numbers(field: str, numbers: Iterable[int]) -> str:
    numbers = list(map(int, numbers))
    if numbers and (max(numbers) > _LARGEST or min(numbers) < -_LARGEST):
        raise InapplicableError(_TOO_LARGE)
    return f"{field}: {numbers} "


def _weighted(terms: Terms) -> str:
    return f"vars: {[j for j, _ in terms]} " + _numbers("coeffs", [a for _, a in terms])


def _each(field: str, variables: Iterable[int]) -> str:
    return "".join(f"{field} {{ vars: {j} coeffs: 1 }} " for j in variables)


class _Writer:
    """In protobuf's text format, which is far quicker to fill in than the proto itself."""

    def __init__(self, ground: Ground) -> None:
        self.parts: list[str] = []
        self._ground = Ground([], [], [])
        self._literals: dict[Condition, int] = {}
        for low, high in ground.ranges:
            self._variable(low, high)
        for row in ticking(ground.rows):
            self._require(Condition.of_row(row))
        for constraint in ticking(ground.constraints):
            self._add(constraint)

    def _add(self, constraint: Constraint) -> None:
        if isinstance(constraint, Clause):
            return self._clause(constraint.conditions)
        if isinstance(constraint, Connected):
            return self._connected(constraint)
        variables = self._plain(constraint.expressions, boolean=isinstance(constraint, Circuit))
        match constraint:
            case AllDifferent():
                self._write("all_diff", _each("exprs", variables))
            case Table():
                values = _numbers("values", (v for row in constraint.rows for v in row))
                self._write("table", _each("exprs", variables) + values)
            case Automaton():
                tails, labels, heads = zip(*constraint.transitions, strict=True)
                self._write(
                    "automaton",
                    f"{_each('exprs', variables)} starting_state: {constraint.start} "
                    + _numbers("final_states", constraint.finals)
                    + _numbers("transition_tail", tails)
                    + _numbers("transition_label", labels)
                    + _numbers("transition_head", heads),
                )
            case Product():
                target, *factors = variables
                self._write("int_prod", _each("target", [target]) + _each("exprs", factors))
            case Circuit():
                number = {node: k for k, node in enumerate(constraint.nodes, constraint.depot)}
                self._write(
                    "routes" if constraint.depot else "circuit",
                    _numbers("tails", (number.get(tail, 0) for tail, _ in constraint.arcs))
                    + _numbers("heads", (number.get(head, 0) for _, head in constraint.arcs))
                    + _numbers("literals", variables),
                )
            case _:
                assert_never(constraint)

    def _connected(self, constraint: Connected) -> None:
        ranges, clauses = constraint.by_distances(len(self._ground.ranges))
        for low, high in ranges:
            self._variable(low, high)
        box = self._ground.box
        for conditions in clauses:
            if (left := undecided(conditions, box)) is not None:
                self._clause(left or conditions[:1])

    def _write(self, kind: str, fields: str, guards: Sequence[int] = ()) -> None:
        enforcement = _numbers("enforcement_literal", guards) if guards else ""
        self.parts.append(f"constraints {{ {enforcement}{kind} {{ {fields}}} }}")

    def _clause(self, conditions: list[Condition]) -> None:
        *others, last = sorted(conditions, key=lambda condition: not self._is_literal(condition))
        self._require(last, [-1 - self._literal(condition) for condition in others])

    def _require(self, condition: Condition, guards: Sequence[int] = ()) -> None:
        expression, domain = condition
        low, high = self._ground.range_of(expression)
        if domain.decides(low, high):
            return
        cuts = (domain & Domain.between(low, high)).cuts
        ends = [cut - (k & 1) - expression.constant for k, cut in enumerate(cuts)]
        self._write("linear", _weighted(expression.terms) + _numbers("domain", ends), guards)

    def _is_literal(self, condition: Condition) -> bool:
        j = condition.expression.variable
        return j is not None and self._ground.ranges[j] == (0, 1)

    def _literal(self, condition: Condition) -> int:
        """One that is true exactly when the condition holds. The box does not decide that."""
        if self._is_literal(condition):
            j = condition.expression.terms[0][0]
            return j if 1 in condition.domain else -1 - j
        if condition not in self._literals:
            j = self._variable(0, 1)
            self._literals |= {condition: j, ~condition: -1 - j}
            self._require(condition, [j])
            self._require(~condition, [-1 - j])
        return self._literals[condition]

    def _plain(self, expressions: Sequence[Affine], boolean: bool) -> list[int]:
        """A different variable for each expression."""
        variables: dict[int, None] = {}
        for expression in expressions:
            j = expression.variable
            low, high = self._ground.range_of(expression)
            if j is None or j in variables or (boolean and (low < 0 or high > 1)):
                j = self._variable(*((0, 1) if boolean else (low, high)))
                self._require(Condition(expression - Affine.of(j), ZERO))
            variables[j] = None
        return list(variables)

    def _variable(self, low: int, high: int) -> int:
        self.parts.append(f"variables {{ {_numbers('domain', (low, high))}}}")
        self._ground.ranges.append((low, high))
        return len(self._ground.ranges) - 1
