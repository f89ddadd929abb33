"""Finds and runs model files."""

import difflib
import inspect
import sys
import traceback
import types
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from ipcount.caching import cached_property
from ipcount.errors import InputError, TooLargeError
from ipcount.formats.text import read_text
from ipcount.modeling.parameters import bind_parameters

# A user's file of such a name goes first, as it did before these models were shipped.
_LATER_MODELS = ("diagonal_latin", "sudoku")


def canonical_name(name: str) -> str:
    return name.replace("-", "_")


def shipped_models() -> dict[str, Path]:
    """A wheel has `models/` inside the package, and a checkout has it beside the package."""
    package = Path(__file__).parent.parent
    folder = package / "models" if (package / "models").is_dir() else package.parent / "models"
    return {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}


@cache
def _shipped_model(name: str) -> Path:
    """A KeyError is not remembered, so a file that is added later is found."""
    return shipped_models()[canonical_name(name)]


def locate(name: str, folder: Path) -> Path:
    """A shipped model's file, or else the file that `name` is a path to, `.py` being optional."""
    is_later = canonical_name(name) in _LATER_MODELS
    with suppress(KeyError):
        if not is_later:
            return _shipped_model(name)
    try:
        path = folder / Path(name).expanduser()
        stems = (path.name, canonical_name(path.name), path.name.replace("_", "-"))
        spellings = [path.parent / f"{stem}{suffix}" for suffix in ("", ".py") for stem in stems]
        if found := next((p for p in spellings if p.exists() and not p.is_dir()), None):
            return found
        if is_later:
            return _shipped_model(name)
        if name and path.is_dir():
            raise InputError(f"{name} is a folder, not a model or a file")
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(f"cannot read {name!r}: {error}") from None
    if len(Path(name).parts) > 1 or path.suffix:
        raise InputError(f"there is no file {path}")
    nearest = difflib.get_close_matches(
        canonical_name(name).lower(), shipped_models(), n=1, cutoff=0.5
    )
    hint = f" Did you mean {nearest[0]}?" if nearest else ""
    raise InputError(f"unknown model {name!r}.{hint} `ipcount models` lists them")


def find_model(name: str, folder: Path) -> "ModelFile":
    path = locate(name, folder)
    if path.suffix.lower() != ".py":
        raise InputError(f"{path} is not a model file: its name does not end in .py")
    return ModelFile(path)


@dataclass(frozen=True)
class ModelFile:
    path: Path

    @property
    def name(self) -> str:
        return canonical_name(self.path.stem)

    @property
    def summary(self) -> str:
        return (inspect.getdoc(self._module) or "").partition("\n")[0]

    @cached_property
    def parameters(self) -> list[inspect.Parameter]:
        """Those of `build`, after the model."""
        build = getattr(self._module, "build", None)
        if not callable(build):
            raise InputError(f"{self.path} defines no function build(model, ...)")
        parameters = list(inspect.signature(build).parameters.values())
        if not parameters:
            raise InputError(f"{self.path}: build must take the model as its first argument")
        return parameters[1:]

    def build_into(self, model: Any, given: Mapping[str, Any]) -> dict[str, Any]:
        """Run `build`. Returns all its arguments, with defaults filled in."""
        from ipcount.modeling.arithmetic import exact_arithmetic  # imports OR-Tools
        from ipcount.modeling.release import require_working_guards

        require_working_guards()

        arguments = bind_parameters(self.name, self.parameters, given)
        model._notes.files.append(self.path)
        try:
            with self._reporting_errors(), exact_arithmetic():
                self._module.build(model, **arguments)
        finally:
            model._notes.files.pop()
        return arguments

    def claimed_degree(self, arguments: Mapping[str, Any]) -> int | None:
        degree = getattr(self._module, "degree", None)
        if not callable(degree):
            return None
        wanted = inspect.signature(degree).parameters
        takes_all = any(p.kind is p.VAR_KEYWORD for p in wanted.values())
        with self._reporting_errors():
            claim = degree(**{k: v for k, v in arguments.items() if takes_all or k in wanted})
            if claim is not None and claim != int(claim):
                raise InputError(f"degree must return an integer or None, not {claim!r}")
            return None if claim is None else int(claim)

    @cached_property
    def _module(self) -> types.ModuleType:
        text = read_text(self.path)
        module = types.ModuleType(f"ipcount_model_{self.name}")
        module.__file__ = str(self.path)
        sys.modules[module.__name__] = module  # dataclasses look their module up
        with self._reporting_errors():
            exec(_code_of(text, str(self.path)), vars(module))
        return module

    @contextmanager
    def _reporting_errors(self) -> Iterator[None]:
        """Turn whatever the file's code raises into a message with its line."""
        try:
            yield
        except (TooLargeError, _PlacedError):
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self.path)]
            cause = f"{type(error).__name__}: {error}"
            if isinstance(error, SyntaxError) and error.filename == str(self.path):
                lines, cause = [error.lineno], f"{type(error).__name__}: {error.msg}"
            elif isinstance(error, InputError):
                cause = str(error)
            place = f"{self.path}, line {lines[-1]}" if lines else str(self.path)
            raise _PlacedError(f"{place}: {cause.splitlines()[0][:300]}") from error


@lru_cache(maxsize=16)
def _code_of(text: str, filename: str) -> types.CodeType:
    return compile(text, filename, "exec", dont_inherit=True)


class _PlacedError(InputError):
    """An error that names its file and line already."""
