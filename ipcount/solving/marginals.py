"""The plan for the tallies of some variables. A distribution is the tally of a new variable."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import accumulate

from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.errors import CheckError, InapplicableError, TooLargeError
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import decimal
from ipcount.runtime.runner import Runner
from ipcount.solving.methods import ready, trusted
from ipcount.solving.plan import Choice, Costs, Method, Plan, Split, Streams, known
from ipcount.solving.question import Counts, Marginals, Question
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine
from ipcount.statement.tallies import Tally, tallies_from
from ipcount.turns import reserve

_COUNT_STEPS = 5e3  # the least that a count takes as a question of its own
_GROUP_STEPS = 2e5, 500  # to look for symmetries: at least, and for each member of a constraint
_ODDS = 6  # against a count for each value, beside an engine that tallies them all at once


def checked_marginals(count: Question, marginals: Question) -> Split:
    """Return the plan whose item is the tallies, once each is seen to sum to the count."""

    def combine(streams: Streams) -> Iterator[list[Tally]]:
        (total,), (tallies,) = map(list, streams)
        for tally in tallies:
            if (found := sum(tally.values())) != total:
                raise CheckError(
                    f"tallies: one sums to {decimal(found)}, and the count is {decimal(total)}"
                )
        yield tallies

    parts = [count, marginals]
    return Split("count and tallies", 2, parts.__getitem__, combine, Costs.FIRST_MOST)


def marginals_plan(question: Question, goal: Marginals) -> Split | Choice:
    instance, engines = question.instance, question.engines
    if (ground := instance.ground(goal.t)) is None or not goal.variables:
        return known([goal.total([])])
    methods = []
    for engine in (engine for engine in engines if engine.tallier):
        breaks = engine.lister and instance.statement.constraints and engine is not REFERENCE
        plan = partial(_by_symmetry, ground) if breaks else _by_engine
        own = trusted(partial(plan, instance, goal, engine), engine, engines)
        methods.append(Method(engine.name, own, engine is REFERENCE, engine.speculative))
    odds = _ODDS if methods else 1
    # An engine that visits every solution gains nothing by these.
    others = replace(question, engines=[engine for engine in engines if not engine.lister])
    if others.engines:
        methods.append(Method("each value", partial(_by_value, question, goal, ground, odds)))
    if others.engines and len(goal.variables) > 1 and not goal.unlike:
        methods.append(Method("each orbit", partial(_by_orbit, others, goal), optional=True))
    return Choice(methods, identity=[instance.statement, goal])


def _by_engine(instance: Instance, goal: Marginals, engine: Engine, runner: Runner) -> Plan:
    assert engine.tallier is not None
    ready(engine, engine.counter, instance)
    return engine.tallier().offer_tallies(instance, goal.t, goal.variables).then(lambda own: [own])


def _by_symmetry(
    ground: Ground, instance: Instance, goal: Marginals, engine: Engine, runner: Runner
) -> Split:
    """Tally the pieces in which each solution stands for several, and average over the group."""
    from ipcount.reduction.breaking import without_symmetry

    ready(engine, engine.counter, instance)
    broken = without_symmetry(instance.statement, ground)
    inner = Marginals(0, broken.needed(goal.variables))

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
    question: Question, goal: Marginals, ground: Ground, odds: float, runner: Runner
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
        return replace(fixed, goal=Counts([goal.t]))

    def combine(streams: Streams) -> Iterator[list[Tally]]:
        entries = ((*place(k), count) for k, stream in enumerate(streams) for count in stream)
        yield tallies_from(entries, len(ranges))

    return Split("each value", starts[-1], part, combine, odds=odds)


def _by_orbit(question: Question, goal: Marginals, runner: Runner) -> Split:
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

    fewer = replace(question, goal=Marginals(goal.t, chosen, unlike=True))
    return Split.of_one("each orbit", fewer, spread)
