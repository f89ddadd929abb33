"""OR-Tools multiplies coefficients in int64 and wraps silently. This makes that an error."""

import numbers
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ipcount.errors import InputError

# Far enough below 2^63 that sums of a thousand such coefficients do not wrap either.
_LIMIT = 2**53
_lock = threading.RLock()


@contextmanager
def checked_products() -> Iterator[None]:
    """While a model file runs, check each product of an expression and an integer."""
    from ortools.sat.python.cp_model_helper import LinearExpr

    with _lock:
        originals = {name: vars(LinearExpr)[name] for name in ("__mul__", "__rmul__")}
        try:
            for name in originals:
                setattr(LinearExpr, name, _checked(getattr(LinearExpr, name)))
            yield
        finally:
            for name, method in originals.items():
                setattr(LinearExpr, name, method)


def _checked(multiply: Any) -> Any:
    from ortools.sat.python.cp_model_helper import FlatFloatExpr

    def product(expression: Any, factor: Any) -> Any:
        if isinstance(factor, numbers.Integral):
            flat = FlatFloatExpr(expression)
            if abs(int(factor)) * int(max(map(abs, [flat.offset, *flat.coeffs]))) > _LIMIT:
                raise InputError(
                    "a coefficient passes 2^53, where CP-SAT's arithmetic may overflow. "
                    "A LattE, cdd or Normaliz file takes integers of any size"
                )
        return multiply(expression, factor)

    return product
