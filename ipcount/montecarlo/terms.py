"""A count as a sum of terms, each with a sampler, and the jobs that run them as tasks."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from ipcount.errors import CheckError, InapplicableError
from ipcount.instance import Instance
from ipcount.montecarlo.annealing import Annealer
from ipcount.montecarlo.landscape import Landscape
from ipcount.montecarlo.paths import PathSampler
from ipcount.montecarlo.sampler import Draw, Sampler, Tuning
from ipcount.montecarlo.simplifying import simplified
from ipcount.runtime.tasks import Outcome
from ipcount.statement import Statement
from ipcount.turns import ticking

METHODS = ANNEALING, PATHS = "annealing", "paths"
_LEAST_CHANCE, _CHANCE_PER_SHARE = 1 / 16, 30  # that a run includes a term


class Term(NamedTuple):
    log_factor: float
    statement: Statement
    t: int
    sampler: Sampler

    def checked(self, draw: Draw) -> Draw:
        """Hold a run's solution to the statement, whose definitions no sampler uses."""
        if draw.solution is not None and not self.statement.holds(draw.solution, self.t):
            raise CheckError("estimate: a sampled solution breaks a constraint")
        return draw


def terms_of(method: str, parts: Sequence[tuple[float, Instance]], t: int) -> list[Term]:
    """Return a term for each part, with the logarithm of its factor, but those shown to be void."""
    terms = []
    for log_factor, instance in ticking(parts):
        if not (ground := instance.ground(t)):
            continue
        if method == PATHS:
            terms.append(Term(log_factor, instance.statement, t, PathSampler(ground)))
        elif simple := simplified(ground):
            terms.append(Term(log_factor, instance.statement, t, Annealer(Landscape(simple))))
    return terms


@dataclass(frozen=True)
class Pilots:
    """The job that tunes each term. A task is the place of one."""

    terms: Sequence[Term]
    method: str
    effort: int
    seed: int

    def to_json(self) -> dict[str, Any]:
        return {"pilots": self.method, "effort": self.effort, "seed": self.seed}

    def chance(self, *key: int) -> np.random.Generator:
        """Return the random numbers of one task, which no other shares."""
        key = (int(self.seed < 0), METHODS.index(self.method), self.effort, *key)
        return np.random.default_rng(np.random.SeedSequence(abs(self.seed), spawn_key=key))

    def run(self, task: int, stop: Event) -> Outcome:
        term = self.terms[task]
        try:
            tuning, draw = term.sampler.tune(self.effort, self.chance(0, task), stop)
        except InapplicableError as error:
            return Outcome([task, str(error), None])
        return Outcome([task, tuning, term.checked(draw)])


@dataclass(frozen=True)
class Runs:
    """The job of the runs at one effort. A task is the number of one, which estimates the sum."""

    pilots: Pilots
    tunings: Sequence[Tuning]
    chances: Sequence[float]  # a small term is left out of most runs, and weighs more in the rest

    @classmethod
    def after(cls, pilots: Pilots, tunings: Sequence[Tuning], draws: Sequence[Draw]) -> "Runs":
        logs = [
            -math.inf if draw.log is None else draw.log + term.log_factor
            for term, draw in zip(pilots.terms, draws, strict=True)
        ]
        shares = [math.exp(log - max(logs)) if log < max(logs) else 1.0 for log in logs]
        chances = [round(min(1, max(_LEAST_CHANCE, _CHANCE_PER_SHARE * s)), 4) for s in shares]
        return cls(pilots, tunings, [1.0, *chances[1:]])

    @property
    def steps(self) -> float:
        """The mean work of a run."""
        return sum(tuning.steps * p for tuning, p in zip(self.tunings, self.chances, strict=True))

    def to_json(self) -> dict[str, Any]:
        return self.pilots.to_json() | {"tunings": self.tunings, "chances": self.chances}

    def run(self, task: int, stop: Event) -> Outcome:
        chance, logs = self.pilots.chance(1, task), []
        for term, tuning, p in zip(self.pilots.terms, self.tunings, self.chances, strict=True):
            if chance.random() < p:
                draw = term.checked(term.sampler.run(tuning, chance, stop))
                logs += [] if draw.log is None else [draw.log + term.log_factor - math.log(p)]
        return Outcome(float(np.logaddexp.reduce(logs)) if logs else None)
