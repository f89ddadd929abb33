"""Where compiled kernels and measurements are kept, by processor and by source.

Damaged machine code can crash or miscount. So each file starts with the SHA-256 of the rest, and
numba sees only a private copy of content that has matched it.
"""

import functools
import hashlib
import marshal
import os
import platform
import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(r"^\s*from ipcount([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_NUMBA_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES", "NUMBA_OPT", "NUMBA_DISABLE_JIT")


@functools.cache
def folder_for(module: str) -> Path | None:
    """A writable folder named after all that a module's machine code depends on, if there is one.

    numba itself watches only one file, though it freezes the constants of others.
    """
    import platformdirs

    settings = [sys.version, sys.prefix, processor(), *map(os.getenv, _NUMBA_SETTINGS)]
    stamp = hashlib.sha256(repr(settings).encode())
    for source in sorted(sources_of(module) | set(PACKAGE.glob("kernels/*_llvm.py"))):
        stamp.update(source.read_bytes())
    root = os.getenv("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("ipcount")
    folder = Path(root) / f"kernels-{stamp.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


def read(module: str, name: str) -> Any:
    """Return the plain data that is kept for a module, or None if it is missing or damaged."""
    if folder := folder_for(module):
        with suppress(OSError):
            digest, _, content = (folder / name).read_bytes().partition(b"\n")
            if digest == _digest(name, content):
                return marshal.loads(content)
    return None


def write(module: str, name: str, data: Any) -> None:
    """Keep plain data for a module, if that can be done. Readers see all of it or none."""
    if folder := folder_for(module):
        content, draft = marshal.dumps(data), folder / f"draft-{os.urandom(6).hex()}"
        with suppress(OSError):
            draft.write_bytes(_digest(name, content) + b"\n" + content)
            draft.replace(folder / name)
        with suppress(OSError):
            draft.unlink()


def has_kernel(function: Callable[..., Any]) -> bool:
    """Say whether a kernel has a file, which may yet prove to be damaged."""
    folder = folder_for(function.__module__)
    return folder is not None and os.path.isfile(folder / _file_name(function))


@contextmanager
def unpacked(function: Callable[..., Any]) -> Iterator[Path | None]:
    """Yield a new folder with numba's files for a kernel, and keep what the block adds to it."""
    module, name = function.__module__, _file_name(function)
    files: dict[str, bytes] = read(module, name) or {}
    folder = _new_folder(module, files)
    try:
        yield folder
        if folder:
            found = {str(p.relative_to(folder)): p.read_bytes() for p in folder.glob("*/*.nb[ic]")}
            if found != files:
                write(module, name, found)
    finally:
        if folder:
            shutil.rmtree(folder, ignore_errors=True)


def _new_folder(module: str, files: dict[str, bytes]) -> Path | None:
    """Return a folder of this caller's own that holds the files, or None if there is no room."""
    if (home := folder_for(module)) is None:
        return None
    folder = home / os.urandom(4).hex()
    try:
        folder.mkdir(parents=True)
        for place, content in files.items():
            (folder / place).parent.mkdir(exist_ok=True)
            (folder / place).write_bytes(content)
    except OSError:
        shutil.rmtree(folder, ignore_errors=True)
        return None
    return folder


def _file_name(function: Callable[..., Any]) -> str:
    return f"{function.__name__}.kernel"


def _digest(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).hexdigest().encode()


def sources_of(module: str) -> set[Path]:
    """The file of a module, and of each one in the package that it imports, however indirectly."""
    found: set[Path] = set()
    waiting = [module.removeprefix("ipcount")]
    while waiting:
        path = PACKAGE.joinpath(*waiting.pop().split(".")).with_suffix(".py")
        if path not in found and path.is_file():
            found.add(path)
            for home, names in _IMPORT.findall(path.read_text(encoding="utf-8")):
                waiting += [home, *(f"{home}.{name}" for name in re.findall(r"\w+", names))]
    return found


@functools.cache
def processor() -> str:
    """Its model and features. A home folder is often shared by unlike machines."""
    try:
        with open("/proc/cpuinfo", encoding="utf-8", errors="replace") as lines:
            first = lines.read(2**14).partition("\n\n")[0]
    except OSError:
        from llvmlite import binding

        return f"{platform.machine()} {binding.get_host_cpu_name()}"
    wanted = r"^(?:model|cpu family|flags|features|CPU part|CPU implementer|isa).*"
    return "\n".join([platform.machine(), *re.findall(wanted, first, re.MULTILINE | re.IGNORECASE)])


def vector_bits() -> int:
    """The width of the registers that numba will compile for. Only speed depends on it."""
    if os.getenv("NUMBA_CPU_NAME") == "generic" or platform.machine() not in ("x86_64", "AMD64"):
        return 128
    stated = os.getenv("NUMBA_CPU_FEATURES")
    return 512 if ("avx512f" in processor() if stated is None else "+avx512f" in stated) else 256
