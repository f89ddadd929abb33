"""Errors and warnings that name a line of a file."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NoReturn, TypeVar

from ipcount.errors import InputError, IpcountError
from ipcount.notes import warn

Value = TypeVar("Value")
_MOST_WARNINGS = 20


class Place:
    def __init__(self, path: Path | str, line: int = 1) -> None:
        self.path, self.line = path, line

    def __str__(self) -> str:
        return f"{self.path}, line {self.line}"

    def here(self) -> "Place":
        """Return a copy that stays at this line."""
        return Place(self.path, self.line)

    def fail(self, cause: str, error: type[Exception] = InputError) -> NoReturn:
        raise error(f"{self}: {cause}") from None

    def attempt(self, convert: Callable[[str], Value], text: str) -> Value:
        """Return `convert(text)`. Any error of ours that it raises gets this place."""
        try:
            return convert(text)
        except IpcountError as error:
            self.fail(str(error), type(error))


class Warnings:
    """Gathers warnings, so that each is given once, with the first line that it is about."""

    def __init__(self) -> None:
        self._places: dict[str, tuple[str, set[int]]] = {}

    def add(self, place: Place, text: str) -> None:
        if text not in self._places:
            self._places[text] = str(place), set()
        self._places[text][1].add(place.line)

    def messages(self) -> Iterator[str]:
        for text, (first, lines) in list(self._places.items())[:_MOST_WARNINGS]:
            more = f" and {len(lines) - 1} more" if len(lines) > 1 else ""
            yield f"{first}{more}: {text}"

    def give(self) -> None:
        for message in self.messages():
            warn(message)
