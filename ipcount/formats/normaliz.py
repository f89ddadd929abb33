"""The syntax of Normaliz's .in files."""

import re
from collections.abc import Iterator
from dataclasses import replace

from ipcount.formats import normaliz_words as words
from ipcount.formats.decimals import Number
from ipcount.formats.expressions import ExpressionError, parse
from ipcount.formats.normaliz_cone import NormalizCone
from ipcount.formats.scanner import UNSIGNED, WORD, Scanner
from ipcount.statement import Statement
from ipcount.statement.linear import Affine
from ipcount.statement.weights import Polynomial

_RELATION = r"<=|>=|=|<|>|~"
_TERM = re.compile(rf"([+-]?)\s*({UNSIGNED})?\s*\*?\s*(?:[xX]\s*\[\s*([0-9]{{1,9}})\s*\])?")
_NO_DATA = r"(?=\Z|(?!sparse|unit_|transpose)[a-z])"
_SEPARATORS = r"[\s,;]*"


def read_normaliz(scanner: Scanner, name: str) -> Statement:
    scanner.take("amb_space")
    size = None if scanner.take(r"auto\b") else scanner.integer("the dimension after amb_space", 0)
    scanner.check_size(0, size or 0)
    return _Parser(scanner, size).read(name)


def read_normaliz_2(scanner: Scanner, name: str) -> Statement:
    """The older syntax: the numbers of rows and columns, the matrix, and then its type."""
    parser = _Parser(scanner, None)
    while not scanner.at_end():
        height = scanner.integer("the number of rows", 0)
        width = scanner.integer("the number of columns", 0)
        scanner.check_size(height, width)
        rows = [scanner.row(width, f"row {i + 1} of {height}") for i in range(height)]
        word = scanner.take(WORD) or scanner.expected("the type of the matrix")
        kind = word[0].lower()
        if kind not in words.MATRIX_TYPES and kind not in words.VECTOR_TYPES:
            parser.refuse(word)
        for row in rows:
            parser.add(kind, row, word.start())
    return parser.statement(name)


