"""Reads each constraint of a CpModelProto that is not linear, and hands it to its rewriting."""

import itertools
from collections.abc import Sequence
from typing import Any, NoReturn

from ipcount.errors import InputError
from ipcount.modeling import rewriting
from ipcount.modeling.builder import Builder
from ipcount.modeling.rewriting import Guards, Span
from ipcount.statement.box import Box
from ipcount.statement.constraints import Automaton, Circuit, Condition, Connected, equal
from ipcount.statement.domain import Domain
from ipcount.statement.linear import Affine

INFINITE = 2**63 - 1
_KINDS = (
    *("linear", "bool_or", "bool_and", "at_most_one", "exactly_one", "bool_xor", "all_diff"),
    *("lin_max", "int_prod", "int_div", "int_mod", "element", "table", "automaton", "inverse"),
    *("interval", "no_overlap", "no_overlap_2d", "cumulative", "reservoir", "circuit", "routes"),
)
_KIND_NAMES = {
    "all_diff": "all-different",
    "int_prod": "product",
    "int_div": "division",
    "int_mod": "modulo",
    "lin_max": "min, max or abs",
    "bool_xor": "xor",
}


def kind_of(constraint: Any) -> str | None:
    """The name of the constraint's type in the proto, or None for an empty constraint."""
    if kind := next((kind for kind in _KINDS if getattr(constraint, f"has_{kind}")()), None):
        return kind
    tests = (name for name in dir(constraint) if name.startswith("has_"))
    return next((name.removeprefix("has_") for name in tests if getattr(constraint, name)()), None)


def listed(field: Sequence[Any]) -> list[Any]:
    """A repeated field. Its own iterator ends in a C++ exception, which takes longer."""
    return [field[k] for k in range(len(field))]


def domain_of(ends: Sequence[int]) -> Domain:
    """A proto's list of interval ends, in which the largest 64-bit numbers are no bounds."""
    ends = listed(ends)
    if len(ends) % 2 or any(a > b for a, b in itertools.pairwise(ends)):
        raise InputError(f"CP-SAT rejects the model: the domain {ends[:8]} is not in order")
    cuts: list[int] = []
    for low, high in zip(ends[0::2], ends[1::2], strict=True):
        if cuts and cuts[-1] >= low:
            cuts[-1] = high + 1
        else:
            cuts += [low, high + 1]
    from_below = bool(cuts) and cuts[0] <= -INFINITE and cuts[1] > cuts[0] + 1
    to_above = bool(cuts) and cuts[-1] > INFINITE and cuts[-1] > cuts[-2] + 1
    return Domain(from_below, tuple(cuts[from_below : len(cuts) - to_above]))


