"""The command `approximate`."""

from argparse import Namespace
from collections.abc import Iterator

from ipcount.api.approximation import Approximation
from ipcount.cli import INTERRUPTED
from ipcount.cli.common import at_each, meant_t, options_of, problem_of, ranged_name, show
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.numerals import decimal, json_integer
from ipcount.turns import clock

_LEAST_SECONDS = 0.3


def approximate(arguments: Namespace) -> int | None:
    """In text, each line of a range is printed at once, since a later one may never come."""
    name, rows, entries = ranged_name(arguments), [], []
    for single, found in approximations(arguments):
        value = getattr(single, name) if name else meant_t(single)
        if arguments.format == "text":
            print(f"{decimal(value)} {found}" if name else found, flush=True)
        rows.append([decimal(value), str(found)])
        place = {"t": meant_t(single), name or "t": value}
        entries.append(
            {key: json_integer(number) for key, number in place.items()} | found.to_json()
        )
    if arguments.format != "text":
        identity = problem_of(single).describe(**options_of(arguments))
        identity["parameters"].pop(name, None)
        data = {"problem": identity} | ({"estimates": entries} if name else entries[0])
        show(arguments.format, title(identity), [[name or "t", "estimate"], *rows], data)
    return INTERRUPTED if found.stopped == "interrupt" else None


def approximations(arguments: Namespace) -> Iterator[tuple[Namespace, Approximation]]:
    """Yield the arguments and the estimate of each problem. Those of a range share the time."""
    name, started = ranged_name(arguments), clock()
    if name and arguments.checkpoint:
        raise InputError(f"--checkpoint is for one estimate, so it takes no range of -{name}")
    left = len(getattr(arguments, name)) if name else 1
    for single in at_each(arguments, name) if name else [arguments]:
        problem, options = problem_of(single), options_of(single)
        if arguments.max_time:
            share = (arguments.max_time - (clock() - started)) / left
            options["max_time"] = max(share, _LEAST_SECONDS)
        found = problem.approximate(
            single.t, arguments.error, arguments.seed, method=arguments.method, **options
        )
        yield single, found
        if found.stopped == "interrupt":
            return
        left -= 1
