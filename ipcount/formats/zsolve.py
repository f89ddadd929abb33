"""A project of 4ti2: a `.mat` file, and beside it `.rhs`, `.rel`, `.sign`, `.lb` and `.ub`."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from ipcount.formats.places import Place, Warnings
from ipcount.formats.scanner import Scanner
from ipcount.formats.text import PACKED_SUFFIXES, plain_name, read_text
from ipcount.instance import Instance
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row, negated, terms_of

Entry = TypeVar("Entry")
KINDS = ("rhs", "rel", "sign", "lb", "ub")
_RELATIONS = {"=": 0, "0": 0, "<": -1, "<=": -1, "-1": -1, ">": 1, ">=": 1, "1": 1}
_SIGNS = {"0": 0, "2": 0, "*": 0, "f": 0, "1": 1, "+": 1, "-1": -1, "-": -1}
_COMMENT = re.compile(r"#[^\n]*+")  # a * is no bound here


def companions(path: Path) -> dict[str, Path]:
    """Return the project's other files by kind. Each may be compressed or not."""
    stem = path.with_name(plain_name(path).stem)
    return {
        kind: file
        for kind in KINDS
        for packed in (*PACKED_SUFFIXES, "")
        for spelt in (kind.upper(), kind)
        if (file := Path(f"{stem}.{spelt}{packed}")).is_file()
    }


def read_matrix(text: str, path: Path) -> list[list[int]]:
    """Return the rows of a `.mat` file."""
    scanner = Scanner(text, str(path), _COMMENT)
    height, width = _shape(scanner)
    rows = [scanner.row(width, f"row {i + 1} of {height}", whole=True) for i in range(height)]
    _expect_end(scanner)
    return [list(map(int, row)) for row in rows]


def read_zsolve(text: str, path: Path, files: Mapping[str, Path]) -> Statement:
    """Return the statement in which t multiplies the right-hand side and the bounds."""
    matrix, warnings = read_matrix(text, path), Warnings()
    height, width = _shape(Scanner(text, str(path), _COMMENT))
    sides = _vector(files.get("rhs"), height, Scanner.integer) or [0] * height
    relations = _vector(files.get("rel"), height, _word(_RELATIONS)) or [0] * height
    signs = _vector(files.get("sign"), width, _word(_SIGNS)) or [0] * width
    rows = []
    for i, (entries, relation, side) in enumerate(zip(matrix, relations, sides, strict=True)):
        terms, label = terms_of(enumerate(entries)), f"row {i + 1} of {path.name}"
        terms, side = (negated(terms), -side) if relation < 0 else (terms, side)
        rows.append(Row(terms, ">=" if relation else "==", side, 0, label))
    for kind, direction in (("lb", 1), ("ub", -1)):
        ends = _vector(files.get(kind), width, _bound)
        for j, sign in enumerate(signs):
            end = ends[j] if ends else 0 if sign == direction else None
            if end is not None:
                rows.append(_bounding(j, direction, end))
            if end is not None and direction * end > 0:
                text = "a bound that excludes 0 is taken as written. zsolve takes it as no bound"
                warnings.add(Place(files[kind], 2), text)
            elif sign == direction and end != 0:
                text = "a bound takes the place of the variable's sign, as it does for zsolve"
                warnings.add(Place(files[kind], 2), text)
    names = tuple(f"x[{j + 1}]" for j in range(width))
    statement = Statement(
        plain_name(path).stem, LinearSystem(names, tuple(rows)), cells=(*range(width),), default_t=1
    )
    if not {"sign", "lb"} & files.keys() and not Instance(statement).bounded:
        statement = statement.with_rows(_bounding(j, 1, 0) for j in range(width))
        warnings.add(
            Place(path),
            "with no .sign file, zsolve leaves the variables free, and then nothing bounds them. "
            "They are taken as nonnegative, as in a fibre",
        )
    warnings.give()
    return statement


def _bounding(j: int, direction: int, end: int) -> Row:
    return Row(((j, direction),), ">=", direction * end, 0, f"a bound of x[{j + 1}]")


def _shape(scanner: Scanner) -> tuple[int, int]:
    height = scanner.integer("the number of rows", 0)
    width = scanner.integer("the number of columns", 0)
    scanner.check_size(height, width)
    return height, width


def _expect_end(scanner: Scanner) -> None:
    if not scanner.at_end():
        scanner.expected("nothing after the entries that the header gives")


def _vector(path: Path | None, length: int, entry: Callable[[Scanner], Entry]) -> list[Entry]:
    """Return the entries of a file of one row, or none if there is no such file."""
    if path is None:
        return []
    scanner = Scanner(read_text(path), str(path), _COMMENT)
    if _shape(scanner) != (1, length):
        scanner.fail_at(0, f"expected the header `1 {length}`, to match the matrix")
    entries = [entry(scanner) for _ in range(length)]
    _expect_end(scanner)
    return entries


def _word(meanings: Mapping[str, int]) -> Callable[[Scanner], int]:
    pattern = re.compile(rf"({'|'.join(map(re.escape, meanings))})(?!\S)")

    def read(scanner: Scanner) -> int:
        return meanings[
            (scanner.take(pattern) or scanner.expected(f"one of {' '.join(meanings)}"))[0]
        ]

    return read


def _bound(scanner: Scanner) -> int | None:
    return None if scanner.take(r"\*") else scanner.integer("an integer or *")
