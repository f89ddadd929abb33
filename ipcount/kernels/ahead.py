"""Compiles kernels in further processes, which leave them in the cache. numba itself has one lock.

As a program, it compiles the kernels that its arguments name. It ends when its input is closed.
"""

import importlib
import math
import os
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from contextvars import ContextVar
from typing import Any

from ipcount.kernels import compiler
from ipcount.kernels.cache import PACKAGE, folder_for

Kernel = Callable[..., Any]
_START = 2500  # a further process's wait for numba, in the units of `compiler.size_of`
_cores = ContextVar("cores on which planning may compile", default=1)


def all_entries() -> list[Kernel]:
    for path in sorted(PACKAGE.rglob("*_kernel.py")):
        importlib.import_module(".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts))
    return [*compiler.ENTRIES]


def compile_together(kernels: Sequence[Kernel], cores: int) -> None:
    """Compile this process's share of the kernels that are not cached, while others do the rest."""
    for own in shared_out(kernels, cores):
        compiler.compile_now(own)


def planning_on(cores: int) -> AbstractContextManager[None]:
    """Let `follow` use so many cores. Engines plan without knowing how many the job has."""
    return compiler.holding(_cores, cores)


def follow(first: Kernel, later: Sequence[Kernel]) -> None:
    """If the first has to be compiled, by whichever method, other cores begin on the later ones."""
    compiler.meanwhile[first] = lambda: shared_out(later, _cores.get(), busy=True)


def shared_out(kernels: Sequence[Kernel], cores: int, busy: bool = False) -> list[Kernel]:
    """Have other cores begin on the kernels that are not cached, and return those left to this."""
    if not compiler.enabled() or not all(folder_for(own.__module__) for own in kernels):
        return []
    missing = [own for own in kernels if compiler.is_missing(own)]
    shares: list[list[Kernel]] = [[] for _ in range(cores if sys.executable else 1)]
    own_load = math.inf if busy else 0 if "numba" in sys.modules else _START
    loads = [own_load, *[_START] * (len(shares) - 1)]
    for own in sorted(missing, key=compiler.size_of, reverse=True):
        k = loads.index(min(loads))
        shares[k].append(own)
        loads[k] += compiler.size_of(own)
    for share in filter(None, shares[1:]):
        try:
            child = _started(sorted(share, key=missing.index))
        except OSError:
            shares[0] += share
        else:
            compiler.elsewhere.update(dict.fromkeys(share, child))
    return shares[0]


def _started(kernels: Sequence[Kernel]) -> "subprocess.Popen[bytes]":
    names = (f"{own.__module__}:{own.__name__}" for own in kernels)
    paths = os.pathsep.join(filter(None, [str(PACKAGE.parent), *sys.path]))
    child = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *names],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,  # if it fails, this process compiles them, and says why
        env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
    )

    def reap() -> None:
        child.wait()
        assert child.stdin is not None
        child.stdin.close()

    threading.Thread(target=reap, daemon=True).start()
    return child


def _main() -> None:
    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    for module, _, name in (argument.partition(":") for argument in sys.argv[1:]):
        compiler.compile_now(getattr(importlib.import_module(module), name))
    os._exit(0)


if __name__ == "__main__":
    _main()
