"""Draws estimates against the order, with their intervals."""

from collections.abc import Mapping

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ipcount.api.approximation import Approximation
from ipcount.errors import InputError

_STYLES = {"exact": ("s", "C2"), "estimate": ("o", "C0"), "lower bound": ("^", "C1")}


def against_order(found: Mapping[int, Approximation], name: str, heading: str) -> Figure:
    """An interval is too short to see beside the growth, so it has a panel of its own."""
    figure = Figure(figsize=(10, 4), layout="constrained")
    figure.suptitle(heading, parse_math=False)
    counts, errors = figure.subplots(1, 2, sharex=True)
    if not (drawn := {n: own for n, own in found.items() if own.low}):
        raise InputError("no solution was met at any order, so there is nothing to draw")
    for kind, (marker, colour) in _STYLES.items():
        points = {n: own.estimate or own.low for n, own in drawn.items() if _kind(own) == kind}
        if logs := [float(value.log10()) for value in points.values() if value]:
            counts.plot(list(points), logs, marker, color=colour, label=kind)
    for n, own in drawn.items():
        if own.estimate and own.low and own.high:
            sides = [[100 * abs(float(end / own.estimate) - 1)] for end in (own.low, own.high)]
            marker, colour = _STYLES[_kind(own)]
            errors.errorbar(n, 0, sides, marker=marker, color=colour, capsize=4)
    counts.set(xlabel=name, ylabel="log10 of the count")
    errors.set(xlabel=name, ylabel="95% interval, in % of the estimate")
    counts.legend(frameon=False)
    for axes in (counts, errors):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def _kind(found: Approximation) -> str:
    return "exact" if found.exact else "estimate" if found.estimate else "lower bound"
