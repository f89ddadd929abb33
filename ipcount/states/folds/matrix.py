"""A transfer matrix: the ways from the values of some variables to those of some others."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import pairwise

from ipcount.errors import TooLargeError
from ipcount.runtime.runner import Runner
from ipcount.statement.ground import Ground
from ipcount.states.frontier import Frontier
from ipcount.states.graphs import with_plain_graphs
from ipcount.states.kinds.diagrams import NoRoomError, Room
from ipcount.states.layers import Builder, Layer, TooLongError, building
from ipcount.states.move import DEAD
from ipcount.states.plain import PlainLayer, after
from ipcount.states.presolve import reduced
from ipcount.states.program import Program, machines_of, program_of
from ipcount.turns import ticking

Values = tuple[int, ...]
Edges = Sequence[Sequence[int]]  # for each state, the numbers of those that follow it
_MOST_TRANSITIONS, _MOST_ENTRIES = 5e6, 1e6


class Relation:
    """The first `given` variables are the matrix's rows, and the kept ones are its columns."""

    def __init__(self, ground: Ground, given: int, kept: Sequence[int]) -> None:
        self._lows, self._kept = [low for low, _ in ground.ranges], kept
        self._program: Program | None = None
        self._given, self._left = given, _MOST_TRANSITIONS
        if problem := reduced(*with_plain_graphs(ground, frozenset()), merging=False):
            upper = {j: high - low for j, (low, high) in enumerate(ground.ranges)} | problem.upper
            problem = replace(problem, upper=upper, tied=frozenset(upper))
            placings, place = list(map(Frontier(problem).place, upper)), {j: j for j in upper}
            with _refusing():
                machines = machines_of(problem, problem.others, place, Room(_MOST_ENTRIES))
            self._program = program_of(problem, placings, machines).keeping(kept)

    def reached(self, starts: Sequence[Values], runner: Runner) -> list[Values]:
        """Return the columns that have an entry in these rows."""
        if self._program is None:
            return []
        with self._building(runner) as builder:
            *_, last = self._layers(builder, self._keys(starts))
        return sorted(self._values(last))

    def steps(
        self, starts: Sequence[Values], ends: Sequence[Values], runner: Runner
    ) -> list[Edges]:
        """Return the matrix as a product of sparse ones. The ends include all that are reached."""
        if self._program is None:
            return [[[] for _ in starts]]
        with self._building(runner) as builder:
            layers = list(self._layers(builder, keys := self._keys(starts)))
            first = {key: [k] for k, key in enumerate(layers[0].keys())}
            steps = [[first.get(key, []) for key in keys]]
            for k, (layer, following) in enumerate(pairwise(layers)):
                steps.append([[] for _ in range(len(layer))])
                for parents, _, children, _ in builder.edges(
                    layer, self._given + k, following, False
                ):
                    for parent, child in zip(parents.tolist(), children.tolist(), strict=True):
                        steps[-1][parent].append(child)
        column = {values: k for k, values in enumerate(ends)}
        return [*steps, [[column[values]] for values in self._values(layers[-1])]]

    def _keys(self, starts: Sequence[Values]) -> list[int]:
        """Return the state after the given variables have each of these values, or DEAD."""
        assert self._program is not None
        keys = []
        for values in ticking(starts):
            key = 0
            for move, value, low in zip(self._program.moves, values, self._lows, strict=False):
                key = DEAD if key == DEAD else after(move, key, value - low)
            keys.append(key)
        self._left -= len(starts) * (1 + self._given)
        return keys

    def _layers(self, builder: Builder, keys: Sequence[int]) -> Iterator[Layer]:
        layer: Layer = PlainLayer({key: 1 for key in keys if key != DEAD})
        for k in range(self._given, len(builder.program.moves)):
            yield layer
            layer = builder.after(layer, k)
            self._left -= len(layer)
        yield layer

    def _values(self, last: Layer) -> list[Values]:
        assert self._program is not None
        lows, kept_values = [self._lows[j] for j in self._kept], self._program.kept_values
        return [tuple(map(int.__add__, kept_values(key), lows)) for key in last.keys()]  # noqa: SIM118

    @contextmanager
    def _building(self, runner: Runner) -> Iterator[Builder]:
        assert self._program is not None
        label = "building the transfer matrix"
        with _refusing(), building(self._program, runner, label, (), self._left) as builder:
            yield builder


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except (TooLongError, NoRoomError, MemoryError):
        raise TooLargeError("its transfer matrix is too large") from None
