"""The cone over all slices of a linear system, on a basis of its own lattice."""

from collections.abc import Sequence
from dataclasses import dataclass

from ipcount.errors import TooLargeError
from ipcount.geometry.lattices import integer_kernel
from ipcount.geometry.region import region_of
from ipcount.geometry.vectors import Vector, matrix_of, pairings, primitive_rows, vectors_of
from ipcount.kernels.lanes import Array
from ipcount.limits import MAX_MATRIX_ENTRIES
from ipcount.statement.linear import Affine, LinearSystem, T

_MAX_VARIABLES = 700


@dataclass(frozen=True)
class Cone:
    """The vectors on which the facets are nonnegative, or if it is `open` positive.

    Every member is a linear form. The points at t are those of degree t, and of level 1 if there is
    a level, which is what the system's constants multiply.
    """

    variables: list[Vector]
    degree: Vector
    level: Vector | None
    facets: list[Vector]  # not all of them need be facets
    open: bool = False

    @property
    def rank(self) -> int:
        return len(self.degree)

    def form(self, expression: Affine) -> Vector:
        parts = [(a, self.degree if j == T else self.variables[j]) for j, a in expression.terms]
        if expression.constant:
            assert self.level is not None
            parts.append((expression.constant, self.level))
        return tuple(sum([a * form[i] for a, form in parts]) for i in range(self.rank))

    def values(self, vectors: Array) -> Array:
        """Return each vector in the system's variables, followed by its t."""
        return pairings(vectors, matrix_of([*self.variables, self.degree], self.rank))

    def section(self, forms: Sequence[Sequence[int]]) -> "Cone":
        """Where these forms vanish."""
        return self.on_basis(integer_kernel(forms, self.rank))

    def on_basis(self, basis: Sequence[Vector]) -> "Cone":
        """The part in the lattice of these vectors, in their coordinates."""

        def moved(forms: Sequence[Vector]) -> list[Vector]:
            return vectors_of(pairings(matrix_of(forms, self.rank), matrix_of(basis, self.rank)))

        level = None if self.level is None else moved([self.level])[0]
        degree = moved([self.degree])[0]
        return Cone(moved(self.variables), degree, level, moved(self.facets), self.open)


def cone_over(system: LinearSystem, levelled: bool = False) -> Cone:
    """`levelled` asks for a level even if the system needs none."""
    size = len(system.names)
    if size > _MAX_VARIABLES or size * len(system.rows) > MAX_MATRIX_ENTRIES:
        raise TooLargeError(f"a cone takes at most {_MAX_VARIABLES} variables")
    is_open = not levelled and system.homogeneous and _is_open(system)
    levelled = levelled or not system.homogeneous or (system.has_strict_rows and not is_open)
    width, equations, slacks = size + 1 + levelled, list[list[int]](), list[list[int]]()
    for row in system.rows:
        form = [*row.dense(size), -row.dilated, -row.constant - (row.relation == ">")][:width]
        (equations if row.relation == "==" else slacks).append(form)
    basis = matrix_of(integer_kernel(equations, width), width)
    forms = vectors_of(basis.T)
    signs = [[int(j == k) for j in range(width)] for k in range(size, width)]
    facets = vectors_of(primitive_rows(pairings(matrix_of(signs + slacks, width), basis)))
    level = forms[-1] if levelled else None
    return Cone(forms[:size], forms[size], level, list(dict.fromkeys(facets)), is_open)


def _is_open(system: LinearSystem) -> bool:
    """Whether the strict rows keep every weak one from being tight."""
    strict = {(row.terms, row.dilated) for row in system.rows if row.relation == ">"}
    weak = (r for r in system.rows if r.relation == ">=" and (r.terms, r.dilated) not in strict)
    faces = (
        LinearSystem(system.names, (*system.rows, row._replace(relation="=="))) for row in weak
    )
    return bool(strict) and all(region_of(face) is None for face in faces)
