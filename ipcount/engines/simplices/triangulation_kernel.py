"""The series of a cone from its rays: Σ over simplices of Σ_p x^deg(p) / Π_rays (1 - x^deg).

p runs over the lattice points of a simplex's fundamental parallelepiped. The simplices are those of
a regular triangulation, visited by reverse search from the one that holds a generic point. Each
leaves out the facets that this point sees, so that no lattice point is met twice. Leaving out the
others gives the interior.

A tableau has a row for each ray of its simplex, and one for the heights. Its columns are all rays,
then the unit vectors, each times the determinant in the simplex's coordinates; and last the labels.
"""

from typing import NamedTuple

from ipcount.kernels.arrays import Int64x1, Int64x2, Int64x3
from ipcount.kernels.compiler import entry, kernel
from ipcount.kernels.integers import FORM_BITS, FULL, OVERFLOW, PAUSED, gcd
from ipcount.kernels.lanes import Array

DONE, LARGE = 0, 1  # LARGE: the simplex at DEPTH is left to parallelepiped.py
# The entries of `Walk.settings`, and those of `Sums.tally`.
RANK, RAYS, OPEN, LEVELLED, HORIZON, LIMIT, BUDGET, LARGEST = range(8)
WORK, FILLED, KEYS, LOAD, DEPTH = range(5)
VOLUME = -1  # as the horizon: a numerator is then just the sum of the determinants
RECORD = -2  # as the horizon: the coefficients are then the records of the simplices
_MAX_LOAD = 2**62


class Walk(NamedTuple):
    settings: Int64x1
    stack: Int64x3  # of tableaux
    next_rows: Int64x1  # for each depth, the first facet that is still to be crossed
    root: Int64x1  # the rays of the first simplex
    degrees: Int64x1
    levels: Int64x1
    group: Int64x2  # scratch for the parallelepiped
    digits: Int64x2


class Sums(NamedTuple):
    """A hash table of numerators. A key is the length, then the degrees of the denominator."""

    keys: Int64x2
    starts: Int64x1
    coefficients: Int64x1
    key: Int64x1
    tally: Int64x1


@entry
def pivot(
    source: Int64x2, target: Int64x2, rank: int, rays: int, row: int, column: int, limit: int
) -> bool:
    """Exchange one ray. False on overflow."""
    width, old = rays + rank, source[rank, -1]
    sign = 1 if source[row, column] > 0 else -1
    new, largest = sign * source[row, column], 0
    for i in range(rank + 1):
        factor = sign * source[i, column]
        if i == row or (not factor and new == old):
            for j in range(width):
                target[i, j] = source[i, j] * (sign if i == row else 1)
        else:
            for j in range(width):
                target[i, j] = source[i, j] * new - factor * source[row, j]
            if old != 1:
                for j in range(width):
                    target[i, j] //= old
            for j in range(width):
                largest |= abs(target[i, j])
        target[i, -1] = source[i, -1]
    target[row, -1], target[rank, -1] = column, new
    return not limit or largest <= limit


@entry
def plant(walk: Walk, vectors: Int64x2, first: int) -> int:
    """Make the first independent rays, from row `first` on, the root. They must span the space."""
    rank, rays, limit = walk.settings[RANK], walk.settings[RAYS], walk.settings[LIMIT]
    current = rank & 1  # so that the last of the alternating pivots ends at 0
    tableau = walk.stack[current]
    for i in range(rank + 1):
        for j in range(rays + rank):
            tableau[i, j] = (
                0 if i == rank else vectors[first + j, i] if j < rays else int(j - rays == i)
            )
        tableau[i, -1] = -1 if i < rank else 1
    for j in range(rays):
        tableau = walk.stack[current]
        for i in range(rank):
            if tableau[i, -1] < 0 and tableau[i, j]:
                if not pivot(tableau, walk.stack[1 - current], rank, rays, i, j, limit):
                    return OVERFLOW
                walk.root[i], current = j, 1 - current
                break
    tableau = walk.stack[0]
    if limit and tableau[rank, -1] > limit >> 10:
        return OVERFLOW
    # Nearly equal heights favour short rays, and so small determinants.
    for j in range(rays):
        tableau[rank, j] = tableau[rank, -1] * (512 + (j * j * 37 + j * 101) % 251)
    for i in range(rank):
        tableau[rank, walk.root[i]] = 0
    return DONE


@kernel
def _faces_point(tableau: Array, rank: int, root: Array, row: int) -> bool:
    """Whether the generic point, Σ ε^s · root[s], lies beyond the facet opposite this row's ray."""
    for s in range(rank):
        if tableau[row, root[s]]:
            return tableau[row, root[s]] < 0
    return False


