"""Ends threads and child processes together with the process that started them.

A child imports this module first, so it imports nothing else of the package.
"""

import atexit
import functools
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

_SET_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux
_endings: dict[object, Callable[[], None]] = {}
children: set[int] = set()  # the numbers of those that are running
_winding_up: list[threading.Event] = []


def at_exit(end: Callable[[], None]) -> Callable[[], object]:
    """Have `end` called before Python shuts down. Return a function that calls this off."""
    _endings[key := object()] = end
    return lambda: _endings.pop(key, None)


@atexit.register
def _end_all() -> None:
    """End the oldest work first, as it stops the workers and children that it has started."""
    for end in list(_endings.values()):
        end()


@contextmanager
def winding_up() -> Iterator[threading.Event]:
    """Yield an event that Ctrl-C sets in a command, for work that has a result at any time."""
    _winding_up.append(event := threading.Event())
    try:
        yield event
    finally:
        _winding_up.remove(event)


def wind_up() -> bool:
    """Ask such work to give what it has. Return whether there is any that was not asked before."""
    fresh = [event for event in _winding_up if not event.is_set()]
    for event in fresh:
        event.set()
    return bool(fresh)


def exit_now(status: int) -> NoReturn:
    """End the process and its children, without Python's shutdown."""
    for pid in list(children):  # on macOS one that is suspended or busy would not notice
        with suppress(OSError):
            os.kill(pid, getattr(signal, "SIGKILL", signal.SIGTERM))
    os._exit(status)


if hasattr(os, "register_at_fork"):  # a forked process has none of its parent's work
    os.register_at_fork(after_in_child=_endings.clear)
    os.register_at_fork(after_in_child=children.clear)


def end_with_this_process(pid: int) -> None:
    """On Windows, have the system kill a child when this process ends. Elsewhere `serve` does."""
    children.add(pid)
    if sys.platform == "win32":
        system, job = _windows_job()
        set_quota_and_terminate = 0x0101
        if child := ctypes.c_void_p(system.OpenProcess(set_quota_and_terminate, False, pid)):
            system.AssignProcessToJobObject(job, child)
            system.CloseHandle(child)


if sys.platform == "win32":
    import ctypes

    @functools.cache
    def _windows_job() -> tuple[Any, ctypes.c_void_p]:
        """Return the system's library, and a job object that kills its members once it closes."""
        system = ctypes.WinDLL("kernel32")
        system.CreateJobObjectW.restype = system.OpenProcess.restype = ctypes.c_void_p
        job = ctypes.c_void_p(system.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION, with the flag JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE.
        limits, extended_limits = (ctypes.c_uint32 * 36)(0, 0, 0, 0, 0x2000), 9
        system.SetInformationJobObject(job, extended_limits, limits, ctypes.sizeof(limits))
        return system, job


def serve() -> None:
    """Answer the requests on standard input, one by one. This is a child's whole life."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no reply
    if sys.platform == "linux":
        import ctypes

        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, int(signal.SIGKILL))
    elif sys.platform != "win32":
        threading.Thread(target=_end_with, args=(os.getppid(),), daemon=True).start()
    replies.write(b".")  # from now on it may be suspended. This fails if the parent is gone
    replies.flush()
    outcome: tuple[Any, Exception | None]
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            outcome = function(*arguments), None
        except Exception as error:
            outcome = None, error
        pickle.dump(pickle.dumps(outcome), replies)
        replies.flush()
    os._exit(0)


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
