"""Kernels are plain Python functions. Small jobs call them as they are; large ones compile them."""

import contextlib
import functools
import hashlib
import importlib
import logging
import os
import sys
import tempfile
import threading
import types
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

_VECTOR_MODULES = ("ipcount.kernels.lanes", "ipcount.kernels.blocks")
_LOAD_SECONDS = 0.3
_COMPILE_SECONDS = 5.0
_log = logging.getLogger("ipcount")
_lock = threading.RLock()
_kernels: set[Callable[..., Any]] = set()
_entries: dict[Callable[..., Any], Any] = {}


def kernel(function: Function) -> Function:
    """Mark a function as one that numba can compile. It must not allocate arrays."""
    _kernels.add(function)
    return function


def compiled(function: Function) -> Function:
    """The machine-code version of a kernel, which releases the GIL and is cached on disk."""
    with _lock:
        if function not in _entries:
            if not _is_cached(function):
                _announce_compile()
            _entries[function] = _jit_entry(function)
        return cast(Function, _entries[function])


def startup_seconds(function: Callable[..., Any]) -> float:
    """How long a job would wait before the compiled kernel runs."""
    return _wait_for(function)


def _wait_for(function: Callable[..., Any]) -> float:
    if function in _entries:
        return 0.0
    if not _is_cached(function):
        return _COMPILE_SECONDS
    return _LOAD_SECONDS / 10 if _entries else _LOAD_SECONDS


@functools.cache
def _announce_compile() -> None:
    fate = "They are cached for later runs." if _cache_folder() else "No cache folder is writable."
    _log.warning("compiling kernels, which takes some seconds. %s", fate)


def _jit_entry(function: Callable[..., Any]) -> Any:
    import numba

    dispatcher = _jit(function)
    folder = _cache_folder()
    if folder:
        # numba reads the folder at the moment when caching is switched on.
        users_choice, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            dispatcher.enable_caching()
        finally:
            numba.config.CACHE_DIR = users_choice
        # Before reading its cache numba imports all that it could compile, which takes 0.25 s.
        with contextlib.suppress(AttributeError):
            dispatcher._cache.load_overload = dispatcher._cache._load_overload
    return dispatcher


@functools.cache
def _jit_helper(function: Callable[..., Any]) -> Any:
    return _jit(function, no_cpython_wrapper=True, forceinline=True)


def _jit(function: Callable[..., Any], **options: bool) -> Any:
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


def _is_cached(function: Callable[..., Any]) -> bool:
    folder = _cache_folder()
    return folder is not None and any(folder.glob(f"*/*.{function.__name__}-*.nbi"))


@functools.cache
def _cache_folder() -> Path | None:
    """A writable folder named after all kernel sources: numba itself watches only one file."""
    import platformdirs

    package = Path(__file__).parent.parent
    stamp = hashlib.sha256(f"{sys.version}{sys.prefix}{os.getenv('NUMBA_CPU_NAME')}".encode())
    for source in sorted([*package.glob("kernels/*.py"), *package.glob("**/*kernel.py")]):
        status = source.stat()
        stamp.update(f"{source}{status.st_mtime_ns}{status.st_size}".encode())
    root = os.getenv("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ipcount")
    folder = Path(root) / f"kernels-{stamp.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
