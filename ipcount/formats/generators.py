"""Input by vertices and rays, as rows."""

from collections.abc import Sequence
from typing import NamedTuple

from ipcount.errors import TooLargeError
from ipcount.formats.decimals import Number
from ipcount.formats.scanner import Scanner, cleared
from ipcount.geometry.hull import Effort, LargeHullError, extreme_rays, irredundant
from ipcount.geometry.lattices import integer_kernel
from ipcount.geometry.vectors import Vector, matrix_of, primitive, vectors_of
from ipcount.limits import MAX_CONSTRAINTS
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Relation, Row

HULL_STEPS = 2e9  # about ten minutes


class Described(NamedTuple):
    """The cone that some vectors generate."""

    equations: list[Vector]
    facets: list[Vector]
    rays: list[Vector] | None  # the extreme ones, or None if it has a line

    def rows(self, size: int, label: str) -> list[Row]:
        """A coordinate beyond `size` is the one that the constants multiply."""

        def row(form: Vector, relation: Relation) -> Row:
            terms = tuple((j, a) for j, a in enumerate(form[:size]) if a)
            return Row(terms, relation, 0, -sum(form[size:]), label)

        return [row(form, "==") for form in self.equations] + [row(f, ">=") for f in self.facets]


def described(generators: Sequence[Sequence[int]], width: int, place: str) -> Described:
    vectors = list(dict.fromkeys(map(primitive, generators)))
    try:
        equations, facets = extreme_rays(vectors, width, Effort(HULL_STEPS))
    except LargeHullError:
        facets = None
    if facets is None or len(facets) > MAX_CONSTRAINTS:
        raise TooLargeError(f"{place}: the hull of the generators has too many facets")
    if integer_kernel([*equations, *facets], width):
        return Described(equations, facets, None)
    rays = irredundant(matrix_of(vectors, width), matrix_of(facets, width))
    return Described(equations, facets, vectors_of(rays))


def v_representation(
    scanner: Scanner, name: str, size: int, rows: Sequence[tuple[int, Sequence[Number]]]
) -> Statement:
    """Of numbered lines `q p_1 .. p_d` of LattE or cdd: the point p / q, or for q = 0 a ray."""
    for line, values in rows:
        if values[0] < 0:
            scanner.fail_in(line, "a vertex starts with a positive number, and a ray with 0")
    generators = [cleared([*values[1:], values[0]]) for _, values in rows]
    if generators and not any(generator[-1] for generator in generators):
        generators.append([0] * size + [1])
    cone = described(generators, size + 1, scanner.place)
    if cone.rays is None:
        scanner.fail_in(rows[0][0], "the rays span a lineality space, which is not supported")
    stated = cone.rows(size, "a facet of the hull")
    system = LinearSystem(
        tuple(f"x[{j + 1}]" for j in range(size)),
        tuple(row._replace(dilated=row.constant, constant=0) for row in stated),
        tuple(cone.rays),
    )
    return Statement(name, system, cells=tuple(range(size)), default_t=1)
