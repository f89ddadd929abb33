"""CP-SAT's enumeration, in searches that stay small: a long search slows down as it goes.

A search that reaches its limits is discarded, and its box is cut into smaller ones.
"""

import itertools
import math
import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

from ipcount.engines.cpsat.solver import ENUMERATING, Collector, Found, Solution, parsed, solve
from ipcount.engines.cpsat.writing import proto_text
from ipcount.errors import RefusedError
from ipcount.instance import Instance
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.statement.box import Box
from ipcount.statement.linear import Row
from ipcount.statement.tallies import entries_of, tallies_of

Cuts = Sequence[Sequence[int]]  # (variable, low, high)

SOLUTION_LIMIT = 6000
_FIRST_LISTED = 1000
_SECONDS_LIMIT = 1.0
_PIECES = 24  # the fewest boxes to cut into, so that the discarded search costs little beside them
_CUTS_PER_VARIABLE = 8
_REPEATS = 4  # reports of each solution, beyond which smaller boxes are quicker


class Limits(NamedTuple):
    """A search that reaches one of these is not complete."""

    solutions: int
    seconds: float = math.inf
    conflicts: int = 2**62
    effort: float = math.inf  # in the deterministic time of CP-SAT
    relaxed: bool = False  # whether linear programming prunes it too


_SLIGHT = Limits(solutions=50, seconds=0.05, conflicts=100)


def restrict(variable: Any, low: int, high: int) -> bool:
    """Cut a proto variable's domain to low..high. False if nothing is left."""
    domain = list(variable.domain)
    pieces = ((max(a, low), min(b, high)) for a, b in zip(domain[0::2], domain[1::2], strict=True))
    kept = [end for a, b in pieces if a <= b for end in (a, b)]
    variable.domain.clear()
    variable.domain.extend(kept)
    return bool(kept)


@dataclass(frozen=True)
class SearchJob:
    text: str  # the proto, at one t
    variables: list[int]  # the proto indexes of the counted variables
    rows: list[Any]  # its linear rows, for cutting
    # Other variables, also CP-SAT's own, can make it report a solution twice.
    distrust_repeats: bool

    @classmethod
    def of(cls, instance: Instance, t: int) -> "SearchJob | None":
        """Return None if bounds alone show that there is no solution."""
        ground, hidden = instance.ground(t), instance.statement.hidden
        if ground is None:
            return None
        rows = [[r.terms, r.relation, 0, r.constant] for r in ground.rows if len(r.terms) > 1]
        counted = [j for j in range(len(ground.ranges)) if j not in hidden]
        return cls(proto_text(ground), counted, rows, bool(ground.constraints or hidden))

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
        found = self.search(cuts, limits, self.distrust_repeats, stop)
        check_stop(stop)
        if found.complete:
            return Outcome(found.number, work=share)
        count, pieces = self._without_slight(self.split(cuts), stop)
        share /= len(pieces) + 1  # this search has one too, so the pace shows how deep cuts go
        return Outcome(count, [[piece, share] for piece in pieces], share)

    def _without_slight(self, pieces: list[Cuts], stop: Event) -> tuple[int, list[Cuts]]:
        """Count the boxes that hold next to nothing, as a share would make the pace mislead."""
        count, kept, spent = 0, [], 0.0
        for piece in pieces:
            check_stop(stop)
            started = time.monotonic()
            found = (
                None
                if spent > _SECONDS_LIMIT / 2
                else self.search(piece, _SLIGHT, self.distrust_repeats)
            )
            spent += time.monotonic() - started
            if found and found.complete:
                count += found.number
            else:
                kept.append(piece)
        return count, kept

    def stream(self) -> Iterator[Solution]:
        """Every solution once, with no wait for a search that will be discarded."""
        stack: list[tuple[Cuts, frozenset[Solution]]] = [((), frozenset())]
        most = _FIRST_LISTED  # so that a caller who wants only a few need not wait
        while stack:
            cuts, seen = stack.pop()
            found = self.search(cuts, Limits(most, _SECONDS_LIMIT), keep=True)
            most = SOLUTION_LIMIT
            yield from itertools.filterfalse(seen.__contains__, found.solutions)
            if not found.complete:
                seen = seen.union(found.solutions)
                stack += [(piece, seen) for piece in reversed(self.split(cuts))]

    def search(self, cuts: Cuts, limits: Limits, keep: bool, stop: Event | None = None) -> Found:
        model = self._model(cuts)
        if model is None:
            return Found(0, [], True)
        domains = (model.variables[j].domain for j in self.variables)
        single_point = all(len(ends) == 2 and ends[0] == ends[1] for ends in domains)
        if single_point:  # it cannot be cut, so it gets all the time that it needs
            limits = limits._replace(solutions=1, seconds=math.inf)
        settings = {
            "max_time_in_seconds": limits.seconds,
            "max_number_of_conflicts": limits.conflicts,
            "max_deterministic_time": limits.effort,
        }
        if limits.relaxed:  # presolve is left out with other constraints, as it has lost solutions
            linear = not self.distrust_repeats
            settings |= {"linearization_level": 1 + linear, "cp_model_presolve": linear}

        def enough(seen: Collector) -> bool:
            repeats = keep and seen.calls > _REPEATS * (len(seen.solutions) + 10)
            return seen.calls >= limits.solutions or repeats

        collector = Collector(self.variables if keep else None, enough)
        response = solve(model, ENUMERATING | settings, collector, stop, not single_point)
        found = collector.found(response)
        if single_point and not (found.complete or collector.stopped) and limits == Limits(1):
            check_stop(stop or Event())
            raise RefusedError(f"CP-SAT gave up on the model: {response.solution_info[:300]}")
        return found._replace(complete=True) if single_point and collector.stopped else found

    def split(self, cuts: Cuts) -> list[Cuts]:
        """Boxes that share out the solutions of this one, by cutting its first open variables."""
        model, rows = self._model(cuts), [Row(*row) for row in self.rows]
        box = None if model is None else _box_of(model)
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
        alive = all(restrict(model.variables[index], low, high) for index, low, high in cuts)
        return model if alive else None


@dataclass(frozen=True)
class TallyJob:
    """The tasks are those of the search. A value has the entries of some variables' tallies."""

    whole: SearchJob
    tallied: list[int]

    def to_json(self) -> dict[str, Any]:
        return self.whole.to_json() | {"tallied": self.tallied}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "TallyJob":
        return cls(SearchJob.from_json(data), data["tallied"])

    def run(self, task: Any, stop: Event) -> Outcome:
        cuts, share = task
        check_stop(stop)
        found = self.whole.search(cuts, Limits(SOLUTION_LIMIT, _SECONDS_LIMIT), True, stop)
        check_stop(stop)
        if found.complete:
            positions = (bisect_left(self.whole.variables, j) for j in self.tallied)
            return Outcome(entries_of(tallies_of(found.solutions, positions)), work=share)
        pieces = self.whole.split(cuts)
        share /= len(pieces) + 1
        return Outcome([], [[piece, share] for piece in pieces], share)


def _box_of(model: Any) -> Box:
    domains = [list(variable.domain) for variable in model.variables]
    return Box([domain[0] for domain in domains], [domain[-1] for domain in domains])
