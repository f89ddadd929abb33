"""Reads words and exact numbers from a polytope file, and reports errors by line."""

import math
import re
from collections.abc import Sequence
from typing import NoReturn

from ipcount.errors import InputError, IpcountError, TooLargeError
from ipcount.formats.decimals import DECIMAL, Number, exact_value
from ipcount.limits import MAX_CONSTRAINTS, MAX_MATRIX_ENTRIES, MAX_VARIABLES
from ipcount.numerals import brief

UNSIGNED = rf"(?:[0-9]++/[+-]?[0-9]++|{DECIMAL})"
NUMBER = re.compile(rf"[+-]?{UNSIGNED}(?=[\s,;:\])(]|\.\.|\Z)")
WORD = re.compile(r"[A-Za-z_][A-Za-z0-9_-]*")
_SPACE = re.compile(r"\s*")
_LINE_END = re.compile(r"[^\S\n]*(?:\n|\Z)")
MARKED_COMMENT = re.compile(r"/\*.*?(\*/|\Z)|(?:#|%|//)[^\n]*", re.S)
_COMMENT = re.compile(  # also a line that starts with *
    rf"{MARKED_COMMENT.pattern}|^[^\S\n]*+\*(?!\*{{3,}}+[^\S\n]++[0-9])[^\n]*", re.S | re.M
)


class Scanner:
    def __init__(self, text: str, place: str, comments: re.Pattern[str] = _COMMENT) -> None:
        self.place, self.position, self.text = place, 0, text
        self._counted = (0, 1)  # a position and its line, so that counting goes on from there
        self.text = comments.sub(self._blanked, text)

    def _blanked(self, comment: re.Match[str]) -> str:
        if comment.groups() == ("",):
            self.position = comment.start()
            self.fail("this comment is never closed with */")
        return " " + "\n" * comment[0].count("\n")

    def line(self) -> int:
        """The line of the next item, or of the last one at the end of the file."""
        return self.line_at(len(self.text.rstrip()) if self.at_end() else self.position)

    def line_at(self, position: int) -> int:
        known, line = self._counted if self._counted[0] <= position else (0, 1)
        self._counted = (position, line + self.text.count("\n", known, position))
        return self._counted[1]

    def fail(self, cause: str, error: type[Exception] = InputError) -> NoReturn:
        raise error(f"{self.place}, line {self.line()}: {cause}")

    def fail_at(self, position: int, cause: str, error: type[Exception] = InputError) -> NoReturn:
        self.position = position
        self.fail(cause, error)

    def fail_in(self, line: int, cause: str) -> NoReturn:
        raise InputError(f"{self.place}, line {line}: {cause}")

    def expected(self, wanted: str) -> NoReturn:
        if self.at_end():
            self.fail(f"the file ends where {wanted} should follow")
        found = self.text[self.position : self.position + 30].split()[0]
        self.fail(f"expected {wanted}, found {found!r}")

    def at_end(self) -> bool:
        space = _SPACE.match(self.text, self.position)
        assert space is not None
        self.position = space.end()
        return self.position == len(self.text)

    def take(self, pattern: re.Pattern[str] | str) -> re.Match[str] | None:
        """Move past the pattern if it comes next. A string is a pattern that ignores case."""
        self.at_end()
        compiled = re.compile(pattern, re.IGNORECASE) if isinstance(pattern, str) else pattern
        if match := compiled.match(self.text, self.position):
            self.position = match.end()
        return match

    def take_line(self) -> str:
        match = self.take(r"[^\n]*")
        return match[0] if match else ""

    def number(self, wanted: str = "a number") -> Number:
        match = self.take(NUMBER) or self.expected(wanted)
        return self.value_of(match[0], match.start())

    def integer(
        self, wanted: str = "an integer", least: int | None = None, most: int | None = None
    ) -> int:
        match = self.take(NUMBER) or self.expected(wanted)
        if not match[0].lstrip("+-").isdigit():
            self.fail_at(match.start(), f"expected {wanted}, found {match[0][:30]!r}")
        value = int(self.value_of(match[0], match.start()))
        if (least is not None and value < least) or (most is not None and value > most):
            bounds = f"at least {least}" if most is None else f"between {least} and {most}"
            self.fail_at(match.start(), f"{wanted} must be {bounds}, not {brief(value)}")
        return value

    def value_of(self, text: str, position: int) -> Number:
        try:
            return exact_value(text)
        except IpcountError as error:
            self.fail_at(position, str(error), type(error))

    def check_size(self, rows: int, columns: int) -> None:
        """Refuse a header's claim before anything is allocated for it."""
        if (
            rows > MAX_CONSTRAINTS
            or columns > MAX_VARIABLES + 2
            or rows * columns > MAX_MATRIX_ENTRIES
        ):
            self.fail_at(
                len(self.text[: self.position].rstrip()) - 1,
                f"{brief(rows)} rows of {brief(columns)} columns are past the limits of "
                f"{MAX_CONSTRAINTS:,} rows, {MAX_VARIABLES:,} variables and "
                f"{MAX_MATRIX_ENTRIES:,} entries",
                TooLargeError,
            )

    def row(self, length: int, name: str, whole: bool = False) -> list[Number]:
        """A row may share a line with whole rows, or fill several, but not end amid a later one."""
        self.at_end()
        start, read = self.position, self.integer if whole else self.number
        values: list[Number] = [
            read(f"{'an integer' if whole else 'a number'} in {name}") for _ in range(length)
        ]
        spans_lines = "\n" in self.text[start : self.position]
        if spans_lines and not _LINE_END.match(self.text, self.position):
            following = _SPACE.match(self.text, self.position)
            if following and NUMBER.match(self.text, following.end()):
                found = len(self.text[start : self.text.index("\n", start)].split())
                self.fail_at(start, f"{name} needs {length} numbers, and its line has {found}")
        return values

    def indexes(self, name: str, most: int) -> list[int]:
        """A count, then so many numbers in 1..most. They are returned counting from 0."""
        count = self.integer(f"the count after {name}", 0, most)
        return [self.integer(f"an index of {name}", 1, most) - 1 for _ in range(count)]


def cleared(values: Sequence[Number]) -> list[int]:
    """The numbers times the lcm of their denominators."""
    common = math.lcm(*(value.denominator for value in values))
    return [int(value * common) for value in values]
