"""What is done with a release of OR-Tools that ipcount has not been tested on."""

import functools
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python import cp_model_helper as native

from ipcount.errors import InputError, RefusedError
from ipcount.modeling.arithmetic import exact_arithmetic
from ipcount.releases import TESTED_ORTOOLS, untested_ortools


@functools.cache
def require_working_guards() -> None:
    """Refuse to run a model file, unless each known trap of the arithmetic is still guarded."""
    if (release := untested_ortools()) is None:
        return
    try:
        with exact_arithmetic():
            if _traps_are_guarded():
                return
    except (AttributeError, KeyError, TypeError):  # a name that the guards use has changed
        pass
    raise RefusedError(
        f"OR-Tools {release} has arithmetic that ipcount cannot make exact. Install OR-Tools "
        f"{TESTED_ORTOOLS} to run model files. Other tools' files need no change"
    )


def _traps_are_guarded() -> bool:
    model = cp_model.CpModel()
    x, y, z = (model.new_int_var(0, 1, name) for name in "xyz")
    sums = np.array([x + y, y + z], dtype=object)
    more = sums + z
    sizes = [sum(native.FlatIntExpr(expression).coeffs) for expression in (*sums, *more)]
    traps: list[Callable[[], Any]] = [
        lambda: x * 2**62 * 4,
        lambda: x + 2**62 + 2**62 + 2**62,
        lambda: x * Fraction(3, 2),
        lambda: cp_model.LinearExpr.weighted_sum([2**40 * x], [2**40]),
    ]
    return sizes == [2, 2, 3, 3] and all(map(_is_refused, traps))


def _is_refused(trap: Callable[[], Any]) -> bool:
    try:
        trap()
    except (InputError, TypeError, OverflowError):
        return True
    return False
