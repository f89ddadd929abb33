"""Keeps the notes of many small side jobs off the user's screen."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_notes() -> Iterator[None]:
    def is_warning(record: logging.LogRecord) -> bool:
        return record.levelno >= logging.WARNING

    log = logging.getLogger("ipcount")
    log.addFilter(is_warning)
    try:
        yield
    finally:
        log.removeFilter(is_warning)