@kernel
def _is_lower(tableau: Array, rank: int, row: int, one: int, other: int) -> bool:
    """Break a tie in the ratio test, as if ray j were raised by δ^j."""
    label, difference = min(one, other), 1 if one < other else -1
    for i in range(rank):
        gap = tableau[i, one] * tableau[row, other] - tableau[i, other] * tableau[row, one]
        if gap and tableau[i, -1] < label:
            label, difference = tableau[i, -1], gap
    return difference < 0


@entry
def child_across(tableau: Int64x2, rank: int, rays: int, root: Int64x1, row: int) -> int:
    """The new ray of the simplex across this facet, if that is a child in the search. Else -1."""
    if _faces_point(tableau, rank, root, row):
        return -1
    best = -1
    for j in range(rays):
        if tableau[row, j] < 0:
            gap = (
                1
                if best < 0
                else tableau[rank, j] * tableau[row, best] - tableau[rank, best] * tableau[row, j]
            )
            if gap > 0 or (gap == 0 and _is_lower(tableau, rank, row, j, best)):
                best = j
    # A simplex's parent lies opposite the first of its rays whose facet faces the point.
    for i in range(rank if best >= 0 else 0):
        if i != row and tableau[i, -1] < best:
            for s in range(rank):
                side = (
                    tableau[i, best] * tableau[row, root[s]]
                    - tableau[i, root[s]] * tableau[row, best]
                )
                if side < 0:
                    return -1
                if side > 0:
                    break
    return best


@entry
def sum_subtree(walk: Walk, sums: Sums, top: int, depth: int, weight: int) -> int:
    """Go on from `depth` with the simplices below `top`. A next row of -1 is the simplex itself."""
    rank = walk.settings[RANK]
    rays = walk.settings[RAYS]
    recording = walk.settings[HORIZON] == RECORD
    while depth >= top:
        row, tableau = walk.next_rows[depth], walk.stack[depth]
        crowded = recording and sums.tally[FILLED] + record_size(rank) > len(sums.coefficients)
        if crowded or sums.tally[WORK] > walk.settings[BUDGET]:
            sums.tally[DEPTH] = depth
            return PAUSED
        walk.next_rows[depth] += 1
        if row < 0:
            if 0 < walk.settings[LARGEST] < tableau[rank, -1]:
                sums.tally[DEPTH] = depth
                return LARGE
            if recording:
                _record(walk, sums, tableau, weight)
                continue
            status = _add_simplex(walk, sums, tableau, weight)
            if status != DONE:
                return status
        elif row >= rank:
            depth -= 1
        else:
            column = child_across(tableau, rank, rays, walk.root, row)
            if column < 0:
                continue
            depth += 1
            if depth == len(walk.stack):
                return FULL
            if not pivot(tableau, walk.stack[depth], rank, rays, row, column, walk.settings[LIMIT]):
                return OVERFLOW
            walk.next_rows[depth] = -1
    return DONE


@kernel
def record_size(rank: int) -> int:
    """A record has the determinant, and the end of each row: the unit vectors, and the label."""
    return 1 + rank * (rank + 1)


@kernel
def _record(walk: Walk, sums: Sums, tableau: Array, steps_per_point: int) -> None:
    """Note a simplex, if it has points besides 0 for the caller to list."""
    rank, rays, start = walk.settings[RANK], walk.settings[RAYS], sums.tally[FILLED]
    sums.tally[WORK] += 2 * rank * (rays + rank) + 30
    if tableau[rank, -1] > 1:
        sums.coefficients[start] = tableau[rank, -1]
        for i in range(rank):
            for j in range(rank + 1):
                sums.coefficients[start + 1 + i * (rank + 1) + j] = tableau[i, rays + j]
        sums.tally[FILLED] += record_size(rank)
        sums.tally[WORK] += steps_per_point * tableau[rank, -1]


@kernel
def is_left_out(walk: Walk, tableau: Array, row: int) -> int:
    return int(
        _faces_point(tableau, walk.settings[RANK], walk.root, row) != bool(walk.settings[OPEN])
    )


