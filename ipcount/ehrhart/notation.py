"""A formula as plain text and as LaTeX."""

import math
import re
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from ipcount.ehrhart.record import Record
from ipcount.ehrhart.series import Series
from ipcount.formats.latex import escaped
from ipcount.notes import printable
from ipcount.numerals import decimal, json_integer, listing

_MAX_PERIOD = 60  # beyond these, constituents and numerators are summed up
_MAX_CHARACTERS = 5000
_MAX_SERIES_CHARACTERS, _FIRST_TERMS = 1000, 6
_TEXT_WIDTH = 100
_LATEX_WIDTH = 58  # about how many digits fit on a line
Case = tuple[list[int], list[Fraction]]  # residues, and their polynomial


def title(problem: Mapping[str, Any]) -> str:
    parameters = problem.get("parameters")
    pairs = parameters.items() if isinstance(parameters, dict) else ()
    parts = [str(problem.get("model", "formula")), *(f"{name} = {value}" for name, value in pairs)]
    parts += [
        key.replace("_", " ")
        for key in ("positive", "distinct", "interior", "up_to_symmetry")
        if problem.get(key)
    ]
    parts += [
        f"{key} {problem[key]}"
        for key in ("group", "over", "objective", "weight")
        if problem.get(key)
    ]
    values = problem.get("at")
    parts += [f"{k} = {v}" for k, v in values.items()] if isinstance(values, dict) else []
    return printable(", ".join(parts))


def cases(series: Series, residue: int | None = None) -> list[Case] | None:
    """The constituents with equal ones merged, or None if they are too many to show."""
    if residue is not None:
        return [([residue % series.period], series.constituent(residue))]
    if series.period > _MAX_PERIOD:
        return None
    merged: dict[tuple[Fraction, ...], list[int]] = {}
    for r in range(series.period):
        merged.setdefault(tuple(series.constituent(r)), []).append(r)
        if len(merged) > 1 and sum(len(polynomial(c, "t")) for c in merged) > _MAX_CHARACTERS:
            return None
    return [(residues, list(coefficients)) for coefficients, residues in merged.items()]


def terms(coefficients: Sequence[Fraction | int], variable: str, latex: bool = False) -> list[str]:
    """The signed terms of a polynomial: by falling powers of t, by rising powers of x."""
    signed = []
    for k, coefficient in enumerate(coefficients):
        if not coefficient:
            continue
        size = decimal(coefficient).removeprefix("-")
        if latex and "/" in size:
            size = r"\tfrac{{{}}}{{{}}}".format(*size.split("/"))
        power = _power(variable, k, latex)
        term = size if not power else power if size == "1" else f"{size} {power}"
        signed.append(f"{'-' if coefficient < 0 else '+'} {term}")
    signed = signed[::-1] if variable == "t" else signed
    first = signed[0].removeprefix("+ ").replace("- ", "-") if signed else "0"
    return [first, *signed[1:]]


def polynomial(coefficients: Sequence[Fraction | int], variable: str) -> str:
    """
    >>> polynomial([1, Fraction(-3, 2), 1], "t")
    't^2 - 3/2 t + 1'
    """
    return " ".join(terms(coefficients, variable))


def as_text(record: Record, residue: int | None = None) -> str:
    series, facts = record.series, record.to_json()
    lines = [title(record.problem), f"degree: {series.degree}", f"period: {facts['period']}"]
    lines.append(
        f"quasi-polynomial{f' (for t >= {series.valid_from})' if series.valid_from else ''}:"
    )
    shown = cases(series, residue)
    for residues, coefficients in shown or []:
        condition = (
            f"t = {listing(residues)} mod {facts['period']}" if series.period > 1 else "all t"
        )
        lines += _wrapped(f"  {condition}: ", terms(coefficients, "t"))
    if shown is None:
        lines.append(f"  {facts['period']} constituents, too long to list; --residue R prints one")
    lines += ["Ehrhart series:", *series_lines(series)]
    lines.append(_first_counts(series, len(facts["first_counts"])))
    return "\n".join([*lines, *_measures(record), "checks:", *(f"  {c}" for c in record.checks)])


def _first_counts(series: Series, length: int) -> str:
    """Start at t = 0, or at the first t with a solution if only zeros would be shown."""
    first = series.first_nonzero if series.first_nonzero >= length else 0
    counts = ", ".join(map(decimal, series.coefficients(range(first, first + length))))
    return f"first counts, from t = {first}: {counts}" if first else f"first counts: {counts}"


def _measures(record: Record) -> list[str]:
    """Return the lines on the leading coefficient, which is not always a volume or an integral."""
    series, weighted = record.series, record.problem.get("weight")
    first, leading = series.leading_term()
    where = f", at t = {first} mod {decimal(series.period)}" if first else ""
    if record.is_constant or (weighted and record.integral != leading):
        lines = [f"leading coefficient{where}: {decimal(leading)}"]
        if record.integral is not None:
            lines.append(f"integral over the polytope at t = 1: {decimal(record.integral)}")
        return lines
    name, scale = "integral" if weighted else "volume", math.factorial(max(0, series.degree))
    return [
        f"{name} (leading coefficient{where}): {decimal(leading)}",
        f"normalized {name} (times degree!): {decimal(leading * scale)}",
    ]


