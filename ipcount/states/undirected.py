"""Counts a circuit without its directions, which spares a factor of 2 for each open path.

That can be done if the arcs come in opposite pairs that nothing else tells apart. One variable of
a pair then stands for their sum. An arc that is always taken gives the cycle its direction. If
there is none, a new variable does.
"""

from collections import Counter, defaultdict
from collections.abc import Set
from typing import NamedTuple

from ipcount.statement.constraints import Circuit
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.states.kinds.circuits import Cycle

Arc = tuple[int, int]


class Orientation(NamedTuple):
    """The way back from a cycle's edges to its arcs."""

    variables: dict[Arc, int]  # of the arcs that are neither fixed nor loops
    fixed: Arc | None
    reversal: int | None  # the variable that turns the cycle round, if no arc is fixed

    def restore(self, values: list[int]) -> None:
        """Replace the values of the edges by those of the arcs."""
        near: dict[int, list[int]] = defaultdict(list)
        taken = [arc for arc, j in self.variables.items() for _ in range(values[j])]
        for u, v in taken + ([self.fixed] if self.fixed else []):
            near[u].append(v)
            near[v].append(u)
        for j in self.variables.values():
            values[j] = 0
        if not taken:
            return
        turned = self.reversal is not None and values[self.reversal]
        tail, head = self.fixed or taken[0][:: -1 if turned else 1]
        for _ in range(len(near)):
            tail, head = head, sum(near[head]) - tail
            if (tail, head) != self.fixed:
                values[self.variables[tail, head]] = 1


def without_directions(ground: Ground, special: Set[int]) -> tuple[Ground, list[Orientation]]:
    """Replace circuits by cycles where that can be done. The special variables keep their sense."""
    orientations = []
    for k, circuit in enumerate(ground.constraints):
        if isinstance(circuit, Circuit) and (found := _undirected(ground, k, circuit, special)):
            ground, orientation = found
            orientations.append(orientation)
    return ground, orientations


def _undirected(
    ground: Ground, k: int, circuit: Circuit, special: Set[int]
) -> tuple[Ground, Orientation] | None:
    live = [
        (arc, e) for arc, e in zip(circuit.arcs, circuit.expressions, strict=True) if e != Affine()
    ]
    loops = [(arc, literal) for arc, literal in live if arc[0] == arc[1]]
    fixed = [arc for arc, literal in live if arc[0] != arc[1] and not literal.terms]
    free = [(arc, literal.variable) for arc, literal in live if arc[0] != arc[1] and literal.terms]
    variables = {arc: j for arc, j in free if j is not None}
    uses = Counter(j for literal in circuit.expressions for j, _ in literal.terms)
    if circuit.depot or fixed[1:] or not variables or len(variables) < len(free):
        return None
    if any(uses[j] > 1 or j in special for j in variables.values()):
        return None
    ranges, edges, columns = ground.ranges[:], [], _columns(ground, k)
    last, first = fixed[0] if fixed else (None, None)
    needed = set(circuit.nodes) - {arc[0] for arc, _ in loops}
    for (u, v), j in list(variables.items()):
        if u == last or v == first:  # the fixed arc has taken its place
            ranges[j] = (0, 0)
            del variables[u, v]
        elif u == first or v == last:
            edges.append(((u, v), Affine.of(j)))
        elif (v, u) not in variables or columns[j] != columns[variables[v, u]]:
            return None
        elif u < v:
            edges.append(((u, v), Affine.of(j)))
            ranges[j] = (0, 2 if not fixed and needed <= {u, v} else 1)
            ranges[variables[v, u]] = (0, 0)
    if not edges:
        return None
    # A node that has lost all its arcs is still one that must be passed or skipped.
    edges += [
        *loops,
        *(((v, v), Affine()) for v in needed),
        *((arc, Affine((), 1)) for arc in fixed),
    ]
    reversal = None if fixed else len(ranges)
    arcs, literals = zip(*edges, strict=True)
    if reversal is not None:
        literals, ranges = (*literals, Affine.of(reversal)), [*ranges, (0, 1)]
    constraints = [
        *ground.constraints[:k],
        Cycle(literals, arcs, False),
        *ground.constraints[k + 1 :],
    ]
    rows = [row for row in ground.rows if not ground.implies(row)]
    return Ground(ranges, rows, constraints), Orientation(
        variables, next(iter(fixed), None), reversal
    )


def _columns(ground: Ground, skipped: int) -> dict[int, list[tuple[int, int]]]:
    """Return each variable's coefficients in the rows, and in all constraints but one."""
    forms = [row.terms for row in ground.rows if not ground.implies(row)]
    for k, constraint in enumerate(ground.constraints):
        forms += [expression.terms for expression in constraint.expressions if k != skipped]
    columns: dict[int, list[tuple[int, int]]] = defaultdict(list)
    for number, terms in enumerate(forms):
        for j, coefficient in terms:
            columns[j].append((number, coefficient))
    return columns
