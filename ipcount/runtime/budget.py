"""The limits of one job, and the clock that holds it to them."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from ipcount.errors import RefusedError, TooSlowError
from ipcount.limits import MAX_SECONDS
from ipcount.numerals import byte_size, duration
from ipcount.runtime.pace import Work, step_seconds
from ipcount.runtime.progress import Gauge
from ipcount.runtime.resources import used_memory
from ipcount.turns import Pausable, tick

Item = TypeVar("Item")
FORCING = "--max-time sets the limit, and --force runs it anyway"
_TRIAL = Work(steps=4e7)
_LOOK_SECONDS = 0.1  # between two looks at the clock
_LIBRARY_BYTES = 5 * 10**8  # that numba, OR-Tools and the others may take beyond the limit
_LEEWAY = 1.25  # times the limit, at which a job is stopped that does not watch its own memory


@dataclass(frozen=True)
class Budget:
    """How much time and memory a job may take. Time spent in compiling kernels is not counted."""

    max_time: float | None = None  # the job is stopped then. If None, only evidence stops it
    max_memory: int = 2**31
    force: bool = False  # whether to go on against the evidence
    trial: Work = _TRIAL  # that attempts get to show promise, before a refusal
    used: float = 0.0  # seconds of `max_time` that went on work before the job's own
    # Engines that might have served the job, each with the reason why it is not installed.
    missing: dict[str, str] = field(default_factory=dict, compare=False)

    @property
    def seconds(self) -> float:
        """A job is refused if the evidence is that it needs longer than this."""
        return math.inf if self.force else self.max_time or MAX_SECONDS

    def within(self, seconds: float, memory: float = math.inf) -> "Budget":
        """Return the budget of a side job, which gives up after so many seconds."""
        trial = Work(timed=min(self.trial.seconds, seconds / 3))
        return Budget(seconds, int(min(self.max_memory, memory)), trial=trial)

    def refusal(
        self, evidence: str, attempts: Sequence[str] = (), best_time: str | None = None
    ) -> TooSlowError:
        """Return the error for a job of which the evidence is that it would pass the limit."""
        limit = duration(self.max_time) if self.max_time else "one hour"
        cause = f"{evidence}, and the limit is {limit}"
        return TooSlowError(cause, [FORCING, *self._hints()], attempts, best_time)

    def _hints(self) -> list[str]:
        return [f"The {name} engine might do it, but {why}" for name, why in self.missing.items()]

    def require_memory(self, needed: float, who_needs: str) -> None:
        """Refuse to go on with more bytes than the limit. `who_needs` begins the message."""
        if needed > self.max_memory:
            limit = byte_size(self.max_memory)
            raise TooSlowError(f"{who_needs} more than {limit} of memory (--max-memory)")

    def require_room(self, seconds: float, growth: int, gauge: Gauge) -> None:
        """Stop a job that has run for so long, and has grown by so many bytes, if it must be."""
        if self.max_time is not None and self.used + seconds > self.max_time:
            raise TooSlowError(
                f"the time is up after {duration(self.max_time)}, at {gauge.status()}",
                ["--max-time sets the limit", *self._hints()],
            )
        # An engine that knows its memory stops by itself, and leaves the job to the others.
        self.require_memory((growth - _LIBRARY_BYTES) / _LEEWAY, "the job needs")

    def timed(self, produce: Callable[[], Iterable[Item]], gauge: Gauge) -> Iterator[Item]:
        """Yield a job's items as they come, and stop the job if it passes a limit."""
        work, growth = Pausable(produce, step_seconds()), 0
        try:
            while not work.finished:
                self.require_room(work.spent, growth, gauge)
                growth -= used_memory()
                work.take_turn(min(_LOOK_SECONDS, self.max_time or math.inf))
                growth += used_memory()
                yield from work.new_items()
                tick()
        except RefusedError:
            yield from work.new_items()
            raise
        finally:
            work.abandon()
