"""Draws a distribution as a histogram, and marginals as heat maps over the square."""

import math
import re
from collections.abc import Mapping
from fractions import Fraction

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipcount.errors import InputError
from ipcount.notes import printable

Tally = Mapping[int, int]
_CELL = re.compile(r"(\D*)(\d{1,3})\D+(\d{1,3})\D*")  # a name with a row and a column
_MOST_PANELS = 36
_MOST_BARS = 300  # beyond this, bars are drawn as lines
_LARGEST = 2**50  # of a value, so that floats tell it from its neighbours


def histogram(tally: Tally, statistic: str, heading: str) -> Figure:
    figure = _figure([tally], heading, (7, 4))
    axes, values = figure.subplots(), sorted(tally)
    shares = _shares(tally, values)
    step = math.gcd(*(value - values[0] for value in values)) or 1
    if values[-1] - values[0] <= _MOST_BARS * step:
        axes.bar(values, shares, width=0.85 * step)
    else:
        axes.vlines(values, 0, shares)
    mean = _mean(tally)
    axes.axvline(mean, color="0.2", linestyle="--", linewidth=0.9, label=f"mean ≈ {mean:.6g}")
    axes.legend(frameon=False)
    axes.set_xlabel(printable(statistic)[:80], parse_math=False)
    axes.set_ylabel("share of the solutions")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def heat_maps(marginals: Mapping[str, Tally], heading: str) -> Figure:
    """Draw where each value stands, or each cell's mean if the values are many or only two."""
    cells = _cells(marginals)
    values = sorted({value for tally in (cells or marginals).values() for value in tally})
    if not cells:
        return _by_variable(marginals, values, heading)
    by_value = 2 < len(values) <= _MOST_PANELS
    panels = list(map(str, values)) if by_value else [""]
    columns = math.ceil(math.sqrt(len(panels)))
    rows, side = -(-len(panels) // columns), max(1.6, 5 / columns)
    figure = _figure(list(cells.values()), heading, (side * columns + 1.2, side * rows + 0.4))
    grids = np.full((len(panels), *np.max(list(cells), axis=0) + 1), np.nan)
    for (i, j), tally in cells.items():
        grids[:, i, j] = _shares(tally, values) if by_value else _mean(tally)
    places = figure.subplots(rows, columns, squeeze=False).ravel()
    for axes in places:
        axes.set_axis_off()
    for axes, name, grid in zip(places, panels, grids, strict=False):
        image = axes.imshow(grid, vmin=np.nanmin(grids), vmax=np.nanmax(grids))
        axes.set_title(name, size=9)
    label = "share of the solutions with the value there" if by_value else "mean of the cell"
    figure.colorbar(image, ax=places, label=label, shrink=0.8)
    return figure


def _by_variable(marginals: Mapping[str, Tally], values: list[int], heading: str) -> Figure:
    """Without a square, draw a column for each variable and a row for each value."""
    figure = _figure(list(marginals.values()), heading, (8, 4.5))
    axes, names = figure.subplots(), list(map(printable, marginals))
    shares = np.transpose([_shares(tally, values) for tally in marginals.values()])
    image = axes.imshow(shares, origin="lower", aspect="auto", interpolation="nearest")
    for axis, labels, turn in ((axes.xaxis, names, 90), (axes.yaxis, list(map(str, values)), 0)):
        ticks = range(0, len(labels), -(-len(labels) // 25))
        axis.set_ticks(ticks, [labels[k][:20] for k in ticks], rotation=turn, parse_math=False)
    figure.colorbar(image, ax=axes, label="share of the solutions")
    return figure


def _cells(marginals: Mapping[str, Tally]) -> dict[tuple[int, int], Tally]:
    """Return the tallies of the first array by row and column, if the names show one."""
    found = [
        (match, tally) for name, tally in marginals.items() if (match := _CELL.fullmatch(name))
    ]
    first = [(int(m[2]), int(m[3]), tally) for m, tally in found if m[1] == found[0][0][1]]
    top, left = min((c[0] for c in first), default=0), min((c[1] for c in first), default=0)
    return {(i - top, j - left): tally for i, j, tally in first}


def _figure(tallies: list[Tally], heading: str, size: tuple[float, float]) -> Figure:
    if not tallies or not sum(tallies[0].values()):
        raise InputError("there is no solution to draw")
    if max(abs(value) for tally in tallies for value in tally) > _LARGEST:
        raise InputError("the values are too large to draw")
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(heading, parse_math=False)
    return figure


def _shares(tally: Tally, values: list[int]) -> list[float]:
    total = sum(tally.values())
    return [float(Fraction(tally.get(value, 0), total)) for value in values]


def _mean(tally: Tally) -> float:
    return float(Fraction(sum(v * count for v, count in tally.items()), sum(tally.values())))
