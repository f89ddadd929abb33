"""The keyword options that `count`, `formula` and their relatives share."""

import numbers
import operator
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, TypedDict

from ipcount.engines.catalogue import BY_NAME, Engine, named
from ipcount.errors import InputError
from ipcount.numerals import brief, json_integer
from ipcount.runtime.resources import core_count, free_memory

if TYPE_CHECKING:
    from ipcount.runtime.runner import Runner

ENGINE_NAMES = ("auto", *BY_NAME)
_MAX_JOBS = 1024


class Options(TypedDict, total=False):
    engine: str
    positive: bool
    distinct: bool
    interior: bool
    weight: str | None
    at: Mapping[str, int] | None
    group: str | None
    over: str | Sequence[str] | None
    objective: str | None
    up_to_symmetry: bool
    jobs: int | None
    max_memory: int | None
    max_time: float | None
    force: bool
    checkpoint: str | os.PathLike[str] | None
    scheduler: Any
    progress: bool


@dataclass(frozen=True)
class Settings:
    """Options with their defaults, checked."""

    engine: str = "auto"
    positive: bool = False
    distinct: bool = False
    interior: bool = False
    weight: str | None = None
    at: Mapping[str, int] | None = None
    group: str | None = None
    over: str | Sequence[str] | None = None
    objective: str | None = None
    up_to_symmetry: bool = False
    jobs: int | None = None
    max_memory: int | None = None
    max_time: float | None = None
    force: bool = False
    checkpoint: str | os.PathLike[str] | None = None
    scheduler: Any = None
    progress: bool = False
    t: int | None = None  # whether it was given by itself, or in `at`
    values: Mapping[str, int] = field(default_factory=dict)  # of the symbols that are fixed

    @classmethod
    def of(cls, options: Mapping[str, Any], t: Any = None) -> "Settings":
        """Check a call's options and its t."""
        known = Options.__annotations__
        for name in options.keys() - known:
            raise InputError(f"there is no option {name}. The options are {', '.join(known)}")
        if not isinstance(at := options.get("at") or {}, Mapping):
            raise InputError(
                f"`at` takes the symbols' values by name, such as {{'b': 3}}, not {at!r}"
            )
        values = {str(name): natural_number(value, str(name)) for name, value in at.items()}
        among = values.pop("t", None)
        if t is not None and among not in (None, t := natural_number(t, "t")):
            raise InputError("t is given twice, by itself (-t) and among the symbols (--at)")
        settings = cls(**options, t=among if t is None else t, values=values)
        if settings.engine not in ENGINE_NAMES:
            raise InputError(f"unknown engine {settings.engine!r}; use {', '.join(ENGINE_NAMES)}")
        if settings.group not in (None, "all", "full"):
            raise InputError(f"unknown group {settings.group!r}; use all or full, or leave it out")
        if settings.objective not in (None, "optimal", "ignore"):
            raise InputError(f"objective must be optimal or ignore, not {settings.objective!r}")
        if not all(isinstance(pattern, str) for pattern in settings.patterns):
            raise InputError("here `over` takes patterns of names. from_cpsat takes variables")
        if settings.group and not settings.up_to_symmetry:
            raise InputError("--group says which symmetries --up-to-symmetry uses: give that too")
        if settings.jobs is not None and not 1 <= whole_number(settings.jobs, "jobs") <= _MAX_JOBS:
            raise InputError(f"jobs must be between 1 and {_MAX_JOBS}")
        if settings.max_memory is not None and whole_number(settings.max_memory, "max_memory") < 1:
            raise InputError("max_memory must be a positive number of bytes")
        if settings.max_time is not None:
            positive_seconds(settings.max_time, "max_time")
        return settings

    def without(self, options: Iterable[str]) -> "Settings":
        """Return the settings with these options back at their defaults."""
        return replace(self, **{name: getattr(Settings, name) for name in options})

    def options(self) -> dict[str, Any]:
        """Return the options that would give these settings."""
        return {name: getattr(self, name) for name in Options.__annotations__}

    @property
    def point(self) -> dict[str, int]:
        """The values of t and of the symbols, as far as they are given."""
        return ({} if self.t is None else {"t": self.t}) | dict(self.values)

    @property
    def engines(self) -> Sequence[Engine]:
        return named(self.engine)

    @property
    def patterns(self) -> tuple[str, ...]:
        several = isinstance(self.over, list | tuple)
        return tuple(self.over or ()) if several or self.over is None else (self.over,)  # type: ignore[return-value]

    def memory_limit(self) -> int:
        return int(self.max_memory or free_memory() // 2)

    def described(self) -> dict[str, Any]:
        """The options that say what is counted, as JSON data."""
        always = {"positive": bool(self.positive), "up_to_symmetry": bool(self.up_to_symmetry)}
        chosen = {
            "distinct": bool(self.distinct),
            "interior": bool(self.interior),
            "weight": self.weight,
            "at": {str(name): json_integer(int(value)) for name, value in (self.at or {}).items()},
            "group": self.group,
            "over": list(self.patterns),
            "objective": self.objective,
        }
        return always | {name: value for name, value in chosen.items() if value}

    @contextmanager
    def runner(self) -> Iterator["Runner"]:
        """Show progress and connect to the scheduler, as far as those are asked for."""
        from ipcount.runtime.budget import Budget
        from ipcount.runtime.display import shown_gauge
        from ipcount.runtime.runner import Runner

        budget = Budget(self.max_time, self.memory_limit(), bool(self.force))
        runner = Runner(int(self.jobs or core_count()), budget)
        with ExitStack() as stack:
            if self.progress:
                runner = replace(runner, gauge=stack.enter_context(shown_gauge()))
            if self.scheduler is not None:
                from ipcount.runtime.cluster import connection

                runner = replace(runner, client=stack.enter_context(connection(self.scheduler)))
            yield runner

    @contextmanager
    def checkpointed(self, runner: "Runner", job: object, description: str) -> Iterator["Runner"]:
        """Open the checkpoint as that of one job."""
        from ipcount.runtime.checkpoint import Checkpoint
        from ipcount.runtime.encoding import digest

        assert self.checkpoint is not None
        with Checkpoint(self.checkpoint, digest(job), description) as checkpoint:
            yield replace(runner, checkpoint=checkpoint)


def positive_seconds(value: Any, name: str) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not 0 < float(value) < 1e15
    ):
        raise InputError(f"{name} must be a positive number, not {value!r}")
    return float(value)


def natural_number(value: Any, name: str) -> int:
    if (number := whole_number(value, name)) < 0:
        raise InputError(f"{name} must not be negative, and is {brief(number)}")
    return number


def whole_number(value: Any, name: str) -> int:
    try:
        if not isinstance(value, bool):
            return operator.index(value)
    except TypeError:
        pass
    raise InputError(f"{name} must be an integer, not {value!r}")
