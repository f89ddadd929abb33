"""Builds a program's layers, one from another: uncompiled at first, and compiled once they grow."""

import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import TooSlowError
from ipcount.kernels.lanes import Array
from ipcount.numerals import brief, byte_size
from ipcount.runtime.pace import Work, startup, worth_compiling
from ipcount.runtime.progress import Progress
from ipcount.runtime.runner import Runner
from ipcount.states import plain, step_kernel
from ipcount.states.kinds.diagrams import NoRoomError
from ipcount.states.outlook import Outlook, least_sizes
from ipcount.states.packed import PackedLayer, Step, Stepper, step_of
from ipcount.states.plain import Edges, PlainLayer
from ipcount.states.program import Program
from ipcount.states.remote import leap
from ipcount.states.storage import LayerStore

Layer = PlainLayer | PackedLayer
_PLAIN, _PACKED = Work(steps=10), Work(branches=4.5)  # for one transition
_PACKED_STEP = Work(steps=500)  # to start one compiled step
_SERIAL_SHARE = 0.1  # of the compiled work
_LAYERS_AHEAD = 10  # that are taken to be like the last, in deciding whether to compile
_FORESIGHT = 8  # times the work done, beyond which the work left is no reason to compile yet
_SAMPLE = 4  # states
FIRST_SURVEY, _SURVEY_RATIO = 3e7, 4  # transitions done, at which later layers are sampled
_SURVEYED_BYTES = 10**8  # of a layer; wide states fill the memory in fewer transitions than that
_TABLE_SHARE = 3  # times a layer's own memory, that it takes to build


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


class TooLongError(Exception):
    """The layers take more transitions than they were allowed."""


