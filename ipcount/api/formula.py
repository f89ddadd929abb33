"""The public type of a counting formula."""

import json
import math
import os
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Any

from ipcount.api.options import whole_number
from ipcount.ehrhart import notation
from ipcount.ehrhart.record import Record, parse_record
from ipcount.errors import InputError
from ipcount.formats.latex import document
from ipcount.formats.text import read_text, write_atomically


class Formula:
    """A quasi-polynomial, held as its Ehrhart series. `Problem.formula` makes one.

    Two are equal if their counts are, and Jupyter renders them.

    >>> import ipcount
    >>> f = ipcount.load("magic", n=3).formula()
    >>> f(6), f(7), f(-6), f.degree, f.period
    (13, 0, 5, 2, 3)
    >>> f.constituent(0), f.constituent(1)
    (2*t**2/9 + 2*t/3 + 1, 0)
    """

    def __init__(self, record: Record) -> None:
        self._record, self._series = record, record.series

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Formula":
        """Read a saved formula. No code in the file is run.

        >>> import ipcount
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> ipcount.load("magic", n=3).formula().save(f"{folder.name}/f.json")
        >>> ipcount.Formula.load(f"{folder.name}/f.json")(6)
        13
        >>> folder.cleanup()
        """
        return cls(parse_record(read_text(Path(path)), str(path)))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the formula as JSON. The file is replaced whole or not at all.

        >>> import ipcount
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> ipcount.load("magic", n=3).formula().save(f"{folder.name}/f.json")
        >>> ipcount.load(f"{folder.name}/f.json").count(6)
        13
        >>> folder.cleanup()
        """
        write_atomically(Path(path), (json.dumps(self.to_json(), indent=1) + "\n").encode())

    def __call__(self, t: int) -> int:
        """Return the count at t ≥ 0, or the quasi-polynomial's value at a negative t.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula()(3000)
        2002001
        """
        return self._series.values([whole_number(t, "t")])[0]

    @property
    def degree(self) -> int:
        """The highest power of t, or -1 if the quasi-polynomial is zero.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).formula().degree
        7
        """
        return self._series.degree

    @property
    def period(self) -> int:
        """The smallest number of constituents that take turns.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula().period
        3
        """
        return self._series.period

    @property
    def valid_from(self) -> int:
        """The first t at which the constituents give the count.

        It is 0 for a closed polytope that t dilates, and 1 for an open or empty one.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula(positive=True).valid_from
        1
        """
        return self._series.valid_from

    @property
    def volume(self) -> Fraction:
        """The leading coefficient of constituent 0: the volume in cells of the lattice.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula().volume
        Fraction(2, 9)
        """
        return self._series.leading_coefficient()

    @property
    def normalized_volume(self) -> Fraction:
        """The volume times the factorial of the degree.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=3).formula().normalized_volume
        Fraction(3, 1)
        """
        return self.volume * math.factorial(max(0, self.degree))

    @property
    def checks(self) -> tuple[str, ...]:
        """A line for each check that the formula passed, and for any that could not be made.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula().checks[0]
        'degree: equals the LP dimension, 2'
        """
        return self._record.checks

    def constituent(self, residue: int) -> Any:
        """Return the polynomial for t ≡ residue modulo the period, as a sympy expression in t.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula().constituent(0)
        2*t**2/9 + 2*t/3 + 1
        """
        return _polynomial(self._series.constituent(whole_number(residue, "the residue")), "t")

    def numerator(self) -> Any:
        """Return the numerator of `series()`, as a sympy expression in x.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=3).formula().numerator()
        x**2 + x + 1
        """
        return _polynomial(self._series.factored[0], "x")

    def series(self) -> Any:
        """Return Σ count(t) x^t, as a sympy expression in x over a product of factors 1 - x^k.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=3).formula().series()
        (x**2 + x + 1)/(1 - x)**5
        """
        from sympy import Mul, Symbol

        factors = ((1 - Symbol("x") ** k) ** -e for k, e in self._series.factored[1])
        return Mul(self.numerator(), *factors)

    def to_json(self) -> dict[str, Any]:
        """Return the data that `save` writes.

        >>> import ipcount
        >>> ipcount.load("semimagic", n=3).formula().to_json()["series"]
        {'numerator': ['1', '1', '1'], 'denominator': [[1, 5]]}
        """
        return self._record.to_json()

    def latex(self) -> str:
        """Return the constituents and the series, for the body of a document that uses amsmath.

        >>> import ipcount
        >>> "tfrac{2}{9} t^{2}" in ipcount.load("magic", n=3).formula().latex()
        True
        """
        return notation.as_latex(self._record)

    def render(self, style: str = "text", residue: int | None = None) -> str:
        """Return what `ipcount formula` prints in the style "text", "json" or "latex".

        With a residue, only the constituent for that class of t is shown.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).formula().render().splitlines()[:3]
        ['magic, n = 3', 'degree: 2', 'period: 3']
        """
        residue = None if residue is None else whole_number(residue, "the residue")
        if style == "json":
            shown = {"constituents": notation.as_json(self._series, residue)}
            return json.dumps(self.to_json() | shown, indent=1)
        if style == "latex":
            return document(notation.as_latex(self._record, residue))
        if style != "text":
            raise InputError(f"the style must be text, json or latex, not {style!r}")
        return notation.as_text(self._record, residue)

    def _repr_latex_(self) -> str:
        rows = r" \\ ".join(notation.latex_rows(self._series))
        return rf"$$\begin{{aligned}} {rows} \end{{aligned}}$$"

    def __str__(self) -> str:
        return notation.as_text(self._record)

    def __repr__(self) -> str:
        name = notation.title(self._record.problem)
        return f"<Formula of {name}: degree {self.degree}, period {self.period}>"

    def __eq__(self, other: object) -> bool:
        """Whether the counts are the same at every t."""
        return isinstance(other, Formula) and self._series == other._series

    def __hash__(self) -> int:
        return hash(tuple(self._series.factored[0]))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_text, (json.dumps(self.to_json()),)


def _from_text(text: str) -> Formula:
    return Formula(parse_record(text, "a pickled formula"))


def _polynomial(coefficients: Iterable[int | Fraction], variable: str) -> Any:
    from sympy import Add, Rational, Symbol

    symbol = Symbol(variable)
    return Add(
        *(Rational(c.numerator, c.denominator) * symbol**k for k, c in enumerate(coefficients))
    )
