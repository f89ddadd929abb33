"""Writes a linear system for other tools. Without t, it is homogeneous and is written at t = 1."""

from collections.abc import Callable, Iterable, Sequence

from ipcount.notes import printable, warn
from ipcount.numerals import decimal
from ipcount.statement.linear import LinearSystem, Row

_TERMS_PER_LINE = 8


def write_latte(system: LinearSystem, t: int | None) -> str:
    rows = _rows(system, t)
    lines = [f"{len(rows)} {len(system.names) + 1}", *_constant_first(rows, system)]
    return _text(lines + _linearity(rows))


def write_cdd(system: LinearSystem, t: int | None) -> str:
    rows = _rows(system, t)
    header = [
        "H-representation",
        *_linearity(rows),
        "begin",
        f"{len(rows)} {len(system.names) + 1} integer",
    ]
    return _text([*header, *_constant_first(rows, system), "end"])


def write_normaliz(system: LinearSystem, t: int | None) -> str:
    """Without t, a cone whose last coordinate is t and is the grading."""
    size, rows = len(system.names), _rows(system, t)
    prefix = "" if t is None else "inhom_"
    lines = [f"amb_space {size + (t is None)}"]
    # Even with no rows, `inequalities` switches off Normaliz's default x ≥ 0.
    for kind, relation in (("equations", "=="), ("inequalities", ">=")):
        chosen = [row for row in rows if row.relation == relation]
        if t is None and relation == ">=":
            chosen.append(Row((), ">=", 0, -1))
        lines.append(f"{prefix}{kind} {len(chosen)}")
        lines += [_numbers([*row.dense(size), -row.constant]) for row in chosen]
    graded = ["grading", f"unit_vector {size + 1}", "NoGradingDenom", "HilbertSeries"]
    return _text(lines + (graded if t is None else ["NumberLatticePoints"]))


def write_lp(system: LinearSystem, t: int | None) -> str:
    """CPLEX's LP format. PuLP's writer is not used, as it rounds to 12 digits."""
    names = [f"x{j}" for j in range(len(system.names))] or ["x0"]
    lines = [f"\\ x{j} is {printable(name)}" for j, name in enumerate(system.names)]
    lines += ["Minimize", " nothing: 0 x0", "Subject To"]
    rows = _rows(system, t)
    if any(abs(a) > 2**53 for row in rows for a in (row.constant, *dict(row.terms).values())):
        warn("the file has numbers above 2^53, which solvers round or take as infinite")
    for index, row in enumerate(rows):
        terms = [f"{'-' if a < 0 else '+'} {decimal(abs(a))} x{j}" for j, a in row.terms] or [
            "0 x0"
        ]
        parts = [
            " ".join(terms[k : k + _TERMS_PER_LINE]) for k in range(0, len(terms), _TERMS_PER_LINE)
        ]
        relation = "=" if row.relation == "==" else ">="
        lines.append(f" c{index}: " + "\n   ".join(parts) + f" {relation} {decimal(row.constant)}")
    lines += ["Bounds", *(f" {name} {'free' if system.names else '= 0'}" for name in names)]
    return _text([*lines, "General", *(f" {name}" for name in names), "End"])


WRITERS: dict[str, Callable[[LinearSystem, int | None], str]] = {
    "latte": write_latte,
    "normaliz": write_normaliz,
    "cdd": write_cdd,
    "lp": write_lp,
}


def _rows(system: LinearSystem, t: int | None) -> Sequence[Row]:
    return system.at(1 if t is None else t)


def _constant_first(rows: Sequence[Row], system: LinearSystem) -> list[str]:
    return [_numbers([-row.constant, *row.dense(len(system.names))]) for row in rows]


def _linearity(rows: Sequence[Row]) -> list[str]:
    equations = [number for number, row in enumerate(rows, start=1) if row.relation == "=="]
    return [f"linearity {_numbers([len(equations), *equations])}"] if equations else []


def _numbers(numbers: Iterable[int]) -> str:
    return " ".join(map(decimal, numbers))


def _text(lines: Iterable[str]) -> str:
    return "\n".join(lines) + "\n"
