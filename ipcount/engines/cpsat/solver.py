"""Calls CP-SAT. It imports only the solver's own binding, so a child process starts quickly."""

import threading
from collections.abc import Callable, Mapping, Sequence
from threading import Event
from typing import Any, NamedTuple

from ortools.sat.python import cp_model_helper as binding

from ipcount.errors import RefusedError
from ipcount.turns import served, tick

Solution = tuple[int, ...]
OPTIMAL, INFEASIBLE = binding.CpSolverStatus.OPTIMAL, binding.CpSolverStatus.INFEASIBLE
ENUMERATING = {
    "enumerate_all_solutions": True,
    "num_workers": 1,  # with more, CP-SAT loses solutions and still says OPTIMAL
    "cp_model_presolve": False,  # it loses all solutions of some models with `routes`
    # These seldom repay their time in an enumeration.
    "linearization_level": 0,
    "symmetry_level": 0,
    "use_sat_inprocessing": False,
    "cp_model_probing_level": 0,
}
_POLL_SECONDS = 0.05
_FEW_SOLUTIONS = 100_000  # a search slows down as it finds more
_HARD_TO_FIND = 10  # conflicts for each solution


class Found(NamedTuple):
    number: int
    solutions: list[Solution]
    complete: bool


class Collector(binding.SolutionCallback):
    """Counts solutions until it has enough. With `variables`, it keeps each assignment once."""

    def __init__(
        self, variables: Sequence[int] | None, enough: Callable[["Collector"], bool]
    ) -> None:
        super().__init__()
        self.calls, self.stopped = 0, False
        self.solutions: dict[Solution, None] = {}
        self._variables, self._enough, self._on_worker = variables, enough, served() is not None

    def OnSolutionCallback(self) -> None:
        self.calls += 1
        if self._variables is not None:
            self.solutions[tuple(map(self.SolutionIntegerValue, self._variables))] = None
        if self._enough(self):
            self.stopped = True
            self.StopSearch()
        elif self._on_worker:
            tick()

    def found(self, response: Any) -> Found:
        number = self.calls if self._variables is None else len(self.solutions)
        complete = response.status in (OPTIMAL, INFEASIBLE) and not self.stopped
        return Found(number, list(self.solutions), complete)


def parsed(text: str) -> Any:
    """Return the proto that this text describes."""
    if not (proto := binding.CpModelProto()).parse_text_format(text):
        raise RefusedError("CP-SAT cannot read the model that was written for it")
    return proto


def is_valid(text: str) -> bool:
    return not binding.CpSatHelper.validate_model(parsed(text))


def solve(
    proto: Any,
    settings: Mapping[str, Any],
    collector: Collector | None = None,
    stop: Event | None = None,
    expendable: bool = False,
) -> Any:
    """Return CP-SAT's response. The search ends soon after `stop` is set.

    An expendable one also ends if its work is paused, as CP-SAT itself cannot wait.
    """
    solver, parameters, finished = binding.SolveWrapper(), binding.SatParameters(), Event()
    for name, value in {"catch_sigint_signal": False, **settings}.items():
        setattr(parameters, name, value)
    solver.set_parameters(parameters)
    if collector:
        solver.add_solution_callback(collector)

    moving = served() if expendable else None

    def watch(stop: Event) -> None:
        paused = 0
        while not finished.wait(_POLL_SECONDS):
            paused = paused + 1 if moving and not moving.is_set() else 0
            if stop.is_set() or paused > 1:
                solver.stop_search()

    if stop:
        threading.Thread(target=watch, args=(stop,), daemon=True).start()
    try:
        response = solver.solve(proto)
    finally:
        finished.set()
        if collector:
            solver.clear_solution_callback(collector)
    if response.status == binding.CpSolverStatus.MODEL_INVALID:
        raise RefusedError(f"CP-SAT gave up on the model: {response.solution_info[:300]}")
    return response


def count_if_few(text: str, variables: Sequence[int], relax: bool) -> int | None:
    """Count in one search, or return None once solutions are many and come easily.

    With `relax`, CP-SAT prunes by linear programming too.
    """

    def enough(seen: Collector) -> bool:
        return seen.calls >= _FEW_SOLUTIONS and seen.NumConflicts() < _HARD_TO_FIND * seen.calls

    collector = Collector(variables, enough)
    settings = ENUMERATING | {"linearization_level": int(relax)}
    found = collector.found(solve(parsed(text), settings, collector))
    return found.number if found.complete else None
