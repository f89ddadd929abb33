"""Draws a formula: its counts by residue class, and their periodic part."""

import io
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipcount.api.formula import Formula
from ipcount.ehrhart.notation import title
from ipcount.ehrhart.record import series_of
from ipcount.ehrhart.series import Series
from ipcount.errors import InputError
from ipcount.numerals import brief

_MAX_CLASSES = 10
_MAX_POINTS = 10_000
_LARGEST = 10**300


def formula_figure(formula: Formula, ts: range | None) -> Figure:
    series = series_of(saved := formula.to_json())
    ts = ts or range(_last_t(series) + 1)
    if len(ts) > _MAX_POINTS:
        raise InputError(f"a plot takes at most {_MAX_POINTS:,} values of t")
    counts, mean = series.values(ts), series.polynomial_part()
    if max(*counts, ts[-1]) > _LARGEST:
        raise InputError("the counts are too large to draw; choose a smaller range of t")
    periodic = [
        count - sum(c * t**k for k, c in enumerate(mean))
        for t, count in zip(ts, counts, strict=True)
    ]
    modulus = _modulus(series)
    figure = Figure(figsize=(10, 4), layout="constrained")
    facts = f"degree {formula.degree}, period {brief(formula.period)}"
    heading = f"{title(saved['problem'])}: {facts}"
    figure.suptitle(heading, parse_math=False)
    left, right = figure.subplots(1, 2)
    _by_class(left, ts, counts, modulus, "Counts")
    _by_class(right, ts, periodic, modulus, "Periodic part: the count less the mean constituent")
    right.axhline(0, color="0.5", linewidth=0.8, zorder=0)
    if modulus > 1:
        figure.legend(*left.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def rendered(figure: Figure, style: str) -> bytes:
    """Return the bytes of a "png" or "svg" file."""
    picture = io.BytesIO()
    figure.savefig(
        picture, format=style, dpi=110, metadata={"Date": None} if style == "svg" else None
    )
    return picture.getvalue()


def _last_t(series: Series) -> int:
    """Some periods past the first solution, and past the start of the quasi-polynomial."""
    first = series.first_nonzero
    start = max(first, series.valid_from)
    return min(min(60, max(24, 4 * series.period)) + start * (start > 4), _MAX_POINTS - 1)


def _modulus(series: Series) -> int:
    """The period, or else the divisor of it that explains the largest swings in few colours."""
    poles, modulus = series.poles, 1
    for k in sorted(poles, key=lambda k: (-poles[k], k)):
        if math.lcm(modulus, k) <= _MAX_CLASSES:
            modulus = math.lcm(modulus, k)
    return modulus


def _by_class(
    axes: Any, ts: range, values: Sequence[int | Fraction], modulus: int, name: str
) -> None:
    for residue in range(modulus):
        points = [
            (float(t), float(v)) for t, v in zip(ts, values, strict=True) if t % modulus == residue
        ]
        if points:
            style = {"color": colormaps["tab10"](residue), "markersize": 3.5, "linewidth": 0.8}
            axes.plot(
                *zip(*points, strict=True), "o-", label=f"t ≡ {residue} mod {modulus}", **style
            )
    if any(not -(10**5) < value < 10**5 for value in values):
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.get_major_locator().set_params(numticks=9)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(title=name, xlabel="t")
    axes.title.set_size(10)
    axes.spines[["top", "right"]].set_visible(False)
