"""Runs a program layer by layer: uncompiled at first, and compiled once the layers have grown.

The schedule's model of the layers can be far too high, as few of its states may be reachable. So
the layers to come are estimated from the real ones: they keep to the same power of the model's
sizes, and grow no faster than they have lately, for at most half of the remaining steps.
"""

import math
from collections.abc import Sequence
from contextlib import ExitStack

import numpy as np

from ipcount.engines.transfer import packed, plain, step_kernel
from ipcount.engines.transfer.program import Program
from ipcount.kernels.lanes import Array
from ipcount.runtime.pace import Work, startup, worth_compiling
from ipcount.runtime.progress import Progress
from ipcount.runtime.runner import Runner

_PLAIN, _PACKED = Work(steps=10), Work(branches=4.5)  # for one transition
_PACKED_STEP = Work(steps=400)  # to start one compiled step
_SERIAL_SHARE = 0.2  # of the compiled work: new tables, and the copy of each layer
_LAYERS_AHEAD = 10  # that are taken to be like the last, in deciding whether to compile
_FORESIGHT = 8  # times the work done, beyond which the work left is no reason to compile yet
_HUGE = 600.0  # the logarithm of a number that floats can still add up
_HIGHEST_POWER = 1.2
_REVISION = 1.05  # the growth of the work done, after which the work left is estimated again


def work_of(transitions: float, steps: int) -> tuple[Work, Work]:
    """Return the serial and the parallel work of so many transitions, in so many steps."""
    if not is_worth_compiling(transitions, steps):
        return _PLAIN * transitions, Work()
    serial = startup(step_kernel.expand) + _PACKED_STEP * steps
    return (
        serial + _PACKED * (_SERIAL_SHARE * transitions),
        _PACKED * ((1 - _SERIAL_SHARE) * transitions),
    )


def is_worth_compiling(transitions: float, steps: int) -> bool:
    saved = _PLAIN.steps * transitions - _PACKED_STEP.steps * steps
    return worth_compiling(step_kernel.expand, Work(steps=max(0.0, saved)))


def last_layer(
    program: Program, modelled: Sequence[float], packable: bool, runner: Runner, progress: Progress
) -> dict[int, int]:
    """Return the ways to reach each last state, or raise MemoryError.

    `modelled` has a size for each layer.
    """
    max_memory, moves = runner.budget.max_memory, program.moves
    outlook = _Outlook(modelled)

    def advanced(transitions: float) -> None:
        outlook.done += transitions
        progress.advance(transitions)

    layer: plain.PlainStates | packed.PackedStates = plain.PlainStates(
        program, max_memory, advanced
    )
    left = 0.0  # transitions
    with ExitStack() as stack:
        for k, move in enumerate(moves):
            if isinstance(layer, plain.PlainStates) and packable:
                ahead = min(_LAYERS_AHEAD, len(moves) - k)
                coming = layer.moves_out(move) + (ahead - 1) * len(layer.ways)
                if is_worth_compiling(max(coming, min(left, _FORESIGHT * outlook.done)), ahead):
                    layer = packed.PackedStates(
                        layer.ways, program, max_memory, runner.jobs, advanced
                    )
                    stack.callback(layer.close)
                    progress.restart()
                    progress.expect(outlook.left())
            layer.advance(move)
            if not layer.size:
                return {}
            if outlook.note(layer.size):
                progress.expect(left := outlook.left())
                if isinstance(layer, plain.PlainStates) and packable:  # as uncompiled transitions
                    serial, parallel = work_of(left, len(moves) - k)
                    progress.expect((serial.rough + parallel.rough / runner.jobs) / _PLAIN.steps)
        return layer.ways


class _Outlook:
    """Estimates the transitions that are left, from the layers so far."""

    def __init__(self, modelled: Sequence[float]) -> None:
        self._logs = np.log(np.maximum(modelled, 1.0))
        self._sizes: list[float] = []  # logarithms, too
        self.done = self._revised = self._states = 0.0

    def note(self, size: int) -> bool:
        """Note the size of a layer, and say whether it is time for a new estimate."""
        self._sizes.append(math.log(size))
        self._states += size
        if self.done < _REVISION * self._revised:
            return False
        self._revised = self.done
        return True

    def left(self) -> float:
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
        return states * max(1.0, self.done / max(1.0, self._states))
