"""The default executor. Compiled kernels and CP-SAT release the GIL, so threads use every core."""

import atexit
import queue
import threading

from ipcount.runtime.tasks import Job, Outcome, Task, check_stop
from ipcount.turns import current, serve

_CLOSE = object()
_NAME = "ipcount-worker"
_EXIT_SECONDS = 1.0


@atexit.register
def _let_stopped_tasks_end() -> None:
    """A thread that comes back from CP-SAT while Python shuts down would abort the process."""
    for thread in threading.enumerate():
        if thread.name == _NAME:
            thread.join(_EXIT_SECONDS)


class ThreadExecutor:
    """Unlike those of concurrent.futures, its threads never hold up an interrupted process."""

    def __init__(self, job: Job, jobs: int) -> None:
        self._job, self._jobs = job, jobs
        self._started = 0
        self._stop, self._served = threading.Event(), current()
        self._tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
        self._results: queue.SimpleQueue[tuple[Task, Outcome | BaseException]] = queue.SimpleQueue()

    def capacity(self) -> int:
        return 2 * self._jobs

    def submit(self, task: Task) -> None:
        self._tasks.put(task)
        if self._started < self._jobs:
            self._started += 1
            threading.Thread(target=self._work, name=_NAME, daemon=True).start()

    def next_finished(self, timeout: float) -> tuple[Task, Outcome] | None:
        try:
            task, outcome = self._results.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(outcome, BaseException):
            raise outcome
        return task, outcome

    def close(self) -> None:
        self._stop.set()
        for _ in range(self._started):
            self._tasks.put(_CLOSE)

    def _work(self) -> None:
        serve(self._served)
        while (task := self._tasks.get()) is not _CLOSE and not self._stop.is_set():
            try:
                check_stop(self._stop)
                self._results.put((task, self._job.run(task, self._stop)))
            except BaseException as error:
                self._results.put((task, error))
