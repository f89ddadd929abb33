"""cdd's .ine and .ext files. Rows are as in LattE, between `begin` and `end`."""

from dataclasses import replace
from fractions import Fraction

from ipcount.formats.decimals import Number
from ipcount.formats.generators import v_representation
from ipcount.formats.latte import h_representation
from ipcount.formats.programs import objective_of
from ipcount.formats.scanner import WORD, Scanner
from ipcount.statement import Statement

_EQUATION_WORDS = ("linearity", "equality", "partial_enum")
# These choose what cdd prints, or how it works.
_OUTPUT_OPTIONS = {
    *("adjacency", "input_adjacency", "incidence", "input_incidence", "iincidence", "iadjacency"),
    *("lexmin", "lexmax", "minindex", "maxindex", "mincutoff", "maxcutoff", "mixcutoff"),
    *("stdout_off", "dynout_off", "logfile_on", "debug", "verbose", "volume", "printcobasis"),
    *("vertex_listing", "facet_listing", "verify_input", "round_output_off", "show_tableau"),
    *("dual-simplex", "criss-cross", "find_interior"),
}


def read_cdd(scanner: Scanner, name: str) -> Statement:
    linearities, nonnegative, vertices, objective = [], False, False, None
    while not scanner.take(r"begin\b"):
        if scanner.at_end():
            scanner.expected("begin")
        if scanner.take(r"V-representation\b|hull(?=[^\S\n]*\n)"):
            vertices = True
        elif scanner.take(rf"({'|'.join(_EQUATION_WORDS)})\b(?![^\S\n]+[a-z])"):
            linearities.append(scanner.position)
            scanner.take(r"[0-9\s+-]*")
        elif scanner.take(r"nonnegative(?=[^\S\n]*\n)"):
            nonnegative = True
        elif not scanner.take(r"H-representation\b"):
            _skip_title(scanner)
    rows, width = _matrix(scanner)
    equations: set[int] = set()
    while not scanner.at_end():
        word = scanner.take(WORD) or scanner.expected("an option")
        if word[0].lower() in _EQUATION_WORDS:
            equations.update(scanner.indexes("linearity", len(rows)))
        elif word[0].lower() == "hull":
            vertices = True
        elif word[0].lower() in ("maximize", "minimize"):
            offset, *costs = map(Fraction, scanner.row(width, "the objective"))
            objective = objective_of(list(enumerate(costs)), offset, word[0].lower() == "maximize")
        elif word[0].lower() not in _OUTPUT_OPTIONS:
            scanner.fail_at(word.start(), f"the option {word[0][:30]} is not supported")
    for scanner.position in linearities:
        equations.update(scanner.indexes("linearity", len(rows)))
        if extra := scanner.take(r"[+-]?[0-9]+\s"):
            scanner.fail_at(extra.start(), "linearity has more indexes than its count says")
    if not vertices:
        signed = range(width - 1) if nonnegative else ()
        statement = h_representation(name, width - 1, rows, equations, signed)
    elif equations or nonnegative:
        what = "a lineality space (linearity)" if equations else "nonnegative"
        scanner.fail_in(
            rows[min(equations)][0] if equations else 1,
            f"among generators, {what} is not supported",
        )
    else:
        statement = v_representation(scanner, name, width - 1, rows)
    return replace(statement, objective=objective)


def _skip_title(scanner: Scanner) -> None:
    start = scanner.position
    if scanner.take(r"[a-z_]*(lin|equ)[a-z_]*([^\S\n]+[0-9]+){2,}"):
        scanner.fail_at(start, "this looks like a misspelt `linearity` line")
    scanner.take_line()


def _matrix(scanner: Scanner) -> tuple[list[tuple[int, list[Number]]], int]:
    height = None if scanner.take(r"\*+") else scanner.integer("the number of rows", 0)
    width = scanner.integer("the number of columns", 1)
    scanner.check_size(height or 0, width)
    if not scanner.take(r"(integer|rational|real)\b"):
        scanner.expected("integer, rational or real")
    rows: list[tuple[int, list[Number]]] = []
    while len(rows) != height and not (height is None and scanner.take(r"(?=end\b)")):
        rows.append((scanner.line(), scanner.row(width, f"row {len(rows) + 1}")))
        scanner.check_size(len(rows), width)
    if not scanner.take(r"end\b"):
        scanner.expected(f"end after {len(rows)} rows")
    return rows, width
