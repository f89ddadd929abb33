"""A formula in several symbols as plain text, as LaTeX and for sympy."""

import html
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from flint import fmpq, fmpq_mpoly

from ipcount.ehrhart.notation import title
from ipcount.formats.latex import escaped
from ipcount.geometry.vectors import Vector
from ipcount.notes import printable
from ipcount.numerals import decimal
from ipcount.symbols.atlas import Atlas, Chart, Walls
from ipcount.symbols.cells import opposite
from ipcount.symbols.periodic import Factor, terms_of
from ipcount.symmetry.group import Permutation, cycles_of

_MOST_TERMS = 3000  # that are shown, unless the first chamber has more
_MOST_FACTORED = 500  # terms
_WIDTH = 100
_KEY = "[a, b, c]_(k) is entry k mod 3 of the list, from 0."


class Writer:
    """Writes with the given names for the symbols."""

    def __init__(self, names: Sequence[str], latex: bool = False) -> None:
        self._names, self._latex = list(map(_in_latex, names)) if latex else names, latex

    def conditions(self, walls: Walls) -> list[str]:
        """Leave out that a symbol is nonnegative, as all are."""
        found = []
        for wall in sorted(walls, key=lambda wall: (sum(map(bool, wall[1:])), opposite(wall[1:]))):
            if opposite(wall) in walls:
                found += [self.relation(wall, "=")] if wall[1:] > opposite(wall)[1:] else []
            elif min(wall) < 0:
                found.append(self.relation(wall, r"\ge" if self._latex else ">="))
        return found

    def relation(self, form: Vector, sign: str) -> str:
        if max(form[1:]) <= 0:
            form, sign = opposite(form), {"=": "=", ">=": "<=", r"\ge": r"\le"}[sign]
        left, right = ([max(side * a, 0) for a in form[1:]] for side in (1, -1))
        return f"{self.linear((0, *left))} {sign} {self.linear((-form[0], *right))}"

    def congruence(self, form: Vector, modulus: int) -> str:
        left, residue = self.linear((0, *form[1:])), decimal(-form[0] % modulus)
        return (
            rf"{left} \equiv {residue} \pmod{{{modulus}}}"
            if self._latex
            else f"{left} = {residue} mod {modulus}"
        )

    def linear(self, form: Vector) -> str:
        return _sum(map(self._scaled, (*form[1:], form[0]), (*self._names, "")))

    def formula(self, chart: Chart, atlas: Atlas) -> str:
        terms = terms_of(chart.formula, atlas.lattice)
        return _sum(
            self._product(polynomial, self._factor(factor) if factor else "")
            for polynomial, factor in terms
        )

    def _product(self, polynomial: fmpq_mpoly, last: str) -> str:
        """Write the polynomial in factors, unless that is longer, over one denominator."""
        content = _content(polynomial)
        ways = [(content, [] if polynomial.is_constant() else [(polynomial / content, 1)])]
        if len(polynomial) <= _MOST_FACTORED:
            ways.insert(0, polynomial.factor())
        texts = []
        for scale, factors in ways:
            parts = []
            for factor, power in sorted(factors, key=lambda pair: len(pair[0])):
                factor_content = _content(factor)
                scale, text = scale * factor_content**power, self._expanded(factor / factor_content)
                bare = len(factor) == 1 or (len(factors) == power == scale == 1 and not last)
                parts.append(self._power(text if bare else f"({text})", power))
            text = self._scaled(int(scale.p), " ".join(filter(None, [*parts, last])))
            texts.append(text if scale.q == 1 else f"{text}/{decimal(int(scale.q))}")
        return min(texts, key=len)

    def _expanded(self, polynomial: fmpq_mpoly) -> str:
        def monomial(exponents: Sequence[int]) -> str:
            return " ".join(
                self._power(name, k) for name, k in zip(self._names, exponents, strict=True) if k
            )

        return _sum(
            self._scaled(int(a.p), monomial(exponents)) for exponents, a in polynomial.terms()
        )

    def _factor(self, factor: Factor) -> str:
        argument = self.linear(factor.form)
        if factor.divisor > 1:
            argument = f"{_grouped(argument)}/{factor.divisor}"
        if not factor.values:
            mod = r"\bmod" if self._latex else "mod"
            return self._power(f"({_grouped(argument)} {mod} {factor.modulus})", factor.power)
        lowered = f"{{{argument}}}" if self._latex else f"({argument})"
        if list(factor.values) == [1, -1]:
            return f"(-1)^{argument if argument.isidentifier() and not self._latex else lowered}"
        comma = r",\allowbreak " if self._latex else ", "
        return f"[{comma.join(map(decimal, factor.values))}]_{lowered}"

    def _power(self, base: str, exponent: int) -> str:
        return (
            base
            if exponent == 1
            else f"{base}^{{{exponent}}}"
            if self._latex
            else f"{base}^{exponent}"
        )

    @staticmethod
    def _scaled(number: int, text: str) -> str:
        if not number or not text:
            return decimal(number) if number else ""
        return text if number == 1 else f"-{text}" if number == -1 else f"{decimal(number)} {text}"