def as_json(series: Series, residue: int | None = None) -> list[dict[str, Any]] | None:
    """Return the constituents as JSON data, or None if they are too many to show."""
    return [
        {"residues": list(map(json_integer, r)), "coefficients": list(map(decimal, c))}
        for r, c in cases(series, residue) or []
    ] or None


def series_lines(series: Series, whole: bool = False) -> list[str]:
    numerator, factors = series.factored
    top, bottom = terms(numerator, "x"), _factors(factors, latex=False)
    for parts, sign in ((top, "+ "), (bottom, "")):
        if (
            not whole
            and len(parts) > 2 * _FIRST_TERMS
            and sum(map(len, parts)) > _MAX_SERIES_CHARACTERS
        ):
            parts[_FIRST_TERMS:] = [
                f"{sign}... ({len(parts)} in all; --format json or -o FILE has them)"
            ]
    return [*_wrapped("  numerator: ", top), *_wrapped("  denominator: ", bottom)]


def latex_rows(series: Series, residue: int | None = None) -> list[str]:
    """The rows of an alignment that states the quasi-polynomial and the series."""
    period, rows = decimal(series.period), []
    for residues, coefficients in cases(series, residue) or []:
        rows += _aligned("f(t)", terms(coefficients, "t", latex=True))
        if series.period > 1:
            listed = textwrap.wrap(", ".join(map(str, residues)), _LATEX_WIDTH - 12)
            rows.append(rf"&\qquad \text{{if }} t \equiv {listed[0]}")
            rows += [rf"&\qquad\qquad {line}" for line in listed[1:]]
            if len(listed[-1]) + len(period) > _LATEX_WIDTH - 20:
                rows.append(r"&\qquad\qquad")
            rows[-1] += rf" \pmod{{{period}}}"
    if rows and series.valid_from:
        rows.append(rf"&\qquad \text{{for }} t \geq {series.valid_from}")
    numerator, factors = series.factored
    top, bottom = terms(numerator, "x", latex=True), _factors(factors, latex=True)
    total = r"\sum_{t \geq 0} f(t)\, x^t"
    if len(_aligned("", top)) == len(_aligned("", bottom)) == 1:
        return [*rows, rf"{total} &= \frac{{{' '.join(top)}}}{{{' '.join(bottom)}}}"]
    return [*rows, rf"{total} &= N(x) / D(x)", *_aligned("N(x)", top), *_aligned("D(x)", bottom)]


def as_latex(record: Record, residue: int | None = None) -> str:
    series = record.series
    heading = rf"\texttt{{{escaped(title(record.problem))}}}"
    facts = f"degree ${series.degree}$, period ${decimal(series.period)}$"
    facts += f", valid for $t \\geq {series.valid_from}$." if series.valid_from else "."
    rows = " \\\\\n".join(latex_rows(series, residue))
    checks = "".join(f"\n% checked: {escaped(check)}" for check in record.checks)
    opening = rf"{{\raggedright {heading}: {facts}\par}}"
    return f"{opening}\n\\begin{{align*}}\n{rows}\n\\end{{align*}}{checks}"


def _power(base: str, exponent: int, latex: bool) -> str:
    if exponent < 2:
        return base * exponent
    return f"{base}^{{{exponent}}}" if latex else f"{base}^{exponent}"


def _factors(factors: Sequence[tuple[int, int]], latex: bool) -> list[str]:
    return [_power(f"(1 - {_power('x', k, latex)})", e, latex) for k, e in factors] or ["1"]


def _packed(parts: Sequence[str], sizes: Sequence[float], width: float) -> list[str]:
    lines, used = [""], 0.0
    for part, size in zip(parts, sizes, strict=True):
        if used and used + size > width:
            lines, used = [*lines, ""], 0.0
        lines[-1], used = f"{lines[-1]} {part}".lstrip(), used + size
    return lines


def _wrapped(head: str, parts: Sequence[str]) -> list[str]:
    lines = _packed(parts, [len(part) + 1 for part in parts], _TEXT_WIDTH - len(head))
    return [head + lines[0], *(f"      {line}" for line in lines[1:])]


def _pieces(term: str) -> list[str]:
    """Cut a term whose digits would pass the margin. A backslash says that a number goes on."""
    if not re.search(f"[0-9]{{{_LATEX_WIDTH + 10 * ('tfrac' in term) - 8}}}", term):
        return [term]
    term = re.sub(r"\\tfrac\{(\d+)\}\{(\d+)\}", r"(\1\n/\2)", term)
    return re.sub(rf"(\d{{{_LATEX_WIDTH - 12}}})(?=\d)", r"\1\\backslash\n", term).split("\n")


def _aligned(left: str, parts: Sequence[str]) -> list[str]:
    parts = [piece for part in parts for piece in _pieces(part)]
    sizes = [0.4 * len(part) if "tfrac" in part else len(part) - 3 for part in parts]
    lines = _packed(parts, sizes, _LATEX_WIDTH)
    return [f"{left} &= {lines[0]}", *(rf"&\quad {line}" for line in lines[1:])]
