"""Cuts a large simplicial cone at a low lattice point, which leaves far fewer points to list.

A lattice point is Σ s_i · ray_i / determinant, with integer *shares* s_i. If none is negative, then
putting the point in the place of ray i gives a cone of determinant s_i, and these cover the first.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpz_mat

from ipcount.engines.simplices.job import NO_HORIZON
from ipcount.engines.simplices.parallelepiped import Parallelepiped
from ipcount.geometry.lattices import basis_modulo, reduced
from ipcount.geometry.tableau import integer_rows
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.kernels.lanes import Array

PIECE = 600  # points that could be listed in the time that a further piece takes
_TARGETS, _ROUNDS = 384, 2
_FLOAT_BITS = 900


class Piece(NamedTuple):
    rays: list[list[int]]
    determinant: int
    shares: fmpz_mat  # of a basis of the lattice

    @classmethod
    def of(cls, rays: list[list[int]]) -> "Piece":
        matrix = fmpz_mat(rays)
        determinant = abs(int(matrix.det()))
        return cls(rays, determinant, (matrix.inv() * determinant).numer_denom()[0])

    def parallelepiped(self) -> Parallelepiped:
        rank, determinant = len(self.rays), self.determinant
        basis = basis_modulo(integer_rows(self.shares), determinant, rank)
        cycles = [
            (row, determinant // row[j]) for j, row in enumerate(basis) if row[j] < determinant
        ]
        generators, orders = map(list, zip(*cycles, strict=True))
        return Parallelepiped(
            determinant, generators, orders, [], [0] * rank, [0] * rank, None, NO_HORIZON
        )

    def cut(self) -> tuple[list[int], list[list[list[int]]]] | None:
        """Return a point and the rays of each part, or None if no point that pays is found."""
        if self.determinant < 4 * PIECE or (shares := self._low_shares()) is None:
            return None
        total = fmpz_mat([shares]) * fmpz_mat(self.rays)
        point = [int(entry) // self.determinant for entry in total.entries()]
        parts = [[*self.rays[:i], point, *self.rays[i + 1 :]] for i, s in enumerate(shares) if s]
        return (point, parts) if sum(shares) + PIECE * len(parts) < self.determinant else None

    def _low_shares(self) -> list[int] | None:
        """Round random points of ever smaller simplices to the lattice. Floats only propose."""
        rank, basis = len(self.rays), matrix_of(integer_rows(reduced(self.shares)), len(self.rays))
        shift = max(0, self.determinant.bit_length() - _FLOAT_BITS)
        rough = (basis >> shift).astype(float) / (self.determinant >> shift)
        inverse, chance = np.linalg.pinv(rough), np.random.default_rng(0)
        best: Array | None = None
        # No point is much lower than the shortest vector.
        lowest, highest = max(min(np.abs(rough[0]).sum() / 2, 0.5), 1e-12), 1.0
        for _ in range(_ROUNDS):
            sizes = np.geomspace(lowest, highest, _TARGETS)[:, None]
            targets = chance.dirichlet(np.full(rank, 2.0), _TARGETS) * sizes
            multiples = np.rint(np.clip(targets @ inverse, -1e15, 1e15)).astype(np.int64)
            found = np.concatenate([basis, -basis, pairings(multiples, basis.T)])
            found = found[(found >= 0).all(axis=1) & (found != 0).any(axis=1)].astype(object)
            if len(found):
                point = found[found.sum(axis=1).argmin()]
                best = point if best is None or point.sum() < best.sum() else best
                highest = min(1.0, best.sum() / self.determinant)
                lowest = highest / 4
        return None if best is None else best.tolist()
