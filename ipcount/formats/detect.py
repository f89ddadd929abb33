"""Tells a file's format from its content."""

import re
from contextlib import suppress
from pathlib import Path

from flint import fmpz_mat

from ipcount.errors import InputError
from ipcount.formats import dimacs, lp_tokens, mps, zsolve
from ipcount.formats.cdd import read_cdd
from ipcount.formats.foreign import refuse_if_foreign
from ipcount.formats.latte import read_latte
from ipcount.formats.lp import read_lp
from ipcount.formats.normaliz import read_normaliz, read_normaliz_2
from ipcount.formats.normaliz_words import MATRIX_TYPES, UNSUPPORTED, VECTOR_TYPES
from ipcount.formats.scanner import MARKED_COMMENT, Scanner
from ipcount.formats.text import plain_name
from ipcount.instance import Instance
from ipcount.notes import warn
from ipcount.statement import Statement

_NORMALIZ_TYPES = "|".join([*MATRIX_TYPES, *VECTOR_TYPES, *UNSUPPORTED])
_MATRIX_HEADER = r"(?=[+-]?[0-9][^a-z\n]*+(\n|\Z)|[0-9]++\s++[0-9]++\s++[+-]?[0-9])"
_KEYWORD_LINE = rf"(linearity|nonnegative|constraints|{_NORMALIZ_TYPES})[^\S\n]++[0-9][0-9 \t]*+\n"


def read_problem(text: str, path: Path) -> Statement:
    try:
        return _read_known(text, path)
    except InputError:
        refuse_if_foreign(text, path)
        raise


def _read_known(text: str, path: Path) -> Statement:
    def has(opening: re.Pattern[str], following: re.Pattern[str]) -> bool:
        return bool((first := opening.search(text)) and following.search(text, first.end()))

    suffix = plain_name(path).suffix.lower()
    if dimacs.has_header(text) or suffix in (".cnf", ".dimacs"):
        return dimacs.read_dimacs(text, path)
    if has(mps.OPENING, mps.FOLLOWING) or suffix == ".mps":
        return mps.read_mps(text, path)
    if has(lp_tokens.OPENING, lp_tokens.FOLLOWING) or suffix == ".lp":
        return read_lp(text, path)
    if suffix == ".mat" and (companions := zsolve.companions(path)):
        return zsolve.read_zsolve(text, path, companions)
    if suffix == ".lat" or suffix[1:] in zsolve.KINDS:
        raise InputError(f"{path} looks like part of a 4ti2 project, which is read from its .mat")
    return _read_lone_matrix(text, path) if suffix == ".mat" else read_polytope(text, path)


def _read_lone_matrix(text: str, path: Path) -> Statement:
    """Read a `.mat` file with nothing beside it, which may be LattE's or 4ti2's."""
    statement, matrix = read_polytope(text, path), None
    with suppress(InputError):
        matrix = zsolve.read_matrix(text, path)
    if matrix is None:  # it has a keyword or a title
        return statement
    # LattE takes no unbounded set, and equations of full rank would leave 4ti2 only the origin.
    instance, rank = Instance(statement), fmpz_mat(matrix).rank() if matrix else 0
    if rank > statement.size or instance.bounded or instance.dimension < 0:
        warn(
            f"{path} is read as LattE's inequalities, and not taken as 4ti2's equations"
            " unless a .sign or .rhs file is beside it"
        )
        return statement
    warn(f"{path} is read as 4ti2's equations. For LattE's inequalities, name it .latte")
    return zsolve.read_zsolve(text, path, {})


def read_vertices(text: str, path: Path) -> Statement:
    """A file that the user says is LattE's list of vertices."""
    scanner = Scanner(text, str(path))
    _skip_titles(scanner, _MATRIX_HEADER, "the numbers of vertices and of columns")
    return read_latte(scanner, plain_name(path).stem, vertices=True)


def read_polytope(text: str, path: Path) -> Statement:
    if re.search(r"^def build\(", text, re.MULTILINE):
        raise InputError(f"{path} looks like a model file: give it a name that ends in .py")
    scanner, name = Scanner(text, str(path)), plain_name(path).stem

    def has_line(pattern: str) -> bool:
        return (
            re.search(rf"^[^\S\n]*({pattern})", scanner.text, re.MULTILINE | re.IGNORECASE)
            is not None
        )

    if has_line(r"amb_space\b"):
        if re.search(r"\bpolynomial\b", scanner.text, re.IGNORECASE):  # its lines may start with *
            scanner = Scanner(text, str(path), MARKED_COMMENT)
        _skip_titles(scanner, r"(?=amb_space\b)", "amb_space")
        return read_normaliz(scanner, name)
    if has_line(r"begin[^\S\n]*($|[0-9*])|[HV]-representation[^\S\n]*$"):
        return read_cdd(scanner, name)
    _skip_titles(scanner, _MATRIX_HEADER, "a LattE, cdd or Normaliz header")
    if re.search(
        rf"^[^\S\n]*({_NORMALIZ_TYPES})[^\S\n]*$", scanner.text[scanner.position :], re.M | re.I
    ):
        return read_normaliz_2(scanner, name)
    return read_latte(scanner, name, vertices=".vrep" in path.name.lower())


def _skip_titles(scanner: Scanner, header: str, wanted: str) -> None:
    """Pass over lines of words above the header. A line that looks like data is no title."""
    while not scanner.take(header):
        if scanner.at_end() or scanner.take(rf"(?={_KEYWORD_LINE}|[+-]?[0-9][^a-z\n]*\n)"):
            scanner.expected(wanted)
        scanner.take_line()
