"""A task of the search engine: a subtree, as far as a budget of nodes goes."""

import functools
import json
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.engines.protocol import Solution
from ipcount.engines.search.plan import Plan, Style
from ipcount.kernels.lanes import Array
from ipcount.runtime.tasks import Outcome, check_stop

# A task is [prefix, low, high]: the nodes that go on from the prefix with a coordinate in
# low..high.
Subtree = Sequence[Any]
LISTED_AT_ONCE = 4096  # solutions at a time
_lock = threading.Lock()


@dataclass(frozen=True)
class TreeJob:
    plan: str  # as JSON
    budget: int
    style: Style

    def to_json(self) -> dict[str, Any]:
        style = [self.style.listing, self.style.dense_leaves, self.style.batched_from]
        return {"plan": self.plan, "budget": self.budget, "style": style}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "TreeJob":
        listing, dense_leaves, batched_from = data["style"]
        return cls(data["plan"], data["budget"], Style(listing, dense_leaves, batched_from))

    def run(self, task: Subtree, stop: Event) -> Outcome:
        """The value is the count, or the entries of the plan's tallies if it has any."""
        check_stop(stop)
        return self._search(task)[0]

    def whole(self) -> Subtree:
        top = _parsed(self.plan).levels[0]
        return [[], top.low, top.high]

    def stream(self, known: Sequence[int] | None) -> Iterator[Solution]:
        """Every solution.

        It starts at the coordinates of a known one, as other parts may be barren.
        """
        plan = _parsed(self.plan)
        waiting = [self.whole()]
        if known is not None:
            earlier = [[known[:k], level.low, known[k] - 1] for k, level in enumerate(plan.levels)]
            waiting = earlier + _rest(plan, self.whole(), known)
        for coordinates in self.listed(waiting):
            yield from self.solutions_at(coordinates)

    def listed(self, waiting: list[Subtree]) -> Iterator[Array]:
        """Yield the coordinates of the solutions in these subtrees, in order from the last one."""
        while waiting:
            (count, rest, _), found = self._search(waiting.pop())
            waiting += reversed(rest)
            yield found.reshape(LISTED_AT_ONCE, -1)[:count]

    def solutions_at(self, coordinates: Array) -> list[Solution]:
        return solutions_at(_parsed(self.plan), coordinates)

    def _search(self, task: Subtree) -> tuple[Outcome, Array]:
        from ipcount.engines.search.machine_code import BUDGET, COUNT, DEPTH, NODES, PATH, ROOM

        with _lock:
            search, scratch_size = _compiled(self.plan, self.style)
        plan, (prefix, low, high) = _parsed(self.plan), task
        below = plan.levels[len(prefix) + 1 :]
        first = np.array([*prefix, low, *(level.low for level in below)], dtype=np.int64)
        last = np.array([*prefix, high, *(level.high for level in below)], dtype=np.int64)
        state = np.zeros(PATH + len(plan.levels) + plan.slots[-1], dtype=np.int64)
        state[BUDGET], state[ROOM] = self.budget + 2 * len(plan.levels), LISTED_AT_ONCE
        search(first, last, state, scratch := np.zeros(scratch_size, dtype=np.int64))
        rest = _rest(plan, task, state[PATH : PATH + state[DEPTH] + 1].tolist())
        counters = np.split(state[PATH + len(plan.levels) :], plan.slots[1:-1])
        entries = [
            [k, tallied.low + place, int(counter[place])]
            for k, (tallied, counter) in enumerate(zip(plan.tallied, counters, strict=False))
            for place in np.flatnonzero(counter).tolist()
        ]
        return Outcome(
            entries if plan.tallied else int(state[COUNT]), rest[::-1], int(state[NODES])
        ), scratch


def solutions_at(plan: Plan, coordinates: Array) -> list[Solution]:
    forms = np.array(plan.variables, dtype=np.int64).reshape(-1, len(plan.levels) + 1)
    return (coordinates @ forms[:, 1:].T + forms[:, 0]).tolist()


def _rest(plan: Plan, task: Subtree, path: Sequence[int]) -> list[Subtree]:
    """What is left of a task at the node `path`, that node included, from the top down."""
    rest: list[Subtree] = []
    for depth in range(len(task[0]), len(path)):
        low = path[depth] + (depth < len(path) - 1)
        high = task[2] if depth == len(task[0]) else plan.levels[depth].high
        # Halves let many cores start soon, however wide the level is.
        middle = (low + high + 1) // 2 if depth == len(task[0]) else low
        parts = ((middle, high), (low, middle - 1))
        rest += [[list(path[:depth]), a, b] for a, b in parts if a <= b]
    return rest


@functools.lru_cache(maxsize=8)
def _parsed(plan: str) -> Plan:
    return Plan.from_json(json.loads(plan))


@functools.lru_cache(maxsize=8)
def _compiled(text: str, style: Style) -> tuple[Callable[..., None], int]:
    """The function, and the size of its scratch array."""
    from ipcount.engines.search.batch_code import Layout
    from ipcount.engines.search.machine_code import search_code
    from ipcount.kernels.native import can_compress

    plan = _parsed(text)
    if not can_compress():  # a job can move to another machine
        style = style._replace(batched_from=0)
    size = Layout(plan, style.batched_from).scratch_size() if style.batched_from else 0
    return search_code(plan, style).compiled(), LISTED_AT_ONCE * len(
        plan.levels
    ) if style.listing else size
