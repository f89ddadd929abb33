"""A statement that is linear in pieces, as a sum over its cases, and over the flats of each."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ipcount.ehrhart.interpolation import Tail
from ipcount.ehrhart.series import Series, check_size
from ipcount.engines.catalogue import Engine
from ipcount.engines.offer import Offer
from ipcount.engines.protocol import Sections
from ipcount.errors import InapplicableError, InfiniteCountError
from ipcount.instance import Instance
from ipcount.planning.interpolation import SYMPY_STEPS, series_choice
from ipcount.planning.methods import direct_choice
from ipcount.planning.plan import Choice, Method, Plan, Split, known, sole_method, weighted_sum
from ipcount.reduction.cases import cases_of
from ipcount.reduction.degrees import degree_by_rank
from ipcount.reduction.flats import Arrangement
from ipcount.reduction.graphic import Bound, period_bound
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import total_count
from ipcount.turns import clock_stopped, reserve

_PIECE_STEPS = 2e4  # the least that a flat takes as a question of its own
_MOST_SINGLE_PIECES = 5000
_HOPELESS_FLATS = 1e9


class Summand(NamedTuple):
    """What is added up over the pieces."""

    identity: object
    total: Callable[[list[tuple[int, Any]]], Any]
    choice: Callable[[Instance, Sequence[Engine]], Choice]  # for a linear piece


SERIES = Summand("formula", Series.combination, series_choice)
# The count of a statement without t.
COUNT = Summand([0], total_count, lambda piece, engines: direct_choice(piece, [0], engines))


def by_cases(instance: Instance, summand: Summand, engines: Sequence[Engine]) -> Split:
    """Return the sum over the disjoint cases of the constraints that are not linear."""
    cases = cases_of(instance)

    def part(k: int) -> Choice:
        case = Instance(cases[k])
        if summand is SERIES and not case.bounded:
            raise InfiniteCountError("there is no formula: the set is unbounded, or has no point")
        if case.statement.constraints:
            return _flats_choice(case, summand, engines)
        return summand.choice(case, engines)

    return Split("cases", len(cases), part, weighted_sum(summand.total, [1] * len(cases)))


def _flats_choice(case: Instance, summand: Summand, engines: Sequence[Engine]) -> Choice:
    if (arrangement := Arrangement(case)).empty:
        return sole_method(lambda runner: known([summand.total([])]), name="flats")
    methods = [
        Method(engine.name, partial(_as_sections, arrangement, engine))
        for engine in engines
        if engine.sections and summand is SERIES
    ]
    if len(methods) < len(engines):
        methods.append(Method("flats", partial(_one_by_one, case, arrangement, summand, engines)))
    counters = [engine for engine in engines if engine.kinds and not engine.narrow]
    if counters and summand is SERIES and (bound := period_bound(case.statement)):
        methods.append(Method("counts", partial(from_counts, case, bound, counters)))
    return Choice(methods, identity=["flats", case.statement, summand.identity])


def from_counts(case: Instance, bound: Bound, engines: Sequence[Engine], runner: Runner) -> Split:
    """Interpolate the counts of the whole case, with no flat listed."""
    reserve(SYMPY_STEPS)
    order = degree_by_rank(case).most + 1
    tail = Tail(dict.fromkeys(range(1, bound.period + 1), order) if order else {}, bound.start)
    check_size(tail.start, bound.period)
    counts = direct_choice(case, tail.points, engines)
    return Split.of_one("interpolation", counts, lambda values: [tail.series(values)])


def _as_sections(arrangement: Arrangement, engine: Engine, runner: Runner) -> Plan:
    """Offer all flats as one job, with no plan for each."""
    reserve(arrangement.planning.rough)
    serial, parallel = arrangement.work

    def planned() -> Offer:
        assert engine.sections is not None
        with clock_stopped():
            summer = engine.sections()
        samples = [(number, arrangement.section(cuts)) for number, cuts in arrangement.samples]
        sections = Sections(arrangement.cone, arrangement.cuts, samples, arrangement.layers)
        return summer.offer_sections(sections).then(lambda series: [series])

    if arrangement.size >= _HOPELESS_FLATS:

        def run(runner: Runner) -> list:
            return planned().run(runner)

        return Offer(engine.name, run, serial, parallel, arrangement.memory, at_least=True)
    offer = planned()
    return replace(offer, serial=offer.serial + serial, parallel=offer.parallel + parallel)


def _one_by_one(
    case: Instance,
    arrangement: Arrangement,
    summand: Summand,
    engines: Sequence[Engine],
    runner: Runner,
) -> Split:
    """Make a question of each flat, for the engine that suits it."""
    reserve(arrangement.planning.rough)
    if arrangement.size > _MOST_SINGLE_PIECES:
        raise InapplicableError(f"{case.statement.constraints[0].label} makes too many pieces")
    reserve(_PIECE_STEPS * arrangement.size)
    pieces = arrangement.pieces(runner)
    return Split(
        "flats",
        len(pieces),
        lambda k: summand.choice(Instance(pieces[k].statement), engines),
        weighted_sum(summand.total, [weight for weight, _ in pieces]),
        subsets=False,
    )
