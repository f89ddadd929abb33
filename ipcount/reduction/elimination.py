"""Takes the hidden variables out of a projection, where that can be done exactly.

One that the counted variables determine need not be hidden. Any other goes if an equation gives it
with a coefficient of 1, or by Fourier-Motzkin elimination. That is exact if, of each lower and
upper bound, one has the coefficient 1 or the two are always far enough apart, as in Pugh's Omega
test. An eliminated variable stays, fixed at 0, so no other changes its index.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

from ipcount.reduction.projection import determines
from ipcount.statement import Statement
from ipcount.statement.box import Box
from ipcount.statement.components import components
from ipcount.statement.constraints import Clause, Condition, Constraint
from ipcount.statement.domain import Domain
from ipcount.statement.linear import Affine, LinearSystem, Row, negated
from ipcount.turns import ticking

Rule = Row | Constraint
_MOST_PAIRS = 20_000  # of a lower and an upper bound, for all variables
_MORE_ROWS = 8  # that the elimination of one variable may add


def without_hidden(statement: Statement) -> Statement:
    """Return a statement with the same counted solutions, and nothing hidden if that can be.

    Hidden variables that no constraint ties to a counted one are left to the split into parts.
    """
    rules = _Rules(statement)
    rules.settle()
    kept, hidden = rules.by_number.values(), frozenset(rules.hidden)
    if any(scope & hidden and scope - hidden for scope in map(_variables, kept)):
        return statement
    if not rules.eliminated:
        return replace(statement, hidden=hidden)
    rows = [rule for rule in kept if isinstance(rule, Row)]
    rows += [Affine.of(j).row("==") for j in rules.eliminated]
    constraints = (rule for rule in kept if not isinstance(rule, Row))
    system = LinearSystem(statement.system.names, tuple(dict.fromkeys(rows)))
    return replace(statement.with_system(system, constraints), hidden=hidden)


def _variables(rule: Rule) -> frozenset[int]:
    return frozenset(j for j, _ in rule.terms) if isinstance(rule, Row) else rule.variables


def _is_trivial(rule: Rule) -> bool:
    return not (rule.slack.terms if isinstance(rule, Row) else rule.variables) and rule.holds([])


class _Rules:
    """A statement's rows and constraints by number, with the hidden variables of each."""

    def __init__(self, statement: Statement) -> None:
        self._statement, self._numbers, self._pairs = statement, itertools.count(), 0
        self.hidden, self.eliminated = set(statement.hidden) - set(statement.symbols), list[int]()
        self.by_number: dict[int, Rule] = {}
        self._hidden_in: dict[int, set[int]] = {}
        self._uses: dict[int, set[int]] = defaultdict(set)
        self._add([*statement.system.rows, *statement.constraints])
        self._inputs = defaultdict(list)  # for a variable, sets of others that determine it
        for j, inputs in [*statement.definitions, *self._inputs_of_helpers()]:
            self._inputs[j].append(inputs)
        self._bounds = Box.everything(statement.size + 1)  # that rows of one term state
        self._bounds.propagate(
            [row.at(0) for row in statement.system.rows if len(row.terms) == 1 and not row.dilated]
        )

    def settle(self) -> None:
        """Reveal the variables that are determined, and then eliminate others."""
        self._repeat(self._is_determined)
        stated = set(range(len(self._statement.shown_names)))
        equations = (row for row in self._statement.system.rows if row.relation == "==")
        unknown = stated & self.hidden & {j for row in equations for j, _ in row.terms}
        if unknown and determines(self._statement, stated - unknown):
            self._repeat(lambda j: j in unknown or self._is_determined(j))
        self._inputs.clear()  # an eliminated variable is no longer known
        self._repeat(lambda j: self._eliminate(j) or self._is_determined(j))

    def _repeat(self, settles: Callable[[int], bool]) -> None:
        """Try each hidden variable, forwards and backwards, until no more of them settle."""
        for backwards in itertools.cycle((False, True)):
            before = len(self.hidden)
            for j in filter(settles, ticking(sorted(self.hidden, reverse=backwards))):
                self.hidden.remove(j)
                for number in self._uses.pop(j, ()):
                    self._hidden_in[number].remove(j)
            if len(self.hidden) == before:
                return

    def _inputs_of_helpers(self) -> Iterator[tuple[int, frozenset[int]]]:
        """Yield each helper with the model's variables around it, which determine it."""
        statement = self._statement
        helpers = set(range(len(statement.shown_names), statement.size)) - set(statement.symbols)
        scopes = [scope for scope in map(_variables, self.by_number.values()) if scope & helpers]
        for members in components([scope & helpers for scope in scopes]):
            around = frozenset[int]().union(*(scopes[k] for k in members))
            yield from zip(around & helpers, itertools.repeat(around - helpers))

    def _is_determined(self, j: int) -> bool:
        if any(map(self.hidden.isdisjoint, self._inputs.get(j, ()))):
            return True
        rules = [self.by_number[k] for k in self._uses[j] if len(self._hidden_in[k]) == 1]
        rows = [rule for rule in rules if isinstance(rule, Row)]
        if any(row.relation == "==" for row in rows):
            return True
        # Two rows may keep a multiple of it within a range that is shorter than its coefficient.
        slacks = {slack.terms: slack for slack in map(_slack, rows)}
        for terms, slack in slacks.items():
            other = slacks.get(negated(terms))
            if other and slack.constant + other.constant < abs(dict(terms)[j]):
                return True
        is_boolean = self._bounds.range_of(Affine.of(j)) == (0, 1)
        return is_boolean and _rules_out_both(j, [c for c in rules if isinstance(c, Clause)])

    def _eliminate(self, j: int) -> bool:
        rules = [self.by_number[number] for number in sorted(self._uses[j])]
        rows = [rule for rule in rules if isinstance(rule, Row)]
        units = (row for row in rows if row.relation == "==" and abs(dict(row.terms)[j]) == 1)
        if equation := next(units, None):
            value = Affine.of(j) - dict(equation.terms)[j] * equation.slack
            images = (r.substituted(lambda k: value if k == j else Affine.of(k)) for r in rules)
            return self._replace(j, list(images))
        if len(rows) < len(rules) or any(row.relation == "==" for row in rows):
            return _is_free(j, rules) and self._replace(j, [])
        self._pairs += (len(rows) // 2) ** 2
        if self._pairs > _MOST_PAIRS:
            return False
        bounds = [(dict(slack.terms)[j], slack) for slack in map(_slack, rows)]
        lower, upper = ([(a, s) for a, s in bounds if side * a > 0] for side in (1, -1))
        needed: dict[Row, None] = {}
        for (a, low), (b, high) in itertools.product(lower, upper):
            # With this much room between two bounds, an integer is sure to lie there.
            gap, room = -b * low + a * high, (a - 1) * (-b - 1)
            if (least := self._bounds.range_of(gap)[0]) is None or least < room:
                if room:
                    return False
                needed[gap.row(">=", "a bound of the projection")] = None
        return len(needed) <= len(rows) + _MORE_ROWS and self._replace(j, list(needed))

    def _replace(self, j: int, rules: Sequence[Rule]) -> bool:
        for number in list(self._uses[j]):
            del self.by_number[number]
            for k in self._hidden_in.pop(number):
                self._uses[k].remove(number)
        self._add(rule for rule in rules if not _is_trivial(rule))
        self.eliminated.append(j)
        return True

    def _add(self, rules: Iterable[Rule]) -> None:
        for rule, number in zip(ticking(rules), self._numbers, strict=False):
            self.by_number[number] = rule
            self._hidden_in[number] = self.hidden & _variables(rule)
            for j in self._hidden_in[number]:
                self._uses[j].add(number)


def _is_free(j: int, rules: Sequence[Rule]) -> bool:
    """Say whether the rules only give a variable a domain, which is not empty."""
    domain = ~Domain.of([])
    for rule in rules:
        clause = Clause.of([Condition.of_row(rule)]) if isinstance(rule, Row) else rule
        if not isinstance(clause, Clause) or clause.expressions != (Affine.of(j),):
            return False
        domain &= clause.domains[0]
    return not domain.empty


def _slack(row: Row) -> Affine:
    """Return what an inequality keeps from being negative, with coprime coefficients."""
    terms, constant = row.slack.terms, row.slack.constant - (row.relation == ">")
    divisor = math.gcd(*(a for _, a in terms))
    return Affine(tuple((j, a // divisor) for j, a in terms), constant // divisor)


def _rules_out_both(j: int, clauses: Sequence[Clause]) -> bool:
    """Say whether what a Boolean implies when true contradicts what it implies when false."""
    implied: list[list[Condition]] = []
    for conditions in (clause.conditions for clause in clauses):
        others = [c for c in conditions if j not in dict(c.expression.terms)]
        about = [c for c in conditions if c not in others]
        if len(about) == 1 and about[0].expression.variable == j:
            implied += [others] * any(value not in about[0].domain for value in (0, 1))
    known: dict[Affine, Domain] = {}
    for expression, domain in (conditions[0] for conditions in implied if len(conditions) == 1):
        known[expression] = known.get(expression, domain) & domain
    return any(
        all(e in known and (known[e] & domain).empty for e, domain in conditions)
        for conditions in implied
    )
