"""LattE's files. A row `b a_1 .. a_d` says b + a·x ≥ 0, or is a vertex, and t dilates the set."""

from collections.abc import Collection, Sequence

from ipcount.formats.decimals import Number
from ipcount.formats.generators import v_representation
from ipcount.formats.scanner import WORD, Scanner, cleared
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row, terms_of


def read_latte(scanner: Scanner, name: str, vertices: bool) -> Statement:
    height = scanner.integer("the number of rows", 0)
    width = scanner.integer("the number of columns", 1)
    scanner.check_size(height, width)
    rows = [
        (scanner.line(), scanner.row(width, f"row {i + 1} of {height}", whole=True))
        for i in range(height)
    ]
    if vertices:
        if not scanner.at_end():
            scanner.expected(f"nothing after the {height} vertices that the header gives")
        return v_representation(scanner, name, width - 1, rows)
    equations: set[int] = set()
    nonnegative: set[int] = set()
    while not scanner.at_end():
        word = scanner.take(WORD) or scanner.expected(
            f"linearity or nonnegative after the {height} rows that the header gives"
        )
        if word[0].lower() == "linearity":
            equations.update(scanner.indexes("linearity", height))
        elif word[0].lower() == "nonnegative":
            nonnegative.update(scanner.indexes("nonnegative", width - 1))
        else:
            scanner.fail_at(
                word.start(),
                f"{word[0][:30]} is not supported; LattE has linearity and nonnegative",
            )
    return h_representation(name, width - 1, rows, equations, nonnegative)


def h_representation(
    name: str,
    size: int,
    rows: Sequence[tuple[int, Sequence[Number]]],
    equations: Collection[int],
    nonnegative: Collection[int],
) -> Statement:
    """The statement of numbered lines `b a_1 .. a_d`, as in LattE and cdd."""
    names = tuple(f"x[{j + 1}]" for j in range(size))
    stated = [Row(((j, 1),), ">=", label=f"{names[j]} >= 0") for j in sorted(nonnegative)]
    for index, (line, values) in enumerate(rows):
        constant, *coefficients = cleared(values)
        terms, label = terms_of(enumerate(coefficients)), f"the row on line {line}"
        stated.append(Row(terms, "==" if index in equations else ">=", -constant, 0, label))
    return Statement(
        name, LinearSystem(names, tuple(stated)), cells=tuple(range(size)), default_t=1
    )
