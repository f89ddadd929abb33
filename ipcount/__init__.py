"""Exact counts and counting formulas for magic squares, cubes and other CP-SAT models.

>>> import ipcount
>>> ipcount.load("magic", n=4).count(12)
225351

The names in `__all__` and the module `ipcount.lines` are public. All else may change.
"""

import importlib
import sys
from functools import partial
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ipcount.errors import CheckError, InfiniteCountError, InputError, IpcountError, RefusedError
from ipcount.version import __version__

if TYPE_CHECKING:
    from ipcount.api.approximation import Approximation
    from ipcount.api.basis import HilbertBasis
    from ipcount.api.formula import Formula
    from ipcount.api.loading import from_cpsat, from_pulp, load
    from ipcount.api.orders import recurrence
    from ipcount.api.period import Period
    from ipcount.api.piecewise import PiecewiseFormula
    from ipcount.api.polytope import Polytope
    from ipcount.api.problem import Estimate, Problem
    from ipcount.api.recurrence import Recurrence
    from ipcount.modeling.model import Model

__all__ = [
    "Approximation",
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
    "Approximation": "api.approximation",
    "Estimate": "api.problem",
    "Formula": "api.formula",
    "HilbertBasis": "api.basis",
    "Model": "modeling.model",
    "Period": "api.period",
    "PiecewiseFormula": "api.piecewise",
    "Polytope": "api.polytope",
    "Problem": "api.problem",
    "Recurrence": "api.recurrence",
    "from_cpsat": "api.loading",
    "from_pulp": "api.loading",
    "load": "api.loading",
    "recurrence": "api.orders",
}


def _member(module: str, name: str) -> Any:
    if name.startswith("__"):
        raise AttributeError(name)
    return getattr(importlib.import_module(f"ipcount.{module}"), name)


# Pickles and the reference of earlier releases name the result types by these modules.
for _name in (
    "basis",
    "formula",
    "period",
    "piecewise",
    "polytope",
    "problem",
    "recurrences.result",
):
    _alias = sys.modules[f"ipcount.{_name}"] = globals()[_name] = ModuleType(f"ipcount.{_name}")
    vars(_alias)["__getattr__"] = partial(_member, f"api.{_name.removesuffix('s.result')}")


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ipcount' has no attribute {name!r}")
    return _member(_HOMES[name], name)


def __dir__() -> list[str]:
    return __all__
