"""The commands that print squares: `solutions`, `sample` and `basis`."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from itertools import groupby, islice
from typing import Any

from ipcount.api.grids import grids
from ipcount.cli.common import identity_of, options_of, print_with_list, problem_of, show
from ipcount.ehrhart.notation import title
from ipcount.formats import latex
from ipcount.notes import note
from ipcount.numerals import decimal, json_value


def solutions(arguments: Namespace) -> None:
    found = problem_of(arguments).solutions(arguments.t, **options_of(arguments))
    limit = None if arguments.limit is None else min(arguments.limit, sys.maxsize)
    _print_all(islice(found, limit), arguments.format)


def sample(arguments: Namespace) -> None:
    problem, options = problem_of(arguments), options_of(arguments)
    options |= {"seed": arguments.seed, "approximate": arguments.approximate}
    drawn = problem.sample(arguments.t, arguments.size, **options)
    if arguments.approximate:
        note("these are true solutions, drawn by annealing, and so only nearly uniformly")
    _print_all(drawn, arguments.format)


def basis(arguments: Namespace) -> None:
    problem = problem_of(arguments)
    found, identity = problem.hilbert_basis(**options_of(arguments)), identity_of(problem)
    degrees = {decimal(t): size for t, size in found.by_degree.items()}
    data = {"problem": identity, "size": found.size, "by_degree": degrees, "checks": found.checks}
    rows = [["size", str(found.size)], *([f"  with t = {t}", str(n)] for t, n in degrees.items())]
    if arguments.up_to_symmetry:
        data["orbit_count"] = found.orbit_count
        rows.append(["orbits", str(found.orbit_count)])
    elements = found.elements(arguments.up_to_symmetry) if arguments.list else iter(())
    if arguments.format == "json" and arguments.list:
        print_with_list(data, "elements", (json_value(array) for _, array in elements))
    elif arguments.format == "latex":
        table = latex.table(title(identity), [["property", "value"], *rows])
        arrays = (_latex_array(array) for _, array in elements)
        print(latex.document("\n\\par\\medskip\n".join([table, *arrays])))
    else:
        lines = [
            title(identity),
            *map(": ".join, rows),
            "checks:",
            *(f"  {c}" for c in found.checks),
        ]
        show(arguments.format, "", [], data, "\n".join(lines))
        for t, group in groupby(elements, key=lambda pair: pair[0]):
            print(f"\nt = {decimal(t)}:")
            _print_all((array for _, array in group), "text")


def _print_all(arrays: Iterable[list[Any]], style: str) -> None:
    if style == "latex":
        print(latex.document("\n\\par\\medskip\n".join(map(_latex_array, arrays))))
        return
    for index, array in enumerate(arrays):
        if style != "text":
            print(json.dumps(json_value(array)))
            continue
        layers = list(grids(array))
        width = max((len(entry) for grid in layers for row in grid for entry in row), default=0)
        blocks = [
            [" ".join(entry.rjust(width) for entry in row) for row in grid] for grid in layers
        ]
        if index and len(blocks[0]) > 1:
            print()
        print("\n".join(" | ".join(rows) for rows in zip(*blocks, strict=True)))


def _latex_array(array: list[Any]) -> str:
    return " ".join(map(latex.matrix, grids(array)))
