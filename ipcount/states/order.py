"""Orders of the variables that keep few constraints open, from the structure alone."""

import heapq
from collections.abc import Iterator, Sequence, Set

from ipcount.states.presolve import Reduced
from ipcount.turns import ticking

Graph = dict[int, set[int]]
_CANDIDATES = 8
_WIDE = 20  # variables; a wider constraint stays open anyway, and tells nothing of what is near


def _constraints_of(problem: Reduced, scopes: Sequence[Set[int]]) -> dict[int, set[int]]:
    constraints: dict[int, set[int]] = {j: set() for j in problem.upper}
    for i, scope in enumerate(scopes):
        for j in scope:
            constraints[j].add(i)
    return constraints


def stated_order(problem: Reduced) -> list[int]:
    """Keep the model's order, with each running sum as soon as an equation determines it."""
    if max(problem.upper, default=0) < problem.size:
        return list(problem.upper)
    remaining = [{j for j, _ in row.terms} for row in problem.constraints if row.equation]
    equations_of, order = _constraints_of(problem, remaining), dict[int, None]()
    for first in problem.upper:
        due = [first]
        while due:
            order[j := due.pop()] = None
            for left in map(remaining.__getitem__, equations_of.pop(j, ())):
                left.remove(j)
                if len(left) == 1 and min(left) >= problem.size:
                    due += left
    return list(order)


def narrow_order(problem: Reduced) -> Iterator[int]:
    """Close one constraint at a time, always the one that leaves the fewest open."""
    constraints_of = _constraints_of(problem, problem.neighbourhoods)
    remaining = {i: set(scope) for i, scope in enumerate(problem.neighbourhoods)}
    opened: set[int] = set()
    unopened = list(reversed(remaining))
    yield from (j for j in problem.upper if not constraints_of[j])

    def widening(i: int) -> tuple[float, int]:
        fresh = set().union(*(constraints_of[j] for j in remaining[i])) - opened
        return len(fresh) / len(remaining[i]), len(remaining[i])

    while remaining:
        while unopened and (unopened[-1] in opened or unopened[-1] not in remaining):
            unopened.pop()
        candidates = unopened[-1:] + heapq.nsmallest(
            _CANDIDATES, opened, key=lambda i: (len(remaining[i]), i)
        )
        short = [i for i in candidates if len(remaining[i]) <= 50 * _WIDE] or candidates[:1]
        for j in sorted(remaining[min(short, key=widening)]):
            yield j
            opened |= constraints_of[j]
            for i in constraints_of[j]:
                remaining[i].remove(j)
                if not remaining[i]:
                    del remaining[i]
                    opened.remove(i)


def sweeping_orders(problem: Reduced) -> Iterator[list[int]]:
    """Yield orders that go out from a far corner, and from a side, as waves do."""
    scopes = [scope for scope in problem.neighbourhoods if len(scope) <= _WIDE]
    members = _constraints_of(problem, scopes)
    near = {j: set[int]().union(*(scopes[i] for i in own)) - {j} for j, own in members.items()}
    yield from _sweeps(near)
    if len(scopes) < len(members):  # the variables are then more like edges, as in a circuit
        near = {
            i: set[int]().union(*map(members.__getitem__, own)) - {i}
            for i, own in enumerate(scopes)
        }
        for order in _sweeps(near):
            turn = {i: k for k, i in enumerate(order)}
            yield sorted(members, key=lambda j: sorted(turn[i] for i in members[j]))


def weight_orders(problem: Reduced) -> Iterator[list[int]]:
    """Yield the variables by their coefficients in the widest row, both up and down."""
    rows = (dict(constraint.terms) for constraint in problem.constraints)
    widest = max(rows, key=lambda row: sum(map(abs, row.values())), default={})
    if 2 * len(widest) > len(problem.upper) and len(set(widest.values())) > 2:
        for sign in (1, -1):
            yield sorted(problem.upper, key=lambda j: sign * abs(widest.get(j, 0)))


def _sweeps(near: Graph) -> Iterator[list[int]]:
    corners: dict[int, None] = {}
    sides: dict[int, None] = {}
    for node in near:
        if node not in corners:
            component = _wave(near, _wave(near, [node])[-1:])
            corner = min(reversed(component), key=lambda j: len(near[j]))
            corners |= dict.fromkeys(_wave(near, component[-1:]))
            sides |= dict.fromkeys(_wave(near, _side(near, corner)))
    yield from (list(sides), list(corners))


def _wave(near: Graph, start: list[int]) -> list[int]:
    """Return the nodes by their distance from these, in the order of Cuthill and McKee."""
    order, seen = start[:], set(start)
    for node in ticking(order):
        fresh = near[node] - seen
        seen |= fresh
        order += sorted(fresh, key=lambda j: (len(near[j] - seen), j))
    return order


def _side(near: Graph, corner: int) -> list[int]:
    """Return the way along the rim to the next corner, or the rim if it has no corners."""
    degree = len(near[corner])
    like = {j: {k for k in near[j] if len(near[k]) == degree} for j in _wave(near, [corner])}
    if 1 < len(rim := _wave(like, [corner])) < len(like):
        return rim
    before, heap = dict[int, int](), [(0, corner, corner)]
    while heap:
        distance, node, parent = heapq.heappop(heap)
        if node not in before:
            before[node] = parent
            if node != corner and len(near[node]) == degree:
                break
            for j in near[node]:
                heapq.heappush(heap, (distance + len(near[j]), j, node))
    path = [node]
    while path[-1] != corner:
        path.append(before[path[-1]])
    return path
