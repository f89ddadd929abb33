"""What `ipcount check` finds out about a model."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from ipcount.api.calls import Call, call_of
from ipcount.api.options import Settings
from ipcount.api.subject import Subject, checked_t, needs_t
from ipcount.ehrhart.record import Record
from ipcount.engines.catalogue import ENGINES, REFERENCE
from ipcount.errors import CheckError, InfiniteCountError, InputError, RefusedError
from ipcount.geometry.redundancy import forcing_rows, redundant_rows
from ipcount.goals.formula import counts_at
from ipcount.instance import Instance
from ipcount.kernels.compiler import compiling_is_free
from ipcount.notes import without_notes
from ipcount.numerals import brief, listing
from ipcount.planning.execution import ask_within
from ipcount.planning.plan import Question
from ipcount.reduction.degrees import Degree, degree_by_rank
from ipcount.reduction.homogeneity import all_dilates, is_one_polytope
from ipcount.reduction.projection import determines, projected
from ipcount.runtime.runner import Runner

_COUNT_SECONDS = 2.0
_FORMULA_SECONDS = 15.0
_SHARE_OF_LIMIT = 0.1
_LISTED = 6
_SEARCHED = 40  # values of t, in search of the empty ones
_COMPARED = 2  # values of t > 0 with solutions, at which the engines are compared


class Finding(NamedTuple):
    topic: str
    text: str
    failed: bool = False


def findings(subject: Subject, settings: Settings, claim: int | None) -> list[dict[str, Any]]:
    """Examine a model, which may claim a degree."""
    if settings.weight is not None:
        raise InputError("--weight has no meaning for a check")
    # A compile happens once, and so is no reason to leave an engine out.
    with settings.runner() as runner, without_notes(), compiling_is_free():
        found = runner.timed(lambda: _Inspection(subject, settings, claim, runner).findings())
        return [finding._asdict() for finding in found]


def _some(items: Sequence[str]) -> str:
    more = [f"and {len(items) - _LISTED} more"] if len(items) > _LISTED else []
    return "\n".join([*items[:_LISTED], *more])


class _Inspection:
    def __init__(
        self, subject: Subject, settings: Settings, claim: int | None, runner: Runner
    ) -> None:
        self._subject, self._settings, self._claim, self._runner = subject, settings, claim, runner
        open_t = settings.t is None and needs_t(subject.statement)
        self._t = None if open_t else checked_t(subject.statement, settings.t)
        self._instance = self._call("count", [] if open_t else self._t, 0.0).variant
        self._counts: dict[int, int] = {}

    def findings(self) -> Iterator[Finding]:
        dilates, degree = None, None
        try:
            simplest = all_dilates(self._call("formula", None, 0.0).variant, "a formula")
            if is_one_polytope(simplest):
                dilates = simplest
            elif simplest.statement.uses_t:
                degree = degree_by_rank(simplest)
        except (InputError, RefusedError) as obstacle:
            yield Finding("formula", f"none: {obstacle}")
        yield (bounded := self._bounded())
        if dilates or self._instance.homogeneous or self._t is not None:
            yield from self._constraints(1 if dilates or self._t is None else self._t)
        if bounded.failed:
            return
        if dilates:
            yield self._degree(dilates.region.dimension if dilates.region else -1)
        elif degree:
            yield from self._pieces(degree)
        yield self._emptiness(dilates)
        if dilates and dilates.region:
            yield self._reciprocity(dilates)
        yield from self._helpers()
        yield self._engines()

    def _helpers(self) -> Iterator[Finding]:
        """Whether variables beside the cells multiply the count."""
        statement = self._instance.statement
        t = next((t for t, count in self._counts.items() if count), None)
        if t is None or statement.over is not None or determines(statement, statement.cells):
            return
        cells = Instance(projected(replace(statement, over=statement.cells), ()))
        others = [
            name for j, name in enumerate(statement.shown_names) if j in cells.statement.hidden
        ]
        named = ", ".join(others[:_LISTED]) + " and others" * (len(others) > _LISTED)
        count, where = None, f" at t = {t}" if statement.uses_t else ""
        with suppress(InputError):
            if not self._call("count", t, 0.0).varies:
                count = ask_within(Question(cells, counts_at([t])), self._runner, _COUNT_SECONDS)
        if count == self._counts[t]:
            yield Finding("helpers", f"the cells determine {named}{where}")
        elif count is not None:
            yield Finding(
                "helpers",
                f"{named} multiply the count{where}: it is {brief(self._counts[t])}, and over "
                f"the cells alone {brief(count)}. See --over",
            )
        else:
            yield Finding("helpers", f"{named} may multiply the count. See --over")

    def _bounded(self) -> Finding:
        if self._instance.bounded:
            return Finding("bounded", "yes")
        try:
            self._count_by("auto", 1 if self._t is None else self._t)
        except InfiniteCountError as error:
            return Finding("bounded", f"no: {error}", failed=True)
        if self._instance.statement.constraints:
            return Finding("bounded", "yes, by the constraints that are not linear")
        return Finding("bounded", "no: the set is unbounded wherever it is not empty", failed=True)

    def _constraints(self, t: int) -> Iterator[Finding]:
        system, cells = self._instance.system, self._instance.statement.cells
        if (
            Instance(replace(self._instance.statement, system=system.closure())).region_at(t)[0]
            is None
        ):
            return
        redundant = [row.label for row in redundant_rows(system, t)]
        yield Finding("redundant", _some(redundant) or "no constraint")
        forced = [
            f"{', '.join(system.names[j] for j in zeros)} by {row.label}"
            for row, zeros in forcing_rows(system, cells, t)
        ]
        yield Finding("forced to 0", _some(forced) or "no cell")

    def _pieces(self, degree: Degree) -> Iterator[Finding]:
        """For a model that has constants, or is linear only in pieces."""
        formula, text = None, "a quasi-polynomial from some t on; too costly to find here"
        try:
            formula = self._formula().series
            text = f"checked: period {brief(formula.period)}, from t = {formula.valid_from}"
        except CheckError as error:
            yield Finding("formula", str(error), failed=True)
            return
        except RefusedError:
            pass
        yield Finding("formula", text)
        if formula or degree.exact:
            yield self._degree(formula.degree if formula else degree.most)

    def _degree(self, degree: int) -> Finding:
        claim = self._claim
        if claim is None:
            return Finding("degree", f"{degree}; the model claims none")
        if claim == degree:
            return Finding("degree", f"{degree}, as claimed")
        return Finding("degree", f"{degree}, but the model claims {claim}", failed=True)

    def _emptiness(self, dilates: Instance | None) -> Finding:
        if dilates and dilates.region is None:
            return Finding("empty", "at every t > 0")
        if dilates is None and self._t is not None:
            count = self._count(self._t)
            found = "too costly to count" if count is None else "no" if count else "yes"
            return Finding("empty", f"at t = {self._t}: {found}")
        step = dilates.region.lattice.step if dilates and dilates.region else 1
        empty, run, first, certain, t = [], 0, math.inf, False, 0
        while not certain and t < _SEARCHED * step and (count := self._count(t + step)) is not None:
            t += step
            empty += [] if count else [t]
            run, first = (run + step, min(first, t)) if count else (0, first)
            # Solutions add up, so after a run as long as the first t with one, none is missing.
            certain = dilates is not None and run >= first
        parts = [f"unless {step} divides t"] * (step > 1) + [f"at t = {listing(empty)}"] * bool(
            empty
        )
        return Finding(
            "empty",
            (", and ".join(parts) or "at no t > 0")
            + ("" if certain else f" (counted up to t = {t})"),
        )

    def _reciprocity(self, dilates: Instance) -> Finding:
        assert dilates.region is not None
        direct = next(engine for engine in ENGINES if engine.series)  # it assumes no reciprocity
        shift = dilates.region.interior_shift
        try:
            made = self._formula(engine=direct.name, positive=False).checks
            checks = [line for line in made if line.startswith("reciprocity")]
            found = "; ".join(check.removeprefix("reciprocity: ") for check in checks)
            if shift:
                return Finding("reciprocity", found)
            return Finding(
                "reciprocity", f"all ones solve the system at no t; {found or 'not tested'}"
            )
        except CheckError as error:
            return Finding("reciprocity", str(error), failed=True)
        except RefusedError:
            pass
        if shift:
            return Finding(
                "reciprocity", f"f(-{shift}-t) = ±f(t) follows from the system; too costly to test"
            )
        return Finding("reciprocity", "not tested: the formula is too costly")

    def _engines(self) -> Finding:
        solvable = [t for t, count in self._counts.items() if count]
        if len(solvable) == 1 and self._t is None:
            self._count(2 * solvable[0])
        ts = [t for t, count in self._counts.items() if count][:_COMPARED] or list(self._counts)[
            :_COMPARED
        ]
        found: dict[str, dict[int, int]] = {}
        for engine in (e.name for e in sorted(ENGINES, key=lambda e: e is not REFERENCE)):
            for t in ts:
                if (count := self._count_by(engine, t)) is None:
                    break
                if count != self._counts[t]:
                    text = f"at t = {t}, {engine} counts {count} and auto {self._counts[t]}"
                    return Finding("engines", text, failed=True)
                found.setdefault(engine, {})[t] = count
        shared = [t for t in ts if sum(t in counts for counts in found.values()) > 1]
        if not shared:
            able = f"only {', '.join(found)}" if found else "none"
            return Finding("engines", f"not compared: {able} can count this quickly")
        return Finding("engines", f"{', '.join(found)} agree at t = {listing(shared)}")

    def _count(self, t: int) -> int | None:
        if (count := self._count_by("auto", t)) is not None:
            self._counts[t] = count
        return count

    def _count_by(self, engine: str, t: int) -> int | None:
        """None if the engine does not apply, or would be slow."""
        with suppress(RefusedError):
            return self._call("count", t, _COUNT_SECONDS, engine=engine).result()
        return None

    def _formula(self, **changes: Any) -> Record:
        return self._call("formula", None, _FORMULA_SECONDS, **changes).result()

    def _call(self, command: str, t: Any, seconds: float, **changes: Any) -> Call:
        """Return one of the jobs, which gets these seconds or else a share of --max-time."""
        settings = self._settings
        limit = _SHARE_OF_LIMIT * settings.max_time if settings.max_time else seconds or None
        options = settings.options() | {"at": settings.values, "max_time": limit, **changes}
        return call_of(self._subject, command, t, options | {"checkpoint": None})