@kernel
def _add_simplex(walk: Walk, sums: Sums, tableau: Array, weight: int) -> int:
    rank, limit, levelled = walk.settings[RANK], walk.settings[LIMIT], walk.settings[LEVELLED]
    determinant, horizon = tableau[rank, -1], walk.settings[HORIZON]
    listed = 0 if horizon == VOLUME else determinant
    sums.tally[WORK] += rank * (2 * (walk.settings[RAYS] + rank) + listed) + 30
    if limit:
        if abs(weight) > (_MAX_LOAD - sums.tally[LOAD]) // (determinant * (rank + 1)):
            return OVERFLOW
        sums.tally[LOAD] += abs(weight) * determinant * (rank + 1)
    # A coordinate runs over 0..determinant - 1, or from 1 on a facet that is left out.
    point, tops, degrees, levels = walk.digits[0], walk.digits[1], walk.digits[2], walk.digits[3]
    for i in range(rank):
        left_out = is_left_out(walk, tableau, i)
        point[i], tops[i] = left_out * determinant, determinant + left_out
        degrees[i], levels[i] = walk.degrees[tableau[i, -1]], walk.levels[tableau[i, -1]]
        if limit and max(degrees[i], levels[i]) > limit >> FORM_BITS:
            return OVERFLOW
    start = _numerator_of(sums, degrees, levels, rank, levelled, horizon)
    if start < 0:
        return FULL
    if horizon == VOLUME:
        sums.coefficients[start] += weight * determinant
        return DONE
    count = generators(walk, tableau) if determinant > 1 else 0
    orders, counters = walk.digits[4], walk.digits[5]
    while True:
        degree = level = 0
        for i in range(rank):
            degree += point[i] * degrees[i]
        for i in range(rank * levelled):
            level += point[i] * levels[i]
        if level == determinant * levelled and degree <= horizon * determinant:
            sums.coefficients[start + degree // determinant] += weight
        for i in range(rank if levelled and not level else 0):  # one ray of level 1 completes it
            if levels[i] == 1 and degree // determinant + degrees[i] <= horizon:
                sums.coefficients[start + degree // determinant + degrees[i]] += weight
        digit = count - 1
        while digit >= 0:
            for i in range(rank):
                moved = point[i] + walk.group[digit, i]
                point[i] = moved - determinant if moved >= tops[i] else moved
            counters[digit] += 1
            if counters[digit] < orders[digit]:
                break
            counters[digit], digit = 0, digit - 1
        if digit < 0:
            return DONE


@kernel
def generators(walk: Walk, tableau: Array) -> int:
    """Make the unit vectors triangular, modulo the simplex's rays, and find their orders."""
    rank, group = walk.settings[RANK], walk.group
    determinant, count, size, total = tableau[rank, -1], 0, rank, 1
    for g in range(rank):
        for i in range(rank):
            group[g, i] = tableau[i, walk.settings[RAYS] + g] % determinant
    for i in range(rank):
        for g in range(count + 1, size):
            while group[g, i]:
                quotient = group[count, i] // group[g, i]
                for j in range(i, rank):
                    rest = (group[count, j] - quotient * group[g, j]) % determinant
                    group[count, j], group[g, j] = group[g, j], rest
        if group[count, i]:
            order = determinant // gcd(group[count, i], determinant)
            for j in range(rank):
                group[size, j] = order * group[count, j] % determinant
            walk.digits[4, count], walk.digits[5, count] = order, 0
            count, size, total = count + 1, size + 1, total * order
        if total == determinant:
            break
    return count


@kernel
def _numerator_of(
    sums: Sums, degrees: Array, levels: Array, rank: int, levelled: int, horizon: int
) -> int:
    """Where the numerator over these rays of level 0 starts, or -1 if there is no room for it."""
    key, size, total = sums.key, 1, 1
    for i in range(len(key)):
        key[i] = 0
    for i in range(rank):
        total += degrees[i]
        if not levels[i] and (degrees[i] <= horizon or horizon == VOLUME):
            place, size = size, size + 1
            while place > 1 and key[place - 1] < degrees[i]:
                key[place], place = key[place - 1], place - 1
            key[place] = degrees[i]
    length = 1 if levelled else total
    while length < total * (1 + levelled):
        length *= 2
    key[0], slot = min(length, max(horizon, 0) + 1), 0
    for i in range(size):
        slot = (slot * 40_503 + key[i] % 2**31) % 2_147_483_647
    while True:
        slot, same = (slot + 1) % len(sums.keys), True
        for i in range(len(key)):
            same = same and sums.keys[slot, i] == key[i]
        if same:
            return sums.starts[slot]
        if not sums.keys[slot, 0]:
            break
    if 2 * sums.tally[KEYS] > len(sums.keys) or sums.tally[FILLED] + key[0] > len(
        sums.coefficients
    ):
        return -1
    for i in range(len(key)):
        sums.keys[slot, i] = key[i]
    sums.starts[slot] = sums.tally[FILLED]
    sums.tally[FILLED] += key[0]
    sums.tally[KEYS] += 1
    return sums.starts[slot]
