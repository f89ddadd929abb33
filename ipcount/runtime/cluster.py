"""Runs tasks on a Dask cluster. Dask places them, and repeats those whose worker dies."""

import queue
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ipcount.errors import InputError, IpcountError, RefusedError
from ipcount.notes import warn
from ipcount.runtime.tasks import Job, Outcome, Task
from ipcount.version import __version__

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 5
_RECOUNT_SECONDS = 5.0
_RETRIES = 2


@contextmanager
def connection(scheduler: Any) -> Iterator["Client"]:
    """A client for an address, closed afterwards, or the caller's own client, left open."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "a scheduler needs Dask: install ipcount with its `cluster` extra"
        ) from None
    if isinstance(scheduler, Client):
        yield scheduler
        return
    if not isinstance(scheduler, str) or not scheduler:
        raise InputError(f"the scheduler must be an address or a Dask client, not {scheduler!r}")
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield client


def thread_count(client: "Client") -> int:
    if client.status != "running":
        raise RefusedError("the connection to the Dask scheduler is closed")
    try:
        return sum(client.nthreads().values())
    except (OSError, AttributeError) as error:
        raise RefusedError(f"lost the Dask scheduler: {error}") from None


class DaskExecutor:
    def __init__(self, job: Job, client: "Client") -> None:
        self._job, self._client = job, client
        self._in_flight: dict[Any, Task] = {}
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads, self._counted_at = -1, -_RECOUNT_SECONDS

    def capacity(self) -> int:
        if time.monotonic() - self._counted_at >= _RECOUNT_SECONDS:
            threads = thread_count(self._client)
            if threads == 0 and self._threads != 0:
                warn("waiting for a Dask worker to join the scheduler")
            self._threads, self._counted_at = threads, time.monotonic()
        return 2 * max(1, self._threads)

    def submit(self, task: Task) -> None:
        # The job travels with every task: scattered data would die with its worker.
        work = _Work(self._job, task)
        try:
            future = self._client.submit(_run_on_worker, work, pure=False, retries=_RETRIES)
        except Exception as error:
            raise RefusedError(f"lost the Dask scheduler: {error}") from None
        self._in_flight[future] = task
        future.add_done_callback(self._finished.put)

    def next_finished(self, timeout: float) -> tuple[Task, Outcome] | None:
        try:
            future = self._finished.get(timeout=timeout)
        except queue.Empty:
            return None
        try:
            return self._in_flight.pop(future), future.result()
        except IpcountError:
            raise
        except (Exception, CancelledError) as error:
            raise RefusedError(f"the Dask cluster could not finish a task: {error!r}") from None

    def close(self) -> None:
        for future in self._in_flight:
            future.release()


class _Work:
    """An opaque wrapper, or Dask would search the job's lists for futures."""

    def __init__(self, job: Job, task: Task) -> None:
        self.job, self.task, self.version = job, task, __version__


def _run_on_worker(work: _Work) -> Outcome:
    if work.version != __version__:
        raise RefusedError(f"a Dask worker has ipcount {__version__}, and this is {work.version}")
    return work.job.run(work.task, threading.Event())
