"""A formula with its history, and its JSON form. docs/stored-files.md gives the format."""

import json
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, TypeVar

from ipcount.ehrhart.series import Series
from ipcount.errors import InputError
from ipcount.limits import MAX_DIGITS, MAX_SERIES_DEGREE
from ipcount.numerals import decimal, integer, json_integer
from ipcount.version import __version__

Saved = TypeVar("Saved")
FORMAT_VERSION = 1
CONSTANT = "constant: no constraint depends on t"  # a line of the checks
_FIRST_COUNTS = 10


@dataclass(frozen=True)
class Record:
    series: Series
    problem: Mapping[str, Any] = field(default_factory=dict)
    engine: str = ""
    checks: tuple[str, ...] = ()
    version: str = __version__
    integral: Fraction | None = None  # of the weight, if there is one and t dilates one polytope

    @property
    def is_constant(self) -> bool:
        """Whether the model does not use t."""
        return any(line.startswith(CONSTANT) for line in self.checks)

    def to_json(self) -> dict[str, Any]:
        numerator, factors = self.series.factored
        return {
            "format_version": FORMAT_VERSION,
            "ipcount_version": self.version,
            "problem": dict(self.problem),
            **_derived(self.series),
            "series": {
                "numerator": list(map(decimal, numerator)),
                "denominator": list(map(list, factors)),
            },
            "engine": self.engine,
            "checks": list(self.checks),
        } | ({} if self.integral is None else {"integral": decimal(self.integral)})


def _derived(series: Series) -> dict[str, Any]:
    """What follows from the series. Loading recomputes it, which shows damage to either."""
    volume = series.leading_coefficient()
    return {
        "degree": series.degree,
        "period": json_integer(series.period),
        "valid_from": series.valid_from,
        "volume": decimal(volume),
        "normalized_volume": decimal(volume * math.factorial(max(0, series.degree))),
        "first_counts": list(map(decimal, series.expansion(_FIRST_COUNTS))),
    }


def parse_record(text: str, place: str) -> Record:
    return parse_saved(text, place, record_of)


def parse_saved(text: str, place: str, read: Callable[[dict[str, Any]], Saved]) -> Saved:
    """Read a saved formula of any kind. Lines above its opening brace are a comment."""
    lines = text.split("\n")
    start = next((k for k, line in enumerate(lines) if line.lstrip().startswith("{")), 0)
    try:
        data = json.loads("\n" * start + "\n".join(lines[start:]), object_pairs_hook=_lowercased)
        if not isinstance(data, dict) or "format_version" not in data:
            raise InputError("not a saved formula: it has no format_version")
        return read(data)
    except json.JSONDecodeError as error:
        raise InputError(f"{place}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (InputError, ValueError, RecursionError) as error:
        raise InputError(f"{place}: {error}") from None


def _lowercased(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """The format's own keys are read in any case; a model's parameter names keep theirs."""
    if len(dict(pairs)) < len(pairs):
        raise InputError("a key stands twice in one object")
    known = {"format_version", "numerator", "model"} & {key.lower() for key, _ in pairs}
    return {key.lower() if known else key: value for key, value in pairs}


def require_version(data: dict[str, Any], version: int) -> None:
    if integer_of(data["format_version"], "format_version") != version:
        raise InputError(
            f"format version {data['format_version']}, and this release reads only "
            f"{version}. A later ipcount may read it"
        )


def record_of(data: dict[str, Any]) -> Record:
    if "symbols" in data:
        raise InputError("this is a formula in symbols, which `PiecewiseFormula.load` reads")
    require_version(data, FORMAT_VERSION)
    series = series_of(data)
    for key, value in _derived(series).items():
        if key in data and _as_text(data[key]) != _as_text(value):
            raise InputError(f"`{key}` does not match the series, so the file is damaged")
    return Record(
        series,
        field_of(data, "problem", dict, {}),
        field_of(data, "engine", str, ""),
        tuple(map(str, field_of(data, "checks", list, []))),
        field_of(data, "ipcount_version", str, ""),
        _fraction_of(data["integral"]) if "integral" in data else None,
    )


def _fraction_of(value: Any) -> Fraction:
    above, _, below = str(value).partition("/")
    if not (divisor := integer_of(below or 1, "integral")):
        raise InputError("`integral` has the denominator 0")
    return Fraction(integer_of(above, "integral"), divisor)


def series_of(saved: dict[str, Any]) -> Series:
    """Return the series in the data of a saved formula."""
    data = field_of(saved, "series", dict)
    numerator, factors = field_of(data, "numerator", list), []
    for pair in field_of(data, "denominator", list):
        if not isinstance(pair, list) or len(pair) != 2:
            raise InputError(f"the denominator has {str(pair)[:40]} where a pair [k, e] belongs")
        factors.append((integer_of(pair[0], "denominator"), integer_of(pair[1], "denominator")))
    if any(k < 1 or exponent < 0 for k, exponent in factors):
        raise InputError("a factor [k, e] of the denominator needs k ≥ 1 and e ≥ 0")
    # Factors 1 - x^k repeat cyclotomic ones, so they can be some times longer than lowest terms.
    size = max(len(numerator), sum(k * max(1, exponent) for k, exponent in factors))
    if size > 8 * MAX_SERIES_DEGREE or sum(exponent for _, exponent in factors) > 5000:
        raise InputError(f"the series is past the limit of {MAX_SERIES_DEGREE:,} coefficients")
    return Series.from_factors((integer_of(c, "numerator") for c in numerator), factors)


def field_of(data: dict[str, Any], key: str, kind: type, default: Any = None) -> Any:
    value = data.get(key, default)
    if not isinstance(value, kind):
        wanted = "an object" if kind is dict else "a list" if kind is list else "a string"
        raise InputError(f"`{key}` must be {wanted}" if key in data else f"`{key}` is missing")
    return value


def integer_of(value: Any, key: str) -> int:
    try:
        if type(value) in (int, str) and len(str(value)) <= MAX_DIGITS:
            return integer(str(value).strip())
    except ValueError:
        pass
    raise InputError(f"`{key}` has {json.dumps(value)[:40]} where an integer belongs")


def _as_text(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)
