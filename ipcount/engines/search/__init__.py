"""The search engine: backtracking on sets of bits, for entries that must differ, at one t."""

import json
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from ipcount.caching import cached_property
from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import Solution, Urn
from ipcount.engines.search.drawing import urn_of
from ipcount.engines.search.job import TreeJob, solutions_at
from ipcount.engines.search.lattice import Lattice, Puzzle
from ipcount.engines.search.ordering import Course, VastTreeError, beam_search, followed, look_work
from ipcount.engines.search.plan import Plan, Style, Tallied
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.runtime.pace import Work, step_seconds
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import Tally, entries_of, tallies_from, tallies_of
from ipcount.turns import reserve

NAME = "search"
UNCOMPILED_NODES = 40_000  # a smaller tree is done sooner in numpy than it is compiled
_MEMORY = 1e8
BATCHED_NODES = 1e8  # a smaller tree does not repay the longer compile
_NODE = Work(branches=1.3)
_BATCHED_NODE = Work(branches=0.3)
_TALLY = Work(branches=0.3)  # of one variable in one solution
_MOST_COUNTERS = 10**5
_BATCHED_SUBTREE = 5000
_BATCHED_WORDS = 20
LEAST_BUDGET, _LARGEST_BUDGET = 1e5, 1e8  # nodes in a task
_TASKS_PER_DRAW, _MOST_TASKS = 40, 20_000
_WIDE_SAMPLE = 3000
_VAST_TREE = 1e18  # nodes, which no better order makes up for
_BEST_GAIN = 1000  # of a good order over the first one
_COMPILE = Work(steps=4e5)
_COMPILE_LEVEL, _COMPILE_TERM = Work(steps=2e4), Work(steps=700)
_PLANNING_SHARE = 0.06  # of a job's time on one core
_LONGEST_OFFER = Work(steps=3e6)  # a better order is looked for when the job is run
_LONGEST_PLANNING = Work(steps=3e8)
_NODES_PER_SOLUTION = 1e9  # beyond this, another engine lists solutions sooner


def planning(instance: Instance) -> Work:
    return look_work(50) * (3 * instance.statement.size + 20) + Work(
        steps=300 * instance.statement.entries
    )


def offer_count(instance: Instance, t: int) -> Offer[int]:
    return _offer(instance, t, _task_values(instance, t, ())).then(sum)


def offer_tallies(instance: Instance, t: int, variables: Sequence[int]) -> Offer[list[Tally]]:
    ground = instance.ground(t)
    tallied = tuple(Tallied(j, *ground.ranges[j]) for j in variables) if ground else ()
    if sum(high - low + 1 for _, low, high in tallied) > _MOST_COUNTERS:
        raise InapplicableError("there are too many values to tally")
    offer = _offer(instance, t, _task_values(instance, t, tallied))
    return offer.then(lambda values: tallies_from(chain.from_iterable(values), len(variables)))


def offer_urn(instance: Instance, t: int, size: int) -> Offer[Urn]:
    def of_job(job: TreeJob, runner: Runner, nodes: float) -> Urn:
        return urn_of(job, runner, NAME, nodes)

    return _offer(instance, t, _Use(Urn.of, of_job, min(_TASKS_PER_DRAW * size, _MOST_TASKS)))


class _Use(NamedTuple):
    """What a search is for: its result from a list of the solutions, and from a job."""

    of_list: Callable[[list[Solution]], Any]
    of_job: Callable[[TreeJob, Runner, float], Any]
    tasks: int = 0  # about so many, if more than usual
    tallied: tuple[Tallied, ...] = ()


def _task_values(instance: Instance, t: int, tallied: tuple[Tallied, ...]) -> _Use:
    def of_list(found: list[Solution]) -> list[Any]:
        if tallied and found:
            return [entries_of(tallies_of(found, (j for j, *_ in tallied)))]
        return [len(found)] if found else []

    def of_job(job: TreeJob, runner: Runner, nodes: float) -> Iterable[Any]:
        job = runner.recall_job([NAME, instance.statement, t, *tallied], job)
        return runner.run(job, [job.whole()], NAME, nodes)

    return _Use(of_list, of_job, tallied=tallied)


def _offer(instance: Instance, t: int, use: _Use) -> Offer[Any]:
    try:
        return _offer_of(Search.of(instance, t, _VAST_TREE, use.tallied), use)
    except VastTreeError:

        def run(runner: Runner) -> Any:
            return _offer_of(Search.of(instance, t, math.inf, use.tallied), use).run(runner)

        return Offer(NAME, run, Work(), _NODE * (_VAST_TREE / _BEST_GAIN), _MEMORY, at_least=True)


def solutions(instance: Instance, t: int, runner: Runner) -> Iterator[Solution]:
    search = Search.of(instance, t)
    if search is None:
        return iter(())
    course = search.course
    if course.lost:
        course = search.surveyed().course
    plan, found = search.plan(course), course.population.points[:, 1:]
    if course.population.exact:
        return iter(solutions_at(plan, found))
    if course.cost > _NODES_PER_SOLUTION * (course.nodes[-1] + 1) or (
        course.lost and course.cost > 1e7
    ):
        raise InapplicableError("it sees no solution that it could reach soon")
    return TreeJob(json.dumps(plan.to_json()), 10**7, Style(listing=True)).stream(
        found[0].tolist() if len(found) else None
    )


