"""Runs tasks in worker processes, for jobs whose work holds the GIL."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from queue import SimpleQueue
from threading import Event
from typing import Any, cast

from ipcount.runtime.process import Worker, has_interpreter
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Job, Outcome, StoredJob, Task

START_STEPS = 1e6  # of work in this process, after which workers are worth their start
_held: list[Job] = []  # in a worker, the job that it was last sent


class Workers:
    """Does tasks in this process, and in others too once the job has proven large."""

    def __init__(self) -> None:
        self._steps, self._started = 0.0, list[Worker]()
        # Each with the job that it holds. None is this process, of which only one thread works.
        self._idle: SimpleQueue[tuple[Worker | None, Job | None]] = SimpleQueue()
        self._idle.put((None, None))

    def results(self, job: Job, tasks: Sequence[Task], steps: float, runner: Runner) -> list[Any]:
        """Return the values of tasks that have no subtasks, in order. They take so many steps."""
        self._steps += steps
        if self._steps > START_STEPS and runner.client is None and has_interpreter():
            while len(self._started) + 1 < min(runner.jobs, max(2, len(tasks))):
                module, memory = type(job).__module__, runner.budget.max_memory
                self._started.append(Worker(module, memory, lambda w: self._idle.put((w, None))))
        numbered = _Numbered(job, self._idle if runner.client is None else None)
        runner = replace(runner, jobs=len(self._started) + 1)
        values = dict(runner.run(numbered, list(enumerate(tasks)), str(job), len(tasks)))
        return [values[k] for k in range(len(tasks))]

    def close(self) -> None:
        for worker in self._started:
            worker.kill()


@dataclass(frozen=True)
class _Numbered:
    """A job whose tasks and values carry a number, and which hands them to any idle process."""

    job: Job
    idle: "SimpleQueue[tuple[Worker | None, Job | None]] | None"

    def to_json(self) -> dict[str, Any]:
        return cast(StoredJob, self.job).to_json()

    def run(self, task: Task, stop: Event) -> Outcome:
        number, task = task
        worker, held = self.idle.get() if self.idle else (None, None)
        try:
            if worker is None:
                return Outcome([number, self.job.run(task, stop).value])
            return Outcome(
                [number, worker.call(_run, None if held is self.job else self.job, task)]
            )
        finally:
            if self.idle:
                self.idle.put((worker, self.job))


def _run(job: Job | None, task: Task) -> Any:
    _held[:] = _held if job is None else [job]
    return _held[0].run(task, Event()).value
