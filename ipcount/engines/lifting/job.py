"""A task of the lifting engine: [prefix, low, high], the points whose next coordinate is in
low..high."""

from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.engines.lifting.levels import Level, Sieve, broods
from ipcount.kernels.lanes import Array
from ipcount.runtime.tasks import Outcome, check_stop

_ENTRIES = 2**17  # of nodes times forms, at a time


@dataclass(frozen=True)
class LiftJob:
    levels: Sequence[Level]
    below: list[int]  # for each level, the usual work from one node that reaches it
    budget: int

    def to_json(self) -> dict[str, Any]:
        return {
            "levels": [[level.top, level.needed, level.forms] for level in self.levels],
            "below": self.below,
            "budget": self.budget,
        }

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "LiftJob":
        return cls(
            [Level(top, needed, forms) for top, needed, forms in data["levels"]],
            data["below"],
            data["budget"],
        )

    def whole(self) -> list[Any]:
        return [[], 0, self.levels[0].top]

    def run(self, task: Any, stop: Event) -> Outcome:
        prefix, first, last = task
        depth, node = len(prefix), np.array([[1, *prefix]], dtype=float)
        low, widths = self._sieves[depth].ranges(node)
        first, last = max(first, int(low[0])), min(last, int(low[0] + widths[0]) - 1)
        if first > last or depth + 1 == len(self.levels):
            return Outcome(max(0, last - first + 1), work=0)
        if (last - first + 1) * self.below[depth + 1] > self.budget:
            middle = (first + last) // 2
            halves = [[prefix, first, middle], [prefix, middle + 1, last]]
            deeper = [[[*prefix, first], 0, self.levels[depth + 1].top]]
            return Outcome(0, halves if first < last else deeper, 0)
        count, work = self._count(node, np.array([first]), np.array([last - first + 1]), stop)
        return Outcome(count, work=work)

    def _count(self, nodes: Array, low: Array, widths: Array, stop: Event) -> tuple[int, int]:
        """The points below the children of these nodes, and the work done."""
        if nodes.shape[1] == len(self.levels):
            return int(widths.sum()), 0
        sieve, count, work = self._sieves[nodes.shape[1]], 0, 0
        for offspring in broods(nodes, low, widths, _ENTRIES // sieve.width + 16):
            check_stop(stop)
            points, spent = self._count(offspring, *sieve.ranges(offspring), stop)
            count, work = count + points, work + spent + len(offspring) * sieve.width
        return count, work

    @cached_property
    def _sieves(self) -> list[Sieve]:
        return [Sieve(self.levels[: k + 1]) for k in range(len(self.levels))]
