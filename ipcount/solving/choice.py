"""Takes the cheapest offer, or refuses a job that would take too long."""

import importlib
import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError, TooLargeError, TooSlowError
from ipcount.geometry.instance import Instance
from ipcount.limits import MAX_SECONDS
from ipcount.numerals import byte_size, rough_duration
from ipcount.runtime.runner import Runner

Result = TypeVar("Result")
Bid = Callable[[Any, float], Offer[Result]]  # an engine's offer, given the patience

COUNTING_ORDER = ("fourier", "transfer", "cones", "cpsat")  # those quick to ask come first
FORMULA_ORDER = ("fourier", "cones", "transfer", "cpsat")
# Estimates of memory are rough, and the engine stops by itself at the limit.
_TIGHT_MEMORY, _HOPELESS_MEMORY = 3, 200
_log = logging.getLogger("ipcount")


def engine_named(name: str) -> Any:
    return importlib.import_module(f"ipcount.engines.{name}")


def shown_time(offer: Offer[Any], cores: int) -> str:
    return rough_duration(offer.seconds(cores), offer.at_least)


@dataclass(frozen=True)
class Tender(Generic[Result]):
    """A job that some engines may offer to do."""

    instance: Instance
    bid: Bid[Result]
    engines: Sequence[str]

    def offers(self, runner: Runner, thorough: bool = False) -> list[Offer[Result]]:
        """Offers from the best on. Unless thorough, skips engines that are slower to ask."""
        offers: list[Offer[Result]] = []
        objections: list[tuple[str, Exception]] = []
        cores = runner.cores()

        def rank(offer: Offer[Result]) -> float:
            tight = offer.memory > _TIGHT_MEMORY * runner.max_memory and offer.engine == "transfer"
            return offer.seconds(cores) * (100 if tight else 1) * (10 if offer.at_least else 1)

        for name in self.engines:
            patience = min(map(rank, offers), default=math.inf)
            if not thorough and patience < 0.05:
                break
            engine = engine_named(name)
            if thorough or patience > engine.planning_seconds(self.instance):
                try:
                    offers.append(self.bid(engine, patience))
                except (InapplicableError, TooLargeError) as objection:
                    objections.append((name, objection))
        if not offers:
            raise _no_engine(objections)
        return sorted(offers, key=rank)

    def run(self, runner: Runner, force: bool, identity: Any) -> tuple[Result, Offer[Result]]:
        """Do the job. `identity` names it in a checkpoint, so a resumed run keeps its engine."""
        offers, cores = self.offers(runner), runner.cores()
        if not force:
            offers = _affordable(offers, runner)
        first = offers[0].engine
        if (
            len(self.engines) > 1
            and (earlier := runner.recall(["engine", identity], lambda: first)) != first
        ):
            offers = [self.bid(engine_named(earlier), math.inf)]
        for offer in offers:
            if len(self.engines) > 1:
                wait = f", {shown_time(offer, cores)}" if offer.seconds(cores) > 3 else ""
                _log.info("engine: %s%s", offer.engine, wait)
            try:
                return offer.run(runner), offer
            except TooSlowError:
                if offer is offers[-1]:
                    raise
                _log.info("%s ran out of memory", offer.engine)
        raise AssertionError("there is always an offer")


def _affordable(offers: list[Offer[Result]], runner: Runner) -> list[Offer[Result]]:
    cores = runner.cores()
    fast = [offer for offer in offers if offer.seconds(cores) <= MAX_SECONDS]
    # An estimate that was cut short says nothing in a job's favour where a complete one is huge.
    if len(fast) < len(offers):
        fast = [offer for offer in fast if not offer.at_least]
    fitting = [
        o
        for o in fast
        if o.engine != "transfer" or o.memory <= _HOPELESS_MEMORY * runner.max_memory
    ]
    if fitting:
        return fitting
    if fast:
        raise TooSlowError(
            f"the {fast[0].engine} engine would need about {byte_size(fast[0].memory)} of memory, "
            f"and --max-memory is {byte_size(runner.max_memory)}. --force tries anyway"
        )
    best = next(offer for offer in offers if offer.seconds(cores) > MAX_SECONDS)
    raise TooSlowError(
        f"the estimate is {shown_time(best, cores)} with the {best.engine} engine on {cores} "
        f"core{'s' * (cores > 1)}, and the limit is one hour. --force runs it anyway"
    )


def _no_engine(objections: list[tuple[str, Exception]]) -> Exception:
    too_large = [error for _, error in objections if isinstance(error, TooLargeError)]
    if too_large:
        return too_large[0]
    if len(objections) == 1:
        return InapplicableError(
            f"the {objections[0][0]} engine does not apply: {objections[0][1]}"
        )
    reasons = "; ".join(f"{name}: {error}" for name, error in objections)
    return InapplicableError(f"no engine applies ({reasons})")
