"""Uniform solutions from one count: each task's share is noted, and only chosen ones are listed."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from threading import Event

from ipcount.engines.protocol import Solution, Urn
from ipcount.engines.search.job import Subtree, TreeJob
from ipcount.engines.search.plan import Style
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop


def urn_of(job: TreeJob, runner: Runner, label: str, nodes: float) -> Urn:
    """Count the solutions. A task's own come first in its subtree, so a rank finds one."""
    found = runner.run(_Census(job), [job.whole()], label, nodes)
    shares = sorted(([*task[0], task[1]], task, count) for task, count in found if count)
    starts = [0, *accumulate(count for *_, count in shares)]

    def solutions(ranks: Sequence[int], runner: Runner) -> list[Solution]:
        wanted: dict[int, list[int]] = defaultdict(list)
        for rank in sorted(set(ranks)):
            wanted[bisect_right(starts, rank) - 1].append(rank)
        tasks = [(shares[k][1], starts[k], own) for k, own in wanted.items()]
        picker = _Picker(replace(job, style=Style(listing=True)))
        picked = dict(
            pair for own in runner.run(picker, tasks, "drawing", len(tasks)) for pair in own
        )
        return [picked[rank] for rank in ranks]

    return Urn.by_ranks(starts[-1], solutions)


@dataclass(frozen=True)
class _Census:
    job: TreeJob

    def run(self, task: Subtree, stop: Event) -> Outcome:
        outcome = self.job.run(task, stop)
        return outcome._replace(value=(task, outcome.value))


@dataclass(frozen=True)
class _Picker:
    job: TreeJob

    def run(self, task: tuple[Subtree, int, list[int]], stop: Event) -> Outcome:
        """The task is a subtree, the rank of its first solution, and the ranks that are wanted."""
        subtree, start, ranks = task
        picked: list[tuple[int, Solution]] = []
        for coordinates in self.job.listed([subtree]):
            check_stop(stop)
            here = ranks[len(picked) : bisect_right(ranks, start + len(coordinates) - 1)]
            found = self.job.solutions_at(coordinates[[rank - start for rank in here]])
            picked, start = picked + list(zip(here, found, strict=True)), start + len(coordinates)
            if len(picked) == len(ranks):
                break
        return Outcome(picked, work=1)