def as_text(atlas: Atlas) -> str:
    writer = Writer(atlas.symbols)
    lines = [title(atlas.problem), f"symbols: {', '.join(atlas.symbols)}"]
    lines += [f"{name}: {value}" for name, value in _facts(atlas)]
    if conditions := _lattice_conditions(atlas, writer):
        lines.append(f"the count is 0 unless {', '.join(conditions)}")
    shown = _shown(atlas)
    for k, chart in enumerate(shown, start=1):
        regions = (", ".join(writer.conditions(walls)) or "all values" for walls in chart.regions)
        lines.append(f"chamber {k}{_copies(atlas, k)}: " + "\n  or ".join(regions))
        formula = re.sub(r"(?<!,) (?![-+] )", "\0", writer.formula(chart, atlas))
        wrapped = textwrap.wrap(
            formula,
            _WIDTH,
            initial_indent="    ",
            subsequent_indent="      ",
            break_long_words=False,
            break_on_hyphens=False,
        )
        lines += [line.replace("\0", " ") for line in wrapped]
    lines += _remarks(atlas, len(shown), any("]_" in line for line in lines[1:]))
    lines += (
        ["checks:", *(f"  {printable(check)}" for check in atlas.checks)] if atlas.checks else []
    )
    return "\n".join(lines)


def as_latex(atlas: Atlas) -> str:
    """Formulas stand in the running text, where TeX can break them into lines."""
    heading = rf"\texttt{{{escaped(title(atlas.problem))}}}"
    parts = [heading, *_paragraphs(atlas, escaped, r"\\")]
    return "{\\raggedright\n" + "\n\\par\\medskip\n".join(parts) + "\n\\par}"


def as_markdown(atlas: Atlas) -> str:
    parts = (part.replace("\n", " ") for part in _paragraphs(atlas, html.escape, "<br>"))
    return "\n\n".join([html.escape(title(atlas.problem)), *parts])


def _paragraphs(atlas: Atlas, text: Callable[[str], str], new_line: str) -> list[str]:
    """Return the facts and the chambers, with mathematics between dollar signs."""
    writer = Writer(atlas.symbols, latex=True)

    def listed(conditions: Iterable[str]) -> str:
        return ", ".join(f"${condition}$" for condition in conditions)

    parts = [text("; ".join(map(": ".join, _facts(atlas)))) + "."]
    if conditions := _lattice_conditions(atlas, writer):
        parts.append(f"The count is 0 unless {listed(conditions)}.")
    for k, chart in enumerate(shown := _shown(atlas), start=1):
        regions = "; or ".join(
            listed(writer.conditions(walls)) or "all values" for walls in chart.regions
        )
        formula = writer.formula(chart, atlas).replace(" + ", "\n+ ").replace(" - ", "\n- ")
        parts.append(f"Chamber {k}{_copies(atlas, k)}, for {regions}:{new_line} ${formula}$")
    return [*parts, *map(text, _remarks(atlas, len(shown), any("]_" in part for part in parts)))]


