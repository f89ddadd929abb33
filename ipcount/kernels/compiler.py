"""Kernels are plain Python functions. Small jobs call them as they are; large ones compile them."""

import functools
import importlib
import os
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, TypeVar, cast

from ipcount.kernels.cache import folder_for
from ipcount.notes import warn
from ipcount.turns import clock_stopped

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR_MODULES = ("ipcount.kernels.lanes", "ipcount.kernels.blocks")
# Waits, in the interpreter's steps of runtime/pace.py.
_LOAD_STEPS = 1e6
_COMPILE_STEPS = 1.5e7
_UNSHARED = 0.2  # of a compile, that one job answers for. The rest serves later runs
_MOST_SHARERS = 30
_NEVER = 1e300
_lock = threading.RLock()
_patient = ContextVar("compiles cost nothing", default=False)
_sharers = ContextVar("jobs that share a compile", default=1)
_answered = threading.Event()
_kernels: set[Callable[..., Any]] = set()
_entries: dict[Callable[..., Any], Any] = {}


def kernel(function: Function) -> Function:
    """Mark a function as one that numba can compile. It must not allocate arrays."""
    _kernels.add(function)
    return function


def enabled() -> bool:
    return os.getenv("NUMBA_DISABLE_JIT", "0").strip() in ("", "0")


def compiled(function: Function) -> Function:
    """The machine-code version of a kernel, which releases the GIL and is cached on disk."""
    if not enabled():
        return function
    if function not in _entries:
        # Loading serves every attempt alike, so only a compile has to earn its turn.
        wait = 0 if _was_cached(function) else _UNSHARED * startup_steps(function)
        with clock_stopped(wait), _lock:
            if function not in _entries:
                if not _cached_files(function):
                    _announce_compile(folder_for(function.__module__) is not None)
                _entries[function] = _jit_entry(function)
    return cast(Function, _entries[function])


def startup_steps(function: Callable[..., Any]) -> float:
    """Return a job's share of the wait before the compiled kernel runs."""
    if not enabled():
        return _NEVER
    if function in _entries:
        return 0.0
    if not (_was_cached(function) or _patient.get()):
        return _COMPILE_STEPS / _sharers.get()
    return _LOAD_STEPS / (100 if _answered.is_set() else 10 if _entries else 1) / _sharers.get()


def expect_more_jobs() -> None:
    """A process that asks twice will likely ask again, and so repay the loading of numba."""
    _answered.set()


@contextmanager
def compiling_is_free() -> Iterator[None]:
    """Estimates made within leave out compiling, as the clock does."""
    token = _patient.set(True)
    try:
        yield
    finally:
        _patient.reset(token)


@contextmanager
def among_jobs(count: int) -> Iterator[None]:
    """Estimates made within are for one of so many like jobs, which share the wait for a kernel."""
    token = _sharers.set(min(_sharers.get() * count, _MOST_SHARERS))
    try:
        yield
    finally:
        _sharers.reset(token)


@functools.cache
def _was_cached(function: Callable[..., Any]) -> bool:
    return bool(_cached_files(function))


@functools.cache
def _announce_compile(cached: bool) -> None:
    fate = "They are cached for later runs." if cached else "No cache folder is writable."
    warn(f"compiling kernels, which takes some seconds. {fate}")


def _jit_entry(function: Callable[..., Any]) -> Any:
    import numba

    dispatcher, folder = jit(function), folder_for(function.__module__)
    compile_for = dispatcher.compile

    def timed_compile(signature: Any) -> Any:
        with clock_stopped():
            return compile_for(signature)

    dispatcher.compile = timed_compile
    if folder is None:
        return dispatcher
    # numba reads the folder at the moment when caching is switched on.
    users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher.enable_caching()
    finally:
        numba.config.CACHE_DIR = users_choice
    # Before reading its cache numba imports all that it could compile, which takes 0.25 s.
    read = dispatcher._cache._load_overload

    def load(*arguments: Any) -> Any:
        try:
            return read(*arguments)
        except Exception:  # reading a damaged file can raise anything
            if not _fails(read, *arguments):  # the error came from a signal's handler
                raise
            for path in _cached_files(function):
                path.unlink(missing_ok=True)
            _announce_compile(True)
            return None

    dispatcher._cache.load_overload = load
    return dispatcher


def _fails(function: Callable[..., Any], *arguments: Any) -> bool:
    try:
        function(*arguments)
    except Exception:
        return True
    return False


@functools.cache
def _jit_helper(function: Callable[..., Any]) -> Any:
    return jit(function, no_cpython_wrapper=True, forceinline=True)


def jit(function: Callable[..., Any], **options: bool) -> Any:
    """Compile a copy of `function` whose globals name the compiled form of all that it calls."""
    import numba

    scope = dict(function.__globals__)
    for name in function.__code__.co_names:
        callee = scope.get(name)
        if not isinstance(callee, types.FunctionType):
            continue
        if callee in _kernels:
            scope[name] = _jit_helper(callee)
        elif callee.__module__ in _VECTOR_MODULES:
            instructions = importlib.import_module(f"{callee.__module__}_llvm")
            scope[name] = getattr(instructions, callee.__name__)
    copy = types.FunctionType(function.__code__, scope, function.__name__)
    # Without its runtime (_nrt), numba counts no references when arrays are passed or sliced.
    return numba.njit(
        copy, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options
    )


def _cached_files(function: Callable[..., Any]) -> list[Path]:
    folder = folder_for(function.__module__)
    return list(folder.glob(f"*/*.{function.__name__}-*.nb[ic]")) if folder else []
