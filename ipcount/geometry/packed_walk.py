"""Moves tableaus and cursors between their exact form and the arrays of walk_kernel.py."""

from collections.abc import Callable, Sequence

import numpy as np

from ipcount.geometry import walk_kernel
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.walk import DILATED, OFFSET, PERTURBATION, Cursor, visit
from ipcount.geometry.walk_kernel import LABEL, Packed, Search, Workspace
from ipcount.kernels.blocks import BLOCK
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import aligned

# A pivot multiplies an entry by any value, or a cost by a right-hand side.
VALUE_BITS = 49
_PRODUCT_BITS = 61
_LEAST_ENTRY_BITS, MOST_ENTRY_BITS = 10, 15
EXACT_COST = 256  # a basis that is handled in Python uses up this much of a task's budget
_HEADROOM = 64  # levels of the stack beyond those in use


def padded_width(dimension: int) -> int:
    """With room for two right-hand sides, when a row is reduced modulo the determinant."""
    return -(-(dimension + 2) // BLOCK) * BLOCK


def new_tableaus(count: int, r: int, d: int) -> Packed:
    entries = aligned(count, r + 1, padded_width(d), dtype=np.int32)
    entries[:] = 0
    return Packed(
        entries, np.zeros((count, r + 1, LABEL + 1), np.int64), np.zeros((count, d), np.int64)
    )


def pack(tableau: Tableau, count: int) -> tuple[Packed, Workspace] | None:
    """So many tableaus, of which this is the first, with the limits for the walk from it.

    None if it is past them.
    """
    (*rows, objective), r, d = tableau.rows, len(tableau.basic), len(tableau.nonbasic)
    # Costs grow with the entries, so short costs leave room for longer entries.
    largest_cost = max(map(abs, objective[:d]), default=0)
    unit_bits = (largest_cost // tableau.determinant).bit_length()
    entry_bits = max(_LEAST_ENTRY_BITS, min(MOST_ENTRY_BITS, (_PRODUCT_BITS - unit_bits - 3) // 2))
    value_bits = min(VALUE_BITS, _PRODUCT_BITS - 1 - entry_bits)
    cost_bits = min(value_bits, unit_bits + entry_bits + 2)
    side_bits = min(value_bits, _PRODUCT_BITS - cost_bits)
    totals = [objective[d + DILATED], 0, objective[d + OFFSET]]
    limited = [
        (entry_bits, [tableau.determinant, *(entry for row in rows for entry in row[:d])]),
        (value_bits, [*totals, *(row[d + PERTURBATION] for row in rows)]),
        (cost_bits, [largest_cost]),
        (side_bits, [row[d + side] for row in rows for side in (DILATED, OFFSET)]),
    ]
    if r > walk_kernel.MAX_ROWS or any(
        max(map(abs, part), default=0) >> bits for bits, part in limited
    ):
        return None
    packed = new_tableaus(count, r, d)
    packed.entries[0, :, :d] = [*(row[:d] for row in rows), tableau.nonbasic]
    packed.sides[0, :, :LABEL] = [*(row[d:] for row in rows), totals]
    packed.sides[0, :, LABEL] = [*tableau.basic, tableau.determinant]
    packed.costs[0] = objective[:d]
    scratch = aligned(5, padded_width(d), dtype=np.int32), np.zeros(r, dtype=np.float32)
    row_mask = 2 ** max(0, r - 1).bit_length() - 1
    by_side = np.array([[side_bits, value_bits, side_bits, 63]])  # a label has no limit
    return packed, Workspace(*scratch, entry_bits, value_bits, cost_bits, by_side, row_mask)


def unpack(tableaus: Packed, index: int) -> Tableau:
    entries, sides, costs = (part[index].tolist() for part in tableaus)
    d = len(costs)
    rows = [row[:d] + side[:LABEL] for row, side in zip([*entries[:-1], costs], sides, strict=True)]
    return Tableau(rows, sides[-1][LABEL], [side[LABEL] for side in sides[:-1]], entries[-1][:d])


def search_at(root: Tableau, cursor: Cursor) -> Search | None:
    """The kernel's state for a cursor, or None if the path to it is past the kernel's limits."""
    depth = len(cursor.path) + _HEADROOM
    if (start := pack(root, depth)) is None:
        return None
    search = Search(
        start[0],
        np.zeros((depth, 2), dtype=np.int64),
        np.zeros((depth * len(root.nonbasic) + 1, 3), dtype=np.int64),
        np.array([len(cursor.pending)]),
        start[1],
    )
    search.pending[: len(cursor.pending)] = np.reshape(cursor.pending, (-1, 3))
    search.path[: len(cursor.path)] = np.reshape(cursor.path, (-1, 2))
    return search if compiled(walk_kernel.replay)(search, len(cursor.path)) else None


def cursor_of(search: Search) -> Cursor:
    pending = search.pending[: search.size[0]].tolist()
    return Cursor(search.path[: max(0, pending[-1][0]) if pending else 0].tolist(), pending)


def next_branch(search: Search) -> tuple[list[Sequence[int]], Tableau, Cursor]:
    """Take out the next subtree: the path to its parent, the parent, and a cursor from there."""
    search.size[0] -= 1
    depth, row, column = search.pending[search.size[0]].tolist()
    return search.path[:depth].tolist(), unpack(search.stack, depth), Cursor([], [(0, row, column)])


def walk_task(
    root: Tableau,
    cursor: Cursor,
    budget: int,
    packed: Callable[[Search, int], tuple[int, int, int]] | None,
    exact: Callable[[Tableau], int],
) -> tuple[int, list[Cursor]]:
    """Visit bases until the budget is spent. Return their number, and cursors for the rest.

    `packed` runs a kernel for at most so many bases, and returns its status, how many it visited
    and any further cost. `exact` takes a basis that is past the kernel's limits, and returns its
    cost in units of the cheapest.
    """
    bases, left = 0, budget

    def walk_exactly(start: Tableau, begun: Cursor) -> None:
        nonlocal bases, left
        for tableau in visit(start, begun):
            bases, left = bases + 1, left - EXACT_COST * exact(tableau)
            if left <= 0:
                break

    if not packed or (search := search_at(root, cursor)) is None:
        walk_exactly(root, cursor)
        return bases, cursor.halves()
    rest, status = list[Cursor](), walk_kernel.PAUSED
    while left > 0 and status not in (walk_kernel.FINISHED, walk_kernel.TOO_DEEP):
        status, visited, cost = packed(search, left)
        bases, left = bases + visited, left - visited - EXACT_COST * cost
        if status == walk_kernel.OVERFLOW:
            path, parent, branch = next_branch(search)
            walk_exactly(parent, branch)
            rest += branch.below(path).halves()
    return bases, rest + cursor_of(search).halves()
