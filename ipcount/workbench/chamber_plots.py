"""Draws the chambers of a formula in two symbols."""

import itertools
from collections.abc import Sequence
from fractions import Fraction

from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipcount.api.piecewise import PiecewiseFormula
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.symbols.atlas import Atlas
from ipcount.symbols.cells import opposite
from ipcount.symbols.record import atlas_of

Corner = tuple[Fraction, Fraction]
_LEAST_SIDE, _LARGEST = 20, 10**300


def chambers(formula: PiecewiseFormula, side: int | None) -> Figure:
    """Number the chambers as the formula's text does. Both axes run from 0 to `side`."""
    if len(formula.symbols) != 2:
        raise InputError(f"a plot of chambers needs two symbols, not {', '.join(formula.symbols)}")
    atlas = atlas_of(formula.to_json())[0]
    equations = [wall for form in atlas.lattice.equations for wall in (form, opposite(form))]
    regions = [
        (number, [*equations, *(tuple(wall[j] for j in order) for wall in walls)])
        for number, (chart, orders) in enumerate(zip(atlas.charts, atlas.images, strict=True))
        for order, walls in itertools.product(orders, chart.regions)
    ]
    if (side := side or _side(atlas)) > _LARGEST:
        raise InputError("the values are too large to draw")
    figure = Figure(figsize=(6.5, 6.5), layout="constrained")
    axes = figure.subplots()
    for number, walls in regions:
        if corners := [tuple(map(float, corner)) for corner in _polygon(walls, side)]:
            colour, (x, y) = colormaps["Set3"](number % 12), zip(*corners, strict=True)
            axes.fill(x, y, facecolor=colour, edgecolor="0.3", linewidth=0.8)
            if len(set(corners)) < 3:  # a segment or a point
                axes.plot(x, y, "o-", color="0.2", markersize=3, linewidth=1.5)
            axes.text(sum(x) / len(x), sum(y) / len(y), str(number + 1), ha="center", va="center")
    axes.set(
        xlim=(0, side),
        ylim=(0, side),
        aspect="equal",
        xlabel=formula.symbols[0],
        ylabel=formula.symbols[1],
    )
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    axes.set_title(f"{title(atlas.problem)}: chambers", parse_math=False)
    return figure


def _side(atlas: Atlas) -> int:
    """Return a size at which the walls have left their constants behind."""
    walls = (wall for chart in atlas.charts for region in chart.regions for wall in region)
    reaches = (
        abs(wall[0]) // min(abs(a) for a in wall[1:] if a) for wall in walls if any(wall[1:])
    )
    return max(_LEAST_SIDE, 3 * max(reaches, default=0))


def _polygon(walls: Sequence[Sequence[int]], side: int) -> list[Corner]:
    """Cut a square down by each wall in turn."""
    corners = [
        (Fraction(side * x), Fraction(side * y)) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    for c, a, b in walls:
        kept = []
        for (x, y), (u, v) in itertools.pairwise([*corners, *corners[:1]]):
            here, there = c + a * x + b * y, c + a * u + b * v
            kept += [(x, y)] if here >= 0 else []
            if here * there < 0:
                share = here / (here - there)
                kept.append((x + share * (u - x), y + share * (v - y)))
        corners = kept
    return corners
