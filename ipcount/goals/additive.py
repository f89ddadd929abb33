"""Goals whose answers can be added up. That gives them orbits and weights, by reduction."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from ipcount.engines.catalogue import Engine
from ipcount.planning.plan import Choice, Costs, Goal, Method, Question, Split, known, weighted_sum
from ipcount.reduction.orbits import Action, fixed_in_action, fixes_nothing, moving_classes
from ipcount.reduction.weights import lifts_of, literal_pieces
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.weights import LiteralWeights, Polynomial


class AdditiveGoal(Goal):
    """The answer for a union of disjoint sets is the total of their answers."""

    refused: ClassVar[tuple[str, ...]] = ()

    def total(self, terms: Sequence[tuple[Any, Any]], divisor: int = 1) -> Any:
        """Return Σ weight · item / divisor."""
        raise NotImplementedError

    def mean(self, terms: Sequence[tuple[int, Any]], order: int) -> Any:
        """Return Burnside's mean. The first term is that of all solutions."""
        return self.total(terms, order)

    def plain_plan(self, question: Question) -> Split | Choice:
        """Return the plan of a question in which each solution counts once."""
        raise NotImplementedError

    def weighted_plan(self, question: Question, weight: Polynomial) -> Split | Choice:
        """Return the plan that does away with the first weight, which is this polynomial."""
        lifts = lifts_of(question.instance.statement, weight)
        pieces = [(lift.weight, lift.statement) for lift in lifts if lift.weight]
        return self.sum_of(question, pieces, question.engines)

    def plan(self, question: Question) -> Split | Choice:
        if question.action:
            return self._by_burnside(question, question.action)
        if not question.weights:
            return self.plain_plan(question)
        if isinstance(weight := question.weights[0], LiteralWeights):
            return self._by_literals(question, weight)
        return self.weighted_plan(question, weight)

    def sum_of(
        self, question: Question, pieces: Sequence[tuple[Any, Statement]], engines: Sequence[Engine]
    ) -> Split:
        """Return the sum over statements that stand for the question's first weight."""

        def part(k: int) -> Question:
            piece = question.about(pieces[k][1])
            return replace(piece, engines=engines, weights=question.weights[1:])

        combine = weighted_sum(self.total, [factor for factor, _ in pieces], self.size)
        return Split("weights", len(pieces), part, combine, subsets=False)

    def _by_burnside(self, question: Question, action: Action) -> Split:
        instance, classes = question.instance, moving_classes(question.instance, action)

        def part(k: int) -> Question | Split:
            if not k:
                return replace(question, action=None, recount=None)
            g = classes[k - 1][1]
            if self.ts and fixes_nothing(instance, action, g, self.ts):
                return known([self.total([])] * self.size)
            return question.about(fixed_in_action(instance.statement, action, g))

        weights = [1, *(weight for weight, _ in classes)]
        combine = weighted_sum(partial(self.mean, order=action.group.order), weights, self.size)
        return Split("Burnside's mean", len(weights), part, combine, Costs.FIRST_MOST)

    def _by_literals(self, question: Question, weight: LiteralWeights) -> Choice:
        def plan(as_clauses: bool, engines: Sequence[Engine], runner: Runner) -> Split:
            pieces = literal_pieces(question.instance.statement, weight, as_clauses)
            return self.sum_of(question, pieces, engines)

        methods = [
            Method(f"weights as {name}", partial(plan, narrow, engines), speculative=False)
            for name, narrow in (("ranges", False), ("clauses", True))
            if (engines := [engine for engine in question.engines if engine.narrow == narrow])
        ]
        return Choice(methods, self.size)
