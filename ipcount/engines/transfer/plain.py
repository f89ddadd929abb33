"""The dynamic program on Python's dicts and integers: for small jobs, huge numbers and sampling."""

from collections import defaultdict
from collections.abc import Callable
from itertools import islice

from ipcount.engines.transfer.program import Move, Program
from ipcount.turns import tick, ticking

_SAMPLE = 4  # states
_BATCH = 1000  # transitions between two reports


def state_bytes(program: Program) -> int:
    return 150 + 8 * program.words


class PlainStates:
    """The states after some moves, each with the number of ways to reach it."""

    def __init__(self, program: Program, max_bytes: int, advanced: Callable[[float], None]) -> None:
        self.ways = {0: 1}
        self._max_states, self._advanced = max_bytes // state_bytes(program), advanced

    @property
    def size(self) -> int:
        return len(self.ways)

    def moves_out(self, move: Move) -> float:
        """Estimate the transitions of the next move, from a few of the states."""
        if has_one_successor(move):
            return len(self.ways)
        ranges = list(map(move.values, islice(self.ways, _SAMPLE)))
        widths = (min(max(1, high - low + 1), 10**30) for low, high in ranges)
        return len(self.ways) * sum(widths) / len(ranges)

    def advance(self, move: Move) -> None:
        """Make the move, or raise MemoryError past the limit."""
        following: dict[int, int] = defaultdict(int)
        one_successor, made = has_one_successor(move), 0
        for state, ways in self.ways.items():
            tick()
            made += 1
            if one_successor:
                low, high = move.values(state)
                if low <= high:
                    following[move.canonical(move.after(state, low))] += ways * (high - low + 1)
                continue
            for _, successor in move.successors(state):
                following[move.canonical(successor)] += ways
                if (made := made + 1) >= _BATCH:
                    if len(self.ways) + len(following) > self._max_states:
                        raise MemoryError
                    self._advanced(made)
                    made = 0
        if len(self.ways) + len(following) > self._max_states:
            raise MemoryError
        self._advanced(made)
        self.ways = following


def has_one_successor(move: Move) -> bool:
    return not move.lookups and all(residual.closes for residual in move.residuals)


class Sampler:
    """Numbers the solutions, for uniform samples, by the number of ways to complete each state."""

    def __init__(self, program: Program, max_bytes: int) -> None:
        self._moves, self._max_states = program.moves, max_bytes // state_bytes(program)
        self._known: dict[tuple[int, int], int] = {}
        self.total = self._completions(0, 0)

    def values(self, rank: int) -> dict[int, int]:
        """Each rank below `total` gives another solution."""
        state, values = 0, {}
        for index, move in enumerate(self._moves):
            for value, successor in move.successors(state):
                ways = self._completions(index + 1, move.canonical(successor))
                if rank < ways:
                    state, values[move.variable] = successor, value
                    break
                rank -= ways
        return values

    def _completions(self, index: int, state: int) -> int:
        """Found on demand: a solution's own residuals are not sorted, and lead to new states."""
        known, stack = self._known, [(index, state)]
        while stack:
            position, current = top = stack[-1]
            if top in known or position == len(self._moves):
                known.setdefault(stack.pop(), 1)
                continue
            move = self._moves[position]
            successors = ticking(move.successors(current))
            following = [(position + 1, move.canonical(s)) for _, s in successors]
            if missing := [key for key in following if key not in known]:
                stack += missing
            else:
                known[top] = sum(map(known.__getitem__, following))
            if len(known) > self._max_states:
                raise MemoryError
        return known[index, state]
