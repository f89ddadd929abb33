"""The public types of a formula in several symbols."""

import functools
import json
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ipcount.api.options import natural_number
from ipcount.ehrhart.notation import title
from ipcount.ehrhart.record import parse_saved
from ipcount.errors import InputError, TooLargeError
from ipcount.formats.latex import document
from ipcount.formats.text import read_text, write_atomically
from ipcount.geometry.vectors import Vector, dot
from ipcount.limits import MAX_FILE_BYTES
from ipcount.numerals import byte_size
from ipcount.symbols import notation, record
from ipcount.symbols.atlas import Atlas, Chart
from ipcount.symbols.series import Denominator, fraction_of


class Chamber:
    """A region of the symbols' values, with the one quasi-polynomial that holds on it.

    >>> import ipcount
    >>> ipcount.load("capped", n=3).formula().chambers[1]
    <Chamber 3 b >= 2 t>
    """

    def __init__(self, atlas: Atlas, chart: Chart, order: Sequence[int]) -> None:
        self._atlas, self._chart = atlas, chart
        self._names = [atlas.symbols[j - 1] for j in order[1:]]

    @property
    def condition(self) -> Any:
        """The region, as a sympy condition on the symbols.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().chambers[1].condition.subs({"t": 3, "b": 2})
        True
        """
        return self._expressions[0]

    @property
    def expression(self) -> Any:
        """The count in the region, as a sympy expression in the symbols.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().chambers[1].expression.subs({"t": 3, "b": 2})
        5
        """
        return self._expressions[1]

    def contains(self, /, **values: int) -> bool:
        """Say whether these values of the symbols are in the region. Neighbours can share walls.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().chambers[1].contains(t=3, b=1)
        False
        """
        point = _point(values, self._names)
        return self._atlas.lattice.coordinates(point) is not None and any(
            all(dot(wall, point) >= 0 for wall in walls) for walls in self._chart.regions
        )

    def __repr__(self) -> str:
        writer = notation.Writer(self._names)
        regions = (
            ", ".join(writer.conditions(walls)) or "all values" for walls in self._chart.regions
        )
        return f"<Chamber {' or '.join(regions)}>"

    @functools.cached_property
    def _expressions(self) -> tuple[Any, Any]:
        return notation.as_sympy(self._chart, self._atlas, self._names)


