"""Sampled paths down the tree of the search engine, which is Knuth's estimator with a population.

At each level, a fixed number of the children are kept at random, and each then stands for those
that were dropped. It has no code or idea in common with annealing, so each can check the other.
"""

import math
from dataclasses import replace
from threading import Event

import numpy as np

from ipcount.engines.search.job import solutions_at
from ipcount.engines.search.lattice import Lattice, Puzzle
from ipcount.engines.search.ordering import VastTreeError, beam_search, look_work
from ipcount.engines.search.plan import MAX_SPAN, Plan
from ipcount.engines.search.survey import Offspring, Population
from ipcount.errors import InapplicableError
from ipcount.montecarlo.sampler import Draw, Tuning
from ipcount.runtime.pace import Work
from ipcount.runtime.tasks import check_stop
from ipcount.statement.constraints import AllDifferent
from ipcount.statement.ground import Ground

_NODES, _MOST_NODES, _CANDIDATES_PER_NODE = 500, 50_000, 8
_MOST_VARIABLES, _MOST_PAIRS, _MOST_PLACES = 400, 3000, 5000
_VAST_TREE = 1e280  # nodes, which the search for an order counts in floating point
_LEVEL, _TEST = Work(steps=600), Work(steps=0.04)  # the second for each candidate


class PathSampler:
    """The sampler of paths. Each further effort has four times the nodes, and a better order."""

    def __init__(self, ground: Ground) -> None:
        pairs = places = 0
        for c in (c for c in ground.constraints if isinstance(c, AllDifferent)):
            lows, highs = zip(*map(ground.range_of, c.expressions), strict=True)
            span = max(highs) - min(lows)
            pairs += math.comb(len(lows), 2) * (span >= MAX_SPAN)
            places += span * (span < MAX_SPAN)
        if len(ground.ranges) > _MOST_VARIABLES or pairs > _MOST_PAIRS or places > _MOST_PLACES:
            raise InapplicableError("it has too many variables and constraints")
        self._ground = ground

    def tuning_work(self, effort: int) -> Work:
        return look_work(100) * (math.prod(_breadth(effort)) * len(self._ground.ranges) + 10)

    def tune(self, effort: int, chance: np.random.Generator, stop: Event) -> tuple[Tuning, Draw]:
        """Choose the order of the variables."""
        if (root := Lattice.of(Puzzle(self._ground))) is None:
            return Tuning(1, _LEVEL.rough, None), Draw(None, None)
        try:
            course = beam_search(root, *_breadth(effort), 100, _VAST_TREE)[0]
        except VastTreeError:
            raise InapplicableError("its search tree is too large") from None
        nodes, plan = min(_NODES * 4**effort, _MOST_NODES), course.plan(root)
        tests = sum(4 + len(level.members) + len(level.clauses) for level in plan.levels)
        work = _LEVEL * (1 + len(plan.levels)) + _TEST * (tests * nodes * _CANDIDATES_PER_NODE)
        tuning = Tuning(nodes, work.rough, plan.to_json())
        return tuning, self.run(tuning, chance, stop)

    def run(self, tuning: Tuning, chance: np.random.Generator, stop: Event) -> Draw:
        if tuning.schedule is None:
            return Draw(None, None)
        plan, nodes = Plan.from_json(tuning.schedule), tuning.particles
        population, log = Population.root(plan.groups), 0.0
        for level in plan.levels:
            check_stop(stop)
            offspring = Offspring.of(population, level, _CANDIDATES_PER_NODE * nodes, chance)
            if not len(offspring.owners):
                return Draw(None, None)
            population = offspring.grown(nodes, chance)
            population, log = replace(population, weight=1.0), log + math.log(population.weight)
        leaves = population.points[:, 1:]
        (solution,) = solutions_at(plan, leaves[[chance.integers(len(leaves))]])
        return Draw(log + math.log(len(leaves)), list(solution))


def _breadth(effort: int) -> tuple[int, int]:
    """Return how many beginnings of an order are kept, and how many variables each tries."""
    return 2 ** min(effort, 4), 2 + min(effort, 4)
