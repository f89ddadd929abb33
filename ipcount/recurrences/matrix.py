"""The transfer matrix T of a repeated block, with which the count is u · T^m · v.

A state holds the values of the variables that later rules still look at. T is kept as a product of
sparse steps, one for each variable of the block.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence

from ipcount.errors import TooLargeError
from ipcount.recurrences.layers import Place, place_of, renamed, variables_of
from ipcount.recurrences.pattern import Pattern, Word
from ipcount.runtime.runner import Runner
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Row
from ipcount.states.folds.matrix import Edges, Relation
from ipcount.turns import tick, ticking


class TransferMatrix:
    """States that no continuation tells apart are merged, which leaves `size` of them."""

    def __init__(self, pattern: Pattern, reach: int, runner: Runner) -> None:
        self.first, start, block = pattern.first, list(pattern.start), list(pattern.block)
        self._futures = [[*block * k, *end] for k in range(reach + 2) for end in pattern.ends]
        # The start takes blocks until one more would only shift the variables that are needed.
        for _ in range(2 * reach + len(start) + 3):
            kept, later = self._needed(len(start)), self._needed(len(start) + len(block))
            if len(start) >= len(pattern.start) + reach and [*kept.values()] == [*later.values()]:
                break
            start, self.first = start + block, self.first + len(pattern.ends)
        else:
            raise TooLargeError("its rules do not stay near one another")
        ranges = _ranges(start, 0)
        live = {place: ranges[place] for place in kept}
        opening, repeated = _relation(start, 0, {}, kept), _relation(block, len(start), live, later)
        states = fresh = opening.reached([()], runner)
        while fresh := sorted(set(repeated.reached(fresh, runner)) - set(states)):
            states = states + fresh
        closings = (_relation(end, len(start), live, []) for end in pattern.ends)
        ends = [_pulled(closing.steps(states, [()], runner), [1]) for closing in closings]
        steps = repeated.steps(states, states, runner)
        classes, self._steps = _merged(steps, zip(*ends, strict=True))
        self.size = max(classes, default=-1) + 1
        self._start, self._ends = [0] * self.size, [[0] * self.size for _ in ends]
        for state, ways in ways_through(opening.steps([()], states, runner)).items():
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


def _relation(
    word: Word, first: int, live: dict[Place, tuple[int, int]], kept: Collection[Place]
) -> Relation:
    """Return some layers as a way from the values of the live variables to those of the kept."""
    ranges = live | _ranges(word, first)
    number = {place: j for j, place in enumerate(ranges)}
    rules = [
        renamed(rule, {code: number[place_of(code, at)] for code in variables_of(rule)}.__getitem__)
        for at, layer in enumerate(word, start=first)
        for rule in layer.rules
    ]
    rows = [rule for rule in rules if isinstance(rule, Row)]
    ground = Ground([*ranges.values()], rows, [rule for rule in rules if not isinstance(rule, Row)])
    return Relation(ground, len(live), [number[place] for place in kept])


def _ranges(word: Word, first: int) -> dict[Place, tuple[int, int]]:
    return {
        (at, kind): (low, high)
        for at, layer in enumerate(word, start=first)
        for kind, low, high in layer.variables
    }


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