class ProtoReader:
    """`values` has the expression for each variable of the proto."""

    def __init__(self, proto: Any, values: Sequence[Affine], out: Builder) -> None:
        self._proto, self._values, self._out = proto, values, out
        self.mentioned: set[int] = set()
        self.known = Box([], [])  # bounds that follow from the linear rows at every t
        self.place = ""
        self.definitions: list[tuple[int, frozenset[int]]] = []  # as a statement has them

    def variable(self, reference: int) -> Affine:
        """The reference -1 - i is the negative of variable i."""
        index = max(reference, -1 - reference)
        if index >= len(self._values):
            self._reject(f"there is no variable {index}")
        self.mentioned.add(index)
        return self._values[index] if reference >= 0 else -self._values[index]

    def literal(self, reference: int) -> Affine:
        """The reference -1 - i is `not variable i`."""
        value = self.variable(reference) + int(reference < 0)
        if not Domain.between(0, 1).decides(*self._out.range_of(value)):
            self._reject(f"variable {max(reference, -1 - reference)} is not Boolean")
        return value

    def weighted(self, message: Any) -> Affine:
        pairs = self._zipped(message.vars, message.coeffs)
        return Affine.weighted([(a, self.variable(reference)) for reference, a in pairs])

    def guards(self, constraint: Any) -> list[Condition] | None:
        """Without those that always hold. None if one never does."""
        literals = list(map(self.literal, listed(constraint.enforcement_literal)))
        return None if Affine() in literals else [equal(e, 1) for e in literals if e.terms]

    def add(self, constraint: Any, kind: str, guards: Guards) -> None:
        name = "enforced" if guards else _KIND_NAMES.get(kind, kind)
        self._out.label = f"the {name} constraint ({self.place})"
        if kind not in _KINDS:
            raise InputError(f"ipcount does not know the {kind} constraint ({self.place})")
        getattr(self, f"_{kind}")(getattr(constraint, kind), guards)

    def _linear(self, message: Any, guards: Guards) -> None:
        self._out.implies(guards, Condition(self.weighted(message), domain_of(message.domain)))

    def _true_literals(self, message: Any, guards: Guards, allowed: Domain) -> None:
        total = Affine.total(map(self.literal, message.literals))
        self._out.implies(guards, Condition(total, allowed))

    def _at_most_one(self, message: Any, guards: Guards) -> None:
        self._true_literals(message, guards, Domain.between(None, 1))

    def _exactly_one(self, message: Any, guards: Guards) -> None:
        self._true_literals(message, guards, Domain.of([1]))

    def _bool_xor(self, message: Any, guards: Guards) -> None:
        self._true_literals(message, guards, Domain.of(range(1, len(message.literals) + 1, 2)))

    def _all_diff(self, message: Any, guards: Guards) -> None:
        rewriting.all_different(self._out, guards, self._expressions(message.exprs))

    def _lin_max(self, message: Any, guards: Guards) -> None:
        target, *options = self._expressions([message.target, *message.exprs])
        self._define(guards, target, options)
        rewriting.maximum(self._out, guards, target, options)

    def _int_prod(self, message: Any, guards: Guards) -> None:
        target, *factors = self._expressions([message.target, *message.exprs])
        self._define(guards, target, factors)
        rewriting.product(self._out, guards, target, factors)

    def _int_div(self, message: Any, guards: Guards) -> None:
        target, dividend, divisor = self._operands(message)
        self._require(divisor, ~Domain.of([0]), "the divisor can be 0")
        self._define(guards, target, [dividend, divisor])
        rewriting.division(self._out, guards, target, dividend, divisor)

    def _int_mod(self, message: Any, guards: Guards) -> None:
        target, dividend, modulus = self._operands(message)
        self._require(modulus, Domain.between(1, None), "the modulus can be 0 or negative")
        self._define(guards, target, [dividend, modulus])
        rewriting.modulo(self._out, guards, target, dividend, modulus)

    def _element(self, message: Any, guards: Guards) -> None:
        if len(message.vars):
            parts = list(map(self.variable, [message.target, message.index, *message.vars]))
        else:
            parts = self._expressions([message.linear_target, message.linear_index, *message.exprs])
        self._define(guards, parts[0], parts[1:])
        rewriting.element(self._out, guards, parts[0], parts[1], parts[2:])

    def _table(self, message: Any, guards: Guards) -> None:
        expressions, values = self._sequence(message), list(message.values)
        width = len(expressions)
        if not width or len(values) % width:
            self._reject("the table's values do not fill whole rows")
        rows = [values[k : k + width] for k in range(0, len(values), width)]
        rule = rewriting.forbidden if message.negated else rewriting.table
        rule(self._out, guards, expressions, rows)

    def _automaton(self, message: Any, guards: Guards) -> None:
        moves = self._zipped(
            message.transition_tail, message.transition_label, message.transition_head
        )
        machine = Automaton(
            tuple(self._sequence(message)),
            message.starting_state,
            tuple(sorted(set(message.final_states))),
            tuple(sorted(set(moves))),
            label=self._out.label,
        )
        if len(machine.moves) < len(machine.transitions):
            self._reject("a state of the automaton has two transitions with one label")
        rewriting.automaton(self._out, guards, machine)

    def _inverse(self, message: Any, guards: Guards) -> None:
        pairs = self._zipped(message.f_direct, message.f_inverse)
        direct, back = ([self.variable(pair[side]) for pair in pairs] for side in (0, 1))
        for targets, inputs in ((direct, back), (back, direct)):
            for target in targets:
                self._define(guards, target, inputs)
        rewriting.inverse(self._out, guards, direct, back)

    def _circuit(self, message: Any, guards: Guards, depot: bool = False) -> None:
        arcs = self._zipped(message.tails, message.heads, message.literals)
        literals = tuple(self.literal(literal) for *_, literal in arcs)
        tour = Circuit(literals, tuple(arc[:2] for arc in arcs), depot)
        if depot and tour.nodes != list(range(1, len(tour.nodes) + 1)):
            self._reject("the nodes of a multiple circuit must be 0, 1, 2 and so on")
        rewriting.circuit(self._out, guards, tour)

    def connected(self, nodes: Sequence[Affine], edges: Any, label: str) -> None:
        out = self._out
        out.label = label
        chosen = [
            node if self.known.range_of(node) == (0, 1) else out.all_of([~equal(node, 0)])
            for node in nodes
        ]
        out.add(Connected(tuple(chosen), edges, label=label))

    def _routes(self, message: Any, guards: Guards) -> None:
        self._circuit(message, guards, depot=True)

    def _interval(self, message: Any, guards: Guards) -> None:
        start, size, end = self._expressions([message.start, message.size, message.end])
        rewriting.interval(self._out, Span(start, size, end, guards))

    def _no_overlap(self, message: Any, guards: Guards) -> None:
        rewriting.no_overlap(self._out, guards, [[self._span(k)] for k in message.intervals])

    def _no_overlap_2d(self, message: Any, guards: Guards) -> None:
        pairs = self._zipped(message.x_intervals, message.y_intervals)
        rewriting.no_overlap(self._out, guards, [list(map(self._span, pair)) for pair in pairs])

    def _cumulative(self, message: Any, guards: Guards) -> None:
        spans = [self._span(k) for k, _ in self._zipped(message.intervals, message.demands)]
        capacity, *demands = self._expressions([message.capacity, *message.demands])
        for demand in demands:
            self._require(demand, Domain.between(0, None), "a demand can be negative")
        rewriting.cumulative(self._out, guards, spans, demands, capacity)

    def _reservoir(self, message: Any, guards: Guards) -> None:
        times, changes = map(self._expressions, (message.time_exprs, message.level_changes))
        actives = list(map(self.literal, message.active_literals)) or [Affine((), 1)] * len(times)
        events = [(time, equal(on, 1)) for time, on, _ in self._zipped(times, actives, changes)]
        if not message.min_level <= 0 <= message.max_level:
            self._reject("the reservoir's levels do not include 0")
        levels = domain_of([message.min_level, message.max_level])
        rewriting.reservoir(self._out, guards, events, changes, levels)

    def _define(self, guards: Guards, target: Affine, inputs: Sequence[Affine]) -> None:
        """Note that a constraint makes its target a function of the inputs."""
        if len(target.terms) == 1 and not guards:
            variables = frozenset(j for expression in inputs for j, _ in expression.terms)
            self.definitions.append((target.terms[0][0], variables))

    def _span(self, index: int) -> Span:
        constraints = self._proto.constraints
        if not 0 <= index < len(constraints) or not constraints[index].has_interval():
            self._reject(f"constraint {index} is not an interval")
        message = constraints[index].interval
        start, size, end = self._expressions([message.start, message.size, message.end])
        present = [equal(self.literal(k), 1) for k in constraints[index].enforcement_literal]
        return Span(start, size, end, present)

    def _expressions(self, messages: Any) -> list[Affine]:
        return [self.weighted(message) + message.offset for message in messages]

    def _sequence(self, message: Any) -> list[Affine]:
        return list(map(self.variable, message.vars)) or self._expressions(message.exprs)

    def _operands(self, message: Any) -> list[Affine]:
        if len(message.exprs) != 2:
            self._reject("it needs two operands")
        return self._expressions([message.target, *message.exprs])

    def _zipped(self, *columns: Any) -> list[Any]:
        if len(set(map(len, columns))) > 1:
            self._reject("its lists differ in length")
        return list(zip(*map(listed, columns), strict=True))

    def _require(self, expression: Affine, allowed: Domain, complaint: str) -> None:
        """Refuse what CP-SAT leaves undefined. If t may rule it out, it satisfies nothing."""
        low, high = self.known.range_of(expression)
        if low is None or high is None or not Domain.between(low, high).cuts:
            return
        possible = Domain.between(low, high)
        if (
            len(expression.terms) == 1
            and (value := Affine.of(expression.terms[0][0])) in self._values
        ):
            declared = domain_of(self._proto.variables[self._values.index(value)].domain)
            possible = declared & possible.preimage(expression.terms[0][1], expression.constant)
            allowed = allowed.preimage(expression.terms[0][1], expression.constant)
        if not (possible & ~allowed).empty:
            self._reject(complaint)

    def _reject(self, reason: str) -> NoReturn:
        raise InputError(f"CP-SAT rejects the model: {reason} ({self.place})")
