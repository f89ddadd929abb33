"""Runs tasks in worker processes, for jobs whose work holds the GIL."""

from collections.abc import Sequence
from dataclasses import replace
from queue import SimpleQueue
from threading import Event
from typing import Any, cast

from ipcount.runtime.process import Worker, has_interpreter
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Job, Outcome, StoredJob, Task

_START_STEPS = 2e6  # of work in this process, after which workers are worth their start
_held: list[Job] = []  # in a worker, the job that it was last sent


class Workers:
    """Does a job's first tasks in this process, and starts workers once it has proven large."""

    def __init__(self) -> None:
        self._steps = 0.0
        self._started: list[Worker] = []
        self._idle: SimpleQueue[tuple[Worker, Job | None]] = SimpleQueue()  # each with its job

    def results(self, job: Job, tasks: Sequence[Task], steps: float, runner: Runner) -> list[Any]:
        """Return the values of tasks that have no subtasks, in order. They take so many steps."""
        self._steps += steps
        apart = runner.jobs > 1 and len(tasks) > 1 and self._steps > _START_STEPS
        apart = apart and runner.client is None and has_interpreter()
        while apart and len(self._started) < min(runner.jobs, len(tasks)):
            self._started.append(worker := Worker(runner.budget.max_memory))
            self._idle.put((worker, None))
        numbered = _Numbered(job, self._idle if apart else None)
        runner = replace(runner, jobs=len(self._started) if apart else 1)
        values = dict(runner.run(numbered, list(enumerate(tasks)), str(job), len(tasks)))
        return [values[k] for k in range(len(tasks))]

    def close(self) -> None:
        for worker in self._started:
            worker.kill()


class _Numbered:
    """A job whose tasks and values carry a number, and which hands them to any idle worker."""

    def __init__(self, job: Job, idle: "SimpleQueue[tuple[Worker, Job | None]] | None") -> None:
        self._job, self._idle = job, idle

    def to_json(self) -> dict[str, Any]:
        return cast(StoredJob, self._job).to_json()

    def run(self, task: Task, stop: Event) -> Outcome:
        if self._idle is None:
            return Outcome([task[0], self._job.run(task[1], stop).value])
        worker, held = self._idle.get()
        try:
            value = worker.call(_run, None if held is self._job else self._job, task[1])
            return Outcome([task[0], value])
        finally:
            self._idle.put((worker, self._job))


def _run(job: Job | None, task: Task) -> Any:
    _held[:] = _held if job is None else [job]
    return _held[0].run(task, Event()).value