class Builder:
    """Layer k is that before move k. Its methods raise MemoryError past the budget's limit."""

    def __init__(
        self,
        program: Program,
        runner: Runner,
        progress: Progress,
        modelled: Sequence[float],
        most_transitions: float,
    ) -> None:
        self.program, self._runner, self._progress = program, runner, progress
        self._outlook, self._most = Outlook(modelled), most_transitions
        self._shared: dict[str, Array] = {}
        self._packable, self._survey_at = program.fits_int64, FIRST_SURVEY
        self._survey_bytes = _SURVEYED_BYTES
        self._kept: dict[int, Layer] = {}

    def close(self) -> None:
        if "_stepper" in vars(self):
            self._stepper.close()

    @contextmanager
    def again(self, runner: Runner, label: str) -> Iterator["Builder"]:
        """Yield a builder for later work, which has the layers that this one has kept."""
        with building(self.program, runner, label) as other:
            other._kept = self._kept
            yield other

    def last(self, identity: Any = None, keep: bool = False) -> Layer:
        """Return the last layer. A checkpoint holds the latest one under the identity.

        With `keep`, enough of the others are kept for `backwards`.
        """
        moves, runner, stride = self.program.moves, self._runner, 1
        store = LayerStore(runner, None if keep else identity, self.program.layout)
        k, layer = store.latest() or (0, PlainLayer({0: 1}))
        self._progress.bound_below(held := 0)
        while k < len(moves) and len(layer):
            if keep and not k % stride:
                self._kept[k], held = layer, held + layer.nbytes
                if held > runner.budget.max_memory / 4:
                    stride *= 2
                    self._kept = {j: own for j, own in self._kept.items() if not j % stride}
                    held = sum(own.nbytes for own in self._kept.values())
            far = runner.client and isinstance(layer, PackedLayer)
            start, (k, layer) = k, (far and self._leap(layer, k)) or (k + 1, self.after(layer, k))
            if len(layer) and self._outlook.note(len(layer), start, k):
                self._look_ahead(layer, k)
            if store.is_due():
                store.save(k, PackedLayer.of(layer, self.program.words))
        return layer

    def backwards(self) -> Iterator[tuple[int, Layer]]:
        """Yield each layer but the last, from the end. Those that were not kept are built again."""
        end = len(self.program.moves)
        for start, first in reversed(self._kept.items()):
            run = [first]
            for k in range(start, end - 1):
                run.append(self.after(run[-1], k))
            yield from ((k, run.pop()) for k in reversed(range(start, end)))
            end = start

    def after(self, layer: Layer, k: int) -> Layer:
        """Return the layer that follows from these states by move k."""
        if isinstance(layer, PlainLayer) and not self._should_pack(layer, k):
            memory = self._runner.budget.max_memory
            return plain.advance(layer, self.program.moves[k], memory, self._advanced)
        return self._stepper.advance(PackedLayer.of(layer, self.program.words), self._step(k))

    def edges(self, layer: Layer, k: int, children: Layer, lumping: bool) -> Iterator[Edges]:
        """Yield the transitions of move k from some states to some others.

        With `lumping`, one may stand for a range of values.
        """
        if isinstance(layer, PlainLayer) and isinstance(children, PlainLayer):
            return plain.edges(layer, self.program.moves[k], children, lumping)
        parents, ends = (PackedLayer.of(own, self.program.words) for own in (layer, children))
        return self._stepper.edges(parents, self._step(k), ends)

    def into(self, layer: Layer, k: int, children: Layer, lumping: bool) -> tuple[Layer, Edges]:
        """Return the states that lead to some children, and the transitions from those alone."""
        columns = zip(*self.edges(layer, k, children, lumping), strict=True)
        found = Edges(*map(np.concatenate, columns))
        used, parents = np.unique(found.parents, return_inverse=True)
        return layer.taken(used), found._replace(parents=parents)

    @cached_property
    def _stepper(self) -> Stepper:
        runner = self._runner
        stepper = Stepper(self.program.words, runner.budget.max_memory, runner.jobs, self._advanced)
        self._progress.restart()
        self._progress.expect(self._outlook.left())
        return stepper

    def _step(self, k: int) -> Step:
        return step_of(self.program.moves[k], self.program.words, self._shared)

    def _leap(self, layer: Any, k: int) -> tuple[int, Layer] | None:
        moves = self.program.moves
        ahead = ((moves[j], self._step(j)) for j in range(k, len(moves)))
        found = leap(layer, ahead, self._stepper, self._runner)
        return found and (k + found[0], found[1])

    def _advanced(self, transitions: float) -> None:
        self._outlook.done += transitions
        if self._outlook.done > self._most:
            raise TooLongError
        self._progress.advance(transitions)

    def _branching(self, layer: Layer, k: int) -> float:
        """Estimate the successors of a state from a few of them."""
        move = self.program.moves[k]
        if move.is_forgetful:
            return 1.0
        some = (
            islice(layer.by_key, _SAMPLE)
            if isinstance(layer, PlainLayer)
            else layer.taken(slice(_SAMPLE)).keys()
        )
        widths = [min(max(1, b - a + 1), 10**30) for a, b in plain.value_ranges(move, some)]
        return sum(widths) / max(1, len(widths))

    def _should_pack(self, layer: PlainLayer, k: int) -> bool:
        if not self._packable:
            return False
        outlook, ahead = self._outlook, min(_LAYERS_AHEAD, len(self.program.moves) - k)
        coming = len(layer) * (self._branching(layer, k) + ahead - 1)
        return is_worth_compiling(max(coming, min(outlook.last, _FORESIGHT * outlook.done)), ahead)

    def _look_ahead(self, layer: Layer, k: int) -> None:
        """Guess at the work that is left, and now and then bound it from below."""
        outlook, progress, moves = self._outlook, self._progress, self.program.moves
        progress.expect(left := outlook.left())
        if isinstance(layer, PlainLayer) and self._packable:  # as uncompiled transitions
            serial, parallel = work_of(left, len(moves) - k)
            progress.expect((serial.rough + parallel.rough / self._runner.jobs) / _PLAIN.steps)
            return
        done = outlook.done * (1 if self._packable else _PLAIN.steps / _PACKED.rough)
        due = done > self._survey_at or layer.nbytes > self._survey_bytes
        if due and left > _SURVEY_RATIO * outlook.done:
            self._survey_at = max(self._survey_at, _SURVEY_RATIO * done)
            self._survey_bytes = max(self._survey_bytes, _SURVEY_RATIO * layer.nbytes)
            ahead, least = range(k, len(moves)), outlook.level_work()
            allowance = max(outlook.done, FIRST_SURVEY / _SURVEY_RATIO if self._packable else 0)
            for size in least_sizes(layer, ahead, self.after, self._branching, allowance):
                if _TABLE_SHARE * size * layer.nbytes / len(layer) > self._runner.budget.max_memory:
                    raise MemoryError
                least += size
            progress.bound_below(least)
        elif not self._packable and k < len(moves):
            progress.bound_below(len(layer) * self._branching(layer, k) / _SAMPLE)


@contextmanager
def building(
    program: Program,
    runner: Runner,
    label: str,
    modelled: Sequence[float] = (),
    most_transitions: float = math.inf,
) -> Iterator[Builder]:
    """Yield a builder that shows its progress. `modelled` has a guess at the size of each layer."""
    with (
        runner.progress(label, sum(modelled)) as progress,
        closing(Builder(program, runner, progress, modelled, most_transitions)) as builder,
    ):
        yield builder


@contextmanager
def within_memory(engine: str, t: int, runner: Runner) -> Iterator[None]:
    """Turn a lack of memory into a refusal."""
    try:
        yield
    except (MemoryError, NoRoomError):
        raise TooSlowError(
            f"the {engine} engine needs more than {byte_size(runner.budget.max_memory)} of memory "
            f"at t = {brief(t)}. Raise --max-memory, or try another engine"
        ) from None
