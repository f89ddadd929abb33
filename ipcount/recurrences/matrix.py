"""The transfer matrix T of a repeated block, with which the count is u · T^m · v.

A state holds the values of the variables that later rules still look at. T is kept as a product of
sparse steps, one for each variable of the block.
"""

import itertools
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence

from ipcount.errors import TooLargeError
from ipcount.recurrences.layers import Place, Rule, place_of, renamed, variables_of
from ipcount.recurrences.pattern import Pattern, Word
from ipcount.turns import tick, ticking

State = tuple[int, ...]
Edges = Sequence[Sequence[int]]  # for each state, the numbers of those that follow it
_MOST_TRIES = 3_000_000  # values of a variable, in all states


class TransferMatrix:
    """States that no continuation tells apart are merged, which leaves `size` of them."""

    def __init__(self, pattern: Pattern, reach: int) -> None:
        self.first, start, block = pattern.first, list(pattern.start), list(pattern.block)
        self._futures = [[*block * k, *end] for k in range(reach + 2) for end in pattern.ends]
        self._tries = 0
        # The start takes blocks until one more would only shift the variables that are needed.
        for _ in range(2 * reach + len(start) + 3):
            kept, later = self._needed(len(start)), self._needed(len(start) + len(block))
            if len(start) >= len(pattern.start) + reach and [*kept.values()] == [*later.values()]:
                break
            start, self.first = start + block, self.first + len(pattern.ends)
        else:
            raise TooLargeError("its rules do not stay near one another")
        opening = _steps(start, 0, [], kept)
        steps = _steps(block, len(start), list(kept), later)
        states = steps[0].states
        self._explore(opening, [()], states)
        while len(steps[0].edges) < len(states):
            self._explore(steps, [], states)
        ends = []
        for end in pattern.ends:
            self._explore(closing := _steps(end, len(start), list(kept), []), list(states), {})
            ends.append(_pulled([step.edges for step in closing], [1] * len(states)))
        classes, self._steps = _merged([step.edges for step in steps], zip(*ends, strict=True))
        self.size = max(classes, default=-1) + 1
        self._start, self._ends = [0] * self.size, [[0] * self.size for _ in ends]
        for state, ways in ways_through([step.edges for step in opening]).items():
            self._start[classes[state]] += ways
        for merged, vector in zip(self._ends, ends, strict=True):
            for k, ways in zip(classes, vector, strict=False):
                merged[k] = ways

    @property
    def entries(self) -> int:
        return sum(len(following) for edges in self._steps for following in edges)

    def counts(self) -> Iterator[int]:
        """Yield the count at each n from `first` on."""
        vectors = self._ends
        while True:
            for vector in vectors:
                yield sum(map(int.__mul__, self._start, vector))
            vectors = [_pulled(self._steps, vector) for vector in vectors]

    def _needed(self, layers: int) -> dict[Place, tuple[bool, int, int]]:
        """Return the variables of so many layers that any continuation looks at, in order.

        With each comes how it is known: by its own layer, or by its distance from the last one.
        """
        needed: dict[Place, set[tuple[bool, int, int]]] = defaultdict(set)
        for future in self._futures:
            for at, layer in enumerate(future, start=layers):
                for code in {code for rule in layer.rules for code in variables_of(rule)}:
                    home, kind = place = place_of(code, at)
                    pinned = place == place_of(code, at + 1)
                    if home < layers:
                        needed[place].add((pinned, home if pinned else layers - home, kind))
        if any(len(names) > 1 for names in needed.values()):
            return dict.fromkeys(needed, (True, -layers, 0))  # unlike those of any other start
        return {place: min(needed[place]) for place in sorted(needed)}

    def _explore(
        self, steps: Sequence["_Step"], starts: Sequence[State], last: dict[State, int]
    ) -> None:
        """Follow the states that have no edges yet through the steps."""
        if steps:
            steps[0].states.update((state, k) for k, state in enumerate(starts))
        else:
            last.update((state, k) for k, state in enumerate(starts))
        for k, step in enumerate(steps):
            self._tries += (len(step.states) - len(step.edges)) * (step.high - step.low + 1)
            if self._tries > _MOST_TRIES:
                raise TooLargeError("its transfer matrix is too large")
            step.follow(steps[k + 1].states if k + 1 < len(steps) else last)


class _Step:
    """Gives one variable each of its values, in every state."""

    def __init__(self, low: int, high: int, rules: list[Rule], kept: list[int]) -> None:
        self.low, self.high, self._rules, self._kept = low, high, rules, kept
        self.states: dict[State, int] = {}
        self.edges: list[list[int]] = []

    def follow(self, following: dict[State, int]) -> None:
        for state in ticking(list(itertools.islice(self.states, len(self.edges), None))):
            tried = ((*state, value) for value in range(self.low, self.high + 1))
            allowed = (
                values for values in tried if all(rule.holds(values) for rule in self._rules)
            )
            reached = (tuple([values[k] for k in self._kept]) for values in allowed)
            self.edges.append(
                [following.setdefault(successor, len(following)) for successor in reached]
            )


def _steps(word: Word, first: int, live: list[Place], kept: Collection[Place]) -> list[_Step]:
    """Return the steps of some layers, from states of the live variables to those of the kept."""
    placed = [
        (at, *variable)
        for at, layer in enumerate(word, start=first)
        for variable in layer.variables
    ]
    turns = {(at, kind): k for k, (at, kind, _, _) in enumerate(placed)}
    last_use = dict.fromkeys(kept, len(placed))
    due: dict[int, list[tuple[Rule, dict[int, Place]]]] = defaultdict(list)
    for at, layer in enumerate(word, start=first):
        for rule in layer.rules:
            places = {code: place_of(code, at) for code in variables_of(rule)}
            turn = max(turns.get(place, -1) for place in places.values())
            due[turn].append((rule, places))
            last_use |= {place: max(turn, last_use.get(place, 0)) for place in places.values()}
    steps = []
    for turn, (at, kind, low, high) in enumerate(placed):
        positions = {place: k for k, place in enumerate([*live, (at, kind)])}
        live = sorted(place for place in positions if last_use.get(place, 0) > turn)
        rules = [
            renamed(rule, {code: positions[place] for code, place in places.items()}.__getitem__)
            for rule, places in due[turn]
        ]
        steps.append(_Step(low, high, rules, [positions[place] for place in live]))
    return steps


def _pulled(steps: Sequence[Edges], vector: list[int]) -> list[int]:
    for edges in reversed(steps):
        tick()
        vector = [sum([vector[k] for k in following]) for following in edges]
    return vector


def ways_through(steps: Sequence[Edges]) -> dict[int, int]:
    """Return the ways to reach each last state from the one first state."""
    ways = {0: 1}
    for edges in steps:
        earlier, ways = ways, defaultdict(int)
        for state, number in earlier.items():
            for k in edges[state]:
                ways[k] += number
    return ways


def _merged(steps: Sequence[Edges], marks: Iterable[Hashable]) -> tuple[list[int], list[Edges]]:
    """Return the coarsest classes of states that keep the marks, and the steps between classes."""
    classes = _numbered(marks)
    while True:
        later, merged = classes, list[Edges]()
        for k, edges in reversed(list(enumerate(ticking(steps)))):
            reached = [tuple(sorted([later[j] for j in following])) for following in edges]
            later = _numbered(reached if k else zip(classes, reached, strict=True))
            merged.insert(0, list(dict(zip(later, reached, strict=True)).values()))
        if later == classes:
            return classes, merged
        classes = later


def _numbered(items: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(item, len(numbers)) for item in items]
