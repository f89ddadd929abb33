"""Runs any plan, and checks the formulas that come of it."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import Any

from ipcount.engines.offer import Offer
from ipcount.kernels.compiler import among_jobs
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Favourite, Ledger, Runner
from ipcount.solving.attempt import GOOD_ENOUGH
from ipcount.solving.checks import checked
from ipcount.solving.forecasts import OfferRun, SplitRun
from ipcount.solving.plan import Choice, Method, Plan, Split
from ipcount.solving.planner import plan
from ipcount.solving.question import CheckedFormula, Question
from ipcount.solving.trial import Trial
from ipcount.turns import end_turn

Items = Generator[Any, None, None]


def answer(question: Question, runner: Runner) -> Items:
    """Yield the items that answer a question, each as soon as it is known."""
    if not isinstance(question.goal, CheckedFormula):
        yield from execute(_on_trial(question), runner)
        return
    own = replace(runner, ledger=Ledger())
    (record,) = execute(_on_trial(question), own)
    runner.ledger.add(own.ledger)
    yield checked(record, question, own, execute)


def sole_item(node: Split, runner: Runner) -> Any:
    """Return the one item of a split that stands for a whole job."""
    (item,) = execute(Choice([Method("", lambda runner: node)]), runner)
    return item


def execute(node: Plan, runner: Runner) -> Items:
    """Yield the items of a plan."""
    if isinstance(node, Choice):
        return Trial(node, runner, execute).items()
    return _split_items(node, runner) if isinstance(node, Split) else _offer_items(node, runner)


def _on_trial(question: Question) -> Choice:
    """Return the plan as a choice, since a trial is what notices that a split is hopeless."""
    node = plan(question)
    if isinstance(node, Choice):
        return node
    return Choice([Method("", lambda runner: node)], question.goal.size)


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
        part, own = split.part(k), replace(runner, gauge=gauge, favourite=favourite)
        with among_jobs(split.parts - k):  # a choice's attempts keep this as they are made
            items = answer(part, own) if isinstance(part, Question) else execute(part, own)
        del part
        with closing(items):
            for item in items:
                yield item
                run.follow(gauge)

    with runner.gauge.showing(run), ExitStack() as stack:
        streams = (stack.enter_context(closing(stream(k))) for k in range(split.parts))
        yield from split.combine(streams)
