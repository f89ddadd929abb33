"""The greatest image of a row under a group, by branch and bound down a stabiliser chain."""

from typing import NamedTuple

from ipcount.kernels.arrays import Int32x2, Int64x1
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.lanes import Array


class Levels(NamedTuple):
    """Level k has one permutation of each coset, and the places that deeper levels all fix."""

    cosets: Int32x2
    coset_starts: Int64x1
    places: Int64x1
    place_starts: Int64x1


@kernel
def _compare(levels: Levels, level: int, coset: int, stack: Array, best: Array, k: int) -> int:
    for p in range(levels.place_starts[level], levels.place_starts[level + 1]):
        place = levels.places[p]
        difference = at(stack, level, at(levels.cosets, coset, place)) - at(best, k, place)
        if difference:
            return difference
    return 0


@entry
def greatest_images(
    levels: Levels, rows: Int32x2, ties: Int64x1, stack: Int32x2, turns: Int64x1
) -> None:
    """Replace each row by its greatest image, and count the elements that give that."""
    depth, width = len(levels.coset_starts) - 1, rows.shape[1]
    for k in range(len(rows)):
        for j in range(width):
            put(stack, 0, j, at(rows, k, j))
        level, settled, entering = 0, 0, True  # the row holds the best yet, down to `settled`
        while level >= 0:
            first, last = levels.coset_starts[level], levels.coset_starts[level + 1]
            if entering:
                for coset in range(first, last):
                    if level == settled or _compare(levels, level, coset, stack, rows, k) > 0:
                        for p in range(levels.place_starts[level], levels.place_starts[level + 1]):
                            place = levels.places[p]
                            put(rows, k, place, at(stack, level, at(levels.cosets, coset, place)))
                        settled, ties[k] = level + 1, 0
                turns[level], entering = first, False
            coset = turns[level]
            while coset < last and _compare(levels, level, coset, stack, rows, k):
                coset += 1
            turns[level] = coset + 1
            if coset >= last:
                level -= 1
            elif level + 1 == depth:
                ties[k] += 1
            else:
                for j in range(width):
                    put(stack, level + 1, j, at(stack, level, at(levels.cosets, coset, j)))
                level, entering = level + 1, True
