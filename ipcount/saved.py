"""A saved formula in the place of a model."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn, Unpack

from ipcount.ehrhart.record import Record
from ipcount.errors import InputError
from ipcount.formula import Formula
from ipcount.options import Options, Settings
from ipcount.problem import Estimate, Problem
from ipcount.system import LinearSystem, Statement


class SavedProblem(Problem):
    """It has counts and a formula, but no constraints."""

    def __init__(self, record: Record, path: Path) -> None:
        parameters = record.problem.get("parameters")
        name = str(record.problem.get("model", path.stem))
        nothing = LinearSystem((), ())
        super().__init__(
            Statement(name, nothing, parameters if isinstance(parameters, dict) else {})
        )
        self._record, self._path = record, path

    def counts(self, ts: Iterable[int], **options: Unpack[Options]) -> list[int]:
        return self.formula(**options)._values(self._checked_ts(ts))

    def formula(self, **options: Unpack[Options]) -> Formula:
        settings = Settings.of(options)
        for option in ("positive", "up_to_symmetry"):
            if getattr(settings, option) and not self._record.problem.get(option):
                self._refuse(f"it was not computed with --{option.replace('_', '-')}")
        if settings.engine != "auto":
            self._refuse("no engine can read it")
        return Formula(self._record)

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> NoReturn:
        self._refuse("it has no polytope")

    def _estimates(self, t: Any, settings: Settings, thorough: bool) -> list[Estimate]:
        return []

    def _instance(self, positive: bool) -> NoReturn:
        self._refuse("it has no constraints")

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._path} is a saved formula, and {reason}: give the model instead")
