"""Lines of a cell array, for use in model files. Each function returns a list of lists of cells."""

import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

__all__ = [
    "axis_lines",
    "columns",
    "diagonals",
    "rows",
    "wrapped_antidiagonals",
    "wrapped_diagonals",
]

Lines = list[list[Any]]


def rows(x: NDArray[Any]) -> Lines:
    """Return the lines along the last axis.

    >>> import numpy as np
    >>> rows(np.array([[1, 2], [3, 4]]))
    [[1, 2], [3, 4]]
    """
    return x.reshape(math.prod(x.shape[:-1]), x.shape[-1]).tolist()


def columns(x: NDArray[Any]) -> Lines:
    """Return the lines along the first axis.

    >>> import numpy as np
    >>> columns(np.array([[1, 2], [3, 4]]))
    [[1, 3], [2, 4]]
    """
    return rows(np.moveaxis(x, 0, -1))


def axis_lines(x: NDArray[Any]) -> Lines:
    """Return the lines that are parallel to any axis.

    >>> import numpy as np
    >>> axis_lines(np.array([[1, 2], [3, 4]]))
    [[1, 2], [3, 4], [1, 3], [2, 4]]
    """
    return [line for axis in reversed(range(x.ndim)) for line in rows(np.moveaxis(x, axis, -1))]


def diagonals(x: NDArray[Any]) -> Lines:
    """Return the lines between opposite corners: two in a square, and four in a cube.

    >>> import numpy as np
    >>> diagonals(np.array([[1, 2], [3, 4]]))
    [[1, 4], [2, 3]]
    """
    forwards = np.arange(_order(x))
    directions = itertools.product((forwards, forwards[::-1]), repeat=x.ndim - 1)
    return [x[(forwards, *others)].tolist() for others in directions]


def wrapped_diagonals(x: NDArray[Any]) -> Lines:
    """Return the n lines parallel to a square's main diagonal, continued across its edge.

    >>> import numpy as np
    >>> wrapped_diagonals(np.arange(9).reshape(3, 3))
    [[0, 4, 8], [1, 5, 6], [2, 3, 7]]
    """
    if x.ndim != 2:
        raise ValueError(f"wrapped diagonals need a square, not an array of shape {x.shape}")
    i = np.arange(_order(x))
    return [x[i, (i + shift) % len(x)].tolist() for shift in i]


def wrapped_antidiagonals(x: NDArray[Any]) -> Lines:
    """Return the n lines that are parallel to the other diagonal.

    >>> import numpy as np
    >>> wrapped_antidiagonals(np.arange(9).reshape(3, 3))
    [[2, 4, 6], [1, 3, 8], [0, 5, 7]]
    """
    return wrapped_diagonals(x[..., ::-1])


def _order(x: NDArray[Any]) -> int:
    if len(set(x.shape)) != 1:
        raise ValueError(f"diagonals need equal sides, not an array of shape {x.shape}")
    if not x.size:
        raise ValueError("diagonals need an order of at least 1")
    return len(x)
