"""CPLEX's LP format, as it and Gurobi, HiGHS, GLPK, PuLP and OR-Tools write it."""

from pathlib import Path
from typing import NoReturn

from ipcount.formats.decimals import Number
from ipcount.formats.lp_tokens import Section, Token, sections_of
from ipcount.formats.places import Place
from ipcount.formats.program_files import BOTH, INFINITY, LOWER, UPPER, ProgramFile
from ipcount.formats.programs import Indicator
from ipcount.formats.ranges import ONE, Pairs, Range
from ipcount.statement import Statement

_LISTS = ("generals", "integers", "binaries", "semis")


def read_lp(text: str, path: Path) -> Statement:
    reader = _Reader(path)
    # What a list of names means depends on the bounds, wherever those stand.
    for section in sorted(sections_of(text, reader), key=lambda token: token.kind in _LISTS):
        reader.read(section)
    reader.report_negative_bounds()
    return reader.statement()


class _Reader(ProgramFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._waiting: list[Token] = []  # the rest of the section, the next token last
        self._bounded: dict[tuple[int, int], Place] = {}  # by column and side

    def read(self, section: Section) -> None:
        self.line, self._waiting = section.line, section.tokens[::-1]
        if section.kind == "objective":
            return self._objective(section.keyword)
        if section.kind == "refused" and section.tokens:
            self.fail(f"the section {section.keyword} is not supported")
        if section.kind == "cuts" and section.tokens:
            return self.warnings.add(self, "user cuts are left out, as the rows should imply them")
        while self._waiting:
            if section.kind in _LISTS:
                self._declaration(section.kind)
            elif section.kind == "bounds":
                self._bound()
            else:
                self._constraint()

    def report_negative_bounds(self) -> None:
        for (j, side), place in self._bounded.items():
            high = self.program.columns[j].high
            if side == UPPER and (high or 0) < 0 and (j, LOWER) not in self._bounded:
                self.warnings.add(
                    place, "the upper bound is negative and the lower one stays 0, so nothing fits"
                )

    def _next_is(self, *kinds: str) -> bool:
        return bool(self._waiting) and self._waiting[-1].kind in kinds

    def _take(self, kind: str) -> str:
        """Move past the next token and return its text, or return "" if it is of another kind."""
        if not self._next_is(kind):
            return ""
        _, text, self.line = self._waiting.pop()
        return text

    def _expected(self, wanted: str) -> NoReturn:
        if not self._waiting:
            self.fail(f"the section ends where {wanted} should follow")
        _, found, self.line = self._waiting[-1]
        if found in ("[", "^", "*"):
            self.fail("a quadratic term is not supported")
        self.fail(f"expected {wanted}, found {found[:30]!r}")

    def _variable(self) -> int:
        name = self._take("name") or self._expected("a variable")
        if not name.strip("#"):
            self.fail(f"{name} alone is not taken as a name, since it starts a comment")
        return self.column(name)

    def _sign(self) -> str:
        minus = False
        while sign := self._take("sign"):
            minus ^= sign == "-"
        return "-" if minus else ""

    def _value(self) -> str:
        """Return the text of a number or of infinity, with its sign."""
        sign = self._sign()
        if self._next_is("name") and INFINITY.fullmatch(self._waiting[-1].text):
            return sign + self._take("name")
        return sign + (self._take("number") or self._expected("a number"))

    def _value_leads(self) -> bool:
        """Say whether a value and a relation come next, and then a variable on the same line."""
        ahead = [token for token in reversed(self._waiting[-7:]) if token.kind != "sign"]
        kinds = [token.kind for token in ahead]
        if kinds[1:3] == ["relation", "name"]:
            infinite = INFINITY.fullmatch(ahead[0].text) and not INFINITY.fullmatch(ahead[2].text)
            return kinds[0] == "number" or bool(infinite)
        is_value = bool(ahead) and (kinds[0] == "number" or bool(INFINITY.fullmatch(ahead[0].text)))
        return (
            is_value
            and kinds[1:4] == ["relation", "number", "name"]
            and (ahead[2].line == ahead[3].line)
        )

    def _side(self) -> int:
        """Read a relation, and return the side of what precedes it that it bounds."""
        relation = self._take("relation") or self._expected("one of <= = >=")
        return UPPER if "<" in relation else LOWER if ">" in relation else BOTH

    def _sum(self, in_objective: bool = False) -> list[tuple[int, Number]]:
        pairs: list[tuple[int, Number]] = []
        while self._next_is("sign") or (not pairs and self._next_is("number", "name")):
            sign, digits = self._sign(), self._take("number")
            factor = self.number(sign + (digits or "1"), in_objective)
            times = bool(digits and self._waiting) and self._waiting[-1].text == "*"
            if times:
                self._waiting.pop()
            is_constant = digits and not times and not self._next_is("name")
            pairs.append((ONE if is_constant else self._variable(), factor))
        return pairs

    def _objective(self, keyword: str) -> None:
        if self._waiting and self._waiting[-1].text.lower() == "multi":
            self.fail("several objectives are not supported")
        self._take("label")
        self.program.maximise = keyword.lower().startswith("max")
        self.program.costs = self._sum(in_objective=True)
        if self._waiting:
            self._expected("+, - or Subject To")

    def _constraint(self) -> None:
        place = f"row {self._take('label') or len(self.program.ranges) + 1}"
        stated = self._range(place)
        if arrow := self._take("arrow"):
            is_guard = len(stated.pairs) == 1 and stated.pairs[0][1] == 1
            if not is_guard or stated.low != stated.high or stated.low not in (0, 1):
                self.fail(f"expected a variable = 0 or 1 before {arrow}")
            guard, value = stated.pairs[0][0], int(stated.low == 1)
            self.program.indicators.append(
                Indicator(guard, value, self._range(place), exact=arrow == "<->")
            )
        else:
            self.program.ranges.append(stated)
        for token in reversed(self._waiting):
            if token.line != self.line:
                break
            if token.kind in ("label", "relation"):  # the line has another constraint
                return
        if self._waiting and self._waiting[-1].line == self.line:
            self._expected("the end of the constraint, as variables must stand on the left")

    def _range(self, place: str) -> Range:
        ends = [(self._value(), -self._side())] if self._value_leads() else []
        pairs = self._sum()
        if not ends or self._next_is("relation"):
            side = self._side()
            ends.append((self._value(), side))
        if any(j == ONE and a for j, a in pairs):
            self.warnings.add(
                self, "a constant on the left is moved to the right. Solvers misread or refuse it"
            )
        bounds = self._ends(ends, pairs)
        stated = Range(pairs, bounds.get(LOWER), bounds.get(UPPER), place)
        return stated.substituted({}) if any(j == ONE for j, _ in pairs) else stated

    def _ends(self, ends: list[tuple[str, int]], pairs: Pairs) -> dict[int, Number | None]:
        """Return the bound on each side that is stated."""
        if len(ends) == 2 and ends[0][1] * ends[1][1] >= 0:
            self.fail("two relations must both be <=, or both >=")
        return {
            bounded: self.end(text, side, pairs)
            for text, side in ends
            for bounded in ((side,) if side else (LOWER, UPPER))
        }

    def _bound(self) -> None:
        ends = [(self._value(), -self._side())] if self._value_leads() else []
        j = self._variable()
        if not ends and self._next_is("name") and self._waiting[-1].text.lower() == "free":
            self._take("name")
            ends = [("-inf", LOWER), ("inf", UPPER)]
        elif not ends or self._next_is("relation"):
            side = self._side()
            ends.append((self._value(), side))
        column, bounds = self.program.columns[j], self._ends(ends, [(j, 1)])
        column.low, column.high = bounds.get(LOWER, column.low), bounds.get(UPPER, column.high)
        self._bounded |= {(j, side): self.here() for side in bounds}

    def _declaration(self, kind: str) -> None:
        known = len(self.numbers)
        column = self.program.columns[j := self._variable()]
        if j == known:
            self.warnings.add(
                self, "a variable stands nowhere else. It is counted, though CPLEX leaves it out"
            )
        if kind == "semis":
            column.semi = True
            return
        column.integer, binary = True, Range([(j, 1)], 0, 1)
        if kind == "binaries":
            column.high = 1 if column.high is None else column.high
            if column.low is None or column.low < 0 or column.high > 1:
                text = "a binary variable keeps its wider bounds, as for HiGHS and GLPK"
                self.doubt(binary, f"{text}. Gurobi takes it as 0 or 1")
        elif kind == "integers" and not {(j, LOWER), (j, UPPER)} & self._bounded.keys():
            text = "a variable under Integers is taken to have no upper bound"
            self.doubt(binary, f"{text}. CPLEX takes it as 0 or 1")
