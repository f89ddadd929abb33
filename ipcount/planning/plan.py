"""A question is an instance and a goal. Its plan is a tree, with engines' offers at the leaves.

The tree is unfolded as it runs, since planning a branch is part of the cost of trying it. Every
node stands for the stream of items that answers its question.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any, ClassVar

from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.engines.offer import Offer
from ipcount.instance import Instance
from ipcount.reduction.orbits import Action
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.weights import Weight

Streams = Iterable[Iterator[Any]]  # the answers of a split's parts, each begun when it is read


class Goal:
    """What is asked. Each subclass is a frozen dataclass, in a module of `goals/`."""

    purpose: ClassVar[str]  # for messages, such as "a volume"
    needs_t: ClassVar[bool] = False  # whether it is about one t, which is then its first field
    refused: ClassVar[tuple[str, ...]] = ("weight", "up_to_symmetry")  # options without a meaning
    ignored: ClassVar[tuple[str, ...]] = ()  # options that make no difference to it

    @property
    def ts(self) -> Sequence[int] | None:
        """The values of t that it is about, or None if it is about all of them."""
        return [vars(self)["t"]] if self.needs_t else None

    @property
    def size(self) -> int:
        """The number of items in its answer."""
        return 1

    def identity(self) -> object:
        """Return the JSON data that names it in a checkpoint. That must never change."""
        return [self.purpose, self.ts]

    def job(self, instance: Instance) -> list[object]:
        """Return what names the checkpoint of a user's question."""
        return [instance.statement, self]

    def settled(self, question: "Question", runner: Runner) -> "Question":
        """Return a user's question in the form that `plan` takes, or raise why it has no answer."""
        return question

    def plan(self, question: "Question") -> "Split | Choice | Procedure":
        """Return the first step: a reduction that always pays, or else a choice of methods."""
        raise NotImplementedError


@dataclass(frozen=True)
class Question:
    """An instance, what is asked of it, and how its solutions count."""

    instance: Instance
    goal: Goal
    engines: Sequence[Engine] = ENGINES  # that may be used
    action: Action | None = None  # if the orbits under a group are counted
    connected: bool = False  # whether it is known not to fall into independent parts
    weights: tuple[Weight, ...] = ()  # each solution counts for their product
    # For a check: the count that the user's own call means, given values of t and of the symbols.
    recount: Callable[[Mapping[str, int]], "Question"] | None = None

    def about(self, statement: Statement) -> "Question":
        """Return the same question about all solutions of another statement."""
        return Question(Instance(statement), self.goal, self.engines, weights=self.weights)

    def asking(self, goal: Goal) -> "Question":
        """Return another question about the same solutions."""
        return replace(self, goal=goal, recount=None)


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
    part: Callable[[int], "Question | Choice | Split | Procedure"]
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


@dataclass(frozen=True)
class Procedure:
    """Work that decides as it goes which questions to ask. It is estimated by the chief one."""

    name: str
    run: Callable[[Runner], Iterable[Any]]
    chief: "Question | Offer[Any] | None" = None


Plan = Offer[Iterable[Any]] | Split | Choice | Procedure
Execute = Callable[[Plan, Runner], Iterable[Any]]


def sole_method(plan: Callable[[Runner], Plan], size: int = 1, name: str = "") -> Choice:
    """Return a plan as a choice, since it takes a trial to notice that work is hopeless."""
    return Choice([Method(name, plan)], size)


def first_step(question: Question) -> Choice | Procedure:
    """Return a question's plan, ready to be run as a job."""
    node = question.goal.plan(question)
    return sole_method(lambda _: node, question.goal.size) if isinstance(node, Split) else node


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