def _offer_of(search: "Search | None", use: _Use) -> Offer[Any]:
    if search is None:
        return immediate(NAME, use.of_list([]))
    if search.course.population.exact:
        points = search.course.population.points[:, 1:]
        return immediate(
            NAME, use.of_list(solutions_at(search.plan(), points) if len(points) else [])
        )
    search = search.improved(_LONGEST_OFFER.seconds)
    if search.course.lost and search.work.seconds > _LONGEST_OFFER.seconds:
        search = search.surveyed()
    levels = search.course.levels
    terms = sum(len(limit.form) for level in levels for limit in level.limits)
    wait = _COMPILE + _COMPILE_LEVEL * len(levels) + _COMPILE_TERM * terms

    def run(runner: Runner) -> Any:
        best = search.improved(0 if search.course.lost else _LONGEST_PLANNING.seconds)
        best = best.surveyed(trim=True) if best.course.cost > BATCHED_NODES else best
        course, style = best.course, best.style
        nodes = sum(course.nodes)
        budget = int(min(max(nodes / max(100, use.tasks), LEAST_BUDGET), _LARGEST_BUDGET))
        job = TreeJob(json.dumps(best.plan().to_json()), budget, style)
        return use.of_job(job, runner, nodes - style.dense_leaves * course.nodes[-1])

    lost, leaves = search.course.lost, search.course.nodes[-1]
    return Offer(NAME, run, wait, search.work, _MEMORY, guess=lost, solutions=leaves)


@dataclass(frozen=True)
class Search:
    root: Lattice
    course: Course
    tallied: tuple[Tallied, ...] = ()
    effort: float = 0.0  # the seconds that the last search for an order was given

    @classmethod
    def of(
        cls,
        instance: Instance,
        t: int,
        most_nodes: float = math.inf,
        tallied: tuple[Tallied, ...] = (),
    ) -> "Search | None":
        """With a first order, and done if it is small. None if there is plainly no solution."""
        ground = instance.ground(t)
        root = ground and Lattice.of(Puzzle(ground))
        if not root:
            return None
        course = beam_search(root, 1, 2, 50, most_nodes)[0]
        if root.dimension and not UNCOMPILED_NODES:
            course = replace(course, population=replace(course.population, exact=False))
        elif not course.population.exact and sum(course.nodes) < UNCOMPILED_NODES:
            course = followed(root, course.order, UNCOMPILED_NODES, 10 * UNCOMPILED_NODES)
        return cls(root, course, tallied)

    def plan(self, course: Course | None = None) -> Plan:
        return (course or self.course).plan(self.root)._replace(tallied=self.tallied)

    @property
    def work(self) -> Work:
        return (_BATCHED_NODE if self.style.batched_from else _NODE) * self.course.cost + _TALLY * (
            len(self.tallied) * self.course.nodes[-1]
        )

    @cached_property
    def style(self) -> Style:
        nodes = self.course.nodes
        if nodes[-1] > 2 * sum(nodes[-2:-1]) or self.course.cost < BATCHED_NODES:
            return Style(dense_leaves=nodes[-1] > sum(nodes[-2:-1]) and not self.tallied)
        # Batches cannot stop half way, so each of their first nodes must have a small subtree.
        small = (
            k for k in range(1, len(nodes)) if sum(nodes[k:]) <= _BATCHED_SUBTREE * nodes[k - 1]
        )
        return self.batched(next(small, len(nodes)))

    def batched(self, start: int) -> Style:
        """With batches from this level on, if the processor and the size of a node allow."""
        from ipcount.engines.search.batch_code import Layout
        from ipcount.kernels.native import can_compress

        nodes = self.course.nodes
        if start >= len(nodes) or not can_compress():
            return Style()
        layout = Layout(self.plan(), start)
        words = sum(nodes[k] * len(layout.parts(k)) for k in range(start, len(nodes)))
        return Style(batched_from=start * (layout.fits() and words <= _BATCHED_WORDS * sum(nodes)))

    def improved(self, most_seconds: float) -> "Search":
        """With the best order that a share of the job's time finds."""
        search = self
        while (
            effort := min(most_seconds, _PLANNING_SHARE * search.work.seconds)
        ) > 3 * search.effort:
            effort = min(effort, max(8 * search.effort, _LONGEST_OFFER.seconds))
            size = 100 if effort < 1 else 400
            looks = effort / look_work(size).seconds / self.root.dimension
            if looks < 4:
                break
            reserve(effort / step_seconds())
            choices = int(min(looks, 4 + math.sqrt(looks)))
            rivals = beam_search(self.root, int(looks / choices), choices, size)[:3]
            orders = dict.fromkeys(course.order for course in (search.course, *rivals))
            again = [followed(self.root, order, 5 * size, 60 * size) for order in orders]
            search = replace(self, course=min(again, key=lambda course: course.cost), effort=effort)
        return search

    def surveyed(self, trim: bool = False) -> "Search":
        """With a closer estimate."""
        reserve(look_work(_WIDE_SAMPLE).steps * self.root.dimension)
        course = followed(self.root, self.course.order, _WIDE_SAMPLE, 12 * _WIDE_SAMPLE, trim)
        return replace(self, course=course)
