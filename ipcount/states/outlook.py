"""What the layers so far say about those to come: a guess for show, and bounds for refusals."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ipcount.kernels.lanes import Array

_HUGE = 600.0  # the logarithm of a number that floats can still add up
_HIGHEST_POWER = 1.2
_REVISION = 1.05  # the growth of the work done, after which the work left is estimated again
_LEVEL_DOUBT = 10
_TYPICAL_STEPS = 200  # of a survey, with the successors of each state counted in


class Outlook:
    """The schedule's model of the layers can be far too high, as few of its states are reached.

    So the guess is that they keep to the same power of the model's sizes, and grow no faster than
    they have lately, for at most half of the remaining steps.
    """

    def __init__(self, modelled: Sequence[float]) -> None:
        self._logs = np.log(np.maximum(modelled, 1.0))
        self._sizes: list[float] = []  # logarithms, too
        self.done = self.last = self._revised = self._states = 0.0  # `last` is the last guess

    def note(self, size: int, start: int, end: int) -> bool:
        """Note the size of the layers after some moves, and say if it is time for a new guess."""
        self._sizes += [math.log(size)] * (end - len(self._sizes))
        self._states += size * (end - start)
        if self.done < _REVISION * self._revised or not len(self._logs):
            return False
        self._revised = self.done
        return True

    def left(self) -> float:
        """Guess at the transitions that are left."""
        k, model = len(self._sizes), self._logs
        if not k:
            return float(np.exp(np.minimum(model, _HUGE)).sum())
        window = max(2, k // 4)

        def peak(sizes: Sequence[float] | Array, end: int) -> float:
            return float(max(sizes[max(0, end - window) : max(0, end)], default=0.0))

        real, modelled = peak(self._sizes, k), peak(model, k)
        power = min(real / modelled, _HIGHEST_POWER) if modelled else 1.0
        slope = max(0.0, real - peak(self._sizes, k - window)) / window
        ahead = np.minimum(np.arange(1, len(model) - k + 1), (len(model) - k) / 2)
        logs = np.minimum(power * model[k:] + real - power * modelled, real + slope * ahead)
        states = float(np.exp(np.minimum(logs, _HUGE)).sum())
        self.last = states * max(1.0, self.done / max(1.0, self._states))
        return self.last

    def level_work(self) -> float:
        """Return the work of the later layers that the model has no smaller than the last one.

        Each counts for a tenth of that one as measured, so no growth is assumed.
        """
        k = len(self._sizes)
        return (
            int((self._logs[k:] >= self._logs[k - 1]).sum())
            * math.exp(self._sizes[-1])
            / _LEVEL_DOUBT
        )


def least_sizes(
    layer: Any,
    moves: range,
    after: Callable[[Any, int], Any],
    branching: Callable[[Any, int], float],
    allowance: float,
) -> Iterator[float]:
    """Yield a lower bound on the size of each later layer, within about so many transitions.

    Two random samples go down the layers apart. If a layer has N states, two such samples of a and
    b states are expected to share at least ab/N of them, however unevenly they are drawn. So if
    they share few, N is large. That is how ecologists count fish.
    """
    chance, samples = np.random.default_rng(0), [layer, layer]
    most = allowance / (4 * _TYPICAL_STEPS)
    for k in moves:
        successors = branching(samples[0], k)
        if (allowance := allowance - 4 * most) < 0 or successors > most:
            return
        parents = int(2 * most / (1 + successors))
        for side, own in enumerate(samples):
            places = chance.choice(len(own), min(parents, len(own)), replace=False)
            samples[side] = after(own.taken(np.sort(places)), k)
        first, second = samples
        if not len(first) or not len(second):
            return
        shared = len(np.intersect1d(first.hashes(), second.hashes()))
        yield len(first) * len(second) / (2 * shared + 10)
