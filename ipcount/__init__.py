"""Exact counts and counting formulas for magic squares, cubes and other CP-SAT models.

>>> import ipcount
>>> ipcount.load("magic", n=4).count(12)
225351

The names in `__all__` and the module `ipcount.lines` are public. All else may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ipcount.errors import CheckError, InfiniteCountError, InputError, IpcountError, RefusedError
from ipcount.version import __version__

if TYPE_CHECKING:
    from ipcount.basis import HilbertBasis
    from ipcount.formula import Formula
    from ipcount.loading import from_cpsat, from_pulp, load
    from ipcount.modeling.model import Model
    from ipcount.period import Period
    from ipcount.piecewise import PiecewiseFormula
    from ipcount.polytope import Polytope
    from ipcount.problem import Estimate, Problem
    from ipcount.recurrences.finding import recurrence
    from ipcount.recurrences.result import Recurrence

__all__ = [
    "CheckError",
    "Estimate",
    "Formula",
    "HilbertBasis",
    "InfiniteCountError",
    "InputError",
    "IpcountError",
    "Model",
    "Period",
    "PiecewiseFormula",
    "Polytope",
    "Problem",
    "Recurrence",
    "RefusedError",
    "__version__",
    "from_cpsat",
    "from_pulp",
    "load",
    "recurrence",
]

# Imported on first use, so that `ipcount --help` does not wait for OR-Tools.
_HOMES = {
    "Estimate": "problem",
    "Formula": "formula",
    "HilbertBasis": "basis",
    "Model": "modeling.model",
    "Period": "period",
    "PiecewiseFormula": "piecewise",
    "Polytope": "polytope",
    "Problem": "problem",
    "Recurrence": "recurrences.result",
    "from_cpsat": "loading",
    "from_pulp": "loading",
    "load": "loading",
    "recurrence": "recurrences.finding",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ipcount' has no attribute {name!r}")
    return getattr(importlib.import_module(f"ipcount.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
