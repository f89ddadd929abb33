"""The ways to get a Problem."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ipcount.api.options import Settings
from ipcount.api.problem import Problem
from ipcount.api.saved import saved_problem
from ipcount.api.subject import Subject
from ipcount.ehrhart.record import parse_saved
from ipcount.errors import InputError
from ipcount.formats.text import as_text, plain_name, read_bytes
from ipcount.modeling.files import ModelFile, locate
from ipcount.statement import Statement
from ipcount.turns import clock_stopped


def load(model: str | os.PathLike[str], /, **parameters: Any) -> Problem:
    """Return the problem of a shipped model, a model file, a saved formula or another tool's file.

    The first is given by its name, and the others by their paths. A model file is a `.py` file, and
    loading it runs its code. No other file is ever run. The keywords are the model's parameters, or
    `vrep=True` to say that a LattE file lists vertices.

    >>> import ipcount
    >>> ipcount.load("hypercube", n=3, d=3).count(1)
    12
    """
    if (path := path_of(model)).suffix.lower() == ".py":
        return Problem(built(file := ModelFile(path), parameters), file)
    vertices = parameters.pop("vrep", False)
    if parameters:
        raise InputError(
            f"{path} is not a model file, and takes no parameter {next(iter(parameters))}"
        )
    if vertices:
        from ipcount.formats.detect import read_vertices

        return Problem(read_vertices(as_text(read_bytes(path), path), path))
    return _load_data(path)


def path_of(model: object) -> Path:
    """Return the file that a name or a path means."""
    if not isinstance(model, str | os.PathLike):
        raise InputError(f"expected a model's name or path, not {type(model).__name__}")
    return locate(model if isinstance(model, str) else f"{Path(model).absolute()}", Path())


def built(file: ModelFile, parameters: Mapping[str, Any]) -> Statement:
    """Run a model file, and return its statement."""
    with clock_stopped():
        from ipcount.modeling.extract import statement_of_file
    return statement_of_file(file, parameters)


def _load_data(path: Path) -> Problem:
    from ipcount.formats.detect import read_problem
    from ipcount.modeling import proto_files

    data, name = read_bytes(path), plain_name(path).name.lower()
    if proto_files.looks_binary(data):
        return Problem(proto_files.read_binary(data, path))
    text = as_text(data, path)
    if re.search(r'^[^\S\n]*+\{\s*+["}]', text, re.MULTILINE) or name.endswith(".json"):
        return parse_saved(text, str(path), lambda data: saved_problem(data, path))
    if proto_files.TEXT_START.search(text) or name.endswith(proto_files.TEXT_SUFFIXES):
        return Problem(proto_files.read_text_proto(text, path))
    if name.endswith(proto_files.BINARY_SUFFIXES):
        return Problem(proto_files.read_binary(data, path))
    return Problem(read_problem(text, path))


def from_cpsat(
    model: Any, dilation: Any = None, *, over: Any = None, objective: str | None = None
) -> Problem:
    """Return the problem of counting the solutions of any `CpModel`, which is left unchanged.

    With `dilation`, a variable of the model, they are counted for each of its values t. With
    `over`, the assignments of those variables that extend to a solution are counted. `objective` is
    "optimal" or "ignore", for a model that has one.

    >>> from ipcount import from_cpsat
    >>> from ortools.sat.python import cp_model
    >>> model = cp_model.CpModel()
    >>> flags = [model.new_bool_var(name) for name in "abc"]
    >>> _ = model.add_at_most_one(flags)
    >>> from_cpsat(model).count(), from_cpsat(model, over=flags[:2]).count()
    (4, 3)
    """
    from ipcount.modeling.extract import statement_of

    name = getattr(model, "name", "")
    name = name if name and isinstance(name, str) else "cpsat"
    return _problem(statement_of(model, dilation, name, _listed(over)), objective)


def from_pulp(
    problem: Any, dilation: Any = None, *, over: Any = None, objective: str | None = None
) -> Problem:
    """Do as `from_cpsat`, for an `LpProblem` of integer variables. A decimal means what was typed.

    >>> import ipcount
    >>> import pulp
    >>> problem = pulp.LpProblem("pair")
    >>> x, y = (problem.add_variable(name, 0, 3, "Integer") for name in "xy")
    >>> problem += 0.1 * x + 0.2 * y <= 0.3
    >>> ipcount.from_pulp(problem).count()
    6
    """
    from ipcount.modeling.pulp_problems import statement_of_pulp

    return _problem(statement_of_pulp(problem, dilation, _listed(over)), objective)


def _listed(variables: Any) -> list[Any] | None:
    from ipcount.modeling.parameters import flattened

    return None if variables is None else flattened(variables)


def _problem(statement: Statement, objective: str | None) -> Problem:
    Settings.of({"objective": objective})
    statement = replace(statement, objective_choice=objective)
    Subject(statement).seeks_optimum(Settings())  # refuses an objective that is not dealt with
    return Problem(statement)
