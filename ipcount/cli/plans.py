"""The option `--estimate`, which prints a command's plan in the place of its result."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from ipcount.cli.common import identity_of, options_of, problems_of, show
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.notes import note
from ipcount.numerals import byte_size, rough_duration


def estimate(arguments: Namespace) -> None:
    """Print the plan. Of a range of n or d, it is that of the last problem."""
    command, t, of = arguments.command, vars(arguments).get("t"), vars(arguments).get("of") or ""
    ranged = [name for name in "nd" if isinstance(getattr(arguments, name), range)]
    for name in ranged:
        setattr(arguments, name, last := getattr(arguments, name)[-1])
        note(f"this is the plan for {name} = {last}, the last of the range")
    if command == "recurrence":
        note("an empirical recurrence needs this count. A proven one needs only smaller ones")
        command = "count"
    elif command == "approximate" or (command == "plot" and ranged):
        command = "approximate"
        t = t[-1] if isinstance(t, range) else t
    elif vars(arguments).get("approximate"):
        command = "approximate sample"
    elif command == "plot":
        command = "distribution" if of else "marginals" if arguments.marginals else "formula"
        t = None if command == "formula" else t
    if command != "count" and isinstance(t, range):
        raise InputError("a distribution or the marginals are drawn at one t, not for a range")
    (problem,) = problems_of(arguments)
    plan = problem.plan(t, command=command, of=of, **options_of(arguments))
    data = {"problem": identity_of(problem)} | plan
    rows = list(_rows(data["plan"], "")) if data["estimates"] else []
    text = None if rows else "no engine is needed: the answer is immediate"
    style = vars(arguments).get("format", "text").removesuffix("l")
    show(style, title(data["problem"]), [["plan", "time", "memory"], *rows], data, text)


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
