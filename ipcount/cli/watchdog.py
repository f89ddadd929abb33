"""Holds a whole command to its limits, in the phases too that never look at a clock themselves."""

import sys
import threading
from argparse import Namespace
from typing import Any, TextIO

from ipcount.errors import RefusedError
from ipcount.runtime.budget import Budget
from ipcount.runtime.progress import Gauge
from ipcount.runtime.resources import used_memory
from ipcount.turns import clock

_GRACE_SECONDS = 1.0  # for the job to stop by itself, which gives the better message


class Watchdog:
    """It stands in for standard output, so that a command is never stopped within a line."""

    def __init__(self, arguments: Namespace, stream: TextIO, gauge: Gauge) -> None:
        self._budget = Budget(arguments.max_time, arguments.max_memory or sys.maxsize)
        self._stream, self._gauge, self._started = stream, gauge, clock()
        self._lock, self._unfinished = threading.Lock(), ""

    def write(self, text: str) -> int:
        lines, newline, self._unfinished = (self._unfinished + text).rpartition("\n")
        with self._lock:
            self._stream.write(lines + newline)
        return len(text)

    def has_stopped(self) -> bool:
        """Say whether a limit is passed. If so, the user has been told, and no more is printed."""
        try:
            seconds = clock() - self._started - _GRACE_SECONDS
            self._budget.require_room(seconds, used_memory(), self._gauge)
        except RefusedError as refusal:
            if self._lock.acquire(blocking=False):
                print(f"ipcount: {refusal}", file=sys.stderr)
                return True
        return False

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)
