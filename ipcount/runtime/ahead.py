"""Compiles kernels in further processes, which leave them in the cache, as numba has one lock."""

import importlib
import math
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any

from ipcount.kernels import compiler
from ipcount.kernels.cache import PACKAGE, folder_for
from ipcount.runtime.process import Child

Kernel = Callable[..., Any]
_START = 2500  # a further process's wait for numba, in the units of `compiler.size_of`
_cores = ContextVar("cores on which planning may compile", default=1)


def all_entries() -> list[Kernel]:
    for path in sorted(PACKAGE.rglob("*_kernel.py")):
        importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    return [*compiler.ENTRIES]


def compile_together(kernels: Sequence[Kernel], cores: int) -> None:
    """Compile this process's share of the kernels that are not cached, while others do the rest."""
    for kernel in shared_out(kernels, cores):
        compiler.compile_now(kernel)


def planning_on(cores: int) -> AbstractContextManager[None]:
    """Let `follow` use so many cores. Engines plan without knowing how many the job has."""
    return compiler.holding(_cores, cores)


def follow(first: Kernel, later: Sequence[Kernel]) -> None:
    """If the first has to be compiled, by whichever method, other cores begin on the later ones."""
    compiler.meanwhile[first] = lambda: shared_out(later, _cores.get(), busy=True)


def shared_out(kernels: Sequence[Kernel], cores: int, busy: bool = False) -> list[Kernel]:
    """Have other cores begin on the kernels that are not cached, and return those left to this."""
    if not compiler.enabled() or not all(folder_for(kernel.__module__) for kernel in kernels):
        return []
    missing = [candidate for candidate in kernels if compiler.is_missing(candidate)]
    shares: list[list[Kernel]] = [[] for _ in range(cores)]
    own_load = math.inf if busy else 0 if "numba" in sys.modules else _START
    loads = [own_load, *[_START] * (len(shares) - 1)]
    for costly in sorted(missing, key=compiler.size_of, reverse=True):
        k = loads.index(min(loads))
        shares[k].append(costly)
        loads[k] += compiler.size_of(costly)
    for share in filter(None, shares[1:]):
        # If the child fails, this process compiles its share, and says why.
        child = Child(_compile, sorted(share, key=missing.index))
        compiler.elsewhere.update(dict.fromkeys(share, child.ended))
    return shares[0]


def _compile(kernels: Sequence[Kernel]) -> None:
    for kernel in kernels:
        compiler.compile_now(kernel)
