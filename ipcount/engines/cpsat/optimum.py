"""CP-SAT's proof of an optimum."""

from dataclasses import dataclass, replace
from threading import Event
from typing import Any

from ipcount.engines.cpsat.solver import INFEASIBLE, OPTIMAL, parsed, solve
from ipcount.engines.cpsat.writing import proto_text
from ipcount.engines.protocol import Solution
from ipcount.errors import RefusedError
from ipcount.instance import Instance
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.statement.linear import Affine

_OPTIMISERS = 8  # with fewer workers, CP-SAT leaves out the methods that prove most bounds


def minimum(instance: Instance, t: int, cost: Affine, runner: Runner) -> Solution | None:
    """Return a solution of the least cost, or None if there is no solution."""
    ground = instance.ground(t)
    if ground is None:
        return None
    workers = max(runner.jobs, _OPTIMISERS)
    job = _OptimumJob(proto_text(ground, cost), len(ground.ranges), workers)
    # CP-SAT's own time limit would run on while the process is suspended.
    limited = replace(runner.budget, max_time=min(runner.budget.seconds, 1e300))
    ((proven, solution),) = limited.timed(
        lambda: runner.run(job, [None], "finding the optimum", 0), runner.gauge
    )
    if not proven:
        raise RefusedError("CP-SAT stopped before it had proved the optimum")
    return solution


@dataclass(frozen=True)
class _OptimumJob:
    """Its one task's value says whether the search ended, and has an optimal solution or None."""

    text: str  # the proto, with its objective
    variables: int
    workers: int

    def run(self, task: Any, stop: Event) -> Outcome:
        settings = {
            "num_workers": self.workers,
            "absolute_gap_limit": 0,
            "cp_model_presolve": "routes {" not in self.text,  # it can lose all their solutions
        }
        response = solve(parsed(self.text), settings, stop=stop)
        check_stop(stop)
        solution = list(response.solution)[: self.variables] if response.status == OPTIMAL else None
        return Outcome((response.status in (OPTIMAL, INFEASIBLE), solution))
