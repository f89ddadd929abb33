"""Sorts a cone's edges into classes on which each character is constant, and lists its terms."""

from typing import NamedTuple

from ipcount.engines.cones.group_kernel import list_group, modulus_for
from ipcount.geometry.walk_kernel import LABEL, Packed, shape_of
from ipcount.kernels.arrays import Int32x2, Int64x1, Int64x2
from ipcount.kernels.blocks import at, put
from ipcount.kernels.compiler import kernel
from ipcount.kernels.lanes import Array

# The rows of `Terms.edges`. LABELS has the nonbasic variables, class by class from STARTS.
LABELS, STARTS, CLASS, MEMBER, PLACE, ODD = range(6)
# The columns of `Terms.terms`. From ROOTS on, there is the character's root on each class.
SLOT, POLES, PHASE, IS_REAL, ROOTS = range(5)
CLASSES, TERMS = range(2)  # the entries of `Terms.size`


class Terms(NamedTuple):
    """One term for each character. A root of unity is named by its number, and 1 has number 0."""

    edges: Int64x2
    terms: Int64x2
    size: Int64x1
    degrees: Int64x1  # for each slot, the most poles that any cone's term has had
    root_numbers: (
        Int64x2  # as in term_kernel.py; without rows, the trivial character is listed alone
    )
    group: Int32x2  # scratch, for `list_group`
    parts: Int64x2  # scratch, all 0: for each old class and value, 1 + the new class


@kernel
def _split_classes(cone: Terms, y: int, d: int) -> int:
    """Part the edges of each class by their values under one character, and count the classes."""
    edges, count = cone.edges, 0
    for j in range(d):
        old, value = at(edges, CLASS, j), at(cone.group, y, j)
        if not at(cone.parts, old, value):
            put(edges, MEMBER, count, j)
            put(edges, PLACE, count, old)
            count += 1
            put(cone.parts, old, value, count)
        put(edges, CLASS, j, at(cone.parts, old, value) - 1)
    for k in range(count):
        put(cone.parts, at(edges, PLACE, k), at(cone.group, y, at(edges, MEMBER, k)), 0)
    return count


@kernel
def _sort_edges(tableau: Packed, edges: Array, classes: int) -> None:
    r, d = shape_of(tableau)
    for k in range(classes + 1):
        put(edges, STARTS, k, 0)
    for j in range(d):
        edges[STARTS, at(edges, CLASS, j) + 1] += 1
    for k in range(classes):
        put(edges, PLACE, k, at(edges, STARTS, k))
        edges[STARTS, k + 1] += at(edges, STARTS, k)
    for j in range(d):
        edge_class = at(edges, CLASS, j)
        put(edges, LABELS, at(edges, PLACE, edge_class), at(tableau.entries, r, j))
        edges[PLACE, edge_class] += 1


@kernel
def list_terms(tableau: Packed, cone: Terms) -> bool:
    """Return False if the cone's group is too large, or needs roots that there are not."""
    (r, d), edges, terms, numbers = shape_of(tableau), cone.edges, cone.terms, cone.root_numbers
    order, modulus, classes = at(tableau.sides, r, LABEL) if len(numbers) else 1, 1, 1
    for j in range(d):
        put(edges, CLASS, j, 0)
    if order > 1:
        modulus = modulus_for(tableau, cone.group, numbers)
        if not modulus:
            return False
        list_group(tableau, modulus, cone.group)
        for y in range(1, order):
            classes = _split_classes(cone, y, d)
    _sort_edges(tableau, edges, classes)
    for column in range(ROOTS + classes):
        put(terms, 0, column, 0)
    terms[0, POLES], terms[0, IS_REAL], cone.degrees[0] = d, 1, d
    for y in range(1, order):
        poles = seen = 0
        for k in range(classes):
            root = at(numbers, modulus, at(cone.group, y, at(edges, MEMBER, k)))
            put(terms, y, ROOTS + k, root)
            poles += (root == 0) * (at(edges, STARTS, k + 1) - at(edges, STARTS, k))
            seen |= root
        slot = at(numbers, modulus, modulus - at(cone.group, y, d))
        terms[y, SLOT], terms[y, POLES], terms[y, IS_REAL] = slot, poles, seen <= 1
        terms[y, PHASE] = at(numbers, modulus, modulus - at(cone.group, y, d + 1))
        cone.degrees[slot] = max(cone.degrees[slot], poles)
    cone.size[CLASSES], cone.size[TERMS] = classes, order
    return True


@kernel
def greatest_depth(cone: Terms, omitted: Array) -> int:
    """Return the highest power of the costs that some term needs, which is negative if none is.

    Each class gets in ODD the highest for which it has a root that is not real, or at least 1.
    """
    greatest, classes = -1, cone.size[CLASSES]
    for k in range(classes):
        put(cone.edges, ODD, k, 1)
    for y in range(cone.size[TERMS]):
        depth = at(cone.terms, y, POLES) - omitted[at(cone.terms, y, SLOT)]
        greatest = max(greatest, depth)
        for k in range(classes):
            needed = depth * (at(cone.terms, y, ROOTS + k) > 1)
            put(cone.edges, ODD, k, max(at(cone.edges, ODD, k), needed))
    return greatest
