"""The lifting engine: the points one coordinate at a time, on a basis along which the polytope is
thin. It suits few points, whatever the size of the numbers."""

from weakref import WeakKeyDictionary

from ipcount.engines.lifting.job import LiftJob
from ipcount.engines.lifting.levels import survey
from ipcount.engines.lifting.tower import Tower
from ipcount.engines.offer import Offer, immediate
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner

NAME = "lifting"
_MEMORY = 5e7
_ENTRY = Work(steps=0.012)  # one form at one node
_LEVEL = Work(steps=1000)
TASK_ENTRIES = 3e7
_towers: WeakKeyDictionary[Instance, Tower | None] = WeakKeyDictionary()  # one serves every t


def planning(instance: Instance) -> Work:
    return instance.outline_work + Work(steps=3e4)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    shape, factor = instance.slice_at(t)
    if instance.homogeneous and not t:
        return immediate(NAME, int(not instance.system.has_strict_rows))
    if shape.cone.level is not None:  # only some of its rows are strict
        shape, factor = Instance(shape.statement.with_system(shape.system.sliced(factor))), 1
    if shape not in _towers:
        _towers[shape] = Tower.of(shape.outline())
    tower = _towers[shape]
    plan = tower and tower.at(factor)
    if not plan:
        return immediate(NAME, 0 if plan is None else 1)
    nodes, count = survey(plan)
    if count is not None:
        return immediate(NAME, count)
    costs = [number * level.width for number, level in zip(nodes, plan, strict=True)]
    below = [int(sum(costs[k:]) / max(nodes[k], 1)) for k in range(len(plan))]
    job = LiftJob(plan, below, int(max(TASK_ENTRIES, min(sum(costs) / 1000, 1e9))))

    def run(runner: Runner) -> int:
        stored = runner.recall_job([NAME, instance.statement, t], job)
        return sum(runner.run(stored, [stored.whole()], f"{NAME}, t = {brief(t)}", sum(costs)))

    return Offer(NAME, run, _LEVEL * len(plan), _ENTRY * sum(costs), _MEMORY, guess=not nodes[-1])
