"""The checks that a formula must pass. Each returns a line saying what it checked, or raises."""

from collections.abc import Iterable, Mapping, Sequence

from ipcount.ehrhart.series import Series
from ipcount.errors import CheckError
from ipcount.numerals import brief, listing

_MISSING = "not checked by another engine"


def missing(what: str) -> str:
    """Return the line which admits that no other engine could confirm something in time."""
    return f"{_MISSING}: {what}"


def is_missing(line: str) -> bool:
    return line.startswith(_MISSING)


def missing_among(terms: Iterable[Sequence[str]]) -> list[str]:
    """Return the line for a sum of formulas with these checks, if it needs one."""
    unchecked = sum(any(map(is_missing, lines)) for lines in terms)
    return [missing(f"the formulas for {unchecked} of those terms")] if unchecked else []


def check_series(series: Series, engine: str, found: Series) -> str:
    if series != found:
        raise CheckError(f"series: {engine} finds another")
    return f"series: equal to that of {engine}"


def check_degree(series: Series, dimension: int, exact: bool = True) -> str:
    if not exact and series.degree < dimension:
        return f"degree: below the LP dimension, {dimension}, as constants can leave a piece empty"
    if series.degree != dimension:
        raise CheckError(
            f"degree: the formula has {series.degree}, but the LP dimension is {dimension}"
        )
    return f"degree: equals the LP dimension, {dimension}"


def check_integrality(series: Series, closed: bool) -> str:
    """Values must be numbers of points: whole and nonnegative, and no more inside than in all.

    A Series has integer values by construction. What can fail on the way there is the lift of
    residues (kernels/primes.py) and the mean in Burnside's lemma (Series.combination).
    """
    length = 2 * max(series.numerator.degree(), series.denominator.degree()) + 2
    counts = series.expansion(length)
    inside = series.reflected.expansion(length) if closed else [0] * length
    for t, (count, interior) in enumerate(zip(counts, inside, strict=True)):
        if not 0 <= (-1) ** (series.degree % 2) * interior <= count:
            raise CheckError(f"integrality: the values at ±{t} are not numbers of lattice points")
    return f"integrality: nonnegative integers at t = 0..{length - 1}"


def check_reciprocity(series: Series, shift: int) -> str:
    """That f(-shift - t) = ±f(t) and f(-1) = ... = f(1 - shift) = 0, as one identity of series."""
    sign = (-1) ** (series.degree % 2)
    if series.reflected.numerator != sign * series.numerator.left_shift(shift):
        raise CheckError(f"reciprocity: f(-{shift}-t) is not ±f(t)")
    zeros = f", with zeros at t = {listing(range(1 - shift, 0))}" if shift > 1 else ""
    return f"reciprocity: f(-{shift}-t) = {'-' if sign < 0 else ''}f(t){zeros}"


def check_counts(series: Series, engine: str, counts: Mapping[int, int]) -> str:
    _compare(series, 1, engine, counts, "counts")
    return f"counts: equal to {engine} at t = {listing(sorted(counts))}"


def check_interior_counts(series: Series, engine: str, counts: Mapping[int, int]) -> str:
    _compare(series.reflected, (-1) ** (series.degree % 2), engine, counts, "reciprocity")
    return (
        f"reciprocity: f(-t) matches the interior counts of {engine} at t = {listing(list(counts))}"
    )


def _compare(series: Series, sign: int, engine: str, counts: Mapping[int, int], check: str) -> None:
    for (t, count), value in zip(counts.items(), series.coefficients(list(counts)), strict=True):
        if sign * value != count:
            raise CheckError(
                f"{check}: at t = {t} the formula gives {brief(sign * value)}, "
                f"and {engine} counts {brief(count)}"
            )
