"""The methods that hand a question to one engine."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain

from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.engines.protocol import Counter
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.planning.plan import Choice, Costs, Method, Plan, Split, sole_method, weighted_sum
from ipcount.releases import untested_ortools
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import total_count
from ipcount.turns import clock_stopped, reserve

_IN_ONE_SEARCH = "in one search"


def direct_choice(instance: Instance, ts: Sequence[int], engines: Sequence[Engine]) -> Choice:
    """Return the choice among these engines for the counts, with no further reduction."""
    methods = list(counting_methods(instance, ts, engines))
    if instance.statement.is_optimal:  # the search that has proven the optimum suits it
        methods.sort(key=lambda method: not method.name.endswith(_IN_ONE_SEARCH))
    return Choice(methods, len(ts), [instance.statement, list(ts)])


def counting_methods(
    instance: Instance, ts: Sequence[int], engines: Sequence[Engine]
) -> Iterator[Method]:
    for engine in engines:
        # The reference takes the model as it stands, so that it can check all else.
        breaks = bool(engine.lister and instance.statement.constraints) and engine is not REFERENCE
        if engine.first_try:
            plan = trusted(
                partial(_counts, instance, ts, engine, engine.first_try, False), engine, engines
            )
            yield Method(
                f"{engine.name} {_IN_ONE_SEARCH}", plan, enumerates=True, speculative=False
            )
        plan = trusted(
            partial(_counts, instance, ts, engine, engine.counter, breaks), engine, engines
        )
        yield Method(engine.name, plan, engine is REFERENCE, engine.speculative)


def trusted(
    plan: Callable[[Runner], Plan], engine: Engine, engines: Sequence[Engine]
) -> Callable[[Runner], Plan]:
    """OR-Tools has miscounted before, so a release that is untested counts only if it is named."""

    def guarded(runner: Runner) -> Plan:
        found = plan(runner)
        if release := untested_ortools():
            raise InapplicableError(f"OR-Tools {release} is untested, and so has to be named")
        return found

    return guarded if engine is REFERENCE and len(engines) > 1 else plan


def ready(engine: Engine, load: Callable[[], Counter], instance: Instance) -> Counter:
    """Import an engine that serves the instance's kinds, and wait for a turn to plan."""
    if objection := engine.objection(instance.statement):
        raise objection
    with clock_stopped():
        counter = load()
    reserve(counter.planning(instance).rough)
    return counter


def at_each_t(ts: Sequence[int], name: str, plan_at: Callable[[int, Runner], Plan]) -> Split:
    """Return the split that makes a question of each t."""

    def part(k: int) -> Choice:
        return sole_method(partial(plan_at, ts[k]), name=name)

    return Split("each t", len(ts), part, chain.from_iterable, Costs.RISING)


def _by_symmetry(instance: Instance, t: int, part: Callable[[Instance], Choice]) -> Split:
    """Return the split into pieces in which each solution stands for several."""
    from ipcount.reduction.breaking import without_symmetry

    ground = instance.ground(t)
    pieces = without_symmetry(instance.statement, ground).pieces if ground else []
    weights = [weight for weight, _ in pieces]
    return Split(
        "symmetry breaking",
        len(pieces),
        lambda k: part(Instance(pieces[k].statement)),
        weighted_sum(total_count, weights),
        Costs.FIRST_MOST,
    )


def _counts(
    instance: Instance,
    ts: Sequence[int],
    engine: Engine,
    load: Callable[[], Counter],
    breaks: bool,
    runner: Runner,
) -> Plan:
    counter = ready(engine, load, instance)

    def piece(broken: Instance) -> Choice:
        return sole_method(partial(_counts, broken, [0], engine, load, False), name=engine.name)

    def plan_at(t: int, runner: Runner) -> Plan:
        if breaks:
            return _by_symmetry(instance, t, piece)
        return counter.offer_count(instance, t).then(lambda count: [count])

    if len(ts) == 1:
        return plan_at(ts[0], runner)
    if engine.ranges and (offer := engine.ranges().offer_counts(instance, ts)):
        return offer
    return at_each_t(ts, engine.name, plan_at)
