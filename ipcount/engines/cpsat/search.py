"""CP-SAT's enumeration, in searches that stay small: a long search slows down as it goes.

A search that reaches its limits is discarded, and its box is cut into smaller ones.
"""

import itertools
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from ipcount.engines.cpsat.writing import parsed
from ipcount.errors import RefusedError
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.statement.box import Box
from ipcount.statement.linear import Row

Cuts = Sequence[Sequence[int]]  # (variable, low, high)
Solution = tuple[int, ...]

SOLUTION_LIMIT = 6000
_SECONDS_LIMIT = 1.0
_PIECES = 24  # the fewest boxes to cut into, so that the discarded search costs little beside them
_CUTS_PER_VARIABLE = 8
_REPEATS = 4  # reports of each solution, beyond which smaller boxes are quicker


class Limits(NamedTuple):
    """A search that reaches one of these is not complete."""

    solutions: int
    seconds: float
    conflicts: int = 2**62


class Found(NamedTuple):
    number: int
    solutions: list[Solution]
    complete: bool


def restrict(variable: Any, low: int, high: int) -> bool:
    """Cut a proto variable's domain to low..high. False if nothing is left."""
    domain = list(variable.domain)
    pieces = ((max(a, low), min(b, high)) for a, b in zip(domain[0::2], domain[1::2], strict=True))
    kept = [end for a, b in pieces if a <= b for end in (a, b)]
    variable.domain.clear()
    variable.domain.extend(kept)
    return bool(kept)


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, limit: int, variables: Sequence[int] | None) -> None:
        super().__init__()
        self.calls, self.limit, self.variables = 0, limit, variables
        self.solutions: dict[Solution, None] = {}
        self.stopped = False

    def OnSolutionCallback(self) -> None:
        self.calls += 1
        if self.variables is not None:
            self.solutions[tuple(map(self.SolutionIntegerValue, self.variables))] = None
        repeats = self.variables is not None and self.calls > _REPEATS * (len(self.solutions) + 10)
        if self.calls >= self.limit or repeats:
            self.stopped = True
            self.stop_search()


@dataclass(frozen=True)
class SearchJob:
    text: str  # the proto, at one t
    variables: list[int]  # the proto indexes of the counted variables
    rows: list[Any]  # its linear rows, for cutting
    # Other variables, also CP-SAT's own, can make it report a solution twice.
    distrust_repeats: bool

    def to_json(self) -> dict[str, Any]:
        return {
            "text": self.text,
            "variables": self.variables,
            "rows": self.rows,
            "distrust_repeats": self.distrust_repeats,
            "listing": False,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "SearchJob":
        return cls(data["text"], data["variables"], data["rows"], data["distrust_repeats"])

    def run(self, task: Any, stop: Event) -> Outcome:
        """A task is its cuts, and its share of the whole for the progress display."""
        cuts, share = task
        check_stop(stop)
        limits = Limits(SOLUTION_LIMIT, _SECONDS_LIMIT)
        found = self.search(cuts, limits, self.distrust_repeats)
        if found.complete:
            return Outcome(found.number, work=share)
        pieces = self.split(cuts)
        subtasks = [[piece, share / len(pieces)] for piece in pieces]
        return Outcome(0, subtasks, 0 if pieces else share)

    def stream(self) -> Iterator[Solution]:
        """Every solution once, with no wait for a search that will be discarded."""
        stack: list[tuple[Cuts, frozenset[Solution]]] = [((), frozenset())]
        while stack:
            cuts, seen = stack.pop()
            found = self.search(cuts, Limits(SOLUTION_LIMIT, _SECONDS_LIMIT), keep=True)
            yield from itertools.filterfalse(seen.__contains__, found.solutions)
            if not found.complete:
                seen = seen.union(found.solutions)
                stack += [(piece, seen) for piece in reversed(self.split(cuts))]

    def search(self, cuts: Cuts, limits: Limits, keep: bool) -> Found:
        model = self._model(cuts)
        if model is None:
            return Found(0, [], True)
        solver = cp_model.CpSolver()
        parameters = solver.parameters
        parameters.enumerate_all_solutions = True
        parameters.num_workers = 1  # with more, CP-SAT loses solutions and still says OPTIMAL
        parameters.catch_sigint_signal = False
        parameters.linearization_level = 0
        parameters.symmetry_level = 0
        parameters.cp_model_presolve = False
        parameters.use_sat_inprocessing = False
        parameters.cp_model_probing_level = 0
        domains = (model.proto.variables[j].domain for j in self.variables)
        single_point = all(len(ends) == 2 and ends[0] == ends[1] for ends in domains)
        if not single_point:
            parameters.max_time_in_seconds = limits.seconds
            parameters.max_number_of_conflicts = limits.conflicts
        limit = 1 if single_point else limits.solutions
        collector = _Collector(limit, self.variables if keep else None)
        status = solver.solve(model, collector)
        complete = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE) and not collector.stopped
        complete |= single_point and collector.stopped
        if status == cp_model.MODEL_INVALID or (single_point and not complete):
            raise RefusedError(f"CP-SAT gave up on the model: {solver.solution_info()[:300]}")
        count = len(collector.solutions) if keep else collector.calls
        return Found(count, list(collector.solutions), complete)

    def split(self, cuts: Cuts) -> list[Cuts]:
        """Boxes that share out the solutions of this one, by cutting its first open variables."""
        model, rows = self._model(cuts), [Row(*row) for row in self.rows]
        box = model and _box_of(model)
        pieces = [(list(cuts), box)] if box and box.propagate(rows) else []
        deadline = time.monotonic() + _SECONDS_LIMIT / 4
        for attempt in range(_PIECES):
            if attempt and (len(pieces) >= _PIECES or time.monotonic() > deadline):
                break
            pieces = [smaller for piece in pieces for smaller in self._cut(*piece, rows)]
        return [piece for piece, _ in pieces]

    def _open_variable(self, box: Box) -> int | None:
        """The counted ones determine the others, or else the others do not matter."""
        return next((j for j in self.variables if box.lower[j] != box.upper[j]), None)

    def _cut(
        self, cuts: list[Any], box: Box, rows: Sequence[Row]
    ) -> Iterator[tuple[list[Any], Box]]:
        ranges, index = box.ranges(), self._open_variable(box)
        if index is None:
            yield [[j, low, high] for j, (low, high) in enumerate(ranges)], box
            return
        low, high = ranges[index]
        parts = min(_CUTS_PER_VARIABLE, high - low + 1)
        ends = [low + (high - low + 1) * k // parts for k in range(parts + 1)]
        for start, end in itertools.pairwise(ends):
            smaller = box.copy()
            smaller.lower[index], smaller.upper[index] = start, end - 1
            if smaller.propagate(rows):
                yield [*(cut for cut in cuts if cut[0] != index), [index, start, end - 1]], smaller

    def _model(self, cuts: Cuts) -> Any:
        model = parsed(self.text)
        alive = all(restrict(model.proto.variables[index], low, high) for index, low, high in cuts)
        return model if alive else None


def _box_of(model: Any) -> Box:
    domains = [list(variable.domain) for variable in model.proto.variables]
    return Box([domain[0] for domain in domains], [domain[-1] for domain in domains])
