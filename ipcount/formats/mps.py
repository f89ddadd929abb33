"""The MPS format, free or in fixed columns, with the extensions of CPLEX and Gurobi."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from ipcount.errors import InputError
from ipcount.formats.decimals import SURE_DIGITS, Number, shortened, significant_digits
from ipcount.formats.places import Place
from ipcount.formats.program_files import BOTH, LOWER, NUMBER, UPPER, ProgramFile
from ipcount.formats.programs import Indicator, check_size
from ipcount.formats.ranges import ONE, Range
from ipcount.statement import Objective, Statement

OPENING = re.compile(r"^[^\S\n]*+ROWS[^\S\n]*+$", re.IGNORECASE | re.MULTILINE)
FOLLOWING = re.compile(r"^[^\S\n]*+COLUMNS[^\S\n]*+$", re.IGNORECASE | re.MULTILINE)
_PREAMBLE = ("NAME", "OBJSENSE", "OBJSENS", "OBJNAME")  # these may have their data on their line
_UNSUPPORTED = {
    **dict.fromkeys(("QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX"), "a quadratic part"),
    **dict.fromkeys(("SOS", "SETS"), "a special ordered set"),
    **dict.fromkeys(("CSECTION", "GENCONS", "PWLOBJ", "SCENARIOS"), "an extension"),
}
_SIDES = {"L": UPPER, "G": LOWER, "E": BOTH, "N": None}
_FIELDS = ((1, 3), (4, 12), (14, 22), (24, 36), (39, 47), (49, 61))  # of the fixed layout
# Each type of bound: the value that it gives each side, where "" is the one on its line.
_BOUNDS = {
    **{kind: {UPPER: ""} for kind in ("UP", "UI", "SC", "SI")},
    **{kind: {LOWER: ""} for kind in ("LO", "LI")},
    "FX": {LOWER: "", UPPER: ""},
    "FR": {LOWER: "-inf", UPPER: "inf"},
    "MI": {LOWER: "-inf"},
    "PL": {UPPER: "inf"},
    "BV": {LOWER: "0", UPPER: "1"},
}
_FORTRAN = re.compile(r"(?<=[0-9.])[dD](?=[+-]?[0-9])")
_PULP_SENSE = re.compile(r"^[^\S\n]*+\*SENSE:[^\S\n]*+(min|max)", re.IGNORECASE | re.MULTILINE)
_PULP_4_NUMBER = re.compile(r"\d\.\d{12}e\d")  # PuLP 3 gives every exponent a sign
_GLPK = re.compile(r"^[^\S\n]*+\*[^\S\n]++Format:[^\S\n]++(Fixed|Free) MPS", re.I | re.MULTILINE)


def read_mps(text: str, path: Path) -> Statement:
    """Read the file as free MPS, or else by columns, which allows spaces in names."""
    reader = _Reader(text, path, _free_fields)
    try:
        reader.read()
    except InputError as error:
        with suppress(InputError):
            (reader := _Reader(text, path, _fixed_fields)).read()
        if not reader.finished:
            raise error from None
    return reader.statement()


def _free_fields(line: str, place: Place) -> list[str]:
    return line.split()


def _fixed_fields(line: str, place: Place) -> list[str]:
    gaps = (line[end:start] for (_, end), (start, _) in pairwise(_FIELDS))
    if line[0] != " " or "".join(gaps).strip() or line[_FIELDS[-1][1] :].strip():
        place.fail("the line is not in fixed columns")
    return [word for start, end in _FIELDS if (word := line[start:end].strip())]


@dataclass
class _Row:
    side: int | None  # None if it bounds nothing
    pairs: list[tuple[int, Number]] = field(default_factory=list)
    given: dict[str, tuple[str, int]] = field(default_factory=dict)  # a text and line, by section
    guard: tuple[int, int] | None = None


class _Reader(ProgramFile):
    def __init__(self, text: str, path: Path, fields: Callable[[str, Place], list[str]]) -> None:
        super().__init__(path)
        self.finished = False
        self._text, self._fields, self._section = text, fields, ""
        self._rows: dict[str, _Row] = {}
        self._settings: dict[str, tuple[str, int]] = {}  # of the preamble, each with its line
        self._sets: dict[str, str] = {}  # the name of the first set in each section
        self._marked: set[int] = set()  # the columns between integer markers
        self._bounded: dict[tuple[int, int], tuple[str, Place]] = {}  # the type, by column and side
        self._integer, self._objective, self._flaw = False, _Row(None), ""
        self._handlers = {
            **dict.fromkeys(_PREAMBLE, self._setting),
            **dict.fromkeys(("ROWS", "LAZYCONS", "USERCUTS"), self._row),
            **dict.fromkeys(("RHS", "RANGES"), self._right_side),
            "COLUMNS": self._column,
            "BOUNDS": self._bound,
            "INDICATORS": self._indicator,
        }

    def read(self) -> None:
        lines = self._text.split("\n")
        for self.line, line in enumerate(lines, start=1):
            if not (words := line.split()) or self._is_comment(line, words):
                continue
            if self._section == "ENDATA":
                self.fail("there is more after ENDATA")
            if self._is_header(line, words):
                self._section = words[0].upper()
                if words[1:] and self._section in _PREAMBLE:
                    self._setting(words[1:])
            elif self._section in _UNSUPPORTED:
                what = _UNSUPPORTED[self._section]
                self.fail(f"{self._section} states {what}, which is not supported")
            elif self._section in _PREAMBLE:
                self._setting(words)
            elif self._section:
                self._handlers[self._section](self._fields(line, self))
            elif re.search("[<>=]", line):  # any other line up here is a title
                break
        self.line = self._text.rstrip().count("\n") + 1 if self._section else 1
        if self._section != "ENDATA":
            wanted = "the file ends where ENDATA should follow"
            self.fail(wanted if self._section else "expected NAME or ROWS")
        self._finish_objective()
        self._finish_rows()
        self._finish_bounds()
        self.finished = True

    def statement(self) -> Statement:
        statement = super().statement()
        if self._flaw and statement.objective:
            return replace(statement, objective=Objective.inexact(self._flaw))
        return statement

    def _is_comment(self, line: str, words: list[str]) -> bool:
        """A name may start with # or, unless it starts the line, with *."""
        if line[0] == "*" or words[0][0] not in "*#":
            return line[0] == "*"
        has_rows = self._section in ("COLUMNS", "RHS", "RANGES")
        if has_rows and len(words) == 3 and words[1] == "'MARKER'":
            return False
        named = (name for name, number in pairwise(words[:3]) if _is_number(number))
        return not (has_rows and any(name in self._rows for name in named))

    def _is_header(self, line: str, words: list[str]) -> bool:
        keyword = words[0].upper()
        if keyword in _PREAMBLE and self._section in ("", *_PREAMBLE):
            return self._section != "OBJNAME" or "OBJNAME" in self._settings or line[0] != " "
        if keyword not in self._handlers and keyword not in _UNSUPPORTED and keyword != "ENDATA":
            return False
        takes_more = keyword in _PREAMBLE or keyword in _UNSUPPORTED
        is_entry = len(words) > 2 and words[1] in self._rows and keyword != "CSECTION"
        return len(words) == 1 or (takes_more and not line[0].isspace() and not is_entry)

    def _setting(self, words: list[str]) -> None:
        name = self._section.replace("OBJSENSE", "OBJSENS")
        if name != "NAME" and name in self._settings:
            self.fail(f"expected a section, found {words[0][:30]!r}")
        self._settings[name] = " ".join(words), self.line

    def _row(self, words: list[str]) -> None:
        words = self._without_remark(words, 2)
        if len(words) != 2 or words[0].upper() not in _SIDES:
            self.fail("expected one of N, L, G, E and then a row's name")
        if words[1] in self._rows:
            self.fail(f"there is a row {words[1]} already")
        self._rows[words[1]] = row = _Row(_SIDES[words[0].upper()])
        check_size(self.path, 0, len(self._rows) - 1)
        if self._section == "USERCUTS":
            self.warnings.add(self, "user cuts are left out, as the rows should imply them")
            row.side = None
        elif row.side is None:
            self._settings.setdefault("OBJNAME", (words[1], self.line))

    def _without_remark(self, words: list[str], start: int) -> list[str]:
        """Cut the fields at a $ where a row's name could stand."""
        remarks = (k for k in range(start, len(words)) if words[k][0] == "$")
        return words[: next((k for k in remarks if words[k] not in self._rows), len(words))]

    def _entries(self, words: list[str]) -> Iterator[tuple[_Row, str]]:
        if len(words) % 2:
            self.fail("expected pairs of a row and a number")
        for name, text in zip(words[::2], words[1::2], strict=True):
            if name not in self._rows:
                self.fail(f"there is no row {name[:60]}")
            yield self._rows[name], _FORTRAN.sub("e", text)

    def _column(self, words: list[str]) -> None:
        words = self._without_remark(words, 1)
        if len(words) == 3 and words[1].strip("'").upper() == "MARKER" and not _is_number(words[2]):
            if (marker := words[2].strip("'").upper()) not in ("INTORG", "INTEND"):
                self.fail(f"the marker {words[2][:30]} is not supported")
            self._integer = marker == "INTORG"
            return
        known = len(self.numbers)
        if len(words) % 2 == 0 and self._fields is _fixed_fields and known:
            words = [self.program.columns[-1].name, *words]  # a blank name is the one before
        column = self.program.columns[j := self.column(words[0])]
        if j < known - 1:
            self.fail(
                f"the entries of {column.name} must stand together, and began on {column.place}"
            )
        if self._integer:
            column.integer = True
            self._marked.add(j)
        for row, text in self._entries(words[1:]):
            if row.pairs and row.pairs[-1][0] == j:
                self.fail(f"{column.name} has two entries in one row")
            row.pairs.append((j, self.number(text, in_objective=row.side is None)))

    def _note_set(self, name: str) -> None:
        if self._sets.setdefault(self._section, name) != name:
            self.warnings.add(
                self,
                f"{self._section} has a second set. All are read, as Gurobi and HiGHS do. "
                "CPLEX reads only the first",
            )

    def _note_repeat(self) -> None:
        self.warnings.add(self, "a value is given again. The first holds, as for Gurobi and HiGHS")

    def _right_side(self, words: list[str]) -> None:
        words = self._without_remark(words, 1)
        if len(words) % 2:
            self._note_set(words.pop(0))
        for row, text in self._entries(words):
            if row.given.setdefault(self._section, (text, self.line))[0] != text:
                self._note_repeat()

    def _bound(self, words: list[str]) -> None:
        kind, *rest = words[0].upper(), *words[1:]
        if kind not in _BOUNDS:
            self.fail(f"expected a type of bound, found {words[0][:30]!r}")
        rest = rest[: next((k for k in (2, 3) if rest[k : k + 1] and rest[k][0] == "$"), None)]
        needs_value = "" in _BOUNDS[kind].values() and kind not in ("SC", "SI")
        unnamed = len(rest) == 2 and (
            needs_value or (rest[1] not in self.numbers and _is_number(rest[1]))
        )
        if len(rest) > 1 and not unnamed:
            self._note_set(rest.pop(0))
        if not needs_value < len(rest) <= 2:
            self.fail(f"expected a column{' and a number' if needs_value else ''} after {kind}")
        if rest[0] not in self.numbers:
            self.warnings.add(
                self, "a column stands only in BOUNDS. It is counted, though some solvers drop it"
            )
        column = self.program.columns[j := self.column(rest[0])]
        column.integer |= kind in ("UI", "LI", "BV", "SI")
        column.semi |= kind in ("SC", "SI")
        stated = _FORTRAN.sub("e", rest[1]) if rest[1:] else "inf"
        for side, text in _BOUNDS[kind].items():
            end = self.end(text or stated, BOTH if kind == "FX" else side, [(j, 1)])
            if (j, side) in self._bounded:
                if end != (column.low if side == LOWER else column.high):
                    self._note_repeat()
                continue
            self._bounded[j, side] = kind, self.here()
            column.low, column.high = (end, column.high) if side == LOWER else (column.low, end)

    def _indicator(self, words: list[str]) -> None:
        if len(words) != 4 or words[0].upper() != "IF" or words[3] not in ("0", "1"):
            self.fail("expected IF, a row, a column, and 0 or 1")
        if words[1] not in self._rows or words[2] not in self.numbers:
            self.fail(f"there is no row {words[1][:60]}, or no column {words[2][:60]}")
        if (row := self._rows[words[1]]).guard:
            self.fail(f"the row {words[1]} has an indicator already")
        row.guard = self.numbers[words[2]], int(words[3])

    def _finish_objective(self) -> None:
        sense, self.line = self._settings.get("OBJSENS", ("", 1))
        if sense and not re.fullmatch(r"(min|max)(imi[sz]e)?", sense, re.IGNORECASE):
            self.fail(f"expected MIN or MAX, found {sense[:30]!r}")
        comment = None if sense else _PULP_SENSE.search(self._text)
        self.program.maximise = (comment[1] if comment else sense).lower().startswith("max")
        if comment and self.program.maximise:
            self.line = self._text.count("\n", 0, comment.start()) + 1
            self.caveats.add(self, "PuLP's comment says to maximise, and is followed")
            if _PULP_4_NUMBER.search(self._text):
                self._flaw = (
                    f"{self}: only a comment says to maximise, and PuLP 4 may have negated the "
                    "costs. Write it with `with_objsense=True`, or as an .lp file"
                )
        if "OBJNAME" not in self._settings:
            return
        name, self.line = self._settings["OBJNAME"]
        if (row := self._rows.get(name)) is None or row.side is not None:
            self.fail(f"the objective {name[:60]} is no row of type N")
        self.program.costs = list(row.pairs)
        text, self.line = row.given.get("RHS", ("0", 1))
        if constant := self.number(text, in_objective=True):
            by_glpk = _GLPK.search(self._text)
            self.program.costs.append((ONE, constant if by_glpk else -constant))
            reading = (
                "itself, as GLPK wrote the file. CPLEX, Gurobi and HiGHS negate it"
                if by_glpk
                else "negated, as for CPLEX, Gurobi and HiGHS. GLPK does not negate it"
            )
            self.caveats.add(self, f"the objective's constant is this number {reading}")

    def _finish_rows(self) -> None:
        for name, row in self._rows.items():
            if row.side is not None:
                stated = Range(row.pairs, *self._ends(row, row.side), f"row {name}")
                if row.guard:
                    self.program.indicators.append(Indicator(*row.guard, stated))
                else:
                    self.program.ranges.append(stated)

    def _ends(self, row: _Row, side: int) -> tuple[Number | None, Number | None]:
        text, self.line = row.given.get("RHS", ("0", 1))
        end = self.end(text, BOTH if "RANGES" in row.given else side, row.pairs)
        other = None if side else end
        if "RANGES" in row.given and end is not None:
            width, self.line = row.given["RANGES"]
            side = side or (UPPER if width.startswith("-") else LOWER)
            other = self._other_end(end, width.lstrip("+-"), -side, row)
        return (other, end) if side == UPPER else (end, other)

    def _other_end(self, end: Number, width: str, side: int, row: _Row) -> Number | None:
        """A program gets the width by subtracting floats, which can spoil its last digits."""
        if not NUMBER.fullmatch(width) or float(width) >= 1e20:
            signed = f"-{width}" if side == LOWER else width
            return None if (far := self.end(signed, side, row.pairs)) is None else end + far
        if significant_digits(shortened(width)) > SURE_DIGITS - 3 and -1e20 < end < 1e20:
            near, span = float(end), float(width)
            places = SURE_DIGITS - 1 - int(f"{max(abs(near), span):e}".partition("e")[2])
            short = round(Fraction(near + side * span), places)
            if f"{abs(float(short) - near):.{SURE_DIGITS}g}" == f"{span:.{SURE_DIGITS}g}" and (
                not width.isdigit()
            ):
                return short
        return end + side * self.number(width)

    def _finish_bounds(self) -> None:
        by_pulp = _PULP_SENSE.search(self._text)
        for j, column in enumerate(self.program.columns):
            lower, upper = self._bounded.get((j, LOWER)), self._bounded.get((j, UPPER))
            at_most_one = Range([(j, 1)], None, 1)
            if upper and not lower and (column.high or 0) < 0:
                column.low = None
                text = "a negative upper bound lifts the lower bound of 0, as for CPLEX and Gurobi"
                self.doubt(Range([(j, 1)], 0, None), f"{text}. GLPK and HiGHS keep it", upper[1])
            elif j in self._marked and not upper and not lower:
                column.high = 1
                self.assumed.add(j)
                text = "an integer column without bounds is taken as 0 or 1, as most solvers do"
                assert isinstance(column.place, Place)
                self.doubt(at_most_one, f"{text}. PuLP gives it no upper bound", column.place)
            elif j in self._marked and lower and not upper and lower[0] != "LI" and not by_pulp:
                text = "an integer column with only a lower bound is taken to have no upper one"
                self.doubt(at_most_one, f"{text}. GLPK gives it 1", lower[1])


def _is_number(word: str) -> bool:
    return NUMBER.fullmatch(_FORTRAN.sub("e", word)) is not None
