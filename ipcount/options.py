"""The keyword options that `count`, `formula` and their relatives share."""

import numbers
import operator
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, fields, replace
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

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Settings":
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise InputError(f"there is no option {name}. The options are {', '.join(known)}")
        settings = cls(**options)
        if settings.engine not in ENGINE_NAMES:
            raise InputError(f"unknown engine {settings.engine!r}; use {', '.join(ENGINE_NAMES)}")
        if settings.group not in (None, "all"):
            raise InputError(f"unknown group {settings.group!r}; use all, or leave it out")
        if settings.objective not in (None, "optimal", "ignore"):
            raise InputError(f"objective must be optimal or ignore, not {settings.objective!r}")
        if not all(isinstance(pattern, str) for pattern in settings.patterns):
            raise InputError("here `over` takes patterns of names. from_cpsat takes variables")
        if settings.group and not settings.up_to_symmetry:
            raise InputError("--group says which symmetries --up-to-symmetry uses: give that too")
        if settings.weight is not None and settings.up_to_symmetry:
            raise InputError(
                "--weight has no meaning --up-to-symmetry, as it may differ in an orbit"
            )
        if settings.jobs is not None and not 1 <= whole_number(settings.jobs, "jobs") <= _MAX_JOBS:
            raise InputError(f"jobs must be between 1 and {_MAX_JOBS}")
        if settings.max_memory is not None and whole_number(settings.max_memory, "max_memory") < 1:
            raise InputError("max_memory must be a positive number of bytes")
        if settings.max_time is not None:
            positive_seconds(settings.max_time, "max_time")
        return settings

    @classmethod
    def unweighted(cls, options: Mapping[str, Any], purpose: str) -> "Settings":
        """Return the settings for something other than a count or a formula."""
        if options.get("weight") is not None:
            raise InputError(
                f"--weight is for counts and formulas, and has no meaning for {purpose}"
            )
        return cls.of(options)

    def refuse_orbits(self, purpose: str) -> None:
        if self.up_to_symmetry:
            raise InputError(f"{purpose} is of all solutions, so it takes no --up-to-symmetry")

    @property
    def values(self) -> dict[str, int]:
        """The symbols' values, by name."""
        if not isinstance(at := self.at or {}, Mapping):
            raise InputError(
                f"`at` takes the symbols' values by name, such as {{'b': 3}}, not {at!r}"
            )
        return {str(name): natural_number(value, str(name)) for name, value in at.items()}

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
            "at": {name: json_integer(value) for name, value in self.values.items()},
            "group": self.group,
            "over": list(self.patterns),
            "objective": self.objective,
        }
        return always | {name: value for name, value in chosen.items() if value}

    @contextmanager
    def runner(self, question: Any = None, description: str = "") -> Iterator["Runner"]:
        """Connect to the scheduler, and open the checkpoint if `question` identifies a job."""
        from ipcount.runtime.budget import Budget
        from ipcount.runtime.display import shown_gauge
        from ipcount.runtime.encoding import digest
        from ipcount.runtime.runner import Runner

        budget = Budget(self.max_time, self.memory_limit(), bool(self.force))
        runner = Runner(int(self.jobs or core_count()), budget)
        with ExitStack() as stack:
            if self.progress:
                runner = replace(runner, gauge=stack.enter_context(shown_gauge()))
            if self.scheduler is not None:
                from ipcount.runtime.cluster import connection

                runner = replace(runner, client=stack.enter_context(connection(self.scheduler)))
            if self.checkpoint is not None and question is not None:
                from ipcount.runtime.checkpoint import Checkpoint

                checkpoint = Checkpoint(self.checkpoint, digest(question), description)
                runner = replace(runner, checkpoint=stack.enter_context(checkpoint))
            yield runner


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
