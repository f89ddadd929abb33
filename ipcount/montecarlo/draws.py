"""Nearly uniform solutions: one from each of some independent runs of annealing."""

from dataclasses import dataclass, replace
from threading import Event

from ipcount.errors import RefusedError
from ipcount.montecarlo.sampler import Tuning
from ipcount.montecarlo.series import FRUITLESS_STEPS, tuned
from ipcount.montecarlo.terms import ANNEALING, Pilots, Term
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome

_PARTICLES = 128  # at the least effort


@dataclass(frozen=True)
class _Draws:
    pilots: Pilots
    tuning: Tuning

    def run(self, task: int, stop: Event) -> Outcome:
        (term,) = self.pilots.terms
        draw = term.checked(term.sampler.run(self.tuning, self.pilots.chance(1, task), stop))
        return Outcome((task, draw.solution))


def drawn(term: Term, size: int, seed: int, runner: Runner) -> list[list[int]]:
    """Return so many solutions. Runs get more effort for as long as some of them meet none."""
    pilots, found, spent = Pilots([term], ANNEALING, 0, seed), list[list[int]](), 0.0
    while len(found) < size:
        if spent > FRUITLESS_STEPS and not (found or runner.budget.force or runner.budget.max_time):
            raise RefusedError("annealing met no solution. With --max-time it goes on for longer")
        with runner.progress("annealing", 0):
            (tuning,), (pilot,) = tuned(pilots, runner)
        if pilot.solution is not None:
            found.append(pilot.solution)
            particles = min(tuning.particles, _PARTICLES << pilots.effort)
            job, tasks = _Draws(pilots, tuning._replace(particles=particles)), size - len(found)
            runs = sorted(runner.run(job, range(tasks), "annealing", tasks))
            found += [solution for _, solution in runs if solution is not None]
        pilots, spent = replace(pilots, effort=pilots.effort + 1), spent + tuning.steps
    return found
