"""What the commands share: from arguments to API calls, and from results to output."""

import itertools
import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

import ipcount
from ipcount.api.options import Options
from ipcount.errors import InputError
from ipcount.formats import latex
from ipcount.formats.text import check_writable
from ipcount.notes import printable
from ipcount.runtime.display import doing
from ipcount.turns import clock_stopped

if TYPE_CHECKING:
    from ipcount.api.problem import Problem


def parameters_of(arguments: Namespace) -> dict[str, Any]:
    pairs = [(name, value) for name in "nd" if (value := getattr(arguments, name)) is not None]
    return _once_each(pairs + arguments.set + [("vrep", True)] * arguments.vrep, "parameter")


def _once_each(pairs: Sequence[tuple[str, Any]], kind: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise InputError(f"the {kind} {name} is given twice")
        found[name] = value
    return found


def load(model: str, parameters: dict[str, Any]) -> "Problem":
    with clock_stopped():  # libraries are imported here
        load_problem = ipcount.load
    # What a model file prints is not a result.
    with redirect_stdout(sys.stderr), doing("reading the model"):
        return load_problem(model, **parameters)


def problem_of(arguments: Namespace) -> "Problem":
    """Loaded once for a command."""
    if "problem" not in arguments:
        arguments.problem = load(arguments.model, parameters_of(arguments))
    return arguments.problem


def problems_of(arguments: Namespace) -> Iterator["Problem"]:
    """One for each value of the parameters that are given as ranges."""
    parameters = parameters_of(arguments)
    choices = (value if isinstance(value, range) else [value] for value in parameters.values())
    for values in itertools.product(*choices):
        yield load(arguments.model, dict(zip(parameters, values, strict=True)))


def ranged_name(arguments: Namespace) -> str | None:
    """Return which one of n, d and t is given as a range, if any is."""
    names = [name for name in "ndt" if isinstance(getattr(arguments, name), range)]
    if len(names) > 1:
        raise InputError(f"give one range at a time, not both -{names[0]} and -{names[1]}")
    return names[0] if names else None


def at_each(arguments: Namespace, name: str) -> Iterator[Namespace]:
    """Yield the arguments with each value of a range in its place."""
    return (Namespace(**vars(arguments) | {name: value}) for value in getattr(arguments, name))


def options_of(arguments: Namespace) -> Any:
    given = {
        name: value for name, value in vars(arguments).items() if name in Options.__annotations__
    }
    if given.get("at"):
        given["at"] = _once_each(given["at"], "symbol")
    return given | {"progress": not arguments.quiet}


def meant_t(arguments: Namespace) -> int:
    """Return the t of a command that is about one, in whichever way it was given."""
    given = dict(arguments.at or ()).get("t") if arguments.t is None else arguments.t
    return (problem_of(arguments).default_t or 0) if given is None else given


def identity_of(problem: "Problem") -> dict[str, Any]:
    """Return the model's name and parameters, as JSON data."""
    described = problem.describe()
    return {key: described[key] for key in ("model", "parameters")}


def check_output(name: str, arguments: Namespace) -> Path:
    """The path of an output file, once it is known to be writable and to be no input."""
    output = Path(name)
    check_writable(output)
    if output.exists() and output.resolve() == Path(arguments.model).resolve():
        raise InputError(f"-o {output} would overwrite the model")
    if (checkpoint := getattr(arguments, "checkpoint", None)) and output.resolve() == Path(
        checkpoint
    ).resolve():
        raise InputError(f"-o {output} would overwrite the checkpoint")
    return output


def show(
    style: str, heading: str, rows: Sequence[Sequence[str]], data: Any, text: str | None = None
) -> None:
    """Print a result. `rows` is a table with its column names first; it is the default text."""
    if style == "json":
        print(json.dumps(data, indent=1))
    elif style == "latex":
        print(latex.document(latex.table(heading, rows)))
    else:
        print(aligned(rows) if text is None else text)


def print_with_list(data: dict[str, Any], key: str, items: Iterable[Any]) -> None:
    """Print a JSON object with one more key, whose list is never held whole."""
    print(json.dumps(data, indent=1).removesuffix("\n}") + f',\n "{key}": [', end="")
    for k, item in enumerate(items):
        print(f"{',' if k else ''}\n  {json.dumps(item)}", end="")
    print("\n ]\n}")


def aligned(rows: Sequence[Sequence[str]]) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
