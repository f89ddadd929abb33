"""Runs a call that cannot pause itself in a child process, which is suspended between turns."""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic
from typing import IO, Any, TypeVar

from ipcount.errors import InapplicableError, TooSlowError
from ipcount.numerals import byte_size
from ipcount.turns import current, reserve, tick, turn_left, waker

Result = TypeVar("Result")
_POLL_SECONDS = 0.05
_LONG_STEPS = 1e7
_INTERPRETER_BYTES = 2 * 10**8  # that a child may use beyond the limit on memory
_SET_DEATH_SIGNAL = 1  # PR_SET_PDEATHSIG of Linux
_START = """import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from ipcount.runtime.child import serve
serve()"""


def in_child(
    function: Callable[..., Result],
    *arguments: Any,
    max_memory: float = math.inf,
    beside: float = 0.0,
) -> Result:
    """Return `function(*arguments)`, or raise what it raises. All of those must pickle.

    The child ends with this call, however that ends. If it crashes, the caller does not.
    For its first `beside` seconds, the child goes on while other work has the turn.
    """
    import psutil

    try:
        # In a group of its own it gets no Ctrl-C, and is hung up if it is orphaned while suspended.
        child = subprocess.Popen(
            [sys.executable, "-S", "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0 if os.name == "posix" else None,
        )
    except OSError as error:
        raise InapplicableError(f"its process cannot be started: {error}") from None
    reply: Future[bytes] = Future()
    paths = [os.path.dirname(os.path.dirname(os.path.dirname(__file__))), *sys.path]
    request = pickle.dumps(paths) + pickle.dumps((function, arguments))
    courier = threading.Thread(
        target=_exchange, args=(child.stdin, child.stdout, request, reply), daemon=True
    )
    deadline, wake = monotonic() + beside, waker()

    def is_too_large() -> bool:
        return bool(process.memory_info().rss > max_memory + _INTERPRETER_BYTES)

    def watch() -> None:
        with suppress(psutil.Error):
            while courier.is_alive() and monotonic() < deadline and not is_too_large():
                courier.join(_POLL_SECONDS)
        wake()

    try:
        courier.start()
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(child.pid)
            if beside:
                threading.Thread(target=watch, daemon=True).start()
            while courier.is_alive():
                courier.join(min(_POLL_SECONDS, turn_left()))
                if is_too_large():
                    raise TooSlowError(
                        f"it needs more than {byte_size(max_memory)} of memory (--max-memory)"
                    )
                if not courier.is_alive() or turn_left():
                    continue
                if monotonic() < deadline:
                    tick()
                else:
                    process.suspend()
                    tick()
                    process.resume()
        courier.join()
    finally:
        child.kill()
        status = child.wait()
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]
    try:
        result, raised = pickle.loads(reply.result())
    except (EOFError, pickle.UnpicklingError):
        raise InapplicableError(f"its process ended with status {status}") from None
    if raised:
        raise raised
    return result


def apart_if_long(steps: float, function: Callable[..., Result], *arguments: Any) -> Result:
    """Make a call that holds the GIL for about so many steps, in a child if that is seconds."""
    reserve(steps)
    if steps < _LONG_STEPS or current() is None:
        return function(*arguments)
    return in_child(function, *arguments)


def _exchange(requests: IO[bytes], replies: IO[bytes], request: bytes, reply: Future) -> None:
    try:
        requests.write(request)
        requests.flush()
        reply.set_result(replies.read())
    except (OSError, ValueError):
        reply.set_result(b"")


def serve() -> None:
    """Answer the one request on standard input. This is the child's whole life."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints is no reply
    if sys.platform == "linux":  # the thread below cannot act while a call holds the GIL
        import ctypes

        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, int(signal.SIGKILL))
    function, arguments = pickle.load(sys.stdin.buffer)
    threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
    outcome: tuple[Any, Exception | None]
    try:
        outcome = function(*arguments), None
    except Exception as error:
        outcome = None, error
    pickle.dump(outcome, replies)
    replies.flush()
    os._exit(0)
