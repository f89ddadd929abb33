"""A plan is a tree of choices and splits, with the offers of engines at its leaves.

It is unfolded as it runs, since planning a branch is part of the cost of trying it. Every node
stands for the stream of items that answers its question.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from ipcount.engines.offer import Offer
from ipcount.runtime.runner import Runner
from ipcount.solving.question import Question

Streams = Iterable[Iterator[Any]]  # the answers of a split's parts, each begun when it is read


class Costs(Enum):
    """How the costs of a split's parts compare, which says what the early ones predict."""

    ALIKE = "alike"
    FIRST_MOST = "the first may outweigh all others"
    RISING = "rising"


@dataclass(frozen=True)
class Split:
    """What a reduction makes of a question: simpler ones, and how their answers combine."""

    name: str
    parts: int
    part: Callable[[int], "Question | Choice | Split"]
    combine: Callable[[Streams], Iterable[Any]]
    costs: Costs = Costs.ALIKE
    subsets: bool = True  # whether no part has more solutions than the whole
    odds: float = 1.0  # against its being the quickest, for as long as nothing is known

    @classmethod
    def of_one(
        cls, name: str, part: "Question | Choice", finish: Callable[[list[Any]], Iterable[Any]]
    ) -> "Split":
        """Return the split whose answer follows from all the items of one other answer."""

        def combine(streams: Streams) -> Iterable[Any]:
            (stream,) = streams
            return finish(list(stream))

        return cls(name, 1, lambda k: part, combine)


@dataclass(frozen=True)
class Method:
    """One way to answer a question. Its plan raises InapplicableError if it does not serve."""

    name: str
    plan: Callable[[Runner], "Plan"]
    enumerates: bool = False  # whether it visits each solution, from Python
    speculative: bool = True  # whether its planning can grow far faster than the input does
    optional: bool = False  # whether what it finds wrong with the input concerns only itself


@dataclass(frozen=True)
class Choice:
    """Methods that take turns, until one has given all `size` items."""

    methods: Sequence[Method]
    size: int = 1
    identity: Any = None  # under which a checkpoint keeps the name of the method that leads


Plan = Offer[Iterable[Any]] | Split | Choice


def known(items: Iterable[Any]) -> Split:
    """Return the plan of an answer that needs no engine."""
    return Split("no engine is needed", 0, [].__getitem__, lambda streams: items)


def weighted_sum(
    total: Callable[[list[tuple[int, Any]]], Any], weights: Sequence[Any], size: int = 1
) -> Callable[[Streams], Iterator[Any]]:
    """Return the rule that adds up the parts' answers with these weights, item by item."""

    def combine(streams: Streams) -> Iterator[Any]:
        terms = zip(weights, streams, strict=True)
        if size == 1:  # each part is then read to its end, which frees all that it held
            yield total([(weight, item) for weight, stream in terms for item in stream])
            return
        begun = list(terms)
        for _ in range(size):
            yield total([(weight, next(stream)) for weight, stream in begun])

    return combine
