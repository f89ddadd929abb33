"""A saved formula in the place of a model. It answers only for the problem that it holds."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, Unpack

from ipcount.api.calls import settings_for
from ipcount.api.formula import Formula
from ipcount.api.options import Options
from ipcount.api.period import Period, time_allowed
from ipcount.api.problem import Measure, Problem, measure_of
from ipcount.api.subject import checked_t
from ipcount.ehrhart.record import Record, field_of, integer_of, record_of
from ipcount.errors import InputError
from ipcount.numerals import brief
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem

if TYPE_CHECKING:
    from ipcount.api.piecewise import PiecewiseFormula


def saved_problem(data: dict[str, Any], path: Path) -> Problem:
    """Return the problem that the data of a saved formula stands for."""
    if "kind" not in data and "symbols" not in data:
        record = record_of(data)
        return _Saved(Formula(record), record.problem, path, record)
    from ipcount.api.piecewise import from_json

    return _Saved(from_json(data), data.get("problem", {}), path, None)


class _Saved(Problem):
    """It has counts and a formula, but no constraints. A formula in t alone has a record."""

    def __init__(
        self, formula: "Formula | PiecewiseFormula", about: Any, path: Path, record: Record | None
    ) -> None:
        self._formula, self._about, self._path, self._record = formula, about, path, record
        self._open = ("t",) if isinstance(formula, Formula) else formula.symbols
        self._held = {k: integer_of(v, "at") for k, v in field_of(about, "at", dict, {}).items()}
        domain = [tuple(integer_of(end, "t_domain") for end in ends) for ends in _pairs(about)]
        stated = about.get("parameters")
        statement = Statement(
            str(about.get("model", path.stem)),
            LinearSystem((), ()),
            stated if isinstance(stated, dict) else {},
            uses_t="t" in self._open,
            default_t=self._held.get("t"),
            t_domain=tuple((low, high) for low, high in domain) or None,
        )
        super().__init__(statement)

    @property
    def symbols(self) -> tuple[str, ...]:
        return tuple(name for name in self._open if name != "t")

    def describe(self, **options: Unpack[Options]) -> dict[str, Any]:
        asked = super().describe(**options)
        at = {**self._about.get("at", {}), **asked.get("at", {})}
        return asked | dict(self._about) | ({"at": at} if at else {})

    def formula(self, **options: Unpack[Options]) -> Any:
        self._values("formula", None, options)
        return self._formula

    def period(self, seconds: float | None = None, **options: Unpack[Options]) -> Period:
        exact = self._series_record("period", options).series.period
        return Period(exact, exact, (), time_allowed(seconds))

    def measure(self, **options: Unpack[Options]) -> Measure:
        record = self._series_record("volume", options)
        if record.is_constant or self._about.get("weight") or self._about.get("up_to_symmetry"):
            self._refuse("its leading coefficient is no volume")
        return measure_of(record.series.degree, record.series.leading_term()[1])

    def plan(self, t: int | Iterable[int] | None = None, **options: Any) -> dict[str, Any]:
        return {"plan": None, "estimates": []}

    def _counts(self, t: int | Sequence[int] | None, options: Options) -> Iterator[Any]:
        several = isinstance(t, Sequence)
        values = self._values("count", None if several else t, options)
        if several and "t" in (options.get("at") or ()):
            raise InputError("t is given twice: as several values, and among the symbols (--at)")
        ts = sorted(set(t)) if isinstance(t, Sequence) else [values.get("t")]
        for t in ts:
            self._require_held({} if t is None else {"t": t})
        meant = [checked_t(self._statement, t) for t in ts]
        if self._record:
            return iter(self._record.series.values(meant))
        points = ({**self._held, **values, "t": t} for t in meant)
        return (self._formula(**{k: p[k] for k in self._open if k in p}) for p in points)

    def _series_record(self, command: str, options: Options) -> Record:
        self._values(command, None, options)
        return self._record or self._refuse("it is in several symbols")

    def _values(self, command: str, t: Any, options: Options) -> Mapping[str, int]:
        """Return the values that a call gives. Refuse whatever contradicts the saved problem."""
        settings = settings_for(command, t, options)[1]
        for option, value in settings.described().items():
            if value and option != "at" and self._about.get(option) != value:
                self._refuse(f"it was not computed with --{option.replace('_', '-')}")
        if settings.engine != "auto":
            self._refuse("no engine can read it")
        for name, value in (point := settings.point).items():
            if name not in {"t", *self._open, *self._held}:
                self._refuse(f"it has no symbol {name}")
            if command != "count" and self._held.get(name) != value:
                self._refuse(f"it was not computed with --at {name}={brief(value)}")
        self._require_held(point)
        return point

    def _require_held(self, values: Mapping[str, int]) -> None:
        """A formula of one chamber leaves open the symbols of its point. Any others are fixed."""
        for name in (values.keys() & self._held) - set(self._open):
            if values[name] != (held := self._held[name]):
                self._refuse(f"it is for {name} = {brief(held)}, not {brief(values[name])}")

    def _models_subject(self) -> NoReturn:
        self._refuse("it has no constraints")

    def _refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self._path} is a saved formula, and {reason}: give the model instead")


def _pairs(about: dict[str, Any]) -> list[list[Any]]:
    pairs = field_of(about, "t_domain", list, [])
    if not all(isinstance(ends, list) and len(ends) == 2 for ends in pairs):
        raise InputError("`t_domain` must have pairs of integers")
    return pairs
