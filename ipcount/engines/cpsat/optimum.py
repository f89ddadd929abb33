"""CP-SAT's proof of an optimum."""

import threading
from dataclasses import dataclass
from threading import Event
from typing import Any

from ortools.sat.python import cp_model

from ipcount.engines.cpsat.writing import parsed
from ipcount.errors import RefusedError, TooSlowError
from ipcount.runtime.tasks import Outcome, check_stop

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class OptimumJob:
    """Its one task's value is an optimal solution, or None if there is no solution."""

    text: str  # the proto, with its objective
    variables: int
    workers: int
    seconds: float

    def run(self, task: Any, stop: Event) -> Outcome:
        model, solver, finished = parsed(self.text), cp_model.CpSolver(), Event()
        parameters = solver.parameters
        parameters.num_workers, parameters.max_time_in_seconds = self.workers, self.seconds
        parameters.catch_sigint_signal = False
        parameters.absolute_gap_limit = 0

        def watch() -> None:
            while not finished.wait(_POLL_SECONDS):
                if stop.is_set():
                    solver.stop_search()

        threading.Thread(target=watch, daemon=True).start()
        try:
            status = solver.solve(model)
        finally:
            finished.set()
        check_stop(stop)
        if status == cp_model.MODEL_INVALID:
            raise RefusedError(f"CP-SAT gave up on the model: {solver.solution_info()[:300]}")
        if status not in (cp_model.OPTIMAL, cp_model.INFEASIBLE):
            raise TooSlowError("CP-SAT has not proved the optimum in one hour. --force goes on")
        solution = list(solver.response_proto.solution)[: self.variables]
        return Outcome(solution if status == cp_model.OPTIMAL else None)