class PiecewiseFormula:
    """A formula in several symbols, which has a quasi-polynomial on each chamber.

    `Problem.formula` makes one for a model with symbols.

    >>> import ipcount
    >>> ipcount.load("capped", n=3).formula()
    <PiecewiseFormula of capped, n = 3, family = magic: in t, b, with 2 chambers>
    """

    def __init__(self, atlas: Atlas, denominator: Callable[[], Denominator | None]) -> None:
        self._atlas, self._denominator = atlas, functools.cache(denominator)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "PiecewiseFormula":
        """Read a saved formula in symbols. No code in the file is run.

        >>> import ipcount
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> ipcount.load("capped", n=3).formula().save(f"{folder.name}/f.json")
        >>> ipcount.PiecewiseFormula.load(f"{folder.name}/f.json")(t=3, b=1)
        1
        >>> folder.cleanup()
        """
        return parse_saved(read_text(Path(path)), str(path), from_json)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the formula as JSON. The file is replaced whole or not at all.

        >>> import ipcount
        >>> import tempfile
        >>> folder = tempfile.TemporaryDirectory()
        >>> ipcount.load("capped", n=3).formula().save(f"{folder.name}/f.json")
        >>> ipcount.load(f"{folder.name}/f.json").count(3, at={"b": 1})
        1
        >>> folder.cleanup()
        """
        if len(text := self.render("json").encode()) >= MAX_FILE_BYTES:
            raise TooLargeError(
                f"the file would be over {byte_size(MAX_FILE_BYTES)}, and could not be read"
            )
        write_atomically(Path(path), text + b"\n")

    def __call__(self, /, **values: int) -> int:
        """Return the count at these values of the symbols, which may be of any size.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula()(t=300, b=140)
        3281
        """
        if (value := self._atlas.value(_point(values, self.symbols))) is None:
            raise InputError("the formula is that of one chamber, and these values are outside it")
        return value

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names of the symbols, with t first if the model uses it.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().symbols
        ('t', 'b')
        """
        return tuple(self._atlas.symbols)

    @property
    def degree(self) -> int:
        """The highest total degree in any chamber, or -1 if the count is always 0.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().degree
        2
        """
        return self._atlas.degree

    @functools.cached_property
    def chambers(self) -> list[Chamber]:
        """All chambers. Outside them the count is 0, unless only one was asked for.

        >>> import ipcount
        >>> len(ipcount.load("capped", n=3).formula().chambers)
        2
        """
        pairs = zip(self._atlas.charts, self._atlas.images, strict=True)
        return [Chamber(self._atlas, chart, order) for chart, orders in pairs for order in orders]

    @property
    def checks(self) -> tuple[str, ...]:
        """A line for each check that the formula passed.

        >>> import ipcount
        >>> bool(ipcount.load("capped", n=3).formula().checks)
        True
        """
        return self._atlas.checks

    def expression(self) -> Any:
        """Return the whole formula as a sympy `Piecewise`, which suits one of few chambers.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().expression().subs({"t": 300, "b": 140})
        3281
        """
        from sympy import Piecewise

        cases = [(chamber.expression, chamber.condition) for chamber in self.chambers]
        return Piecewise(*cases, *[(0, True)] * (not self._atlas.partial), evaluate=False)

    def series(self) -> Any:
        """Return Σ count · x_a^a · x_b^b as a sympy fraction, if the symbols are a and b.

        >>> import ipcount
        >>> sorted(map(str, ipcount.load("capped", n=3).formula().series().free_symbols))
        ['x_b', 'x_t']
        """
        from sympy import Mul, Poly, Symbol

        if self._atlas.partial:
            raise InputError("the generating function needs every chamber, so leave out --at")
        numerator, factors = fraction_of(self._atlas, self._denominator())
        x = [Symbol(f"x_{name}") for name in self.symbols]
        terms = {tuple(map(int, k)): int(a) for k, a in numerator.terms()}
        below = ((1 - Mul(*map(pow, x, k))) ** -e for k, e in factors.items())
        return Mul(Poly.from_dict(terms, *x).as_expr() if terms else 0, *below)

    def to_json(self) -> dict[str, Any]:
        """Return the data that `save` writes.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().to_json()["symbols"]
        ['t', 'b']
        """
        return record.as_json(self._atlas, self._denominator())

    def latex(self) -> str:
        """Return the chambers and their formulas, for the body of a document that uses amsmath.

        >>> import ipcount
        >>> "t^{2}" in ipcount.load("capped", n=3).formula().latex()
        True
        """
        return notation.as_latex(self._atlas)

    def render(self, style: str = "text") -> str:
        """Return what `ipcount formula` prints in the style "text", "json" or "latex".

        >>> import ipcount
        >>> ipcount.load("capped", n=3).formula().render().splitlines()[1:4]
        ['symbols: t, b', 'degree: 2', 'chambers: 2']
        """
        if style not in ("text", "json", "latex"):
            raise InputError(f"the style must be text, json or latex, not {style!r}")
        if style == "json":
            lines = (f" {json.dumps(k)}: {_spread(v)}" for k, v in self.to_json().items())
            return "{\n" + ",\n".join(lines) + "\n}"
        return str(self) if style == "text" else document(self.latex())

    def _repr_markdown_(self) -> str:
        return notation.as_markdown(self._atlas)

    def __str__(self) -> str:
        return notation.as_text(self._atlas)

    def __repr__(self) -> str:
        name, symbols = title(self._atlas.problem), ", ".join(self.symbols)
        return f"<PiecewiseFormula of {name}: in {symbols}, with {len(self.chambers):,} chambers>"

    def __reduce__(self) -> tuple[Any, ...]:
        return from_json, (self.to_json(),)


def from_json(data: dict[str, Any]) -> PiecewiseFormula:
    if "kind" not in data and "symbols" not in data:
        raise InputError("this is a formula in t alone, which `Formula.load` reads")
    if str(data.get("kind")).strip().lower() != record.KIND:
        raise InputError(f"`kind` must be {record.KIND}, not {data.get('kind')!r:.40}")
    atlas, denominator = record.atlas_of(data)
    return PiecewiseFormula(atlas, lambda: denominator)


def _spread(value: Any) -> str:
    """Write each chamber on a line of its own."""
    if value and isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + ",\n".join(f"  {json.dumps(entry)}" for entry in value) + "\n ]"
    return json.dumps(value)


def _point(values: dict[str, int], names: Sequence[str]) -> Vector:
    for name in sorted(values.keys() - set(names)):
        raise InputError(f"there is no symbol {name}. The symbols are {', '.join(names)}")
    if missing := [name for name in names if name not in values]:
        raise InputError(f"the formula needs a value of {', '.join(missing)}")
    return (1, *(natural_number(values[name], name) for name in names))
