"""Lists the characters of a cone's group.

At a basis with `D x_B + T x_N = t β + γ`, let G be the row lattice of [T | β | γ] modulo D, and ζ a
primitive D-th root of unity. The point x_N is a solution exactly if
(1/D) Σ_{y in G} ζ^(y·x_N - t y_β - y_γ) is 1, and otherwise that sum is 0. G is listed
modulo its exponent, which can be far less than D, so only roots of that order are needed.
"""

from ipcount.geometry.corner_kernel import exponent_of
from ipcount.geometry.walk import DILATED, OFFSET
from ipcount.geometry.walk_kernel import LABEL, Packed, shape_of
from ipcount.kernels.blocks import BLOCK, Block, at, filled, put, read, scaled_down, union, write
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array


@kernel
def below(block: Block, modulus: int) -> Block:
    """Entries in 0..2·modulus - 1, reduced."""
    return block - (filled(modulus - 1) - block >> 31 & modulus)


@kernel
def contains(group: Array, size: int, row: int) -> bool:
    """Whether row `row` of `group` equals one of the first `size` rows."""
    for element in range(size):
        difference = filled(0)
        for start in range(0, group.shape[1], BLOCK):
            difference = difference | read(group, element, start) - read(group, row, start)
        if union(difference) == 0:
            return True
    return False


@kernel
def modulus_for(tableau: Packed, group: Array, numbers: Array) -> int:
    """D or the exponent of G, if there are roots of that order and G has room. Otherwise 0."""
    order = at(tableau.sides, len(tableau.sides) - 1, LABEL)
    if order + 1 > len(group):
        return 0
    if order < len(numbers) and numbers[order, 0] >= 0:
        return order
    exponent = exponent_of(tableau)
    return exponent if exponent < len(numbers) and numbers[exponent, 0] >= 0 else 0


@kernel
def list_group(tableau: Packed, modulus: int, group: Array) -> None:
    """Write the D elements of G, each as d entries, y_β and y_γ.

    Row 0 stays zero, and the last is scratch.
    """
    (r, d), sides = shape_of(tableau), tableau.sides
    order, generator = at(sides, r, LABEL), len(group) - 1
    reciprocal, size = 1.0 / order, 1
    for i in range(r):
        if size == order:
            return
        found = filled(0)
        for start in range(0, group.shape[1], BLOCK):
            entries = read(tableau.entries, i, start)
            remainder = entries - scaled_down(entries, reciprocal) * order  # in -D..D
            remainder = below(remainder + (remainder >> 31 & order), order)
            write(group, generator, start, remainder)
            found = found | remainder
        if not union(found):
            continue
        put(group, generator, d, at(sides, i, DILATED) % order)
        put(group, generator, d + 1, at(sides, i, OFFSET) % order)
        for j in range(group.shape[1] if modulus < order else 0):
            group[generator, j] //= order // modulus
        subgroup = size
        while size < order:  # add cosets until a multiple of the generator is in the subgroup
            for element in range(size, size + subgroup):
                for start in range(0, group.shape[1], BLOCK):
                    total = read(group, element - subgroup, start) + read(group, generator, start)
                    write(group, element, start, below(total, modulus))
            if contains(group, subgroup, size):
                break
            size += subgroup
