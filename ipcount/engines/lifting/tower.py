"""A polytope's projections onto ever more coordinates of a reduced basis, the thinnest first."""

import math
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpz_mat

from ipcount.engines.lifting.levels import MAX_REACH, Level
from ipcount.errors import InapplicableError
from ipcount.geometry.hull import Effort, Hull, LargeHullError, irredundant
from ipcount.geometry.lattices import hermite_with_change, reducing_change
from ipcount.geometry.outline import Outline
from ipcount.geometry.tableau import integer_rows
from ipcount.geometry.vectors import matrix_of, pairings, widened
from ipcount.kernels.lanes import Array

MOST_FACETS = 1500  # of a projection that is projected again
_SPARE_BITS = 24
_SHADOW_STEPS = 5e6  # for the exact facets of all projections, which only prune


@dataclass(frozen=True)
class Tower:
    """Coordinate 0 is t / step. Level k has forms in the coordinates 0..k, of which the first are
    the polytope's own."""

    step: int
    open: bool
    extents: list[tuple[Fraction, Fraction]]  # of each other coordinate, where the first is 1
    exact: list[Array]
    implied: list[Array]

    @classmethod
    def of(cls, outline: Outline) -> "Tower | None":
        """None if the polytope is empty."""
        if outline.dimension < 0:
            return None
        rank, effort = outline.cone.rank, Effort(_SHADOW_STEPS)
        coordinates = _reduced_coordinates(outline)
        rays = pairings(matrix_of(outline.rays, rank), matrix_of(integer_rows(coordinates), rank))
        basis = matrix_of(integer_rows(coordinates.inv().numer_denom()[0].transpose()), rank)
        facets = pairings(matrix_of(outline.cone.facets, rank), basis)
        facets = irredundant(facets, rays) if len(facets) <= MOST_FACETS else facets
        last = rank - 1 - (facets[:, ::-1] != 0).argmax(axis=1)
        exact = [facets[last == k, : k + 1] for k in range(1, rank)]
        shadow, implied = Hull.of(facets, rays), [facets[:0]]
        for k in reversed(range(1, rank - 1)):
            if shadow.rank == k + 2 and len(shadow.rays) <= MOST_FACETS:
                with suppress(LargeHullError):
                    shadow = shadow.without_last(effort)
            forms = shadow.rays if shadow.rank == k + 1 else _touching(shadow.rays, k, rays)
            implied.insert(0, forms[forms[:, k] != 0])
        vertices = [[Fraction(a, ray[0]) for a in ray[1:]] for ray in rays.tolist()]
        extents = [(min(column), max(column)) for column in zip(*vertices, strict=True)]
        return cls(outline.step, outline.cone.open, extents, exact, implied[: rank - 1])

    def at(self, t: int) -> list[Level] | None:
        """With each coordinate counted from its least value. None if there is plainly no point."""
        tau, rest = divmod(t, self.step)
        ends = [(math.ceil(low * tau), math.floor(high * tau)) for low, high in self.extents]
        if rest or any(low > high for low, high in ends):
            return None
        if sum(high - low for low, high in ends) > MAX_REACH:
            raise InapplicableError("the polytope is too wide for its points to be listed")
        origin = matrix_of([[tau, *(low for low, _ in ends)]], len(ends) + 1)

        def placed(forms: Array, least: int) -> list[list[int]]:
            constants = pairings(forms, origin[:, : forms.shape[1]])[:, 0].tolist()
            rows = forms.tolist()
            for row, constant in zip(rows, constants, strict=True):
                row[0] = constant - least
            return rows

        return [
            Level(high - low, len(exact), placed(exact, int(self.open)) + placed(implied, 0))
            for (low, high), exact, implied in zip(ends, self.exact, self.implied, strict=True)
        ]


def _reduced_coordinates(outline: Outline) -> fmpz_mat:
    """A basis of the integer forms: the degree over its step, then those that vary least."""
    degree = [[a // outline.step] for a in outline.cone.degree]
    whole = hermite_with_change(degree)[1].inv().numer_denom()[0].transpose()
    first, *others = integer_rows(whole)
    if not others:
        return whole
    rank = len(first)
    values = pairings(matrix_of(others, rank), matrix_of(outline.rays, rank)).astype(object)
    # No simplex of vertices is thinner than this many bits resolve.
    bits = (max(outline.degrees) * (1 + abs(values).max())).bit_length() * 2 + _SPARE_BITS
    vertices = (values << bits) // np.array(outline.degrees, dtype=object)
    spread = fmpz_mat(
        (vertices - vertices.sum(axis=1, keepdims=True) // len(outline.rays)).tolist()
    )
    gram = spread * spread.transpose() + fmpz_mat(np.eye(rank - 1, dtype=int).tolist())
    change = reducing_change(gram)
    return fmpz_mat([first, *integer_rows(change * fmpz_mat(others))])


def _touching(forms: Array, k: int, rays: Array) -> Array:
    """The forms without their terms past coordinate k, each moved until it touches the polytope."""
    heads = forms[:, 1 : k + 1]
    if heads.dtype != object:  # a clash of hashes only costs a form that prunes
        heads = heads[np.unique(heads @ 1_000_003 ** np.arange(k), return_index=True)[1]]
    values = pairings(heads, rays[:, 1 : k + 1])
    constants = -(values // widened(rays[:, 0], 0)).min(axis=1, keepdims=True)
    return np.concatenate([constants, heads], axis=1)
