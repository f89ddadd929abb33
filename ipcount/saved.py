"""A saved formula in the place of a model."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Unpack

from ipcount.ehrhart.record import Record, record_of
from ipcount.errors import InputError
from ipcount.formula import Formula
from ipcount.options import Options, Settings
from ipcount.period import Period, time_allowed
from ipcount.problem import Measure, Problem
from ipcount.solving.variants import checked_t
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem

if TYPE_CHECKING:
    from ipcount.piecewise import PiecewiseFormula


def saved_problem(data: dict[str, Any], path: Path) -> Problem:
    if "kind" not in data and "symbols" not in data:
        return _SavedSeries(record_of(data), path)
    from ipcount.piecewise import from_json

    return _SavedPieces(from_json(data), data.get("problem", {}), path)


class _Saved(Problem):
    """It has counts and a formula, but no constraints."""

    def __init__(self, about: Mapping[str, Any], path: Path, uses_t: bool = True) -> None:
        stated, name = about.get("parameters"), str(about.get("model", path.stem))
        parameters = stated if isinstance(stated, dict) else {}
        super().__init__(Statement(name, LinearSystem((), ()), parameters, uses_t=uses_t))
        self._about, self._path = about, path

    def plan(
        self,
        t: int | Iterable[int] | None = None,
        *,
        formula: bool = False,
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        return {"plan": None, "estimates": []}

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> NoReturn:
        self._refuse("it has no polytope")

    def _require(self, options: Options) -> None:
        """Refuse the options that ask for something else than was saved."""
        settings = Settings.of(options)
        for option, value in settings.described().items():
            if value and self._about.get(option) != value:
                self._refuse(f"it was not computed with --{option.replace('_', '-')}")
        if settings.engine != "auto":
            self._refuse("no engine can read it")

    def _instance(
        self, settings: Settings, undilated: bool = False, t: int | None = None
    ) -> NoReturn:
        self._refuse("it has no constraints")

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._path} is a saved formula, and {reason}: give the model instead")


class _SavedSeries(_Saved):
    def __init__(self, record: Record, path: Path) -> None:
        super().__init__(record.problem, path)
        self._record = record

    def formula(self, **options: Unpack[Options]) -> Formula:
        self._require(options)
        return Formula(self._record)

    def period(self, seconds: float | None = None, **options: Unpack[Options]) -> Period:
        exact = self.formula(**options).period
        return Period(exact, exact, (), time_allowed(seconds))

    def measure(self, **options: Unpack[Options]) -> Measure:
        self._require(options)
        if self._about.get("weight"):
            self._refuse("it has weights, and so no volume")
        volume, degree = self._record.series.leading_term()[1], self._record.series.degree
        return Measure(volume, volume * math.factorial(max(0, degree)), degree)

    def _counts(self, ts: Sequence[int] | None, options: Options) -> Iterator[int]:
        self._require(options)
        return iter(
            self._record.series.values([checked_t(self._statement, None)] if ts is None else ts)
        )


class _SavedPieces(_Saved):
    def __init__(self, formula: "PiecewiseFormula", about: Mapping[str, Any], path: Path) -> None:
        super().__init__(about, path, "t" in formula.symbols)
        self._formula = formula

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(name for name in self._formula.symbols if name != "t")

    def formula(self, **options: Unpack[Options]) -> "PiecewiseFormula":
        self._require(options)
        return self._formula

    def _counts(self, ts: Sequence[int] | None, options: Options) -> Iterator[int]:
        self._require({**options, "at": None})
        values, uses_t = Settings.of(options).values, self._statement.uses_t
        for t in [checked_t(self._statement, None)] if ts is None else ts:
            yield self._formula(**values | ({"t": t} if uses_t else {}))