def as_sympy(chart: Chart, atlas: Atlas, names: Sequence[str]) -> tuple[Any, Any]:
    """Return the condition, with that of the lattice, and the formula."""
    from sympy import Add, And, Eq, Integer, Mod, Or, Piecewise, Poly, Rational, Symbol

    symbols = [Symbol(name) for name in names]

    def linear(form: Vector) -> Any:
        return Add(form[0], *(a * symbol for a, symbol in zip(form[1:], symbols, strict=True)))

    def periodic(factor: Factor) -> Any:
        argument = linear(factor.form) / factor.divisor
        if list(factor.values) == [1, -1]:
            return Integer(-1) ** argument
        residue = Mod(argument, factor.modulus)
        cases = [(value, Eq(residue, r)) for r, value in enumerate(factor.values) if value]
        return Piecewise(*cases, (0, True)) if cases else residue**factor.power

    def polynomial(part: fmpq_mpoly) -> Any:
        terms = {tuple(map(int, k)): Rational(int(a.p), int(a.q)) for k, a in part.terms()}
        return Poly.from_dict(terms, *symbols).as_expr()

    lattice = [Eq(linear(form), 0) for form in atlas.lattice.equations]
    lattice += [Eq(Mod(linear(form), q), 0) for form, q in atlas.lattice.congruences]
    regions = (And(*(linear(wall) >= 0 for wall in walls)) for walls in chart.regions)
    terms = terms_of(chart.formula, atlas.lattice)
    return And(*lattice, Or(*regions)), Add(
        *(polynomial(p) * (periodic(f) if f else 1) for p, f in terms)
    )


def _facts(atlas: Atlas) -> list[tuple[str, str]]:
    facts = [("degree", str(atlas.degree))]
    if atlas.partial:
        return facts
    total = f"{sum(map(len, atlas.images)):,}"
    if atlas.group.order == 1:
        return [*facts, ("chambers", total)]
    swaps = ", ".join(_cycles(g, ["", *atlas.symbols]) for g in atlas.group.generators)
    return [
        *facts,
        ("chambers", f"{total}, or {len(atlas.charts):,} up to symmetry"),
        ("symmetries", swaps),
    ]


def _cycles(g: Permutation, names: Sequence[str]) -> str:
    return "".join(f"({' '.join(names[j] for j in cycle)})" for cycle in cycles_of(g))


def _copies(atlas: Atlas, number: int) -> str:
    copies = len(atlas.images[number - 1])
    return f" (one of {copies})" if copies > 1 else ""


def _lattice_conditions(atlas: Atlas, writer: Writer) -> list[str]:
    equations = [writer.relation(form, "=") for form in atlas.lattice.equations]
    return equations + [writer.congruence(*congruence) for congruence in atlas.lattice.congruences]


def _shown(atlas: Atlas) -> Sequence[Chart]:
    terms = 0
    for k, chart in enumerate(atlas.charts):
        if (terms := terms + chart.formula.terms) > _MOST_TERMS and k:
            return atlas.charts[:k]
    return atlas.charts


def _remarks(atlas: Atlas, shown: int, has_lists: bool) -> list[str]:
    remarks = [_KEY] if has_lists else []
    if rest := len(atlas.charts) - shown:
        remarks.append(
            f"{rest:,} more are left out here. -o saves them all, and --at shows any one."
        )
    if atlas.partial:
        return [*remarks, "Other chambers were not computed."]
    images = " and their images" if atlas.group.order > 1 else ""
    return [*remarks, f"Outside the chambers{images} the count is 0."]


def _content(polynomial: fmpq_mpoly) -> fmpq:
    """Return the number that leaves coprime integers, of which the first is positive."""
    content = fmpq()
    for coefficient in polynomial.coeffs():
        content = content.gcd(coefficient)
    return content if polynomial.leading_coefficient() > 0 else -content


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(filter(None, terms)).replace("+ -", "- ") or "0"


def _grouped(text: str) -> str:
    return f"({text})" if " + " in text or " - " in text else text


def _in_latex(name: str) -> str:
    """A final number becomes a subscript."""
    stem, number = re.fullmatch(r"(.+?)_?([0-9]*)", name).groups()  # type: ignore[union-attr]
    stem = (
        stem
        if len(stem) == 1 and stem.isascii() and stem.isalpha()
        else rf"\text{{\itshape {escaped(stem)}}}"
    )
    return f"{stem}_{{{number}}}" if number else stem
