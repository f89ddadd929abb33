"""Lets any thread read an iterator over a job, though paused work belongs to one thread."""

import contextvars
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

from ipcount.runtime.lifetime import at_exit
from ipcount.turns import Pausable, tick

Item = TypeVar("Item")
_TURN_SECONDS = 0.02
_CLOSE_SECONDS = 5.0


def relayed(produce: Callable[[], Iterable[Item]]) -> Iterator[Item]:
    """Yield the items of some work, which runs on a thread of its own while one is waited for."""
    relay = _Relay(produce)
    try:
        while batch := relay.next_batch():
            yield from batch
    finally:
        relay.close()


class _Relay:
    def __init__(self, produce: Callable[[], Iterable[Any]]) -> None:
        self._wanted, self._closed = threading.Semaphore(0), False
        self._batches: queue.SimpleQueue[list[Any] | BaseException] = queue.SimpleQueue()
        self._thread = threading.Thread(
            target=contextvars.copy_context().run, args=(self._serve, produce), daemon=True
        )
        self._forget = at_exit(self.close)
        self._thread.start()

    def next_batch(self) -> list[Any]:
        """Return some more items, or none once the work is done. Its error is raised here."""
        self._wanted.release()
        while True:
            with suppress(queue.Empty):  # on Windows only a wait that ends can notice Ctrl-C
                batch = self._batches.get(timeout=_TURN_SECONDS)
                break
            tick()
        if isinstance(batch, BaseException):
            raise batch
        return batch

    def close(self) -> None:
        """Unwind the work, which closes its checkpoint and stops its workers."""
        if self._closed:
            return
        self._closed = True
        self._wanted.release()
        if self._thread is not threading.current_thread():  # garbage is collected on any thread
            self._thread.join(_CLOSE_SECONDS)
        self._forget()

    def _serve(self, produce: Callable[[], Iterable[Any]]) -> None:
        work = Pausable(produce)
        try:
            while self._wanted.acquire() and not self._closed:
                while not (work.items or work.finished or self._closed):
                    work.take_turn(_TURN_SECONDS)
                self._batches.put(list(work.new_items()))
        except BaseException as error:
            if work.items:
                self._batches.put(list(work.new_items()))
            self._batches.put(error)
        finally:
            work.abandon()