class _Parser:
    def __init__(self, scanner: Scanner, size: int | None) -> None:
        self.scanner, self._size = scanner, size
        self.cone = NormalizCone()
        self._rows = 0
        self._weight: Polynomial | None = None

    def read(self, name: str) -> Statement:
        scanner = self.scanner
        while not scanner.at_end():
            word = scanner.take(WORD) or scanner.expected(
                "a keyword, as the item before is complete"
            )
            kind = word[0].lower()
            if kind in words.GOALS and word[0][0].isupper() and scanner.take(_NO_DATA):
                self.cone.goals.add(kind)
                continue  # such as the goal Grading, which differs from `grading` only in case
            if kind in words.MATRIX_TYPES:
                self.cone.mention(kind)
                for start, row in self._matrix(kind):
                    self.add(kind, row, start)
            elif kind in words.VECTOR_TYPES:
                self.add(kind, self._vector(kind), word.start())
            elif kind in ("constraints", "hom_constraints"):
                self._constraints(homogeneous=kind == "hom_constraints")
            elif kind in ("nonnegative", "total_degree"):
                meaning = "signs" if kind == "nonnegative" else "grading"
                self.add(meaning, [1] * self.size, word.start())
            elif kind == "polynomial":
                self._polynomial()
            elif kind == "no_pos_orth_def":
                self.cone.mention("inequalities")
            elif kind in words.PARAMETERS:
                scanner.integer(f"the value of {kind}")
            elif kind in words.GOALS:
                self.cone.goals.add(kind)
            else:
                self.refuse(word)
        return self.statement(name)

    def statement(self, name: str) -> Statement:
        if complaint := self.cone.conflict():
            self.scanner.fail(complaint)
        return replace(self.cone.statement(name, self.size, self.scanner), weight=self._weight)

    def _polynomial(self) -> None:
        scanner, start = self.scanner, self._start()
        text = scanner.take(r"([^;]*+);") or scanner.fail("the polynomial does not end in ;")
        try:
            self._weight = parse(text[1], {f"x[{j + 1}]": Affine.of(j) for j in range(self.size)})
        except ExpressionError as error:
            scanner.fail_at(start + error.position, f"in the polynomial, {error}")

    def refuse(self, word: re.Match[str]) -> None:
        what = words.UNSUPPORTED.get(word[0].lower())
        reason = f"is {what}, which is" if what else "is"
        self.scanner.fail_at(word.start(), f"{word[0][:40]} {reason} not supported")

    @property
    def size(self) -> int:
        if self._size is None:
            self.scanner.fail("with amb_space auto, a vector or matrix in brackets must come first")
        return self._size

    def add(self, kind: str, row: list[Number], start: int) -> None:
        extra = words.MATRIX_TYPES.get(kind, 0)
        if self._size is None:
            self._size = max(0, len(row) - extra)
        if len(row) != self._size + extra:
            self.scanner.fail_at(
                start, f"a row of {kind} needs {self._size + extra} numbers, not {len(row)}"
            )
        self._rows, kind = self._rows + 1, words.OLDER_NAMES.get(kind, kind)
        self.scanner.check_size(self._rows, len(row))
        if complaint := self.cone.add(kind, row, f"{kind} on line {self.scanner.line_at(start)}"):
            self.scanner.fail_at(start, complaint)

    def _start(self) -> int:
        self.scanner.at_end()
        return self.scanner.position

    def _matrix(self, kind: str) -> Iterator[tuple[int, list[Number]]]:
        """Each row, with its position in the text."""
        scanner, start = self.scanner, self._start()
        if scanner.take(r"unit_matrix\b"):
            width = self.size + words.MATRIX_TYPES[kind]
            scanner.check_size(width, width)
            for i in range(width):
                yield start, [int(i == j) for j in range(width)]
        elif scanner.take(r"transpose\b"):
            lines = [row for _, row in self._rows_as_written(kind, transposed=True)]
            if len(set(map(len, lines))) > 1:
                scanner.fail_at(start, f"the rows of {kind} differ in length")
            yield from ((start, list(column)) for column in zip(*lines, strict=True))
        else:
            yield from self._rows_as_written(kind, transposed=False)

    def _rows_as_written(self, kind: str, transposed: bool) -> Iterator[tuple[int, list[Number]]]:
        scanner = self.scanner
        if scanner.take(r"\["):
            while not scanner.take(rf"{_SEPARATORS}\]"):
                scanner.take(_SEPARATORS)
                yield self._start(), self._bracketed()
            return
        height = scanner.integer(f"the number of rows of {kind}", 0)
        width = max(0, self.size + words.MATRIX_TYPES[kind])
        scanner.check_size(height, width)
        if transposed:
            height, width = width, height
        sparse = scanner.take(r"sparse\b")
        for i in range(height):
            yield (
                self._start(),
                self._sparse(width) if sparse else scanner.row(width, f"row {i + 1} of {kind}"),
            )

    def _vector(self, kind: str) -> list[Number]:
        scanner = self.scanner
        if scanner.take(r"(?=\[)"):
            return self._bracketed()
        if scanner.take(r"sparse\b"):
            return self._sparse(self.size)
        if scanner.take(r"unit_vector\b"):
            index = scanner.integer("the index after unit_vector", 1, self.size)
            return [int(j + 1 == index) for j in range(self.size)]
        if self.size > 1:  # Sage writes a vector as a matrix of one row
            scanner.take(
                rf"1[^\S\n]*+\n(?=(?:[^\S\n]*+[+-]?[0-9]++){{{self.size}}}[^\S\n]*+(\n|\Z))"
            )
        return scanner.row(self.size, kind)

    def _bracketed(self) -> list[Number]:
        scanner, values = self.scanner, []
        if not scanner.take(r"\["):
            scanner.expected("[")
        while not scanner.take(rf"{_SEPARATORS}\]"):
            scanner.take(_SEPARATORS)
            values.append(scanner.number("a number or ]"))
            scanner.check_size(1, len(values))
        return values

    def _sparse(self, width: int) -> list[Number]:
        scanner = self.scanner
        values: list[Number] = [0] * width
        while not scanner.take(";"):
            first = last = scanner.integer("a column, or the ; that ends the row,", 1, width)
            if scanner.take(r"\.\."):
                last = scanner.integer("the end of the range", first, width)
            if not scanner.take(":"):
                scanner.expected(":")
            values[first - 1 : last] = [scanner.number()] * (last + 1 - first)
        return values

    def _constraints(self, homogeneous: bool) -> None:
        scanner, width = self.scanner, self.size - homogeneous
        count = scanner.integer("the number of constraints", 0)
        scanner.check_size(count, width)
        symbolic = scanner.take(r"symbolic\b")
        for _ in range(count):
            start = self._start()
            left = (
                self._affine(width) if symbolic else [*(scanner.number() for _ in range(width)), 0]
            )
            relation = scanner.take(_RELATION) or scanner.expected("one of = <= >= < > ~")
            right = self._affine(width) if symbolic else [*[0] * width, scanner.number()]
            row = [a - b for a, b in zip(left, right, strict=True)]
            if relation[0] == "~":
                row.append(self._modulus())
            if not scanner.take(";") and symbolic:
                scanner.expected(";")
            self._add_relation(row, relation[0], homogeneous, start)

    def _add_relation(
        self, row: list[Number], relation: str, homogeneous: bool, start: int
    ) -> None:
        """`row` is the left side less the right, its constant after the variables."""
        if relation in ("<", "<="):
            row = [-value for value in row]
        if relation in ("<", ">"):
            if homogeneous:
                self.scanner.fail_at(start, "hom_constraints cannot be strict")
            row[-1] -= 1
        kind = {"=": "equations", "~": "congruences"}.get(relation, "inequalities")
        if not homogeneous and (row[self.size] or relation in ("<", ">")):
            kind = f"inhom_{kind}"
        elif not homogeneous:
            del row[self.size]
        self.add(kind, row, start)

    def _modulus(self) -> int:
        if not self.scanner.take(r"\("):
            self.scanner.expected("a modulus in parentheses")
        modulus = self.scanner.integer("the modulus")
        return modulus if self.scanner.take(r"\)") else self.scanner.expected(")")

    def _affine(self, width: int) -> list[Number]:
        """The coefficients of a sum such as `2x[1] - x[3] + 1/2`, then its constant."""
        scanner, first = self.scanner, True
        values: list[Number] = [0] * (width + 1)
        while first or scanner.take(r"(?=[+-])"):
            start, first = self._start(), False
            term = scanner.take(_TERM)
            if term is None or not (term[2] or term[3]):
                scanner.expected("a term such as 2x[1]")
            if term[3] and not 1 <= int(term[3]) <= width:
                scanner.fail_at(start, f"x[{term[3]}] is not among x[1]..x[{width}]")
            size = scanner.value_of(term[2], start) if term[2] else 1
            values[int(term[3] or 0) - 1] += -size if term[1] == "-" else size
        return values
