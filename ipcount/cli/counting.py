"""The commands `count` and `formula`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import ipcount
from ipcount.cli.advice import with_advice
from ipcount.cli.common import check_output, identity_of, options_of, problem_of, show
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.notes import warn
from ipcount.numerals import byte_size, decimal, json_integer, rough_duration


def count(arguments: Namespace) -> None:
    """In text, each line of a range is printed at once, since a later one may never come."""
    ranges = [name for name in "ndt" if isinstance(getattr(arguments, name), range)]
    if len(ranges) > 1:
        raise InputError(f"give one range at a time, not both -{ranges[0]} and -{ranges[1]}")
    name = ranges[0] if ranges else "t"
    for option in ("checkpoint", "estimate"):
        if name != "t" and getattr(arguments, option):
            raise InputError(f"--{option} is for one problem, so it takes no range of -{name}")
    if arguments.estimate:
        with with_advice(arguments, counting=True):
            return _show_plan(arguments, t=arguments.t)
    rows, entries = [], []
    for single in [arguments] if name == "t" else _at_each(arguments, name):
        with with_advice(single, counting=True):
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
        if not problem_of(arguments).symbols:
            raise InputError("a formula leaves t open. `count` takes -t")
        arguments.at = [("t", arguments.t), *(arguments.at or ())]
    with with_advice(arguments, counting=False):
        if arguments.estimate:
            return _show_plan(arguments, formula=True)
        result = problem_of(arguments).formula(**options_of(arguments))
    try:
        if arguments.output:
            result.save(arguments.output)
    finally:  # a result that cannot be saved is still shown
        periodic = isinstance(result, ipcount.Formula)
        print(result.render(arguments.format, *([arguments.residue] if periodic else [])))
    if arguments.residue is not None and not periodic:
        warn("--residue is for a formula in t alone, and is passed over")


def _at_each(arguments: Namespace, name: str) -> Iterator[Namespace]:
    return (Namespace(**vars(arguments) | {name: value}) for value in getattr(arguments, name))


def _counted(arguments: Namespace) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each t of one problem with its result, as JSON data."""
    problem, options, t = problem_of(arguments), options_of(arguments), arguments.t
    if isinstance(t, range):
        pairs = problem.iter_counts(t, **options)
    else:
        number = problem.count(t, **options)
        pairs = iter([(problem.default_t or 0 if t is None else t, number)])
    for t, number in pairs:
        entry = {"t": json_integer(t), "count": decimal(number)}
        if problem.has_objective and arguments.objective == "optimal":
            best = problem.optimum(t, **options)
            yield t, entry | {"optimum": None if best is None else decimal(best)}
        else:
            yield t, entry


def _show_plan(arguments: Namespace, **question: Any) -> None:
    problem = problem_of(arguments)
    data = {"problem": identity_of(problem)} | problem.plan(**question, **options_of(arguments))
    rows = list(_rows(data["plan"], "")) if data["estimates"] else []
    text = None if rows else "no engine is needed: the answer is immediate"
    show(arguments.format, title(data["problem"]), [["plan", "time", "memory"], *rows], data, text)


def _rows(step: dict[str, Any], indent: str, joint: str = "") -> Iterator[list[str]]:
    """Yield a row for the step, then those of its parts, and then those of its rivals."""
    name, count, parts = step["step"], step["part_count"], step["parts"]
    if count > 1:
        name += f", {count:,} parts" + (", such as" if len(parts) < count else "")
    time = rough_duration(step["seconds"], step["lower_bound"])
    memory = byte_size(max(step["memory"], 1e6))
    if not step["planned"]:
        time, memory = f"{time} to plan", ""
    yield [f"{indent}{joint}{name}", f"{time} (a guess)" if step["guess"] else time, memory]
    for k, part in enumerate(parts if not joint else ()):
        yield from _rows(part if not k else part | {"rivals": []}, f"{indent}  ")
    for rival in step["rivals"]:
        yield from _rows(rival | {"rivals": []}, indent, "or ")
