"""The weighted series of many sections of one cone, each from its lattice to its simplices."""

from ipcount.engines.simplices.triangulation_kernel import (
    DONE,
    LEVELLED,
    LIMIT,
    OPEN,
    RANK,
    RAYS,
    Sums,
    Walk,
    plant,
    sum_subtree,
)
from ipcount.geometry.cone_kernel import Hull, extreme_rays, restrict, section, value_of, vanishes
from ipcount.kernels.arrays import Int64x1, Int64x2
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import FULL, WORD
from ipcount.kernels.lanes import Array

DEGREE, LEVEL, FACETS = range(3)  # the columns of `whole`. The cuts follow the facets


@entry
def sum_sections(
    whole: Int64x2,
    cuts: int,
    chosen: Int64x2,
    weights: Int64x1,
    forms: Int64x2,
    hull: Hull,
    walk: Walk,
    sums: Sums,
) -> int:
    """`chosen` has, for each section, the set of the forms from column `cuts` on that vanish."""
    limit = walk.settings[LIMIT]
    for piece in range(len(weights)):
        rank = section(whole, forms, cuts, chosen[piece], limit)
        end = flat = 0
        while flat >= 0:  # until no facet vanishes on the whole cone
            if rank < 0:
                return rank
            end = extreme_rays(forms, rank, FACETS, cuts, hull, limit)
            if end < 0:
                return end
            flat = _flat_facet(forms, hull, rank, end, cuts, walk.settings[OPEN])
            if flat < 0 or walk.settings[OPEN]:
                break
            rank = restrict(forms, rank, flat, limit)
        if flat >= 0 or (walk.settings[LEVELLED] and vanishes(forms, rank, LEVEL)):
            continue
        if end - rank > len(walk.degrees):
            return FULL
        walk.settings[RANK], walk.settings[RAYS], walk.next_rows[0] = rank, end - rank, -1
        for r in range(rank, end):
            walk.degrees[r - rank] = value_of(forms, rank, DEGREE, hull.vectors[r])
            walk.levels[r - rank] = value_of(forms, rank, LEVEL, hull.vectors[r])
        status = plant(walk, hull.vectors, rank)
        if status != DONE:
            return status
        status = sum_subtree(walk, sums, 0, 0, weights[piece])
        if status != DONE:
            return status
    return DONE


@kernel
def _flat_facet(forms: Array, hull: Hull, rank: int, end: int, cuts: int, is_open: int) -> int:
    """A facet that is 0 on every ray, or -1.

    One that is 0 everywhere matters only to an open cone.
    """
    for form in range(FACETS, cuts):
        word, bit, flat = (form - FACETS) // WORD, (form - FACETS) % WORD, 1
        for r in range(rank, end):
            flat &= hull.zeros[r, word] >> bit
        if flat and (is_open or not vanishes(forms, rank, form)):
            return form
    return -1
