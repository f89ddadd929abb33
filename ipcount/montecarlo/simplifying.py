"""Takes out of a statement what random moves would find hard, and algebra finds easy.

To meet x + y = 10 by chance is a waste, if y can be written as 10 - x instead.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ipcount.statement.constraints import AllDifferent, Circuit, Condition, Constraint
from ipcount.statement.domain import Domain
from ipcount.statement.ground import Ground, grounded
from ipcount.statement.linear import Affine, Row
from ipcount.statement.pairs import with_cliques
from ipcount.turns import ticking

Interval = tuple[int, int]


class Simplified(NamedTuple):
    """The same solutions. A variable that was taken out is fixed, and occurs nowhere."""

    ground: Ground
    images: list[Affine]  # of the variables as they were


def simplified(ground: Ground) -> Simplified | None:
    """Return the statement without the variables that equations define, or None if it is void."""
    images = list(map(Affine.of, range(len(ground.ranges))))
    degrees = [row for c in ground.constraints if isinstance(c, Circuit) for row in _degrees(c)]
    ground = Ground(ground.ranges, ground.rows + degrees, with_cliques(ground.constraints))
    defined: dict[int, Affine] = {}
    while True:
        following = _substituted(ground, defined)
        if following is None or (limits := limits_of(following)) is None:
            return None
        used = {j for image in images for j, _ in image.terms}
        ground, ranges = following, following.ranges
        fixed = {j: Affine((), ranges[j][0]) for j in used if ranges[j][0] == ranges[j][1]}
        if not (defined := fixed or _definitions(ground, limits)):
            return Simplified(ground, images)
        images = [_image(image, defined) for image in images]


def limits_of(ground: Ground) -> dict[Affine, Interval] | None:
    """Return the range that the rows leave to each primitive expression. None if one is empty."""
    limits: dict[Affine, Interval] = {}
    for row in ticking(ground.rows):
        expression, domain = Condition.of_row(row).normalised()
        domain &= Domain.between(*limits.get(expression) or ground.range_of(expression))
        if domain.empty:
            return None
        limits[expression] = domain.cuts[0], domain.cuts[1] - 1
    return {e: ends for e, ends in limits.items() if ends != ground.range_of(e)}


def _degrees(circuit: Circuit) -> list[Row]:
    """Return the rows that leave a circuit nothing to say but that it is connected."""
    sides: dict[tuple[int, int], list[Affine]] = {(v, s): [] for v in circuit.nodes for s in (0, 1)}
    rows = []
    for arc, literal in zip(circuit.arcs, circuit.expressions, strict=True):
        for side, node in enumerate(arc):
            sides.get((node, side), []).append(literal)
        if circuit.depot and arc == (0, 0):
            rows.append(literal.row("=="))
    return rows + [(Affine.total(literals) - 1).row("==") for literals in sides.values()]


def _image(expression: Affine, defined: dict[int, Affine]) -> Affine:
    if any(j in defined for j, _ in expression.terms):
        return expression.substituted(lambda j: defined.get(j) or Affine.of(j))
    return expression


def _substituted(ground: Ground, defined: dict[int, Affine]) -> Ground | None:
    rows = [_image(row.slack, defined).row(row.relation) for row in ticking(ground.rows)]
    box = ground.box
    for j, image in defined.items():
        rows += Condition(image, Domain.between(*ground.ranges[j])).hull_rows()
        box.upper[j] = box.lower[j]
    constraints = [c.on(_image(e, defined) for e in c.expressions) for c in ground.constraints]
    if not box.propagate(rows) or any(map(_repeats_a_member, constraints)):
        return None
    return grounded(box, [row for row in rows if len(row.terms) > 1], constraints)


def _repeats_a_member(constraint: Constraint) -> bool:
    members = constraint.expressions
    return isinstance(constraint, AllDifferent) and len(set(members)) < len(members)


def _definitions(ground: Ground, limits: dict[Affine, Interval]) -> dict[int, Affine]:
    """Solve equations for variables, of which none occurs in what another stands for.

    An equation in two variables always serves. A longer one does if it has a variable of its own
    with the widest range, as a slack or a named sum is.
    """
    equations = [e - low for e, (low, high) in limits.items() if low == high]
    uses = Counter(j for equation in equations for j, _ in equation.terms)
    members = _members(ground.constraints)

    def reach(term: tuple[int, int]) -> int:
        return abs(term[1]) * (ground.ranges[term[0]][1] - ground.ranges[term[0]][0])

    defined, kept = dict[int, Affine](), set[int]()
    for equation in ticking(sorted(equations, key=lambda e: len(e.terms))):
        terms = equation.terms
        units = [(j, a) for j, a in terms if abs(a) == 1 and j not in kept]
        if len(terms) > 2:
            widest = max(map(reach, terms))
            units = [u for u in units if uses[u[0]] == 1 and u[0] not in members]
            units = [u for u in units if reach(u) >= max(2, widest)]
        if units and not any(j in defined for j, _ in terms):
            j, a = units[-1]
            defined[j] = Affine.of(j) - a * equation
            kept.update(k for k, _ in terms)
    return defined


def _members(constraints: Iterable[Constraint]) -> set[int]:
    """Return the variables that an all-different has as such, and so may arrange."""
    return {j for c in constraints if isinstance(c, AllDifferent) for j in c.variables}
