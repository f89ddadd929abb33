"""The public type of a recurrence, and how it is written."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpz_poly

from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.formats.latex import document, escaped
from ipcount.numerals import decimal
from ipcount.recurrences.fitting import Fit


class Recurrence:
    """The rule that Σ p_k(n) a(n - k) = 0 for the counts a(n), from n = `valid_from` on.

    `ipcount.recurrence` makes one. It is either `proven`, or empirical and confirmed by
    `spare_terms` terms. Entry k of `coefficients` has those of p_k by rising power. `terms` has the
    counts by n.

    >>> import ipcount
    >>> found = ipcount.recurrence("semimagic", n=range(1, 16), t=1)
    >>> found.proven, found.terms[5]
    (False, 120)
    """

    def __init__(
        self,
        problem: Mapping[str, Any],
        first: int,
        terms: Sequence[int],
        fit: Fit,
        known: Sequence[int],
        proof: str = "",
    ) -> None:
        self.coefficients, self.valid_from = fit.coefficients, fit.valid_from
        self.proven, self.spare_terms = bool(proof), None if proof else fit.spare
        self.terms = dict(enumerate(terms, start=first))
        self._problem, self._first, self._opening = problem, first, known[: fit.valid_from - first]
        self._status = proof or (
            f"Empirical: fitted to n = {first}..{first + len(terms) - 1}, and confirmed by "
            f"{fit.spare} spare terms. It is not proven."
        )

    @property
    def order(self) -> int:
        """The number of earlier terms that each one depends on.

        >>> import ipcount
        >>> ipcount.recurrence("semimagic", n=range(1, 16), t=1).order
        1
        """
        return len(self.coefficients) - 1

    def equation(self) -> str:
        """Return the recurrence as the OEIS writes one, without a word on its status.

        >>> import ipcount
        >>> ipcount.recurrence("semimagic", n=range(1, 16), t=1).equation()
        'a(n) = n*a(n-1)'
        """
        lead, *others = map(fmpz_poly, self.coefficients)
        right = [
            _factored(-polynomial, "n", f"a(n-{k})")
            for k, polynomial in enumerate(others, start=1)
            if polynomial != 0
        ]
        return f"{_factored(lead, 'n', 'a(n)')} = {' + '.join(right).replace('+ -', '- ') or 0}"

    def series(self) -> Any:
        """Return Σ a(n) x^n as a sympy expression, or None if the coefficients depend on n.

        >>> import ipcount
        >>> ipcount.recurrence("semimagic", n=range(1, 16), t=0).series()
        x/(1 - x)
        """
        from sympy import Poly, Symbol

        if (fraction := self._fraction()) is None:
            return None
        x = Symbol("x")
        above, below = (Poly([*map(int, side.coeffs())][::-1], x).as_expr() for side in fraction)
        return x**self._first * above / below

    def to_json(self) -> dict[str, Any]:
        """Return the data that `ipcount recurrence --format json` prints.

        >>> import ipcount
        >>> ipcount.recurrence("semimagic", n=range(1, 16), t=1).to_json()["terms"][:4]
        ['1', '2', '6', '24']
        """
        fraction = self._fraction()
        parts = [list(map(decimal, map(int, side.coeffs()))) for side in fraction or ()]
        return {
            "problem": dict(self._problem),
            "coefficients": [list(map(decimal, polynomial)) for polynomial in self.coefficients],
            "valid_from": self.valid_from,
            "proven": self.proven,
            "status": self._status,
            "spare_terms": self.spare_terms,
            "first_n": self._first,
            "terms": list(map(decimal, self.terms.values())),
            "series": fraction and dict(zip(("numerator", "denominator"), parts, strict=True)),
        }

    def latex(self) -> str:
        """Return the recurrence with its status, for the body of a document.

        >>> import ipcount
        >>> "Empirical" in ipcount.recurrence("semimagic", n=range(1, 16), t=1).latex()
        True
        """
        parts = [rf"\noindent\texttt{{{escaped(title(self._problem))}}}"]
        for label, formula, condition in self._lines():
            formula = re.sub(r"\^(-?[0-9]+)", r"^{\1}", formula).replace("*", r"\,")
            parts.append(rf"\par\medskip{{\raggedright {label}${formula}${condition}.\par}}")
        status = escaped(self._status)
        return "\n".join([*parts, rf"\medskip\noindent {status}"]).replace(" > ", " $>$ ")

    def render(self, style: str = "text") -> str:
        """Return what `ipcount recurrence` prints in the style "text", "json" or "latex".

        >>> import ipcount
        >>> ipcount.recurrence("semimagic", n=range(1, 16), t=1).render().splitlines()[1]
        'Empirical: a(n) = n*a(n-1) for n > 1.'
        """
        if style not in ("text", "json", "latex"):
            raise InputError(f"the style must be text, json or latex, not {style!r}")
        if style == "text":
            return str(self)
        return json.dumps(self.to_json(), indent=1) if style == "json" else document(self.latex())

    def __str__(self) -> str:
        lines = ("".join(parts) + "." for parts in self._lines())
        return "\n".join([title(self._problem), *lines, self._status])

    def __repr__(self) -> str:
        status = "proven" if self.proven else "empirical"
        return f"<Recurrence of {title(self._problem)}: order {self.order}, {status}>"

    def _repr_latex_(self) -> str:
        formula = re.sub(r"\^([0-9]+)", r"^{\1}", self.equation()).replace("*", r"\,")
        return (
            f"{'Proven' if self.proven else 'Empirical'}, from n = {self.valid_from}: ${formula}$"
        )

    def _lines(self) -> list[tuple[str, str, str]]:
        lines = [
            (
                "" if self.proven else "Empirical: ",
                self.equation(),
                f" for n > {self.valid_from - 1}",
            )
        ]
        if fraction := self._fraction():
            above, below = fraction
            power = "" if not self._first else "x" if self._first == 1 else f"x^{self._first}"
            text = (
                _factored(above, "x", power)
                if self._first < 0
                else _factored(above.left_shift(self._first), "x")
            )
            if below != 1:
                text += (
                    f"/({under})" if _is_product(under := _factored(below, "x")) else f"/{under}"
                )
            lines.append(("G.f.: " if self.proven else "Empirical g.f.: ", text, ""))
        return lines

    def _fraction(self) -> tuple[fmpz_poly, fmpz_poly] | None:
        """Return the series over x^first, as a numerator and a denominator."""
        if any(len(polynomial) > 1 for polynomial in self.coefficients):
            return None
        below = fmpz_poly([polynomial[0] for polynomial in self.coefficients])
        product = below * fmpz_poly(list(self._opening))
        return fmpz_poly(product.coeffs()[: len(self._opening)]), below


def _is_product(text: str) -> bool:
    return "*" in re.sub(r"\([^()]*\)", "", text)


def _factored(polynomial: fmpz_poly, variable: str, last: str = "") -> str:
    """Write a product. Powers of x rise within a factor, and those of n fall.

    >>> _factored(fmpz_poly([0, -2, 0, 2]), "n", "a(n)"), _factored(fmpz_poly([1, -2, 1]), "x")
    ('2*n*(n-1)*(n+1)*a(n)', '(1 - x)^2')
    """
    content, factors = polynomial.factor()
    parts = []
    for factor, power in sorted(
        factors, key=lambda pair: (len(pair[0]), *map(abs, pair[0].coeffs()), *pair[0].coeffs())
    ):
        if variable == "x" and factor[0] < 0:
            factor, content = -factor, content * (-1) ** power
        text = _expanded(factor, variable)
        text = text if text == variable else f"({text})"
        parts.append(text if power == 1 else f"{text}^{power}")
    parts += [last] if last else []
    size = [decimal(abs(int(content)))] if abs(content) != 1 or not parts else []
    return ("-" if content < 0 else "") + "*".join(size + parts)


def _expanded(polynomial: fmpz_poly, variable: str) -> str:
    terms = []
    for k, a in enumerate(map(int, polynomial.coeffs())):
        power = [] if not k else [variable if k == 1 else f"{variable}^{k}"]
        size = [decimal(abs(a))] if abs(a) != 1 or not k else []
        terms += [("-" if a < 0 else "") + "*".join(size + power)] if a else []
    if variable == "x":
        return " + ".join(terms).replace("+ -", "- ")
    return "+".join(reversed(terms)).replace("+-", "-")
