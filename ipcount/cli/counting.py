"""The commands `count` and `formula`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import ipcount
from ipcount.cli.advice import with_advice
from ipcount.cli.common import (
    at_each,
    check_output,
    meant_t,
    options_of,
    problem_of,
    ranged_name,
    show,
)
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.notes import warn
from ipcount.numerals import decimal, json_integer


def count(arguments: Namespace) -> None:
    """In text, each line of a range is printed at once, since a later one may never come."""
    name, ranges = ranged_name(arguments) or "t", bool(ranged_name(arguments))
    if name != "t" and arguments.checkpoint:
        raise InputError(f"--checkpoint is for one problem, so it takes no range of -{name}")
    rows, entries = [], []
    for single in [arguments] if name == "t" else at_each(arguments, name):
        with with_advice(single):
            for t, entry in _counted(single):
                value = t if name == "t" else getattr(single, name)
                if arguments.format == "text":
                    print(
                        f"{decimal(value)} {entry['count']}" if ranges else entry["count"],
                        flush=True,
                    )
                else:
                    rows.append([decimal(value), entry["count"]])
                    entries.append(entry if name == "t" else {name: value} | entry)
    if arguments.format != "text":
        identity = problem_of(single).describe(**options_of(arguments))
        if name != "t":
            del identity["parameters"][name]
        data = {"problem": identity} | ({"counts": entries} if ranges else entries[0])
        show(arguments.format, title(identity), [[name, "count"], *rows], data)


def formula(arguments: Namespace) -> None:
    if arguments.output:
        check_output(arguments.output, arguments)
    if arguments.t is not None:
        arguments.at = [("t", arguments.t), *(arguments.at or ())]
    result = problem_of(arguments).formula(**options_of(arguments))
    try:
        if arguments.output:
            result.save(arguments.output)
    finally:  # a result that cannot be saved is still shown
        periodic = isinstance(result, ipcount.Formula)
        print(result.render(arguments.format, *([arguments.residue] if periodic else [])))
    if arguments.residue is not None and not periodic:
        warn("--residue is for a formula in t alone, and is passed over")


def _counted(arguments: Namespace) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each t of one problem with its result, as JSON data."""
    problem, options, t = problem_of(arguments), options_of(arguments), arguments.t
    if isinstance(t, range):
        pairs = problem.iter_counts(t, **options)
    else:
        number = problem.count(t, **options)
        pairs = iter([(meant_t(arguments), number)])
    for t, number in pairs:
        entry = {"t": json_integer(t), "count": decimal(number)}
        if problem.has_objective and arguments.objective == "optimal":
            best = problem.optimum(t, **options)
            yield t, entry | {"optimum": None if best is None else decimal(best)}
        else:
            yield t, entry
