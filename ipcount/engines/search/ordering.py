"""Chooses the order of the variables, which decides the size of the tree, by a beam search."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ipcount.engines.search.lattice import Lattice
from ipcount.engines.search.plan import Level, Plan
from ipcount.engines.search.survey import Offspring, Population
from ipcount.runtime.pace import Work
from ipcount.turns import tick

_CANDIDATES_PER_NODE = 12
_LEAST_GAIN = 0.04  # of the nodes, that a look ahead must remove to be worth its time
_LOOK = Work(steps=2200)  # to try one variable, apart from the population
_CANDIDATE = Work(steps=0.25)


class VastTreeError(Exception):
    """A level has more nodes than the caller cares to know about."""


@dataclass(frozen=True)
class Course:
    """The first levels of a search, with the estimated number of nodes at each."""

    lattice: Lattice
    population: Population
    order: tuple[int, ...] = ()
    levels: tuple[Level, ...] = ()
    nodes: tuple[float, ...] = ()

    @classmethod
    def start(cls, lattice: Lattice) -> "Course":
        return cls(lattice, Population.root(lattice.groups()))

    @property
    def cost(self) -> float:
        """In nodes of the plainest kind. A parent pays for all that its children are tested by."""
        tests = (
            len(level.members) + len(level.clauses) + len(level.limits) / 2 for level in self.levels
        )
        parents = zip((1.0, *self.nodes), tests, strict=False)
        return sum(count * (0.7 + 0.15 * size) for count, size in parents) + 0.1 * sum(self.nodes)

    @property
    def lost(self) -> bool:
        """Whether the sample died out, so that the deeper levels are unknown."""
        return not self.population.exact and not len(self.population.points)

    def plan(self, root: Lattice) -> Plan:
        variables = self.lattice.matrix[: root.puzzle.size].tolist()
        return Plan(root.groups(), list(self.levels), list(map(tuple, variables)))

    def then(
        self,
        variable: int,
        lattice: Lattice,
        level: Level,
        offspring: Offspring,
        size: int,
        chance: np.random.Generator,
    ) -> "Course":
        steps = ((*self.order, variable), (*self.levels, level), (*self.nodes, offspring.nodes))
        return Course(lattice, offspring.grown(size, chance), *steps)


def look_work(size: int) -> Work:
    return _LOOK + _CANDIDATE * (size * _CANDIDATES_PER_NODE)


def beam_search(
    root: Lattice, width: int, choices: int, size: int, most_nodes: float = math.inf
) -> list[Course]:
    """The best courses first. Each of `width` beginnings tries so many variables at each level."""
    chance, beam = np.random.default_rng(width), [Course.start(root)]
    for _ in range(root.dimension):
        tried: dict[bytes, tuple[float, Course, tuple[int, Lattice, Level, Offspring]]] = {}
        for course in beam:
            for variable in _promising(course.lattice)[
                : choices if len(course.population.points) else 1
            ]:
                lattice, level = course.lattice.chosen(variable)
                offspring = Offspring.of(
                    course.population, level, size * _CANDIDATES_PER_NODE, chance
                )
                # A thin sample that finds no child has only shown that there are few.
                nodes = offspring.nodes + (0 if offspring.exact else offspring.weight / 2)
                merit = (course.cost + 8 * nodes) * _openness(lattice)
                key = lattice.known.tobytes()
                if key not in tried or merit < tried[key][0]:
                    tried[key] = (merit, course, (variable, lattice, level, offspring))
        best = sorted(tried.values(), key=lambda entry: entry[0])[:width]
        beam = [course.then(*step, size, chance) for _, course, step in best]
        if beam[0].nodes[-1] > most_nodes:
            raise VastTreeError
    return sorted(beam, key=lambda course: course.cost)


def followed(
    root: Lattice, order: Sequence[int], size: int, candidates: int, trim: bool = False
) -> Course:
    """The course of a given order. `trim` drops each look ahead that removes few nodes."""
    chance, course = np.random.default_rng(0), Course.start(root)
    for variable in order:
        tick()
        lattice, level = course.lattice.chosen(variable)
        offspring = Offspring.of(course.population, level, candidates, chance)
        for limit in [limit for limit in level.limits if trim and not limit.needed]:
            bare = level._replace(limits=[other for other in level.limits if other is not limit])
            more = Offspring.of(course.population, bare, candidates, chance)
            if 0 < more.nodes < offspring.nodes * (1 + _LEAST_GAIN):
                level, offspring = bare, more
        course = course.then(variable, lattice, level, offspring, size, chance)
    return course


def _openness(lattice: Lattice) -> float:
    """Of two beginnings with equally many nodes, prefer the one whose equations are nearer to
    closing."""
    known = lattice.known
    sizes = [
        sum(not known[j] for j, _ in row.terms)
        for row in lattice.puzzle.rows
        if row.relation == "=="
    ]
    return 0.8 ** sum(2.0 ** (2 - size) for size in sizes if size > 1)


def _promising(lattice: Lattice) -> list[int]:
    """One variable of each class: first those that force most, or are most hemmed in."""
    puzzle, known = lattice.puzzle, lattice.known.tolist()
    unknown = [sum([not known[j] for j, _ in row.terms]) for row in puzzle.rows]
    placed = [sum([known[k] for k in group]) for group in puzzle.groups]
    nearly = [0] * puzzle.size
    for expression, done in zip(
        puzzle.expressions[puzzle.size :], known[puzzle.size :], strict=True
    ):
        open_variables = [j for j, _ in expression.terms if not known[j]]
        if len(open_variables) == 1 and not done:
            nearly[open_variables[0]] += 1

    def scores(j: int) -> Iterator[float]:
        low, high = puzzle.ground.ranges[j]
        yield 3 - (high - low + 1).bit_length() / 4 + nearly[j] / 5
        yield from (
            4 / unknown[k] ** 2 for k in puzzle.rows_of[j] if puzzle.rows[k].relation == "=="
        )
        yield from (
            placed[g] / (puzzle.spans[g][1] - puzzle.spans[g][0] + 1) for g in puzzle.groups_of[j]
        )

    classes = sorted(
        lattice.choices(), key=lambda members: -sum(max(0.5, sum(scores(j))) for j in members)
    )
    return [members[0] for members in classes]
