"""Kernels are plain Python functions. Small jobs call them as they are; large ones compile them."""

import functools
import importlib
import os
import threading
import types
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar, cast

from ipcount.kernels import cache
from ipcount.notes import warn
from ipcount.turns import clock_stopped

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR_MODULES = ("ipcount.kernels.lanes", "ipcount.kernels.blocks", "ipcount.kernels.choices")
# Waits, in the interpreter's steps of runtime/pace.py.
_LOAD_STEPS = 1e6
_COMPILE_STEPS = 1.5e7
_UNSHARED = 0.2  # of a compile, that one job answers for. The rest serves later runs
_MOST_SHARERS = 30
_POLL_SECONDS = 0.02
_NEVER = 1e300
_lock, _cache_lock = threading.RLock(), threading.RLock()
_patient = ContextVar("compiles cost nothing", default=False)
_sharers = ContextVar("jobs that share a compile", default=1)
_answered = threading.Event()
_kernels: set[Callable[..., Any]] = set()
_entries: dict[Callable[..., Any], Any] = {}
ENTRIES: list[Callable[..., Any]] = []
elsewhere: dict[Callable[..., Any], threading.Event] = {}  # set when the child compiling it ends
meanwhile: dict[Callable[..., Any], Callable[[], object]] = {}  # called as each begins to compile


def kernel(function: Function) -> Function:
    """Mark a function as one that numba can compile. It must not allocate arrays."""
    _kernels.add(function)
    return function


def entry(function: Function) -> Function:
    """Mark a kernel that Python calls. Its annotations name the types of arrays.py."""
    ENTRIES.append(function)
    return kernel(function)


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
                if not cache.has_kernel(function):
                    _announce_compile(cache.folder_for(function.__module__) is not None)
                    meanwhile.pop(function, lambda: None)()
                ended = elsewhere.get(function)
                while ended and not (cache.has_kernel(function) or ended.wait(_POLL_SECONDS)):
                    pass
                _entries[function] = _jit_entry(function)
    return cast(Function, _entries[function])


def compile_now(function: Callable[..., Any]) -> None:
    cast(Any, compiled(function)).compile(signature_of(function))


def signature_of(function: Callable[..., Any]) -> tuple[Any, ...]:
    """Return numba's types for the arguments of an entry kernel."""
    import numba
    import numpy as np

    def typed(hint: Any) -> Any:
        if hint in (int, float, bool):
            return {int: numba.int64, float: numba.float64, bool: numba.boolean}[hint]
        if hasattr(hint, "__metadata__"):
            return numba.typeof(np.zeros((2,) * hint.__metadata__[1], hint.__metadata__[0]))
        return numba.types.BaseTuple.from_types(
            list(map(typed, hint.__annotations__.values())), hint
        )

    return tuple(typed(hint) for name, hint in function.__annotations__.items() if name != "return")


def is_missing(function: Callable[..., Any]) -> bool:
    """Say whether a kernel has yet to be compiled by anyone."""
    return not (function in _entries or function in elsewhere or cache.has_kernel(function))


@functools.cache
def size_of(function: Callable[..., Any]) -> int:
    """Return the bytes of bytecode in a kernel and its helpers. The time to compile follows it."""
    found = [function]
    for caller in found:
        callees = map(caller.__globals__.get, caller.__code__.co_names)
        found += [
            f
            for f in callees
            if isinstance(f, types.FunctionType) and f in _kernels and f not in found
        ]
    return sum(len(callee.__code__.co_code) for callee in found)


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
def holding(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def compiling_is_free() -> AbstractContextManager[None]:
    """Estimates made within leave out compiling, as the clock does."""
    return holding(_patient, True)


def among_jobs(count: int) -> AbstractContextManager[None]:
    """Estimates made within are for one of so many like jobs, which share the wait for a kernel."""
    return holding(_sharers, min(_sharers.get() * count, _MOST_SHARERS))


@functools.cache
def _was_cached(function: Callable[..., Any]) -> bool:
    return cache.has_kernel(function)


@functools.cache
def _announce_compile(cached: bool) -> None:
    fate = "They are cached for later runs." if cached else "No cache folder is writable."
    warn(f"compiling kernels, which takes some seconds. {fate}")


def _jit_entry(function: Callable[..., Any]) -> Any:
    import numba

    from ipcount.kernels import shortcuts

    dispatcher = jit(function)
    compile_for = dispatcher.compile

    def compile_or_load(signature: Any) -> Any:
        with clock_stopped(), _cache_lock, cache.unpacked(function) as folder:
            if folder is not None:
                if not any(folder.iterdir()):
                    _announce_compile(True)
                # numba reads the folder at the moment when caching is switched on.
                users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
                try:
                    dispatcher.enable_caching()
                finally:
                    numba.config.CACHE_DIR = users_choice
                shortcuts.load_directly(dispatcher)
            try:
                return compile_for(signature)
            except OSError:  # numba could not store the code, which it has kept in memory
                if signature not in dispatcher.signatures:
                    raise
                return compile_for(signature)

    dispatcher.compile = compile_or_load
    return dispatcher


@functools.cache
def _jit_helper(function: Callable[..., Any]) -> Any:
    return jit(function, helper=True)


def jit(function: Callable[..., Any], helper: bool = False) -> Any:
    """Compile a copy of `function` whose globals name the compiled form of all that it calls."""
    import numba

    from ipcount.kernels import shortcuts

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
    options = {"no_cpython_wrapper": helper, "forceinline": helper} | shortcuts.options(helper)
    # Without its runtime (_nrt), numba counts no references when arrays are passed or sliced.
    return numba.njit(
        copy, nogil=True, error_model="numpy", _nrt=False, no_cfunc_wrapper=True, **options
    )
