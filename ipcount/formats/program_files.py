"""What LP and MPS files share: their numbers, and the points on which solvers read them apart."""

import re
from dataclasses import replace
from pathlib import Path

from ipcount.formats.decimals import DECIMAL, Number, exact_value, shortened, significant_digits
from ipcount.formats.places import Place, Warnings
from ipcount.formats.programs import Column, Program, check_size
from ipcount.formats.ranges import Pairs, Range
from ipcount.formats.text import plain_name
from ipcount.statement import Statement
from ipcount.statement.box import Box

LOWER, BOTH, UPPER = -1, 0, 1  # the side on which a number bounds a sum
INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)
NUMBER = re.compile(rf"[+-]?{DECIMAL}")
_SOLVERS_INFINITY = 10**20
_ROUNDED_DIGITS = 12  # as few as a program writes of a number such as 1/3
_SLACK = re.compile(r"(MPS_)?Rg|~r_")  # as CPLEX, Gurobi and GLPK name them
_ROUNDED = "a number looks rounded. It is taken exactly as written, with no tolerance"


class ProgramFile(Place):
    """A program as it is being read. The place is the line that the reader has reached."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.program = Program(plain_name(path).stem)
        self.numbers: dict[str, int] = {}  # of the columns
        self.warnings = Warnings()
        self.caveats = Warnings()  # that matter only to the optimum
        self.assumed: set[int] = set()  # the columns whose upper bound is itself in doubt
        self._doubts: list[tuple[Range, Place, str]] = []

    def column(self, name: str) -> int:
        """Return the number of a column, which is added if it is new."""
        if name not in self.numbers:
            self.numbers[name] = len(self.numbers)
            self.program.columns.append(Column(name, self.here()))
            check_size(self.path, len(self.numbers), 0)
        return self.numbers[name]

    def number(self, text: str, in_objective: bool = False) -> Number:
        if not NUMBER.fullmatch(text):
            self.fail(f"expected a number, found {text[:30]!r}")
        value = self.attempt(exact_value, short := shortened(text))
        if value.denominator != 1 and significant_digits(short) >= _ROUNDED_DIGITS:
            (self.caveats if in_objective else self.warnings).add(self, _ROUNDED)
        return value

    def end(self, text: str, side: int, pairs: Pairs) -> Number | None:
        """Return the bound that a number puts on one side of a sum, or None if it is infinite."""
        if INFINITY.fullmatch(text):
            if side != (LOWER if text.startswith("-") else UPPER):
                self.fail(f"nothing can meet a bound of {text}")
            return None
        value = self.number(_without_noise(text) if self._is_slack(pairs) else text)
        if -_SOLVERS_INFINITY < value < _SOLVERS_INFINITY:
            return value
        if side * value > 0 and "e" in text.lower():
            literal = Range(pairs, *((value, None) if side == LOWER else (None, value)))
            self.doubt(
                literal,
                "a bound of 1e20 or more is taken as infinite, as CPLEX, Gurobi and HiGHS do. "
                "To mean the number, as GLPK does, write all its digits",
            )
            return None
        self.warnings.add(
            self, "a bound of 10^20 or more is taken as written. Most solvers take it as infinite"
        )
        return value

    def _is_slack(self, pairs: Pairs) -> bool:
        """Say whether the sum is a variable that a solver added, to write a row with two ends."""
        j = pairs[0][0] if len(pairs) == 1 else -1
        return j >= 0 and _SLACK.match(self.program.columns[j].name) is not None

    def doubt(self, bound: Range, text: str, place: Place | None = None) -> None:
        """Note a bound that only some solvers see. It is reported unless the rows imply it."""
        self._doubts.append((bound, place or self.here(), text))

    def statement(self) -> Statement:
        """Return the statement, and give the warnings."""
        program = self.program
        check_size(self.path, 0, len(program.ranges) + len(program.indicators))
        images = program.images()
        if self._doubts:
            bounds = program.bounds()
            firm = [b._replace(high=None) if j in self.assumed else b for j, b in enumerate(bounds)]
            conditions = (r.substituted(images).condition() for r in [*firm, *program.ranges])
            box = Box.everything(len(bounds))
            if box.propagate([row for condition in conditions for row in condition.hull_rows()]):
                for bound, place, text in self._doubts:
                    expression, domain = bound.substituted(images).condition()
                    if not domain.decides(*box.range_of(expression)):
                        self.warnings.add(place, text)
        statement = program.statement(images)
        self.warnings.give()
        objective = statement.objective and statement.objective._replace(
            caveats=tuple(self.caveats.messages())
        )
        return replace(statement, objective=objective)


def _without_noise(text: str) -> str:
    """Return a width without the last digits, which the subtraction of two floats has spoilt."""
    if NUMBER.fullmatch(text) and "." in text:
        short = f"{float(text):.{_ROUNDED_DIGITS}g}"
        if NUMBER.fullmatch(short) and significant_digits(short) <= _ROUNDED_DIGITS - 3:
            return short if significant_digits(text) > _ROUNDED_DIGITS else text
    return text
