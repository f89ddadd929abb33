"""The bases of a family of polytopes, with tableaux in which the symbols stay open.

A tableau has a row for each facet and then for each coordinate of the lattice. Its columns are the
tight facets, the parameters and a perturbation that makes every polytope simple. All of them are
over its determinant. A *probe* is a list of vectors of parameters: the first, moved a little
towards the second, far less towards the third, and so on. It lies on no wall.
"""

import random
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.errors import CheckError, InfiniteCountError
from ipcount.geometry.tableau import integer_rows, pivot_columns
from ipcount.geometry.vectors import (
    Vector,
    largest,
    matrix_of,
    pairings,
    primitive_rows,
    vectors_of,
    widened,
)
from ipcount.kernels.lanes import Array
from ipcount.runtime.budget import Budget
from ipcount.turns import tick

_PERTURBATION = 2**36
_AT_ONCE = 2**17  # entries of tableaux
_COPIES = 3  # of the tableaux, that are held at a time


class Tableaux(NamedTuple):
    """Of several bases."""

    entries: Array
    determinants: Array
    tight: Array

    @classmethod
    def joined(cls, parts: Sequence["Tableaux"]) -> "Tableaux":
        return cls(*map(np.concatenate, zip(*parts, strict=True))) if parts[1:] else parts[0]

    def chosen(self, indexes: Array | slice) -> "Tableaux":
        return Tableaux(*(array[indexes] for array in self))

    def pivoted(self, rows: Array, columns: Array) -> "Tableaux":
        """Make each row tight in the place of its column."""
        each, d = np.arange(len(rows)), self.tight.shape[1]
        bound = 2 * largest(self.entries) * largest(self.entries[:, :, :d])
        entries, tight = widened(self.entries, bound), self.tight.copy()
        signs = np.sign(entries[each, rows, columns])[:, None]
        row, column = entries[each, rows] * signs, entries[each, :, columns]
        pivots = row[each, columns]
        entries = entries * pivots[:, None, None] - column[:, :, None] * row[:, None, :]
        entries = _divided(entries, self.determinants[:, None, None], bound)
        entries[each, :, columns], tight[each, columns] = column * signs, rows
        return Tableaux(entries, pivots, tight)


