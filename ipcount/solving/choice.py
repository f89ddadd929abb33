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
FORMULA_ORDER = ("fourier", "cones", "transfer")  # enumeration never beats all of these
_LONGEST_PLANNING = 10.0  # seconds; a refusal should be quick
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
    effort: float = 1.0  # how much longer a bid takes than an offer to count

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
            longest = _LONGEST_PLANNING if offers and not runner.force else math.inf
            worthwhile = longest if thorough else min(patience / self.effort, longest)
            if engine.planning_seconds(self.instance) < worthwhile:
                try:
                    offers.append(self.bid(engine, patience))
                except (InapplicableError, TooLargeError) as objection:
                    objections.append((name, objection))
        if not offers:
            raise _no_engine(objections)
        return sorted(offers, key=rank)

    def run(self, runner: Runner, identity: Any) -> tuple[Result, Offer[Result]]:
        """Do the job. `identity` names it in a checkpoint, so a resumed run keeps its engine."""
        offers, cores = self.offers(runner), runner.cores()
        if not runner.force:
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
            except TooSlowError as error:
                if offer is offers[-1]:
                    raise
                _log.info("%s stopped: %s", offer.engine, error)
        raise AssertionError("there is always an offer")


def _affordable(offers: list[Offer[Result]], runner: Runner) -> list[Offer[Result]]:
    cores = runner.cores()

    def too_big(offer: Offer[Result]) -> bool:
        return offer.engine == "transfer" and offer.memory > _HOPELESS_MEMORY * runner.max_memory

    hopeless = [offer for offer in offers if offer.seconds(cores) > MAX_SECONDS or too_big(offer)]
    # Beside a hopeless offer, a mere lower bound says nothing in the job's favour.
    kept = [o for o in offers if o not in hopeless and not (hopeless and o.at_least)]
    if kept:
        return kept
    # CP-SAT's estimate is the roughest, so it is quoted last.
    best = min(hopeless, key=lambda o: (o.engine == "cpsat", o.at_least, o.seconds(cores)))
    if best.seconds(cores) <= MAX_SECONDS:
        raise TooSlowError(
            f"the {best.engine} engine would need about {byte_size(best.memory)} of memory, "
            f"and --max-memory is {byte_size(runner.max_memory)}. --force tries anyway"
        )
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
