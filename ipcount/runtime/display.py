"""Progress on standard error: a bar in a terminal, and a plain line every few seconds elsewhere."""

import shutil
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any, TextIO

from ipcount.numerals import duration
from ipcount.runtime.progress import Gauge
from ipcount.turns import awake

_REFRESH = 0.25  # seconds
_BAR_SILENCE, _LINE_SILENCE = 1.0, 3.0  # seconds without other output, before progress is shown
_WIDEST = 100
_open: ContextVar[Gauge | None] = ContextVar("ipcount gauge", default=None)


class Display:
    """Shows a gauge from a thread of its own, so work that never reports is not silent either."""

    def __init__(self, stream: TextIO, silence: float | None = None) -> None:
        self.gauge = Gauge()
        self._stream, self._terminal = stream, stream.isatty()
        usual = _BAR_SILENCE if self._terminal else _LINE_SILENCE
        self._silence = usual if silence is None else silence
        self._started = self._heard = awake()
        self._drawn, self._mid_line = 0, False
        self._lock, self._closed = threading.RLock(), threading.Event()

    def __enter__(self) -> "Display":
        threading.Thread(target=self._watch, name="ipcount-display", daemon=True).start()
        return self

    def __exit__(self, *details: object) -> None:
        with self._lock:
            self._closed.set()
            self._wipe()

    def beside(self, stream: TextIO) -> Any:
        """Wrap a stream, so that what is written to it does not run into the bar."""
        return _Beside(self, stream)

    def write(self, stream: TextIO, text: str) -> int:
        with self._lock:
            self._wipe()
            written = stream.write(text)
            self._heard = awake()
            self._mid_line = self._terminal and bool(text) and not text.endswith("\n")
            return written

    def _watch(self) -> None:
        while not self._closed.wait(_REFRESH):
            with self._lock, suppress(OSError, ValueError):  # the stream may have been closed
                if awake() - self._heard >= self._silence and not self._closed.is_set():
                    self._show(f"{duration(awake() - self._started)} so far")

    def _show(self, elapsed: str) -> None:
        status = self.gauge.status()
        if not self._terminal:
            print(f"{status} ({elapsed})", file=self._stream, flush=True)
            self._heard = awake()
        elif not self._mid_line:
            from tqdm import tqdm

            width = min(shutil.get_terminal_size().columns or _WIDEST, _WIDEST) - 1
            line = f"{status.label}: {elapsed}{status.ending}"
            if status.fraction is not None:
                line = tqdm.format_meter(
                    status.fraction,
                    1,
                    0,
                    width,
                    status.label,
                    postfix=elapsed + status.ending,
                    bar_format="{desc}: {percentage:2.0f}%|{bar}|{postfix}",
                )
            self._stream.write(f"\r{line[:width]:{self._drawn}}")
            self._stream.flush()
            self._drawn = min(len(line), width)

    def _wipe(self) -> None:
        if self._drawn:
            self._stream.write(f"\r{'':{self._drawn}}\r")
            self._stream.flush()
            self._drawn = 0


class _Beside:
    def __init__(self, display: Display, stream: TextIO) -> None:
        self._display, self._stream = display, stream

    def write(self, text: str) -> int:
        return self._display.write(self._stream, text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def reporting_to(gauge: Gauge) -> Iterator[None]:
    """Make every job that the block starts with `progress` report to this gauge."""
    token = _open.set(gauge)
    try:
        yield
    finally:
        _open.reset(token)


@contextmanager
def doing(label: str) -> Iterator[None]:
    """Name the block's work on the display, if one is open."""
    with (_open.get() or Gauge()).showing(Gauge(label)):
        yield


@contextmanager
def shown_gauge() -> Iterator[Gauge]:
    """Yield a gauge that is displayed for as long as the block lasts."""
    if shared := _open.get():
        yield shared
        return
    with Display(sys.stderr) as display:
        yield display.gauge
