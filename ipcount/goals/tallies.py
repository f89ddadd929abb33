"""Distributions and marginals. A distribution is the tally of a new variable."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, ClassVar

from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.errors import CheckError, InapplicableError, TooLargeError
from ipcount.goals.additive import AdditiveGoal
from ipcount.goals.counts import bounded
from ipcount.goals.formula import counts_at
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import decimal
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.methods import ready, trusted
from ipcount.planning.plan import Choice, Costs, Method, Plan, Question, Split, Streams, known
from ipcount.runtime.runner import Runner
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, T
from ipcount.statement.tallies import Tally, tallies_from, tally_sum
from ipcount.turns import reserve

_COUNT_STEPS = 5e3  # the least that a count takes as a question of its own
_GROUP_STEPS = 2e5, 500  # to look for symmetries: at least, and for each member of a constraint
_ODDS = 6  # against a count for each value, beside an engine that tallies them all at once


@dataclass(frozen=True)
class Marginals(CheckedGoal):
    """The tally of each counted variable. Its one item is the list of them."""

    t: int

    purpose, needs_t = "a list of marginals", True
    refused: ClassVar[tuple[str, ...]] = ("up_to_symmetry",)

    def job(self, instance: Instance) -> list[object]:
        tallied, goal = self._tallied(instance)
        return [tallied.statement, goal]

    def settled(self, question: Question, runner: Runner) -> Question:
        return bounded(question, [self.t], runner)

    def plan(self, question: Question) -> Split:
        tallied, goal = self._tallied(question.instance)
        return Split.of_one("", replace(question.asking(goal), instance=tallied), iter)

    def checked(self, question: Question, item: list[Tally], checker: Checker) -> list[Tally]:
        """Each tally must sum to the count, which is found as a job of its own."""
        count = checker.in_full(question.asking(counts_at([self.t])))
        for found in (sum(tally.values()) for tally in item):
            if found != count:
                raise CheckError(
                    f"tallies: one sums to {decimal(found)}, and the count is {decimal(count)}"
                )
        return item

    def _tallied(self, instance: Instance) -> tuple[Instance, "Tallies"]:
        return instance, Tallies(self.t, instance.statement.counted)


@dataclass(frozen=True)
class Distribution(Marginals):
    """The tally of a linear statistic, as the only one in the list."""

    statistic: Affine

    purpose = "a distribution"
    refused = ()

    def checked(self, question: Question, item: list[Tally], checker: Checker) -> list[Tally]:
        _, scale, shift = self._scaled
        (tally,) = super().checked(question, item, checker)
        return [dict(sorted((scale * value + shift, count) for value, count in tally.items()))]

    @property
    def _scaled(self) -> tuple[Affine, int, int]:
        """A form with coprime coefficients, and the factor and shift that give the statistic."""
        at_t = self.statistic.substituted(lambda j: Affine((), self.t) if j == T else Affine.of(j))
        terms = at_t.terms
        scale = terms[0][1] if len(terms) == 1 else math.gcd(*(a for _, a in terms)) or 1
        return Affine(tuple((j, a // scale) for j, a in terms)), scale, at_t.constant

    def _tallied(self, instance: Instance) -> tuple[Instance, "Tallies"]:
        statement, form = instance.statement, self._scaled[0]
        if form.variable is not None:
            return instance, Tallies(self.t, [form.variable])
        row = (form - Affine.of(statement.size)).row("==", "the statistic")
        return Instance(statement.with_helpers(1, [row])), Tallies(self.t, [statement.size])


@dataclass(frozen=True)
class Tallies(AdditiveGoal):
    """The tallies of some variables, before any check. Its one item is the list of them."""

    t: int
    variables: Sequence[int]
    unlike: bool = False  # whether symmetry is known to map none of them to another

    needs_t = True

    def identity(self) -> object:
        return ["marginals", self.t, list(self.variables)]

    def total(self, terms: Sequence[tuple[Any, list[Tally]]], divisor: int = 1) -> list[Tally]:
        return [
            tally_sum([(weight, tallies[k]) for weight, tallies in terms], divisor)
            for k in range(len(self.variables))
        ]

    def plain_plan(self, question: Question) -> Split | Choice:
        instance, engines = question.instance, question.engines
        if (ground := instance.ground(self.t)) is None or not self.variables:
            return known([self.total([])])
        methods = []
        for engine in (engine for engine in engines if engine.tallier):
            breaks = engine.lister and instance.statement.constraints and engine is not REFERENCE
            plan = partial(_by_symmetry, ground) if breaks else _by_engine
            guarded = trusted(partial(plan, instance, self, engine), engine, engines)
            methods.append(Method(engine.name, guarded, engine is REFERENCE, engine.speculative))
        odds = _ODDS if methods else 1
        # An engine that visits every solution gains nothing by these.
        others = replace(question, engines=[engine for engine in engines if not engine.lister])
        if others.engines:
            methods.append(Method("each value", partial(_by_value, question, self, ground, odds)))
        if others.engines and len(self.variables) > 1 and not self.unlike:
            methods.append(Method("each orbit", partial(_by_orbit, others, self), optional=True))
        return Choice(methods, identity=[instance.statement, self])


def _by_engine(instance: Instance, goal: Tallies, engine: Engine, runner: Runner) -> Plan:
    assert engine.tallier is not None
    ready(engine, engine.counter, instance)
    return (
        engine.tallier()
        .offer_tallies(instance, goal.t, goal.variables)
        .then(lambda tallies: [tallies])
    )


def _by_symmetry(
    ground: Ground, instance: Instance, goal: Tallies, engine: Engine, runner: Runner
) -> Split:
    """Tally the pieces in which each solution stands for several, and average over the group."""
    from ipcount.reduction.breaking import without_symmetry

    ready(engine, engine.counter, instance)
    broken = without_symmetry(instance.statement, ground)
    inner = Tallies(0, broken.needed(goal.variables))

    def part(k: int) -> Choice:
        piece = Instance(broken.pieces[k].statement)
        return Choice([Method(engine.name, partial(_by_engine, piece, inner, engine))])

    def combine(streams: Streams) -> Iterator[list[Tally]]:
        pairs = zip(broken.pieces, streams, strict=True)
        sums = inner.total([(piece.weight, item) for piece, stream in pairs for item in stream])
        tallies = dict(zip(inner.variables, sums, strict=True))
        yield [broken.averaged(j, tallies) for j in goal.variables]

    return Split("symmetry breaking", len(broken.pieces), part, combine, Costs.FIRST_MOST)


def _by_value(
    question: Question, goal: Tallies, ground: Ground, odds: float, runner: Runner
) -> Split:
    """Make a count of each value of each variable, which serves any engine."""
    ranges = [ground.ranges[j] for j in goal.variables]
    starts = [0, *accumulate(high - low + 1 for low, high in ranges)]
    if starts[-1] > MAX_RANGE_LENGTH:
        raise TooLargeError(f"there may be over {MAX_RANGE_LENGTH:,} values to tally")
    reserve(_COUNT_STEPS * starts[-1])

    def place(k: int) -> tuple[int, int]:
        """The middle values come first, as the ends are too easy to predict the rest."""
        position = bisect_right(starts, k) - 1
        away, above = divmod(k - starts[position] + 1, 2)
        return position, sum(ranges[position]) // 2 + (-away if above else away)

    def part(k: int) -> Question:
        position, value = place(k)
        row = (Affine.of(goal.variables[position]) - value).row("==")
        fixed = question.about(question.instance.statement.with_rows([row]))
        return fixed.asking(counts_at([goal.t]))

    def combine(streams: Streams) -> Iterator[list[Tally]]:
        entries = ((*place(k), count) for k, stream in enumerate(streams) for count in stream)
        yield tallies_from(entries, len(ranges))

    return Split("each value", starts[-1], part, combine, odds=odds)


def _by_orbit(question: Question, goal: Tallies, runner: Runner) -> Split:
    """Ask for one variable of each orbit, which leaves an engine the symmetry among the others."""
    from ipcount.symmetry.group import orbit_of
    from ipcount.symmetry.structure import Structure

    statement = question.instance.statement
    reserve(_GROUP_STEPS[0] + _GROUP_STEPS[1] * statement.members)
    generators, first = Structure(statement, statement.hidden).chain().generators, dict[int, int]()
    for j in (j for j in goal.variables if j not in first):
        first |= dict.fromkeys(orbit_of(j, generators), j)
    chosen = sorted(set(first.values()))
    if len(chosen) == len(goal.variables):
        raise InapplicableError("no symmetry maps one of the variables to another")

    def spread(found: list[list[Tally]]) -> list[list[Tally]]:
        tallies = dict(zip(chosen, found[0], strict=True))
        return [[dict(tallies[first[j]]) for j in goal.variables]]

    fewer = question.asking(Tallies(goal.t, chosen, unlike=True))
    return Split.of_one("each orbit", fewer, spread)
