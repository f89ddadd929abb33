"""What `ipcount check` finds out about a model."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from ipcount.engines.catalogue import ENGINES, REFERENCE
from ipcount.errors import CheckError, InfiniteCountError, InputError, RefusedError
from ipcount.geometry.redundancy import forcing_rows, redundant_rows
from ipcount.instance import Instance
from ipcount.kernels.compiler import compiling_is_free
from ipcount.notes import without_notes
from ipcount.numerals import brief, listing
from ipcount.options import Settings
from ipcount.reduction.projection import determines, projected
from ipcount.solving import answers, variants
from ipcount.solving.degrees import Degree, degree_by_rank

if TYPE_CHECKING:
    from ipcount.problem import Problem

_COUNT_SECONDS = 2.0
_FORMULA_SECONDS = 15.0
_LISTED = 6
_SEARCHED = 40  # values of t, in search of the empty ones
_COMPARED = 2  # values of t > 0 with solutions, at which the engines are compared


class Finding(NamedTuple):
    topic: str
    text: str
    failed: bool = False


def inspect_problem(
    problem: "Problem",
    instance: Instance,
    dilates: Callable[[], Instance],
    t: int | None,
    options: Mapping[str, Any],
) -> list[dict[str, Any]]:
    """`dilates` gives the instance of the formula, or raises the reason why there is none."""
    # A compile happens once, and so is no reason to leave an engine out.
    with without_notes(), compiling_is_free():
        found = _Inspection(problem, instance, t, options).findings(dilates)
        return [finding._asdict() for finding in found]


def _some(items: Sequence[str]) -> str:
    more = [f"and {len(items) - _LISTED} more"] if len(items) > _LISTED else []
    return "\n".join([*items[:_LISTED], *more])


class _Inspection:
    def __init__(
        self, problem: "Problem", instance: Instance, t: int | None, options: Mapping[str, Any]
    ) -> None:
        self._problem, self._instance, self._options = problem, instance, dict(options)
        self._settings, statement = Settings.of(options), instance.statement
        open_t = t is None and variants.needs_t(statement)
        self._t = None if open_t else variants.checked_t(statement, t)
        self._counts: dict[int, int] = {}

    def findings(self, of_formula: Callable[[], Instance]) -> Iterator[Finding]:
        dilates, degree = None, None
        try:
            simplest = of_formula()
            if simplest.homogeneous and not simplest.statement.constraints:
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
        with suppress(InputError), self._settings.runner() as runner:
            if not variants.seeks_optimum(statement, self._settings):
                count = answers.count_within(cells, t, runner, _COUNT_SECONDS)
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
            formula = self._problem.formula(**self._within(_FORMULA_SECONDS))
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
        claim = self._problem.claimed_degree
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
        options: Any = self._within(_FORMULA_SECONDS, engine=direct.name, positive=False)
        shift = dilates.region.interior_shift
        try:
            checks = [
                c for c in self._problem.formula(**options).checks if c.startswith("reciprocity")
            ]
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
                "reciprocity",
                f"f(-{shift}-t) = ±f(t) follows from the system; too costly to test",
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
            return self._problem.count(t, **self._within(_COUNT_SECONDS, engine=engine))
        return None

    def _within(self, seconds: float, **changes: Any) -> Any:
        """Return the options for one of the jobs, which --max-time may give longer or less."""
        return self._options | {"max_time": self._settings.max_time or seconds, **changes}
