"""Work that takes turns with other work.

Any loop that can be long calls `tick`, which is where the work is paused once its turn is over. It
goes on from there at its next turn, so nothing is done twice. A worker thread waits there for as
long as the work that it serves is paused. Anywhere else, `tick` and `reserve` do nothing.
"""

import contextvars
import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from time import monotonic, process_time
from typing import Any, Generic, TypeVar

from greenlet import getcurrent, greenlet

Item = TypeVar("Item")
_WORTH_TELLING = 0.01  # seconds; a shorter reservation does not end the turn
_GLANCE, _SILENCE = 0.05, 1.0  # seconds between looks at the clock: worth noting, and suspect


class _Thread(threading.local):
    current: "Pausable[Any] | None" = None
    served: threading.Event | None = None  # on a worker: `moving` of the work that it serves


class _Vigil:
    """Notices when the process has been suspended, as by Ctrl-Z.

    Running work looks at the clock many times a second, except within a long computation. So of a
    long silence, only what the processors were busy for has counted.
    """

    def __init__(self) -> None:
        # The time of the last look, the processor time by then, and the seconds suspended so far.
        self._state = (monotonic(), process_time(), 0.0)

    def now(self) -> float:
        (seen, used, asleep), now = self._state, monotonic()
        if now - seen > _GLANCE:  # threads that race here work out the same state
            busy = process_time()
            if now - seen > _SILENCE:
                asleep += max(0.0, now - seen - _GLANCE - (busy - used))
            self._state = (now, busy, asleep)
        return now - asleep


class _Stopwatch:
    """Adds up the time during which at least one thread has stopped the clock."""

    def __init__(self) -> None:
        self._lock, self._holders = threading.Lock(), 0
        self.state = (0.0, math.inf)  # the seconds lost so far, and when the clock was stopped

    def change(self, holders: int) -> None:
        with self._lock:
            self._holders += holders
            (lost, since), now = self.state, awake()
            self.state = (lost + max(0.0, now - since), now if self._holders else math.inf)


_thread, _vigil, _stopwatch = _Thread(), _Vigil(), _Stopwatch()


class Pausable(Generic[Item]):
    """A computation of some items, which runs only within `take_turn`.

    It may give turns to others. Theirs then end when its own does.

    >>> squares = Pausable(lambda: (k * k for k in range(3)))
    >>> while not squares.finished:
    ...     squares.take_turn(0.1)
    >>> list(squares.items)
    [0, 1, 4]
    """

    def __init__(self, produce: Callable[[], Iterable[Item]], step_seconds: float = 0.0) -> None:
        """`step_seconds` is this machine's time for one of the steps that `reserve` counts in."""
        self.items: deque[Item] = deque()
        self.due = 0.0  # what `spent` will be when the work that it has reserved is done
        self.moving = threading.Event()  # clear while it is paused, so its workers can wait too
        self.urgent = False  # whether something outside it has news, which it needs a turn to take
        self._produce, self._step_seconds = produce, step_seconds
        self._earlier, self._since, self._ends = 0.0, math.inf, math.inf
        self._outer: Pausable[Any] | None = None
        self._greenlet = greenlet(self._run)
        self._greenlet.gr_context = contextvars.copy_context()

    @property
    def finished(self) -> bool:
        return self._greenlet.dead

    @property
    def spent(self) -> float:
        """The seconds that it has run, by `clock`."""
        return self._earlier + max(0.0, clock() - self._since)

    def take_turn(self, seconds: float) -> None:
        """Run until the time is up or the work is done. An error in the work is raised here."""
        outer = _thread.current
        self._enter(min(monotonic() + seconds, outer._ends if outer else math.inf), "switch")

    def new_items(self) -> Iterator[Item]:
        """Hand over the items that have been found since the last call."""
        while self.items:
            yield self.items.popleft()

    def abandon(self) -> None:
        """Unwind the work from where it was paused, which stops its workers."""
        if self._greenlet:
            self._enter(math.inf, "throw")

    def _enter(self, ends: float, how: str) -> None:
        self._outer, self._ends, self._since = _thread.current, ends, clock()
        self._greenlet.parent, self.urgent = getcurrent(), False
        try:
            _thread.current = self
            self.moving.set()
            getattr(self._greenlet, how)()
        finally:
            _thread.current, self._outer = self._outer, None
            self._earlier, self._since = self.spent, math.inf
            if not self.finished:
                self.moving.clear()

    def _run(self) -> None:
        for item in self._produce():
            self.items.append(item)

    def _pause(self) -> None:
        assert self._greenlet.parent is not None
        self._greenlet.parent.switch()


def current() -> Pausable[Any] | None:
    """Return the work that this thread is doing, if it can be paused."""
    return _thread.current


def tick() -> None:
    """Pause here if the turn is over. No lock may be held."""
    if (work := _thread.current) is not None:
        if monotonic() > work._ends:
            work._pause()
    elif (moving := _thread.served) and not moving.is_set():
        moving.wait()


def serve(work: Pausable[Any] | None) -> None:
    """Make this worker thread wait in `tick` whenever that work is paused."""
    _thread.served = work.moving if work else None


def served() -> threading.Event | None:
    """Return the event that is clear while this worker thread should wait."""
    return _thread.served


def ticking(items: Iterable[Item]) -> Iterator[Item]:
    """Yield the items, with a chance to pause before each."""
    for item in items:
        tick()
        yield item


def turn_left() -> float:
    """Return the seconds until `tick` would pause."""
    return math.inf if (work := _thread.current) is None else max(0.0, work._ends - monotonic())


def reserve(steps: float) -> None:
    """Say that about so many steps of preparation come next, and wait for a turn to do them."""
    if (work := _thread.current) is None:
        return
    seconds = steps * work._step_seconds
    due = work.spent + seconds
    news, work.due = due - max(work.due, due - seconds), max(work.due, due)
    if news > _WORTH_TELLING:
        end_turn()


def end_turn() -> None:
    """Pause now, and so does all work around this, as there is news that may change its order."""
    if work := _thread.current:
        outer = work._outer
        while outer:
            outer._ends, outer = -math.inf, outer._outer
        work._pause()


def waker() -> Callable[[], None]:
    """Return a function with which any thread can ask for a turn for this work."""
    nested, work = [], _thread.current
    while work:
        nested.append(work)
        work = work._outer

    def wake() -> None:
        for waiting in nested:
            waiting.urgent = True

    return wake


def awake() -> float:
    """Return seconds that stand still while the process is suspended."""
    return _vigil.now()


def clock() -> float:
    """Return seconds that also stand still while a kernel is compiled or loaded."""
    lost, since = _stopwatch.state
    return min(awake(), since) - lost


@contextmanager
def clock_stopped(steps: float = 0.0) -> Iterator[None]:
    """Wait for a turn that so many steps deserve, and then leave the block's time uncounted."""
    if (work := _thread.current) is not None:
        due = work.due
        reserve(steps)
        work.due = due
    _stopwatch.change(1)
    try:
        yield
    finally:
        _stopwatch.change(-1)
