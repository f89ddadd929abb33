"""Drives a job's tree of tasks to the end, through an executor and an optional checkpoint."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ipcount.runtime.encoding import digest
from ipcount.runtime.progress import Progress, Share, Trial
from ipcount.runtime.tasks import Executor, Job, Outcome, StoredJob, Task
from ipcount.runtime.threads import ThreadExecutor

if TYPE_CHECKING:
    from distributed import Client

    from ipcount.runtime.checkpoint import Checkpoint

_POLL_SECONDS = 0.1
# Far beyond the limit for estimates, as the pace of a run is uneven.
_USUAL_TRIAL = Trial(seconds=120, limit=24 * 3600)
Plan = TypeVar("Plan", bound=StoredJob)


@dataclass(frozen=True)
class Runner:
    """Where and how jobs run."""

    jobs: int = 1
    max_memory: int = 2**31
    show_progress: bool = False
    force: bool = False  # whether to go on however long it takes
    trial: Trial | None = None
    deadline: float = math.inf  # by the clock that leaves out compiling, for all jobs together
    patience: float = math.inf  # the seconds beyond which an offer is of no use
    longest: float = math.inf  # seconds; a job that may take longer does not start
    share: Share | None = None  # of a larger job's progress
    checkpoint: "Checkpoint | None" = None
    client: "Client | None" = None

    def local(self) -> "Runner":
        """A runner for side work, which stays on this machine and is not stored."""
        return replace(self, checkpoint=None, client=None, share=None)

    def cores(self) -> int:
        if self.client is None:
            return self.jobs
        from ipcount.runtime.cluster import thread_count

        return max(1, thread_count(self.client))

    def progress(self, label: str, total: float) -> "closing[Progress | Share]":
        if self.share:
            return closing(self.share.counting_to(total))
        trial = None if self.force else self.trial or _USUAL_TRIAL
        return closing(Progress(label, total, self.show_progress, trial, self.deadline))

    @contextmanager
    def parts(self, label: str, sizes: Sequence[float]) -> Iterator[list["Runner"]]:
        """A runner for each part of a job. All of them advance one progress bar."""
        with self.progress(label, sum(sizes)) as whole:
            yield [replace(self, share=Share(whole, size)) for size in sizes]

    def unseen(self) -> "Runner":
        """For a step that is too short to show."""
        return replace(self, share=None, show_progress=False)

    def recall(self, identity: Any, make: Callable[[], Any]) -> Any:
        """The JSON value stored under `identity`, made and stored first if there is none."""
        if self.checkpoint is None:
            return make()
        key = f"value:{digest(identity)}"
        value = self.checkpoint.get(key)
        if value is None:
            self.checkpoint.put(key, value := make())
        return value

    def recall_job(self, identity: Any, job: Plan) -> Plan:
        """The job as an earlier run planned it, so that its stored tasks still apply."""
        if self.checkpoint is None:
            return job
        stored = self.recall(identity, job.to_json)
        job = job.from_json(stored)
        if unknown := sorted(stored.keys() - job.to_json().keys()):
            raise self.checkpoint.refusal(
                f"has a plan with the field `{unknown[0]}`, and needs the version that wrote it"
            )
        return job

    def run(self, job: Job, tasks: Sequence[Task], label: str, work: float) -> Iterator[Any]:
        """The value of every task and subtask, each exactly once, in no fixed order."""
        prefix = f"task:{digest(cast(StoredJob, job).to_json())[:32]}:" if self.checkpoint else ""
        # Last in, first out keeps the list of waiting tasks short.
        waiting, in_flight = list(reversed(tasks)), 0
        with closing(self._executor(job)) as executor, self.progress(label, work) as progress:
            while waiting or in_flight:
                outcome, restored = None, False
                if in_flight < executor.capacity() and waiting:
                    task = waiting.pop()
                    if stored := self.checkpoint and self.checkpoint.get(prefix + digest(task)):
                        outcome, restored = Outcome.from_json(stored), True
                    else:
                        executor.submit(task)
                        in_flight += 1
                elif finished := executor.next_finished(_POLL_SECONDS):
                    in_flight -= 1
                    task, outcome = finished
                    if self.checkpoint:
                        self.checkpoint.put(prefix + digest(task), outcome.to_json())
                progress.advance(outcome.work if outcome else 0, restored)
                if outcome:
                    waiting += reversed(outcome.subtasks)
                    yield outcome.value

    def _executor(self, job: Job) -> Executor:
        if self.client is None:
            return ThreadExecutor(job, self.jobs)
        from ipcount.runtime.cluster import DaskExecutor

        return DaskExecutor(job, self.client)
