"""The plan of a question whose solutions have weights."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ipcount.ehrhart import checks
from ipcount.ehrhart.record import Record
from ipcount.ehrhart.series import Series
from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.reduction.weights import literal_pieces, polynomial_pieces
from ipcount.runtime.runner import Runner
from ipcount.solving.methods import ready
from ipcount.solving.plan import Choice, Method, Plan, Split, weighted_sum
from ipcount.solving.question import CheckedFormula, Counts, LeadingTerm, Question
from ipcount.statement import Statement
from ipcount.statement.weights import LiteralWeights, Polynomial
from ipcount.turns import reserve, ticking

_FIRST_SEARCH = 1e6  # steps; CP-SAT does not pause while it lists
_MOST_LISTED = 50_000  # solutions


def weighted_plan(question: Question) -> Split | Choice:
    """Return the plan that does away with the question's first weight."""
    weight, goal, statement = question.weights[0], question.goal, question.instance.statement
    if isinstance(weight, LiteralWeights):
        return _by_literals(question, weight)

    def lifted(runner: Runner | None = None) -> Split:
        return _sum_of(question, polynomial_pieces(statement, weight), question.engines)

    if not isinstance(goal, Counts) or question.weights[1:] or REFERENCE not in question.engines:
        return lifted()
    # Large weights make many copies, which an engine that enumerates would have to visit.
    listed = partial(by_listing, question.instance, goal.ts, weight, _MOST_LISTED)
    return Choice([Method("weights", lifted), Method(REFERENCE.name, listed)], goal.size)


def by_listing(
    instance: Instance, ts: Sequence[int], weight: Polynomial, most: int, runner: Runner
) -> Plan:
    """Offer to add up the weight of each solution that the reference lists, if they are few."""
    ready(REFERENCE, REFERENCE.counter, instance)
    reserve(_FIRST_SEARCH)

    def total(t: int, runner: Runner) -> int:
        assert REFERENCE.lister is not None
        found = 0
        for k, solution in enumerate(ticking(REFERENCE.lister().solutions(instance, t, runner))):
            if k == most:
                raise InapplicableError("it has too many solutions to weigh each")
            found += weight.value([*solution, t])
        return found

    return Offer(
        REFERENCE.name, lambda runner: [total(t, runner) for t in ts], at_least=True, guess=True
    )


def _by_literals(question: Question, weight: LiteralWeights) -> Choice:
    def method(as_clauses: bool, engines: Sequence[Engine]) -> Method:
        def plan(runner: Runner) -> Split:
            pieces = literal_pieces(question.instance.statement, weight, as_clauses)
            return _sum_of(question, pieces, engines)

        return Method(
            f"weights as {'clauses' if as_clauses else 'ranges'}", plan, speculative=False
        )

    groups = {
        narrow: [engine for engine in question.engines if engine.narrow == narrow]
        for narrow in (False, True)
    }
    return Choice([method(*group) for group in groups.items() if group[1]], question.goal.size)


def _sum_of(
    question: Question, pieces: Sequence[tuple[Any, Statement]], engines: Sequence[Engine]
) -> Split:
    def part(k: int) -> Question:
        return replace(question.about(pieces[k][1]), engines=engines, weights=question.weights[1:])

    goal = question.goal
    assert not isinstance(goal, LeadingTerm)
    total = _sum_of_records if isinstance(goal, CheckedFormula) else goal.total
    combine = weighted_sum(total, [factor for factor, _ in pieces], goal.size)
    return Split("weights", len(pieces), part, combine, subsets=False)


def _sum_of_records(terms: Sequence[tuple[int, Record]]) -> Record:
    series = Series.combination([(factor, record.series) for factor, record in terms])
    lines = [record.checks for _, record in terms]
    made = [f"weights: a sum of {len(terms)} plain formulas, which passed their own checks"]
    return Record(series, checks=(*made, *checks.missing_among(lines)))
