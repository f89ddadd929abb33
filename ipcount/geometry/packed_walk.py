"""Moves tableaus and cursors between their exact form and the arrays of walk_kernel.py."""

import numpy as np

from ipcount.geometry import walk_kernel
from ipcount.geometry.tableau import Tableau
from ipcount.geometry.walk import PERTURBATION, Cursor
from ipcount.geometry.walk_kernel import Search
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array

_HEADROOM = 32  # levels of the stack beyond those in use


def pack(tableau: Tableau) -> Array | None:
    """The tableau as an array, or None if it is past the kernel's limits."""
    d = len(tableau.nonbasic)
    rows = [[*row, label] for row, label in zip(tableau.rows, [*tableau.basic, 0], strict=True)]
    rows[-1][d + PERTURBATION] = 0
    rows.append([*tableau.nonbasic, tableau.determinant, 0, 0, 0])
    if max(max(max(row), -min(row)) for row in rows) >= walk_kernel.VALUE_LIMIT:
        return None
    packed = np.array(rows, dtype=np.int64)
    return packed if walk_kernel.within_limits(packed) else None


def unpack(packed: Array) -> Tableau:
    *rows, last = packed.tolist()
    return Tableau([row[:-1] for row in rows], last[-4], [row[-1] for row in rows[:-1]], last[:-4])


def search_at(root: Tableau, cursor: Cursor) -> Search | None:
    """The kernel's state for a cursor, or None if the path to it is past the kernel's limits."""
    depth, d = len(cursor.path) + _HEADROOM, len(root.nonbasic)
    search = Search(
        np.zeros((depth, len(root.basic) + 2, d + 4), dtype=np.int64),
        np.zeros((depth, 2), dtype=np.int64),
        np.zeros((depth * d + 1, 3), dtype=np.int64),
        np.array([len(cursor.pending)]),
        np.zeros(len(root.basic)),
    )
    if cursor.pending:
        search.pending[: len(cursor.pending)] = cursor.pending
    if cursor.path:
        search.path[: len(cursor.path)] = cursor.path
    packed = pack(root)
    if packed is None:
        return None
    search.stack[0] = packed
    return search if compiled(walk_kernel.replay)(search, len(cursor.path)) else None


def cursor_of(search: Search) -> Cursor:
    pending = search.pending[: search.size[0]].tolist()
    return Cursor(search.path[: max(0, pending[-1][0]) if pending else 0].tolist(), pending)
