"""DIMACS CNF, with XOR lines and the directives that model counters put in comments."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from ipcount.errors import TooLargeError
from ipcount.formats.decimals import DECIMAL, Number, exact_value
from ipcount.formats.dimacs_weights import WeightLines
from ipcount.formats.places import Place, Warnings
from ipcount.formats.programs import check_size
from ipcount.formats.text import plain_name
from ipcount.limits import MAX_DECLARED_VARIABLES, MAX_VARIABLES
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row
from ipcount.statement.literals import clause_row, odd_clauses
from ipcount.statement.weights import LiteralWeights

_HEADER = re.compile(r"^[^\S\n]*+p[^\S\n]++(p?w?|wp)cnf\b(.*)", re.IGNORECASE | re.MULTILINE)
_WEIGHT_LINE = re.compile(r"^[^\S\n]*+(c[^\S\n]*+p[^\S\n]++weight|w)\s", re.I | re.MULTILINE)
# Each directive, by the method that reads the rest of its line.
_DIRECTIVE = re.compile(
    r"(?P<show>c\s*+p\s++show|vp)(?!\S)(?!\s*+[a-z])"
    r"|(?P<ind>c\s*+ind)(?!\S)(?!\s*+[a-z])"
    r"|(?P<weight>c\s*+p\s++weight|w)(?=\s++[+-]?[0-9])"
    r"|(?P<multiplier>c\s*+must\s++multiply\s++by)(?!\S)"
    r"|(?P<task>c\s++t)(?=\s++(?:p?w?|wp)mc$)"
    r"|(?P<harmless>c\s*+(?:p\s++optshow|red))(?!\S)"
    r"|(?P<unknown>c\s++(?:p\s++(?!cnf\b)[a-z]\S*+(?=[-\s0-9.]*+$)|weights(?=[-\s0-9.]++$)|t\s++\S*mc$|(?-i:MUST)\s++\S++)"
    r"|c\s*+[a-z]\S*+(?=(?:\s++-?[1-9][0-9]*+)++\s++0$))",
    re.IGNORECASE,
)
_LITERALS = re.compile(r"\s*+(?:[+-]?[0-9]{1,18}+(?:\s++|$))*+")
_MULTIPLIER = re.compile(
    rf"\s*+(?:2(?:\*\*|\^)([0-9]{{1,7}})|(-?(?:[0-9]++/[0-9]++|{DECIMAL})))(?:\s++0)?"
)
_LONGEST_XOR = 5  # a longer one is cut, with a helper variable for the parity of each piece


def has_header(text: str) -> bool:
    """Say whether it is a formula to count. `p wcnf` is MaxSAT's unless literals have weights."""
    header = _HEADER.search(text)
    return bool(header and ("w" not in header[1].lower() or _WEIGHT_LINE.search(text)))


def read_dimacs(text: str, path: Path) -> Statement:
    reader = _Reader(path)
    reader.read(text)
    return reader.statement()


