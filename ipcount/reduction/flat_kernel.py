"""The flats just above a given one in an arrangement, each by the first of its orbit."""

from typing import NamedTuple

from ipcount.geometry.cone_kernel import section, vanishes
from ipcount.kernels.arrays import Int16x2, Int64x1, Int64x2
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import WORD, gcd
from ipcount.kernels.lanes import Array


class Orbits(NamedTuple):
    """A flat is its set of hyperplanes. The image with the least hash stands for its orbit."""

    images: Int16x2  # by element, then hyperplane
    hashes: Int64x2  # of those images, by hyperplane, then element
    sums: Int64x2  # scratch: for the flat below, and the one above
    classes: Int64x1  # scratch, for each hyperplane


@entry
def covers(
    whole: Int64x2, chosen: Int64x2, forms: Int64x2, orbits: Orbits, found: Int64x2, limit: int
) -> int:
    """Write a row for each cover of each chosen flat: its set, the flat, and the hyperplanes
    gained.

    The first form is the level, or else 0. A flat on which a level vanishes has no point that
    counts.
    """
    count, planes, levelled = 0, whole.shape[1] - 1, not vanishes(whole, whole.shape[0], 0)
    for flat in range(len(chosen)):
        rank = section(whole, forms, 1, chosen[flat], limit)
        if rank < 0:
            return rank
        _classify(forms, rank, orbits.classes)
        for g in range(orbits.sums.shape[1]):
            orbits.sums[0, g] = 0
        _add_hashes(orbits, 0, -1)
        for first in range(int(levelled), planes + 1):
            if orbits.classes[first] != first:
                continue
            for g in range(orbits.sums.shape[1]):
                orbits.sums[1, g] = orbits.sums[0, g]
            row = found[count]
            for word in range(len(row)):
                row[word] = 0
            row[-2], row[-1], count = flat, _add_hashes(orbits, 1, first), count + 1
            element = _place_of_least(orbits.sums[1])
            for plane in range(planes):
                if orbits.classes[plane + 1] == first or orbits.classes[plane + 1] < 0:
                    image = int(orbits.images[element, plane])
                    row[image // WORD] |= 1 << image % WORD
    return count


@kernel
def _classify(forms: Array, rank: int, classes: Array) -> None:
    """Give each form the first one that is a multiple of it, or -1 if it is 0."""
    for j in range(forms.shape[1]):
        divisor = sign = 0
        for i in range(rank):
            divisor = gcd(forms[i, j], divisor) if divisor != 1 else 1
            if forms[i, j] and not sign:
                sign = 1 if forms[i, j] > 0 else -1
        if divisor > 1 or sign < 0:
            for i in range(rank):
                forms[i, j] //= divisor * sign
        classes[j] = j if divisor else -1
        for earlier in range(j if divisor else 0):
            if classes[earlier] == earlier:
                i = 0
                while i < rank and forms[i, earlier] == forms[i, j]:
                    i += 1
                if i == rank:
                    classes[j] = earlier
                    break


@kernel
def _add_hashes(orbits: Orbits, target: int, wanted: int) -> int:
    """Of the hyperplanes of one class. Returns how many they are."""
    count, sums = 0, orbits.sums[target]
    for plane in range(len(orbits.hashes)):
        if orbits.classes[plane + 1] == wanted:
            count, hashes = count + 1, orbits.hashes[plane]
            for g in range(len(sums)):
                sums[g] += hashes[g]
    return count


@kernel
def _place_of_least(values: Array) -> int:
    least, place = values[0], 0
    for g in range(len(values)):
        least = min(least, values[g])
    while values[place] != least:
        place += 1
    return place
