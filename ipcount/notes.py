"""Notes for the user, which go to the logger `ipcount`."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("ipcount")
_muted = ContextVar("ipcount notes muted", default=False)


def printable(text: str) -> str:
    r"""Escape control characters, so that a name from a file cannot act on the terminal.

    >>> print(printable("carré\x1b[31m\n"))
    carré\x1b[31m\n
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def note(text: str) -> None:
    if not _muted.get():
        _log.info("%s", printable(text))


def warn(text: str) -> None:
    """Give a note that is shown for side jobs too, and by default in Python."""
    _log.warning("%s", printable(text))


@contextmanager
def without_notes() -> Iterator[None]:
    """Keep the notes of this thread's side jobs off the user's screen."""
    token = _muted.set(True)
    try:
        yield
    finally:
        _muted.reset(token)
