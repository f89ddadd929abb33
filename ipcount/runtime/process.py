"""A call in a child process, which never outlives this one and is never waited for without end.

The child stays in this process's group, so Ctrl-Z stops it too. It does not get Ctrl-C, as only the
caller knows whether that ends the job.
"""

import importlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any

from ipcount.errors import InapplicableError, TooSlowError
from ipcount.numerals import byte_size
from ipcount.runtime.lifetime import at_exit, children, end_with_this_process
from ipcount.turns import awake

_POLL_SECONDS = 0.05
_STALL_SECONDS = 60.0  # without any use of a processor, after which a child is taken to hang
_KILL_SECONDS = 5.0
_INTERPRETER_BYTES = 2 * 10**8  # that a child may use beyond the limit on memory
_START = """import pickle, sys
sys.prefix, sys.path[:] = pickle.load(sys.stdin.buffer)
from ipcount.runtime.lifetime import serve
serve()"""


class Child:
    """Starts `function(*arguments)` in a new process. Those, and the outcome, must pickle."""

    def __init__(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        max_memory: float = math.inf,
        stall_seconds: float = _STALL_SECONDS,
        notify: Callable[[], None] = lambda: None,
        alarm: float = math.inf,
    ) -> None:
        """`notify` is called when the child ends, and also once `turns.awake` passes `alarm`."""
        self.ended = threading.Event()
        self._max_memory, self._stall_seconds = max_memory, stall_seconds
        self._notify, self._alarm = notify, alarm
        self._process: Any = None  # as psutil knows it
        self._ready = self._suspended = self._unwanted = self._idle = False
        self._reply = b""
        self._failure: Exception = InapplicableError("its process could not be watched")
        request = pickle.dumps((sys.prefix, _import_paths())) + pickle.dumps((function, arguments))
        self._forget = at_exit(self.kill)
        # Linux ties the child's life to the thread that starts it, and the caller's may end first.
        threading.Thread(target=self._supervise, args=(request,), daemon=True).start()

    def result(self) -> Any:
        """Return the call's result or raise its error, once the child has ended."""
        try:
            result, raised = pickle.loads(self._reply)
        except (EOFError, pickle.UnpicklingError):
            raise self._failure from None
        if raised:
            raise raised
        return result

    def suspend(self) -> None:
        """Stop the child for now, unless it has yet to tie its life to this process's."""
        if self._ready:
            self._suspended = True
            self._tell("suspend")

    def resume(self) -> None:
        """Let a suspended child go on."""
        if self._suspended:
            self._tell("resume")
            self._suspended = False

    def kill(self) -> None:
        """End the child, and wait a few seconds at most for it to be gone."""
        self._unwanted = True
        self._tell("kill")
        self.ended.wait(_KILL_SECONDS)

    def _tell(self, action: str) -> None:
        import psutil

        if self._process and not self.ended.is_set():
            with suppress(psutil.Error, OSError):
                getattr(self._process, action)()

    def _supervise(self, request: bytes) -> None:
        try:
            self._failure = self._run(_started(), request)
        except OSError as error:
            self._failure = InapplicableError(f"its process cannot be started: {error}")
        finally:
            self._forget()
            self.ended.set()
            self._notify()

    def _run(self, child: "subprocess.Popen[bytes]", request: bytes) -> Exception:
        """See the child to its end, and return the error to raise if it has left no reply."""
        import psutil

        courier = threading.Thread(target=self._exchange, args=(child, request), daemon=True)
        failure = None
        try:
            courier.start()
            with suppress(psutil.Error):
                self._process = psutil.Process(child.pid)
                failure = self._watch(courier)
            if not (failure or self._unwanted):
                courier.join(_KILL_SECONDS)
                with suppress(subprocess.TimeoutExpired):
                    child.wait(0 if self._reply else _KILL_SECONDS)
        finally:
            children.discard(child.pid)
            child.kill()
            with suppress(subprocess.TimeoutExpired):
                child.wait(_KILL_SECONDS)
        return failure or InapplicableError(f"its process ended with status {child.returncode}")

    def _watch(self, courier: threading.Thread) -> Exception | None:
        """Wait until the reply is in or unwanted. Return an error if the child must be given up."""
        used, active = 0.0, awake()
        while courier.is_alive() and not self._unwanted:
            if self._process.memory_info().rss > self._max_memory + _INTERPRETER_BYTES:
                limit = byte_size(self._max_memory)
                return TooSlowError(f"it needs more than {limit} of memory (--max-memory)")
            earlier, used = used, sum(self._process.cpu_times()[:2])
            if used > earlier or self._suspended or self._idle:
                active = awake()
            elif awake() - active > self._stall_seconds:
                return InapplicableError("its process has stopped working")
            if awake() > self._alarm:
                self._alarm = math.inf
                self._notify()
            courier.join(_POLL_SECONDS)
        return None

    def _exchange(self, child: "subprocess.Popen[bytes]", request: bytes) -> None:
        assert child.stdin is not None and child.stdout is not None
        with suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin, child.stdout:
            while request:
                child.stdin.write(request)
                child.stdin.flush()
                self._ready = self._ready or bool(child.stdout.read(1))
                request = self._next_request(pickle.load(child.stdout))

    def _next_request(self, reply: bytes) -> bytes:
        self._reply = reply
        return b""


class Worker(Child):
    """A child that makes one call after another, until it is killed."""

    def __init__(self, module: str, max_memory: float, ready: Callable[["Worker"], None]) -> None:
        """It first imports the module, and is then passed to `ready` on another thread."""
        self._requests, self._replies = SimpleQueue[bytes](), SimpleQueue[bytes]()
        self._announce: Callable[[Worker], None] | None = ready
        super().__init__(
            _prepare, module, max_memory=max_memory, notify=lambda: self._replies.put(b"")
        )

    def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Return `function(*arguments)`, or raise what it raises."""
        self._requests.put(pickle.dumps((function, arguments)))
        self._reply = b"" if self.ended.is_set() else self._replies.get()
        return self.result()

    def kill(self) -> None:
        self._requests.put(b"")
        super().kill()

    def _next_request(self, reply: bytes) -> bytes:
        announce, self._announce, self._idle = self._announce, None, True
        if announce:
            announce(self)
        else:
            self._replies.put(reply)
        request = self._requests.get()
        self._idle = False
        return request


def _prepare(module: str) -> None:
    importlib.import_module(module)


def has_interpreter() -> bool:
    """Say whether a child can be started, which a frozen or embedded program cannot do."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


def _import_paths() -> list[str]:
    """Return where the child looks for modules. Python passes over entries that are not text."""
    texts = (str.__str__(entry) for entry in sys.path if isinstance(entry, str))
    return [str(Path(__file__).parents[2]), *texts]


def _started() -> "subprocess.Popen[bytes]":
    """Start an interpreter that waits for a request. The calling thread gets no more Ctrl-C."""
    program, flags = sys.executable, 0
    if not has_interpreter():
        raise OSError("this program has no Python interpreter of its own")
    if sys.platform == "win32":
        # In a virtual environment `sys.executable` is a launcher, which starts yet another process.
        program, flags = getattr(sys, "_base_executable", program), subprocess.CREATE_NO_WINDOW
    else:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # the child inherits the mask
    child = subprocess.Popen(
        [program, "-S", "-P", "-c", _START],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        creationflags=flags,
    )
    end_with_this_process(child.pid)
    return child
