"""A saved formula in the place of a model."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NoReturn, Unpack

from ipcount.ehrhart.record import Record
from ipcount.errors import InputError
from ipcount.formula import Formula
from ipcount.options import Options, Settings
from ipcount.period import Period, time_allowed
from ipcount.problem import Measure, Problem
from ipcount.solving.variants import checked_t
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem


class SavedProblem(Problem):
    """It has counts and a formula, but no constraints."""

    def __init__(self, record: Record, path: Path) -> None:
        stated, name = record.problem.get("parameters"), str(record.problem.get("model", path.stem))
        parameters = stated if isinstance(stated, dict) else {}
        super().__init__(Statement(name, LinearSystem((), ()), parameters))
        self._record, self._path = record, path

    def plan(
        self,
        t: int | Iterable[int] | None = None,
        *,
        formula: bool = False,
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        return {"plan": None, "estimates": []}

    def formula(self, **options: Unpack[Options]) -> Formula:
        settings = Settings.of(options)
        for option, value in settings.described().items():
            if value and self._record.problem.get(option) != value:
                self._refuse(f"it was not computed with --{option.replace('_', '-')}")
        if settings.engine != "auto":
            self._refuse("no engine can read it")
        return Formula(self._record)

    def period(self, seconds: float | None = None, **options: Unpack[Options]) -> Period:
        exact = self.formula(**options).period
        return Period(exact, exact, (), time_allowed(seconds))

    def measure(self, **options: Unpack[Options]) -> Measure:
        self.formula(**options)
        if self._record.problem.get("weight"):
            self._refuse("it has weights, and so no volume")
        volume, degree = self._record.series.leading_term()[1], self._record.series.degree
        return Measure(volume, volume * math.factorial(max(0, degree)), degree)

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> NoReturn:
        self._refuse("it has no polytope")

    def _counts(self, ts: Sequence[int] | None, options: Options) -> Iterator[int]:
        self.formula(**options)
        return iter(
            self._record.series.values([checked_t(self._statement, None)] if ts is None else ts)
        )

    def _instance(
        self, settings: Settings, undilated: bool = False, t: int | None = None
    ) -> NoReturn:
        self._refuse("it has no constraints")

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._path} is a saved formula, and {reason}: give the model instead")
