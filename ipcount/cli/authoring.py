"""The commands for finding and writing models: `models`, `new` and `check`."""

import sys
from argparse import Namespace
from pathlib import Path

from ipcount.cli import DONE, FAILED
from ipcount.cli.common import aligned, identity_of, options_of, problems_of, show
from ipcount.errors import InputError
from ipcount.modeling.files import ModelFile, shipped_models

_STARTER = '''"""Say here, in one line, which squares this model counts."""

from ipcount import Model
from ipcount.lines import columns, diagonals, rows


def build(model: Model, n: int) -> None:
    x = model.cells(n, n)
    for line in rows(x) + columns(x) + diagonals(x):
        model.add(sum(line) == model.t)
    # Any CP-SAT constraint can follow. Linear ones and all-different also give a formula:
    # model.add(x[0, 0] == x[-1, -1])


def degree(n: int) -> int | None:
    """The degree that you expect, which `ipcount degree` tests. None claims nothing."""
    return None
'''


def models(arguments: Namespace) -> None:
    rows, data = [["model", "parameters", "description"]], []
    for file in map(ModelFile, shipped_models().values()):
        defaults = {p.name: p.default for p in file.parameters if p.default is not p.empty}
        names = [p.name for p in file.parameters]
        shown = (f"{name}={defaults[name]}" if name in defaults else name for name in names)
        rows.append([file.name, ", ".join(shown), file.summary])
        data.append(
            {
                "name": file.name,
                "parameters": names,
                "defaults": defaults,
                "description": file.summary,
            }
        )
    show(arguments.format, "models", rows, {"models": data})


def new(arguments: Namespace) -> None:
    path = Path(arguments.name if arguments.name.endswith(".py") else f"{arguments.name}.py")
    if path.name == ".py":
        raise InputError("the new model needs a name")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(_STARTER)
    except FileExistsError:
        raise InputError(f"{path} exists already, and is left as it is") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    print(path)
    print(f"Edit it, then run: ipcount check {path} -n 3..5", file=sys.stderr)


def check(arguments: Namespace) -> int:
    from ipcount.ehrhart.notation import title

    rows, data, blocks = [["problem", "topic", "finding"]], [], []
    for problem in problems_of(arguments):
        findings = problem.check(arguments.t, **options_of(arguments))
        heading = title(identity_of(problem))
        lines = [
            [f["topic"], f"FAILED: {f['text']}" if f["failed"] else f["text"]] for f in findings
        ]
        rows += [[heading, *line] for line in lines]
        split = [
            ["", "" if k else topic, part]
            for topic, text in lines
            for k, part in enumerate(text.split("\n"))
        ]
        blocks.append(f"{heading}\n" + aligned(split))
        data.append(identity_of(problem) | {"findings": findings})
    show(arguments.format, arguments.model, rows, {"checks": data}, "\n\n".join(blocks))
    return (
        FAILED
        if any(finding["failed"] for entry in data for finding in entry["findings"])
        else DONE
    )
