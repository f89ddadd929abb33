"""The default executor. Compiled kernels and CP-SAT release the GIL, so threads use every core."""

import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

from ipcount.runtime.lifetime import at_exit
from ipcount.runtime.tasks import Job, Outcome, Task, check_stop
from ipcount.turns import current, serve

_EXIT_SECONDS = 1.0


def start_worker(work: Callable[[], object]) -> None:
    """Run some work on a new thread, which never holds up an interrupted process for long.

    It gets a moment at exit, as one that came back from CP-SAT later would abort the process.
    """

    def run() -> None:
        forget = at_exit(partial(threading.current_thread().join, _EXIT_SECONDS))
        try:
            work()
        finally:
            forget()

    threading.Thread(target=run, name="ipcount-worker", daemon=True).start()


class Pool:
    """Threads for calls. Those of concurrent.futures take none once the main thread has ended."""

    def __init__(self, size: int) -> None:
        self._size, self._started = size, 0
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Have one of the threads make the call."""
        future: Future[Any] = Future()
        self._calls.put((future, partial(function, *arguments)))
        if self._started < self._size:
            self._started += 1
            start_worker(self._work)
        return future

    def close(self) -> None:
        """Let each thread end once it is idle."""
        for _ in range(self._started):
            self._calls.put(None)

    def _work(self) -> None:
        for future, call in iter(self._calls.get, None):
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
            del future, call  # they may hold large arrays


class ThreadExecutor:
    """Runs a job's tasks on threads, which wait whenever the work that began it is paused."""

    def __init__(self, job: Job, jobs: int) -> None:
        self._job, self._jobs, self._pool = job, jobs, Pool(jobs)
        self._stop, self._served = threading.Event(), current()
        self._finished: queue.SimpleQueue[Future[tuple[Task, Outcome]]] = queue.SimpleQueue()

    def capacity(self) -> int:
        return 2 * self._jobs

    def submit(self, task: Task) -> None:
        self._pool.submit(self._run, task).add_done_callback(self._finished.put)

    def next_finished(self, timeout: float) -> tuple[Task, Outcome] | None:
        try:
            return self._finished.get(timeout=timeout).result()
        except queue.Empty:
            return None

    def close(self) -> None:
        self._stop.set()
        self._pool.close()

    def _run(self, task: Task) -> tuple[Task, Outcome]:
        serve(self._served)
        check_stop(self._stop)
        return task, self._job.run(task, self._stop)