class Bases:
    """All that were found so far. The parameters are independent forms."""

    def __init__(self, facets: list[Vector], parameters: list[Vector], budget: Budget) -> None:
        rank, k = len(facets[0]), len(parameters)
        self.facets, self.dimension, self._budget = len(facets), rank - k, budget
        tight = [j - k for j in pivot_columns(fmpz_mat(parameters + facets).transpose())[k:]]
        if len(tight) < self.dimension:
            raise _unbounded()
        chance, units = random.Random(0), np.eye(rank + 1, dtype=int).tolist()
        forms = [[*facet, chance.randrange(1, _PERTURBATION)] for facet in facets] + units[:-1]
        frame = fmpz_mat([*(forms[j] for j in tight), *([*p, 0] for p in parameters), units[-1]])
        determinant = abs(frame.det())
        entries = integer_rows((fmpz_mat(forms) * frame.inv() * determinant).numer_denom()[0])
        self._start = Tableaux(
            matrix_of(entries, rank + 1)[None],
            matrix_of([[int(determinant)]], 1)[0],
            np.array([tight], dtype=np.int64),
        )
        self.known = self._start.chosen(slice(0))
        self._bits = matrix_of([[1 << j for j in range(len(facets))]], len(facets))[0]
        self._bits = widened(self._bits, 1 << len(facets))

    def feasible(self, probe: Sequence[Vector]) -> Array | Vector:
        """Return the indexes of the bases of the polytope at a probe.

        If there is no polytope, return a form that is negative there but on no solution.
        """
        keys_matrix, indexes = _keys(probe), np.flatnonzero(self.are_feasible(self.known, probe))
        layers, layer = [self.known], self.known.chosen(indexes)
        if not len(indexes):
            if not isinstance(first := self._first(keys_matrix), Tableaux):
                return first
            layers.append(layer := first)
        masks, behind = self.bits(layer), self._bits[:0]
        while True:
            # Each edge has two ends. One that is met once leads to a basis that is new.
            edges = (masks[:, None] - self._bits[layer.tight]).ravel()
            _, met, times = np.unique(
                np.append(edges, behind), return_index=True, return_counts=True
            )
            if not len(met := met[times == 1]):
                break
            behind, (owners, columns) = edges[met], np.divmod(met, self.dimension)
            held = sum(earlier.entries.nbytes for earlier in layers)
            layer, masks = self._across(layer, owners, columns, behind, keys_matrix, held)
            layers.append(layer)
        before, self.known = len(self.known.tight), Tableaux.joined(layers)
        return np.append(indexes, np.arange(before, len(self.known.tight)))

    def are_feasible(self, bases: Tableaux, probe: Sequence[Vector]) -> Array:
        """Say of each basis whether it is feasible at a probe."""
        return np.logical_not(self._violated(bases, _keys(probe)).any(axis=1))

    def bits(self, bases: Tableaux) -> Array:
        """Return the tight facets of each basis, as the bits of a number."""
        return self._bits[bases.tight].sum(axis=1)

    def walls(self, indexes: Array) -> list[Vector]:
        """Return the forms on parameters that are nonnegative where these bases are feasible."""
        forms = self.known.entries[indexes, : self.facets, self.dimension : -1]
        forms, radix = forms.reshape(-1, forms.shape[2]), 2 * largest(forms) + 1
        digits = matrix_of([[radix**j for j in range(forms.shape[1])]], forms.shape[1])
        forms = forms[np.unique(pairings(forms, digits), return_index=True)[1]]
        return sorted(set(filter(any, vectors_of(primitive_rows(forms)))))

    def _violated(self, bases: Tableaux, keys: Array) -> Array:
        """Say of each facet of each basis whether its slack is negative."""
        sides = bases.entries[:, : self.facets, self.dimension :]
        forms = sides[:, :, :-1].reshape(-1, sides.shape[2] - 1)
        signs, open_rows = np.sign(sides[:, :, -1]).ravel(), np.flatnonzero(forms.any(axis=1))
        for key in keys[:-1, :-1]:
            values = np.sign(pairings(forms[open_rows], key[None]))[:, 0]
            signs[open_rows], open_rows = values, open_rows[values == 0]
            if not len(open_rows):
                break
        return (signs < 0).reshape(-1, self.facets)

    def _first(self, keys: Array) -> Tableaux | Vector:
        """Pivot by the least index until a basis is feasible, or a row shows that none is."""
        basis = self._start
        while len(rows := np.flatnonzero(self._violated(basis, keys)[0])):
            tick()
            row = basis.entries[0, rows[0]]
            if not len(helpful := np.flatnonzero(row[: self.dimension] > 0)):
                return tuple(row[self.dimension : -1].tolist())
            basis = basis.pivoted(rows[:1], helpful[[basis.tight[0, helpful].argmin()]])
        return basis

    def _across(
        self, layer: Tableaux, owners: Array, columns: Array, edges: Array, keys: Array, held: int
    ) -> tuple[Tableaux, Array]:
        """Return the bases at the far ends of these edges, with their tight facets as bits.

        `held` is the bytes of the earlier bases.
        """
        step = max(1, _AT_ONCE // layer.entries[0].size)
        parts = [slice(k, k + 4 * step) for k in range(0, len(owners), 4 * step)]
        rows = np.concatenate([self._blocking(layer, owners[k], columns[k], keys) for k in parts])
        masks, once = np.unique(edges + self._bits[rows], return_index=True)
        needed = held + len(once) * layer.entries[0].nbytes
        self._budget.require_memory(_COPIES * needed, "the vertices need")
        found = []
        for part in (once[k : k + step] for k in range(0, len(once), step)):
            tick()
            found.append(layer.chosen(owners[part]).pivoted(rows[part], columns[part]))
            if self._violated(found[-1], keys).any():
                raise CheckError("bases: a pivot has left the polytope")
        return Tableaux.joined(found), masks

    def _blocking(self, layer: Tableaux, owners: Array, columns: Array, keys: Array) -> Array:
        """Return the facet that each edge meets first."""
        tick()
        rates = -layer.entries[owners, : self.facets, columns]
        edges, rows = np.nonzero(rates > 0)
        if not (rates > 0).any(axis=1).all():
            raise _unbounded()
        sides, rates = layer.entries[owners[edges], rows, self.dimension :], rates[edges, rows]
        for k, key in enumerate(keys, start=1):
            values = (
                pairings(sides[:, :-1], key[None, :-1])[:, 0] if k < len(keys) else sides[:, -1]
            )
            # Floats order small fractions exactly, and the perturbation has no near ties.
            small = largest(rates) * (largest(values) if k < len(keys) else 1) < 2**51
            ratios = (
                values / rates if small else _fractions(values.astype(object), rates.astype(object))
            )
            starts = np.flatnonzero(np.diff(edges, prepend=-1))
            least = ratios == np.minimum.reduceat(ratios, starts)[edges]
            edges, rows, sides, rates = edges[least], rows[least], sides[least], rates[least]
            if len(edges) == len(owners):
                return rows
        raise CheckError("bases: the perturbation has left a tie")


_fractions = np.frompyfunc(Fraction, 2, 1)


def _keys(probe: Sequence[Vector]) -> Array:
    """Return the probe's vectors, and then units that break every tie."""
    width = len(probe[0]) + 1
    return matrix_of([*([*v, 0] for v in probe), *np.eye(width, dtype=int).tolist()], width)


def _divided(multiples: Array, divisors: Array, bound: int) -> Array:
    if bound < 2**53:  # floats are then exact, and far quicker
        return (multiples / divisors).astype(np.int64)
    return widened(multiples // divisors, 0)


def _unbounded() -> InfiniteCountError:
    return InfiniteCountError(
        "there is no formula: the set is unbounded at some values of the symbols"
    )
