"""The commands `distribution` and `marginals`."""

from argparse import Namespace
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ipcount.cli.common import meant_t, options_of, problem_of, show
from ipcount.ehrhart.notation import title
from ipcount.notes import note, printable
from ipcount.numerals import decimal, json_integer


def distribution(arguments: Namespace) -> None:
    found = problem_of(arguments).distribution(arguments.of, arguments.t, **options_of(arguments))
    total, moments = sum(found.values()), dict[str, Any](mean=None, variance=None)
    if total:
        mean = Fraction(sum(value * count for value, count in found.items()), total)
        variance = Fraction(sum(v * v * count for v, count in found.items()), total) - mean**2
        moments = {"mean": decimal(mean), "variance": decimal(variance)}
        note(f"mean: {moments['mean']}, variance: {moments['variance']}")
    else:
        note("the count is 0, so there is no mean")
    rows = list(map(list, _as_text(found).items()))
    data = {"of": arguments.of, "count": decimal(total), "distribution": _as_text(found), **moments}
    _show(arguments, [["value", "count"], *rows], data)


def marginals(arguments: Namespace) -> None:
    found = problem_of(arguments).marginals(arguments.t, **options_of(arguments))
    data = {name: _as_text(tally) for name, tally in found.items()}
    rows = [[name, *pair] for name, tally in data.items() for pair in tally.items()]
    _show(arguments, [["variable", "value", "count"], *rows], {"marginals": data})


def _as_text(tally: Mapping[int, int]) -> dict[str, str]:
    return {decimal(value): decimal(count) for value, count in tally.items()}


def _show(arguments: Namespace, rows: list[list[str]], data: dict[str, Any]) -> None:
    problem = problem_of(arguments)
    identity = problem.describe(**options_of(arguments))
    text = "\n".join(printable(" ".join(row)) for row in rows[1:])
    if text or arguments.format != "text":
        data = {"problem": identity, "t": json_integer(meant_t(arguments))} | data
        show(arguments.format, title(identity), rows, data, text)
