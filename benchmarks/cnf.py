"""A statement as clauses for a model counter, with helpers that the variables determine.

A variable is a Boolean, or one Boolean for each value. Small constraints list their conflicts,
all-different goes value by value, and the rest become reduced decision diagrams.
"""

import itertools
import json
import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import Any

import ipcount
from ipcount.api.calls import call_of
from ipcount.api.subject import Subject
from ipcount.runtime.runner import Runner
from ipcount.statement.constraints import AllDifferent, Circuit, Clause, Condition, Constraint
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.states.kinds.diagrams import DEAD, Room, Table, diagram, diagram_of

_SMALL = 600  # assignments of a constraint's variables


class Cnf:
    def __init__(self, ground: Ground) -> None:
        self.size, self.clauses, self._ranges = 0, list[list[int]](), ground.ranges
        self.literals = [self._values(high - low + 1) for low, high in ground.ranges]
        rows = [
            Clause.of([Condition.of_row(row)]) for row in ground.rows if not ground.implies(row)
        ]
        for constraint in (*rows, *ground.constraints):
            self._add(constraint)

    def _fresh(self) -> int:
        self.size += 1
        return self.size

    def _values(self, count: int) -> list[int]:
        if count == 2:
            return [-self._fresh(), self.size]
        literals = [self._fresh() for _ in range(count)]
        self._at_most_one(literals, exactly=True)
        return literals

    def _at_most_one(self, literals: Sequence[int], exactly: bool) -> None:
        self.clauses += [[-a, -b] for a, b in itertools.combinations(literals, 2)]
        self.clauses += [list(literals)] * exactly

    def _add(self, constraint: Constraint) -> None:
        scope = sorted(constraint.variables)
        images = {j: Affine.of(k) + self._ranges[j][0] for k, j in enumerate(scope)}
        local, literals = (
            constraint.substituted(images.__getitem__),
            [self.literals[j] for j in scope],
        )
        if isinstance(local, AllDifferent) and all(len(e.terms) == 1 for e in local.expressions):
            takers = defaultdict(list)
            for expression in local.expressions:
                ((k, a),) = expression.terms
                for value, literal in enumerate(literals[k]):
                    takers[a * value + expression.constant].append(literal)
            for rivals in takers.values():
                self._at_most_one(rivals, exactly=len(takers) == len(scope))
        elif math.prod(map(len, literals)) <= _SMALL:
            self._add_conflicts(local, literals)
        else:
            self._add_diagram(local, literals)

    def _add_conflicts(self, constraint: Constraint, literals: list[list[int]]) -> None:
        """Each is made as short as can be."""
        points = list(itertools.product(*(range(len(own)) for own in literals)))
        allowed, found = list(filter(constraint.holds, points)), set()
        for point in itertools.filterfalse(constraint.holds, points):
            kept = set(range(len(point)))
            for k in range(len(point)):
                if not any(all(p[j] == point[j] for j in kept - {k}) for p in allowed):
                    kept.remove(k)
            found.add(tuple(-literals[k][point[k]] for k in sorted(kept)))
        self.clauses += map(list, sorted(found))

    def _add_diagram(self, constraint: Constraint, literals: list[list[int]]) -> None:
        """A node's Boolean says that the variables from there on are accepted."""
        tables = _tour_diagram(constraint) if isinstance(constraint, Circuit) else None
        tables = tables or diagram_of(
            constraint, [len(own) - 1 for own in literals], Room(math.inf)
        )
        below = [self._fresh()]
        self.clauses.append(below[:])
        for table, own in zip(reversed(tables), reversed(literals), strict=True):
            nodes = [self._fresh() for _ in table]
            for node, children in zip(nodes, table, strict=True):
                for literal, child in zip(own, children, strict=True):
                    if child == DEAD:
                        self.clauses.append([-literal, -node])
                    else:
                        self.clauses += [
                            [-literal, -node, below[child]],
                            [-literal, node, -below[child]],
                        ]
            below = nodes
        self.clauses.append(below[:1])


def _tour_diagram(circuit: Circuit) -> list[Table] | None:
    """Return the diagram of a circuit through every node, if arc k is variable k.

    A state is the ends of the paths so far, and the nodes within them that have arcs to come.
    """
    arcs = circuit.arcs
    plain = list(circuit.expressions) == [Affine.of(k) for k in range(len(arcs))]
    if circuit.depot or not plain or any(a == b for a, b in arcs):
        return None
    last = {node: k for k, arc in enumerate(arcs) for node in arc}

    def following(k: int, state: Any, chosen: int) -> Hashable | None:
        (a, b), starts, inner, closed = arcs[k], dict(state[0]), set(state[1]), state[2]
        ends = {start: end for end, start in starts.items()}
        if chosen:
            if closed or a in inner or b in inner or a in ends or b in starts:
                return None
            inner |= {a} & starts.keys() | {b} & ends.keys()
            start, end = starts.pop(a, a), ends.get(b, b)
            if not (closed := start == b):
                starts[end] = start
        finished = {node for node in (a, b) if last[node] == k}
        if finished <= inner:
            return frozenset(starts.items()), frozenset(inner - finished), closed
        return None

    start: Hashable = frozenset(), frozenset(), False
    return diagram(start, [1] * len(arcs), following, lambda state: state[2], Room(math.inf))


def write_cnf(model: str, parameters: dict[str, int], path: Path) -> None:
    """Write a shipped model at its default t, as the counters of inside.py read it."""
    call = call_of(Subject(ipcount.load(model, **parameters)._statement), "count", None, {})
    (t,) = call.goal.ts or ()
    ground = call.instance(Runner()).ground(t)
    assert ground is not None
    cnf = Cnf(ground)
    path.write_text(json.dumps([cnf.size, cnf.clauses, list(range(1, cnf.size + 1))]))
