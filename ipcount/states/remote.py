"""Sends pieces of a layer through several moves on other machines.

States that differ in fields which those moves leave alone can never merge in them. So the layer is
cut by such fields, and its pieces repeat next to no work.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.states.move import WORD_BITS, Move
from ipcount.states.packed import PackedLayer, Step, Stepper

LEAST_WORK = 3e5  # for a layer to be sent away, in transitions of one move
_PIECES_PER_CORE, _SAMPLE, _LONGEST = 2, 2000, 64


@dataclass(frozen=True)
class PieceJob:
    steps: Sequence[Step]
    max_bytes: float

    def run(self, task: PackedLayer, stop: Event) -> Outcome:
        """The value is the piece after the steps and its transitions, or None past the memory."""
        work: list[float] = []
        with closing(Stepper(task.words, self.max_bytes, 1, work.append)) as stepper:
            try:
                for step in self.steps:
                    check_stop(stop)
                    task = stepper.advance(task, step)
            except MemoryError:
                return Outcome(None)
        return Outcome((task, sum(work)))


def leap(
    layer: PackedLayer, moves: Iterable[tuple[Move, Step]], stepper: Stepper, runner: Runner
) -> tuple[int, PackedLayer] | None:
    """Return how many moves were made and the layer after them, or None if it is too small."""
    count, steps = _PIECES_PER_CORE * runner.cores(), list[Step]()
    sample = layer.taken(slice(None, None, len(layer) // _SAMPLE + 1))
    alone = touched = 0
    for move, step in moves:
        if not steps and not is_worth_sending(layer, step):
            return None
        for _, shift, mask in _fields(move):
            touched |= mask << shift
        if len(steps) == _LONGEST or len(set(_hashes(sample, ~touched))) < 4 * count:
            steps = steps or [step]
            break
        steps, alone = [*steps, step], ~touched
    return len(steps), in_pieces(layer, steps, stepper, runner, alone or -1)


def is_worth_sending(layer: PackedLayer, step: Step) -> bool:
    return len(layer) * step.effort >= LEAST_WORK


def in_pieces(
    layer: PackedLayer, steps: Sequence[Step], stepper: Stepper, runner: Runner, bits: int = -1
) -> PackedLayer:
    """Return the layer after some steps. States that agree in these bits are in one piece."""
    count, job = _PIECES_PER_CORE * runner.cores(), PieceJob(steps, runner.budget.max_memory)
    owners, found = _hashes(layer, bits) % count, list[PackedLayer]()
    pieces = [layer.taken(owners == k) for k in range(count)]
    for value in replace(runner, checkpoint=None, gauge=Gauge()).run(job, pieces, "", 0):
        if value is None:
            raise MemoryError
        found.append(value[0])
        stepper.advanced(value[1])
    return stepper.united(found)


def _fields(move: Move) -> Iterator[Sequence[int]]:
    for table in (move.residuals, move.members, move.sets, move.nodes):
        yield from (row[:3] for row in table)
    for _, flags, _, *ends in move.arcs:
        yield from (move.slots[flags + 1 + end] for end in ends[:2])
    yield from (move.slots[flag + 1 + node] for _, flag, _, node, *_ in move.regions)


def _hashes(layer: PackedLayer, bits: int) -> np.ndarray:
    masks = [bits >> WORD_BITS * k & (1 << WORD_BITS) - 1 for k in range(layer.words)]
    return replace(layer, states=layer.states[:, : layer.words] & masks).hashes() >> 33
