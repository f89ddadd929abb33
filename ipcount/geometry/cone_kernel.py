"""Sections of a lattice, and the extreme rays of a cone by the double description method.

`forms[i, j]` is the value of linear form j on vector i of the lattice's basis.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Int64x1, Int64x2
from ipcount.kernels.compiler import kernel
from ipcount.kernels.integers import FORM_BITS, FULL, OVERFLOW, WORD, bit_count, gcd
from ipcount.kernels.lanes import Array


class Hull(NamedTuple):
    """The first `rank` rows are for lines, and the rays follow."""

    vectors: Int64x2
    zeros: Int64x2  # the set of forms that vanish on each
    values: Int64x1  # of the current form
    near: Int64x1  # scratch: the rays that share many hyperplanes with one
    common: Int64x1


@kernel
def vanishes(forms: Array, rank: int, form: int) -> bool:
    i = 0
    while i < rank and not forms[i, form]:
        i += 1
    return i == rank


@kernel
def restrict(forms: Array, rank: int, form: int, limit: int) -> int:
    """Go to the sublattice on which a form is 0, by Euclid's steps. Returns its rank."""
    while not vanishes(forms, rank, form):
        least = -1
        for i in range(rank):
            if forms[i, form] and (least < 0 or abs(forms[i, form]) <= abs(forms[least, form])):
                least = i
        alone, largest = True, 0
        for i in range(rank):
            if i != least and forms[i, form]:
                quotient = forms[i, form] // forms[least, form]
                for j in range(forms.shape[1]):
                    forms[i, j] -= quotient * forms[least, j]
                    largest |= abs(forms[i, j])
                alone = alone and not forms[i, form]
        if limit and largest > limit >> FORM_BITS:
            return OVERFLOW
        if alone:
            for j in range(forms.shape[1]):
                forms[least, j] = forms[rank - 1, j]
            return rank - 1
    return rank


@kernel
def section(whole: Array, forms: Array, first: int, chosen: Array, limit: int) -> int:
    """Copy the lattice to `forms`, and make the chosen ones of the forms from `first` on vanish."""
    rank = whole.shape[0]
    for i in range(rank):
        for j in range(whole.shape[1]):
            forms[i, j] = whole[i, j]
    for cut in range(whole.shape[1] - first):
        if rank > 0 and chosen[cut // WORD] >> cut % WORD & 1:
            rank = restrict(forms, rank, first + cut, limit)
    return rank


@kernel
def value_of(forms: Array, rank: int, form: int, vector: Array) -> int:
    total = 0
    for i in range(rank):
        total += forms[i, form] * vector[i]
    return total


@kernel
def extreme_rays(forms: Array, rank: int, first: int, last: int, hull: Hull, limit: int) -> int:
    """Of the cone on which forms first..last - 1 are nonnegative.

    Returns the row after the last.
    """
    lines = end = rank
    for i in range(rank):
        for j in range(rank):
            hull.vectors[i, j] = int(i == j)
    for form in range(first, last):
        pivot = -1
        for r in range(end):
            if r < lines or r >= rank:
                value = hull.values[r] = value_of(forms, rank, form, hull.vectors[r])
                if limit and abs(value) > limit:
                    return OVERFLOW
                if r < lines and value and (pivot < 0 or abs(value) < abs(hull.values[pivot])):
                    pivot = r
        if pivot >= 0:
            end = _cut_line(hull, rank, lines, end, pivot, form - first, limit)
            lines -= 1
        else:
            end = _cut_rays(hull, rank, rank - lines - 2, end, form - first, limit)
        if end < 0:
            return end
    return end


@kernel
def _cut_line(
    hull: Hull, rank: int, lines: int, end: int, pivot: int, index: int, limit: int
) -> int:
    """Half of a line becomes a ray, and all else moves along it onto the hyperplane."""
    if end == len(hull.values):
        return FULL
    sign = 1 if hull.values[pivot] > 0 else -1
    hull.values[end], hull.values[pivot] = sign * hull.values[pivot], hull.values[lines - 1]
    for i in range(rank):
        hull.vectors[end, i] = sign * hull.vectors[pivot, i]
        hull.vectors[pivot, i] = hull.vectors[lines - 1, i]
    for word in range(hull.zeros.shape[1]):
        hull.zeros[end, word] = (1 << max(0, min(WORD, index - word * WORD))) - 1
    for r in range(end):
        if r < lines - 1 or r >= rank:
            if hull.values[r] and not _combine(hull, rank, r, end, r, limit):
                return OVERFLOW
            hull.zeros[r, index // WORD] |= 1 << index % WORD
    return end + 1


@kernel
def _cut_rays(hull: Hull, rank: int, ridge: int, end: int, index: int, limit: int) -> int:
    """Each edge that crosses the hyperplane gives a ray.

    An edge lies on `ridge` hyperplanes or more.
    """
    words, top = index // WORD + 1, end
    for negative in range(rank, end):
        if hull.values[negative] >= 0:
            continue
        near = 0  # only the rays that share enough with it can hide an edge
        for r in range(rank, end):
            shared = 0
            for word in range(words):
                shared += bit_count(hull.zeros[r, word] & hull.zeros[negative, word])
            hull.near[near] = r
            near += int(shared >= ridge and r != negative)
        for a in range(near):
            positive = hull.near[a]
            if hull.values[positive] > 0 and _is_edge(hull, positive, negative, near, words):
                if top == len(hull.values):
                    return FULL
                if not _combine(hull, rank, top, positive, negative, limit):
                    return OVERFLOW
                for word in range(hull.zeros.shape[1]):
                    hull.zeros[top, word] = hull.common[word] if word < words else 0
                hull.values[top], top = 0, top + 1
    kept = rank
    for r in range(rank, top):
        if hull.values[r] >= 0:
            for i in range(rank):
                hull.vectors[kept, i] = hull.vectors[r, i]
            for word in range(hull.zeros.shape[1]):
                hull.zeros[kept, word] = hull.zeros[r, word]
            hull.zeros[kept, index // WORD] |= int(hull.values[r] == 0) << index % WORD
            kept += 1
    return kept


@kernel
def _is_edge(hull: Hull, one: int, other: int, near: int, words: int) -> bool:
    """Whether no third ray lies on all the hyperplanes that these two share."""
    for word in range(words):
        hull.common[word] = hull.zeros[one, word] & hull.zeros[other, word]
    for k in range(near):
        third, word = hull.near[k], 0
        while word < words and not hull.common[word] & ~hull.zeros[third, word]:
            word += 1
        if word == words and third != one:
            return False
    return True


@kernel
def _combine(hull: Hull, rank: int, target: int, positive: int, other: int, limit: int) -> bool:
    """The primitive vector between two on which the current form is 0. False on overflow."""
    divisor, largest = 0, 0
    a, b = hull.values[positive], hull.values[other]
    for i in range(rank):
        entry = hull.vectors[target, i] = a * hull.vectors[other, i] - b * hull.vectors[positive, i]
        largest = max(largest, abs(entry))
        divisor = gcd(entry, divisor) if divisor != 1 else 1
    if divisor > 1:
        for i in range(rank):
            hull.vectors[target, i] //= divisor
    return not limit or largest // max(1, divisor) <= limit