class _Reader(Place):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._name, self._warnings = plain_name(path).stem, Warnings()
        self._size = self._helpers = self._promised = self._found = 0
        self._clauses: list[tuple[Sequence[int], int]] = []  # each with its line
        self._projections: dict[str, tuple[Place, set[int]]] = {}  # by directive
        self._multiplier: Number | None = None
        self._weights, self._task = WeightLines(0), (self.here(), "")

    def read(self, text: str) -> None:
        first = self._read_header(text)
        literals: list[int] = []
        is_xor, marked = False, ""  # `marked` is the last line, if that began with %
        for self.line, line in enumerate(map(str.strip, text.split("\n")), start=1):
            if not line or self.line == first:
                continue
            if line[0] in "cCvVwW" and (directive := _DIRECTIVE.match(line)):
                self._follow(directive)
            elif line[0] in "cC#%":
                marked = line if line[0] == "%" else marked
            elif self.line < first:  # a title
                if re.fullmatch(r"[xX]?[-+0-9\s]++", line):
                    self.fail("a clause stands above the `p cnf` line")
            elif marked and line == "0" and not literals:
                marked = "%"  # SATLIB's files end in these two lines
            elif marked == "%":
                self.fail("a clause follows the % that some programs take as the end of the file")
            else:
                if line[0] in "xX" and not literals:
                    is_xor, line = True, line[1:]
                for literal in self._literals(line):
                    if literal:
                        literals.append(literal)
                    else:
                        self._add(literals, is_xor)
                        literals, is_xor = [], False
                marked = ""
        self.line = text.rstrip().count("\n") + 1
        if literals or is_xor:
            self.fail("the last clause does not end in 0")
        counted = f"the header promises {self._promised} clauses, and there are {self._found}"
        if self._found < self._promised:
            self.fail(f"{counted}, so the file may have been cut short")
        if self._found > self._promised:
            self._warnings.add(Place(self.path, first), f"{counted}. All are read")

    def statement(self) -> Statement:
        """Return the statement. Variables in no clause are left out if they are too many."""
        shown, every = self._shown(), range(1, self._size + self._helpers + 1)
        if self._weights and self._task[1] and "w" not in self._task[1]:
            self._weights = WeightLines(self._size)
            self._warnings.add(
                self._task[0],
                f"the type {self._task[1]} asks for a plain count, so the file's weights are "
                f"passed over. The type {self._task[1].replace('mc', 'wmc')} would use them",
            )
        kept: Sequence[int] = every
        if len(every) > MAX_VARIABLES:
            kept = sorted({abs(literal) for clause, _ in self._clauses for literal in clause})
        check_size(self.path, len(kept), 0)
        index = {j: k for k, j in enumerate(kept)}
        names = tuple(f"x{j}" if j <= self._size else f"parity{j - self._size}" for j in kept)
        rows = []
        for k, name in enumerate(names):
            rows.append(Row(((k, 1),), ">=", 0, 0, f"{name} >= 0"))
            rows.append(Row(((k, -1),), ">=", 0, -1, f"{name} <= 1"))
        for clause, line in self._clauses:
            literals = (index[j] + 1 if j > 0 else -index[-j] - 1 for j in clause)
            rows.append(clause_row(literals, f"the clause on line {line}"))
        over = None if shown is None else tuple(index[j] for j in sorted(shown) if j in index)
        counted = range(1, self._size + 1) if shown is None else shown
        factors = self._weights.factors(counted, self._warnings) if self._weights else {}
        # A variable that is left out multiplies the count by the sum of its weights.
        sums = Counter[Number](sum(pair) for j, pair in factors.items() if j not in index)
        sums[2] += len(counted) - sum(j in counted for j in kept) - sums.total()
        stated = 1 if self._multiplier is None else self._multiplier
        weighted = self._weights or stated.denominator != 1 or "w" in self._task[1]
        weights = tuple((index[j], *pair) for j, pair in sorted(factors.items()) if j in index)
        self._warnings.give()
        return Statement(
            self._name,
            LinearSystem(names, tuple(rows)),
            has_t=False,
            uses_t=False,
            cells=tuple(range(len(kept) - self._helpers)),
            helpers=self._helpers,
            over=over,
            weight=LiteralWeights(weights) if weighted else None,
            multiplier=math.prod((base**power for base, power in sums.items()), start=stated),
            left_out=len(every) - len(kept),
        )

    def _read_header(self, text: str) -> int:
        header = _HEADER.search(text) if has_header(text) else None
        self.line = text.count("\n", 0, header.start()) + 1 if header else 1
        if not header or not re.fullmatch(r"(\s++[0-9]{1,18}+){2,}+\s*+", header[2]):
            self.fail("expected `p cnf`, then the numbers of variables and of clauses")
        self._size, self._promised = map(int, header[2].split()[:2])
        self._weights = WeightLines(self._size)
        check_size(self.path, 0, self._promised)
        if self._size > MAX_DECLARED_VARIABLES:
            limits = f"{MAX_VARIABLES:,} variables in use, and {MAX_DECLARED_VARIABLES:,} in all"
            self.fail(f"the header is past the limits of {limits}", TooLargeError)
        return self.line

    def _literals(self, text: str, signed: bool = True) -> list[int]:
        if not _LITERALS.fullmatch(text):
            word = next(word for word in text.split() if not _LITERALS.fullmatch(word))
            self.fail(f"expected a literal, found {word[:30]!r}")
        literals = list(map(int, text.split()))
        for literal in literals:
            if abs(literal) > self._size or (literal < 0 and not signed):
                self.fail(f"{literal} is not among the variables 1..{self._size}")
        return literals

    def _add(self, literals: list[int], is_xor: bool) -> None:
        self._found += 1
        if not literals and self._found > self._promised:
            self.fail(
                "this 0 is past the clauses that the header promises, and would be an empty one"
            )
        for clause in self._xor_clauses(literals) if is_xor else [literals]:
            self._clauses.append((clause, self.line))
            check_size(self.path, 0, len(self._clauses))

    def _xor_clauses(self, literals: list[int]) -> Iterator[list[int]]:
        """Yield clauses which say that an odd number of the literals are true."""
        while literals[_LONGEST_XOR:]:
            self._helpers += 1
            parity = self._size + self._helpers
            yield from odd_clauses([-parity, *(literals.pop() for _ in range(_LONGEST_XOR - 1))])
            literals.append(parity)
        yield from odd_clauses(literals)

    def _follow(self, directive: re.Match[str]) -> None:
        kind, rest = str(directive.lastgroup), directive.string[directive.end() :]
        if kind in ("show", "ind"):
            _, variables = self._projections.setdefault(kind, (self.here(), set()))
            variables.update(filter(None, self._literals(rest, signed=False)))
        elif kind == "weight":
            self._weights.add(directive[0], rest, self)
        elif kind == "multiplier":
            self._read_multiplier(rest)
        elif kind == "task":
            self._task = self.here(), rest.strip().lower()
        elif kind == "unknown":
            words = " ".join(directive[0].split())[:40]
            self._warnings.add(self, f"`{words}` looks like a directive, but is taken as a comment")

    def _read_multiplier(self, text: str) -> None:
        if self._multiplier is not None:
            self.fail("there is a multiplier already")
        if not (match := _MULTIPLIER.fullmatch(text)):
            self.fail(f"expected a multiplier such as 16 or 2**4, found {text.strip()[:30]!r}")
        self._multiplier = 2 ** int(match[1]) if match[1] else self.attempt(exact_value, match[2])

    def _shown(self) -> set[int] | None:
        """Return the variables of the projection, if there is one."""
        show, ind = self._projections.get("show"), self._projections.get("ind")
        if show and ind and show[1] != ind[1]:
            self._warnings.add(ind[0], "`c ind` is passed over, as the file has `c p show`")
        projection = show or ind
        if self._task[1] and bool(projection) != ("p" in self._task[1]):
            reading = "has no projection, so every variable is counted"
            if projection:
                reading = "has a projection, which is followed. Remove it to count every variable"
            self._warnings.add(
                self._task[0], f"the type is {self._task[1]}, but the file {reading}"
            )
        return projection[1] if projection else None
