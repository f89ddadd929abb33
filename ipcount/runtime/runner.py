"""Drives a job's tree of tasks to the end, through an executor and an optional checkpoint."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypeVar, cast

from ipcount.runtime.budget import Budget
from ipcount.runtime.encoding import digest
from ipcount.runtime.progress import Gauge, Progress
from ipcount.runtime.tasks import Executor, Job, Outcome, StoredJob, Task
from ipcount.runtime.threads import ThreadExecutor
from ipcount.turns import turn_left

if TYPE_CHECKING:
    from distributed import Client

    from ipcount.runtime.checkpoint import Checkpoint

_POLL_SECONDS = 0.1
Item = TypeVar("Item")
Stored = TypeVar("Stored", bound=StoredJob)


@dataclass
class Ledger:
    """The work that went into an answer. That of attempts which lost is left out."""

    seconds: dict[str, float] = field(default_factory=dict)  # of each engine
    steps: float = 0.0  # by the estimates that are evidence, so the machine's load is not in it
    # The t at which an engine gave counts for another's series, which it thus cannot check.
    supplied: dict[str, Sequence[int]] = field(default_factory=dict)

    @property
    def engine(self) -> str | None:
        """The engine that did the most."""
        return max(self.seconds, key=self.seconds.__getitem__, default=None)

    def add(self, other: "Ledger") -> None:
        self.steps += other.steps
        self.supplied |= other.supplied
        for engine, seconds in other.seconds.items():
            self.seconds[engine] = self.seconds.get(engine, 0.0) + seconds


@dataclass
class Favourite:
    """The method that won the last choice among a split's parts, which are likely to be alike."""

    name: str = ""
    seconds: float = 0.0  # that it took
    rising: bool = False  # whether each part is a slightly larger copy of the one before


@dataclass(frozen=True)
class Runner:
    """Where and how jobs run."""

    jobs: int = 1
    budget: Budget = field(default_factory=Budget)
    gauge: Gauge = field(default_factory=Gauge)
    ledger: Ledger = field(default_factory=Ledger)
    favourite: Favourite = field(default_factory=Favourite)
    checkpoint: "Checkpoint | None" = None
    client: "Client | None" = None

    def local(self) -> "Runner":
        """A runner for side work, which stays on this machine and is not stored."""
        return replace(self, checkpoint=None, client=None, ledger=Ledger(), favourite=Favourite())

    def within(self, seconds: float, memory: float = math.inf) -> "Runner":
        """Return a runner for side work that is given up after so many seconds."""
        return replace(self.local(), budget=self.budget.within(seconds, memory))

    def timed(self, produce: Callable[[], Iterable[Item]]) -> Iterator[Item]:
        """Yield the items of a whole job, which is stopped if its time is up."""
        return self.budget.timed(produce, self.gauge)

    def finish(self, work: Callable[[], Item]) -> Item:
        """Return the result of a whole job, which is stopped if its time is up."""
        (result,) = self.timed(lambda: [work()])
        return result

    def cores(self) -> int:
        if self.client is None:
            return self.jobs
        from ipcount.runtime.cluster import thread_count

        return max(1, thread_count(self.client))

    @contextmanager
    def progress(self, label: str, total: float) -> Iterator[Progress]:
        with self.gauge.showing(progress := Progress(label, total)):
            yield progress

    def stored(self, identity: Any) -> Any:
        """Return the JSON value that is stored under `identity`, or None."""
        return self.checkpoint and self.checkpoint.get(f"value:{digest(identity)}")

    def store(self, identity: Any, value: Any) -> None:
        if self.checkpoint:
            self.checkpoint.put(f"value:{digest(identity)}", value)

    def recall(self, identity: Any, make: Callable[[], Any]) -> Any:
        """The JSON value stored under `identity`, made and stored first if there is none."""
        if (value := self.stored(identity)) is None:
            self.store(identity, value := make())
        return value

    def recall_job(self, identity: Any, job: Stored) -> Stored:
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
                elif finished := executor.next_finished(min(_POLL_SECONDS, turn_left())):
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
