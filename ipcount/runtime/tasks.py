"""What a job is: plain data that turns a task into a value and further tasks."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from threading import Event
from typing import Any, ClassVar, NamedTuple, Protocol, Self

from ipcount.turns import tick

Task = Any  # JSON data, so that a checkpoint can name it


class Outcome(NamedTuple):
    """A task's share of the answer is `value` plus the shares of its subtasks."""

    value: Any
    subtasks: Sequence[Task] = ()
    work: float = 1.0  # in the units of the job's estimate, for the progress display

    def to_json(self) -> list[Any]:
        return [self.value, self.subtasks, self.work]

    @classmethod
    def from_json(cls, data: list[Any]) -> "Outcome":
        value, subtasks, work = data
        return cls(value, subtasks, work)


class Job(Protocol):
    """A job is plain data, which can be pickled and sent to another machine."""

    def run(self, task: Task, stop: Event) -> Outcome:
        """Do one task. Once `stop` is set, raise StoppedError within a fraction of a second."""


class StoredJob(Job, Protocol):
    """A checkpoint knows a job and its tasks by the job's JSON, so that must never change."""

    def to_json(self) -> dict[str, Any]: ...

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self: ...


@dataclass(frozen=True)
class FieldsJob:
    """A stored job whose JSON has a key for each field, so their names must never change."""

    optional: ClassVar[tuple[str, ...]] = ()  # fields that are left out where they are empty

    def to_json(self) -> dict[str, Any]:
        pairs = ((field.name, getattr(self, field.name)) for field in fields(self))
        return {
            name: value.to_json() if hasattr(value, "to_json") else value
            for name, value in pairs
            if value or name not in self.optional
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> Self:
        stored = ((field.name, field.type) for field in fields(cls) if field.name in data)
        return cls(**{name: getattr(kind, "from_json", _same)(data[name]) for name, kind in stored})


def _same(value: Any) -> Any:
    return value


class StoppedError(Exception):
    """A task gave up because its result is no longer wanted."""


def check_stop(stop: Event) -> None:
    tick()
    if stop.is_set():
        raise StoppedError


class Executor(Protocol):
    """Runs the tasks of one job."""

    def capacity(self) -> int:
        """How many tasks may be in flight."""

    def submit(self, task: Task) -> None: ...

    def next_finished(self, timeout: float) -> tuple[Task, Outcome] | None: ...

    def close(self) -> None:
        """Abandon whatever is in flight."""
