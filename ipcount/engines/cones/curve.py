"""A curve of linear forms that one symmetry only rescales, so that its powers need no lanes.

The cone sum needs a linear form that is 0 on no edge. A vertex and its image under a symmetry give
the same term only if the symmetry keeps that form up to a factor. But such a form is an
eigenvector, and those are 0 on some edges. So the form moves along a curve, which the symmetry
maps to itself. For a swap of two coordinates, the curve is (1, -1) + δ (1, 1), and the swap takes
it to minus its value at -δ.

Let h have order q, and let ζ be a primitive q-th root of unity modulo a prime. The curve is
c(δ) = Σ δ^w c_w over w < q, where c_w is a random form that h multiplies by ζ^(1 + turn · w). So h
takes c(δ) to ζ · c(ζ^turn δ). The constant term of a cone changes with neither scaling, and thus a
vertex gives the same sum as its images under h. As `turn` is prime to q, the curve meets every
eigenspace of h, and no edge costs 0 all along it but by chance.
"""

import functools
import itertools
import random
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import root_of_unity, tight
from ipcount.symmetry.group import Permutation, cycles_of, order_of
from ipcount.symmetry.images import Images


@dataclass(frozen=True)
class Curve:
    group: Images  # of a vertex's numerators, with its denominator last
    symmetry: Permutation  # h
    turn: int

    def to_json(self) -> list[Any]:
        return [self.group.base, self.group.generators, self.symmetry, self.turn]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Curve":
        base, generators, symmetry, turn = data
        return _shared(tuple(base), tuple(map(tuple, generators)), tuple(symmetry), turn)

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker lists the group once, and not for each task that brings it."""
        return Curve.from_json, (self.to_json(),)

    @cached_property
    def powers(self) -> Array:
        return powers_of(np.array(self.symmetry))

    def forms(self, prime: int, seed: int) -> Array:
        """Return each c_w in a row of tight residues."""
        order, size = len(self.powers), self.group.width - 1
        cycles = cycles_of(self.symmetry) + [[j] for j in range(size) if self.symmetry[j] == j]
        chance, root = random.Random(f"{prime} {seed}"), root_of_unity(order, prime)
        forms = [[0] * size for _ in range(order)]
        for w, form in enumerate(forms):
            factor = pow(root, 1 + self.turn * w, prime)
            for cycle in (cycle for cycle in cycles if pow(factor, len(cycle), prime) == 1):
                value = chance.randrange(prime)
                for j in cycle:
                    form[j], value = value, value * factor % prime
            # If all ones solve the system, a form that is 0 there halves the work on real terms.
            mean = sum(form) * pow(size, -1, prime)
            form[:] = [(value - mean) % prime for value in form]
        return tight(np.array(forms, dtype=np.float64), prime)

    def lanes(self, vertex: Array, ties: int) -> tuple[Array, Array]:
        """Return one image of a vertex in each orbit of h, and the sizes of those orbits.

        An image is given by the permutation that turns the curve into its own forms. The vertex has
        `ties` symmetries.
        """
        if ties == 1:
            return self._free_lanes
        chosen, counts = self._orbits(vertex, self._cosets, self.group.order // ties)
        return self._free_lanes[0][chosen], counts * len(self.powers) // ties

    @cached_property
    def _cosets(self) -> Array:
        elements = self.group.elements
        return elements[self._orbits(np.arange(self.group.width), elements, len(elements))[0]]

    @cached_property
    def _free_lanes(self) -> tuple[Array, Array]:
        places = np.argsort(self._cosets, axis=1)[:, :-1].astype(np.uint16)
        return places, np.full(len(places), len(self.powers))

    def _orbits(self, row: Array, elements: Array, images: int) -> tuple[Array, Array]:
        """Sort the elements by the orbit under h of the row's image: one of each, and how many."""
        for seed in itertools.count():
            hashes = row[elements] @ self._mixers(seed).T
            if len(np.unique(hashes)) == images:  # and so no two images have one hash
                break
        return np.unique(hashes.max(axis=1), return_index=True, return_counts=True)[1:]

    def _mixers(self, seed: int) -> Array:
        return np.random.default_rng(seed).integers(2**63, size=self.group.width)[self.powers]


def powers_of(g: Array) -> Array:
    """Return the distinct powers of a permutation, from the identity on."""
    powers = [np.arange(len(g))]
    for _ in range(order_of(g.tolist()) - 1):
        powers.append(powers[-1][g])
    return np.array(powers)


@functools.lru_cache(maxsize=2)
def _shared(
    base: tuple[int, ...], generators: tuple[Permutation, ...], symmetry: Permutation, turn: int
) -> Curve:
    return Curve(Images(len(symmetry), base, generators), symmetry, turn)
