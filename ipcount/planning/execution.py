"""Runs any plan, and has its result checked."""

from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import Any

from ipcount.engines.offer import Offer
from ipcount.errors import RefusedError
from ipcount.kernels.compiler import among_jobs
from ipcount.planning.attempt import GOOD_ENOUGH
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.forecasts import OfferRun, SplitRun
from ipcount.planning.plan import Choice, Plan, Procedure, Question, Split, first_step
from ipcount.planning.trial import Trial
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Favourite, Ledger, Runner
from ipcount.turns import end_turn

Items = Generator[Any, None, None]


def answer(question: Question, runner: Runner) -> Items:
    """Yield the items that answer a settled question, each as soon as it is known."""
    if not isinstance(goal := question.goal, CheckedGoal):
        yield from execute(first_step(question), runner)
        return
    maker = replace(runner, ledger=Ledger())
    (item,) = execute(first_step(question), maker)
    runner.ledger.add(maker.ledger)
    with runner.gauge.showing(Gauge(f"checking {goal.purpose}")):
        item = goal.checked(question, item, Checker(maker, execute))
    yield item


def ask(question: Question, runner: Runner) -> Any:
    """Settle a question, and return the one item of its answer."""
    (item,) = answer(question.goal.settled(question, runner), runner)
    return item


def ask_within(question: Question, runner: Runner, seconds: float) -> Any:
    """Return the answer to a question on the side, or None if it is not found in the time."""
    runner = runner.within(seconds)
    with suppress(RefusedError):
        return runner.finish(lambda: ask(question, runner))
    return None


def execute(node: Plan, runner: Runner) -> Items:
    """Yield the items of a plan."""
    if isinstance(node, Choice):
        return Trial(node, runner, execute).items()
    if isinstance(node, Procedure):
        return _procedure_items(node, runner)
    return _split_items(node, runner) if isinstance(node, Split) else _offer_items(node, runner)


def _procedure_items(procedure: Procedure, runner: Runner) -> Items:
    with runner.gauge.showing(gauge := Gauge(procedure.name)):
        yield from procedure.run(replace(runner, gauge=gauge))


def _offer_items(offer: Offer[Any], runner: Runner) -> Items:
    cores = runner.cores()
    with runner.gauge.showing(run := OfferRun(offer, cores)):
        if offer.at_least or run.forecast().likely > GOOD_ENOUGH:
            end_turn()
        items = offer.run(replace(runner, gauge=run.gauge))
        steps = 0.0 if offer.guess else offer.serial.rough + offer.parallel.rough / cores
        runner.ledger.add(Ledger({offer.engine: run.elapsed()}, steps))
        yield from items


def _split_items(split: Split, runner: Runner) -> Items:
    run, favourite = SplitRun(split), runner.favourite if split.parts == 1 else Favourite()

    def stream(k: int) -> Items:
        run.begin_part()
        run.follow(gauge := Gauge())
        part, for_part = split.part(k), replace(runner, gauge=gauge, favourite=favourite)
        with among_jobs(split.parts - k):  # a choice's attempts keep this as they are made
            items = (
                answer(part, for_part) if isinstance(part, Question) else execute(part, for_part)
            )
        del part
        with closing(items):
            for item in items:
                yield item
                run.follow(gauge)

    with runner.gauge.showing(run), ExitStack() as stack:
        streams = (stack.enter_context(closing(stream(k))) for k in range(split.parts))
        yield from split.combine(streams)
