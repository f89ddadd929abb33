"""Takes the cheapest offer, or refuses a job that would take too long."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from ipcount.engines.catalogue import Engine
from ipcount.engines.offer import Offer
from ipcount.errors import InapplicableError, RefusedError, TooLargeError, TooSlowError
from ipcount.geometry.instance import Instance
from ipcount.kernels.compiler import clock
from ipcount.limits import MAX_SECONDS
from ipcount.notes import note, without_notes
from ipcount.numerals import byte_size, rough_duration
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Trial
from ipcount.runtime.runner import Runner

Result = TypeVar("Result")

_LONGEST_PLANNING = Work(steps=6e7)  # beside another offer, since a refusal should be quick
_GOOD_ENOUGH = 0.05  # seconds
_GLANCE, _SHORT_JOB = Work(steps=1e6), Work(steps=3e7)
_OVERRUN = 10
# Estimates of memory are rough, and the engine stops by itself at the limit.
_TIGHT_MEMORY, _HOPELESS_MEMORY = 3, 200
# How far over the limit a guess is still tried, and how far it is tried with patience.
_FAR_GUESS, _NEAR_GUESS = 1e4, 10


@dataclass(frozen=True)
class Bidder(Generic[Result]):
    """An engine, or a reduction, that can be asked about one job."""

    name: str
    planning: Callable[[], Work]
    offer: Callable[[float], Offer[Result]]  # given the patience
    decisive: bool = False  # whether no other need be asked once it has made an offer


def bidders_for(
    instance: Instance,
    engines: Sequence[Engine],
    bid: Callable[[Engine, float], Offer[Result]],
    effort: Callable[[Engine], float] = lambda engine: 1.0,
) -> list[Bidder[Result]]:
    """`effort` is how much longer a bid takes than an offer to count."""

    def bidder(engine: Engine) -> Bidder[Result]:
        def planning() -> Work:
            require_served(engine, instance)
            return engine.module.planning(instance) * effort(engine)

        return Bidder(engine.name, planning, lambda patience: bid(engine, patience))

    if not instance.statement.constraints and instance.by_vertices:
        engines = sorted(engines, key=lambda engine: not engine.by_vertices)
    return list(map(bidder, engines))


def require_served(engine: Engine, instance: Instance) -> None:
    if instance.statement.hidden and not engine.projects:
        raise InapplicableError("it cannot count over some of the variables")
    for constraint in instance.statement.constraints:
        if not isinstance(constraint, engine.kinds):
            reason = "is of a kind that it does not serve" if engine.kinds else "is not linear"
            raise InapplicableError(f"{constraint.label} {reason}")


def shown_time(offer: Offer[Any], cores: int) -> str:
    return rough_duration(offer.seconds(cores), offer.at_least)


Bid = tuple[Bidder[Result], Offer[Result]]


@dataclass(frozen=True)
class Tender(Generic[Result]):
    """A job that some bidders may offer to do."""

    bidders: Sequence[Bidder[Result]]

    def offers(self, runner: Runner, thorough: bool = False) -> list[Offer[Result]]:
        """Offers from the best on. Unless thorough, skips bidders that are slower to ask."""
        return [offer for _, offer in self._bids(runner, thorough)]

    def run(self, runner: Runner, identity: Any) -> tuple[Result, Offer[Result]]:
        """Do the job. `identity` names it in a checkpoint, so a resumed run keeps its engine."""
        bids, trial = self._bids(runner, thorough=False), None
        if runner.longest < math.inf:
            bids = _surely_in_time(bids, runner)
        if not runner.force:
            bids, trial = _affordable(bids, runner)
        (bidder, offer), (rivals, allowance) = bids[0], _close_race(bids, runner)
        for rival in rivals:
            deadline = min(runner.deadline, clock() + allowance)
            try:
                return self._carry_out(*rival, replace(runner, deadline=deadline), identity, trial)
            except TooSlowError:
                if not deadline < clock() <= runner.deadline:
                    raise
                note(f"{rival[1].engine} stopped: it is far past its estimate")
        offer = bidder.offer(math.inf) if rivals else offer
        return self._carry_out(bidder, offer, runner, identity, trial)

    def settled(self, runner: Runner, identity: Any) -> Offer[Result]:
        """The best offer, as a part of a larger job that answers for the limits."""
        bidder, offer = self._bids(runner, thorough=False)[0]

        def run(runner: Runner) -> Result:
            with without_notes():
                return self._carry_out(bidder, offer, runner, identity, None)[0]

        return replace(offer, run=run)

    def _carry_out(
        self,
        bidder: Bidder[Result],
        offer: Offer[Result],
        runner: Runner,
        identity: Any,
        trial: Trial | None,
    ) -> tuple[Result, Offer[Result]]:
        if sum(not other.decisive for other in self.bidders) > 1:
            earlier = runner.recall(["engine", identity], lambda: bidder.name)
            if earlier != bidder.name:
                bidder = next((b for b in self.bidders if b.name == earlier), bidder)
                offer, trial = bidder.offer(math.inf), None
            wait = (
                f", {shown_time(offer, runner.cores())}"
                if offer.seconds(runner.cores()) > 3
                else ""
            )
            note(f"engine: {offer.engine}{'' if trial else wait}")
        try:
            return offer.run(replace(runner, trial=trial) if trial else runner), offer
        except (TooSlowError, TooLargeError, InapplicableError) as error:
            rest = Tender([other for other in self.bidders if other is not bidder])
            final = trial or (bidder.decisive and isinstance(error, TooSlowError))
            if final or not rest.bidders or clock() > runner.deadline:
                raise
            note(f"{offer.engine} stopped: {error}")
            try:
                return rest.run(runner, [identity, bidder.name])
            except RefusedError:
                raise error from None

    def _bids(self, runner: Runner, thorough: bool) -> list[Bid[Result]]:
        bids: list[Bid[Result]] = []
        objections: list[tuple[str, Exception]] = []
        cores = runner.cores()

        def rank(bid: Bid[Result]) -> float:
            offer = bid[1]
            tight = offer.memory_bound and offer.memory > _TIGHT_MEMORY * runner.max_memory
            return offer.seconds(cores) * (100 if tight else 1) * (10 if offer.at_least else 1)

        for bidder in self.bidders:
            patience = min(map(rank, bids), default=math.inf)
            if not thorough and (patience < _GOOD_ENOUGH or any(b.decisive for b, _ in bids)):
                break
            longest = _LONGEST_PLANNING.seconds if bids and not runner.force else math.inf
            longest = min(longest, runner.patience)
            try:
                if bidder.planning().seconds < (longest if thorough else min(patience, longest)):
                    bids.append((bidder, bidder.offer(min(patience, runner.patience))))
            except (InapplicableError, TooLargeError) as objection:
                objections += [(bidder.name, objection)] * (not bidder.decisive)
        if not bids:
            raise _no_engine(objections)
        return sorted(bids, key=rank)


def _close_race(bids: list[Bid[Result]], runner: Runner) -> tuple[list[Bid[Result]], float]:
    """The best two bids if both are short, and the seconds for each before the other has a turn.

    A short job's estimate is from a very small sample.
    """
    pair = [bids[0], *(bid for bid in bids[1:] if not bid[1].at_least)][:2]
    if len(pair) < 2 or pair[0][0].decisive or runner.checkpoint or runner.client:
        return [], 0.0
    seconds = max(_GLANCE.seconds, *(offer.seconds(runner.cores()) for _, offer in pair))
    return pair if seconds < _SHORT_JOB.seconds else [], _OVERRUN * seconds


def _surely_in_time(bids: list[Bid[Result]], runner: Runner) -> list[Bid[Result]]:
    cores = runner.cores()
    if kept := [b for b in bids if b[1].seconds(cores) < runner.longest and not b[1].at_least]:
        return kept
    raise TooSlowError(f"the estimate is {shown_time(bids[0][1], cores)}, which is too long")


def _affordable(bids: list[Bid[Result]], runner: Runner) -> tuple[list[Bid[Result]], Trial | None]:
    """The bids within the limits, or else a guess to try. Refuses the job if there is neither."""
    cores = runner.cores()

    def fits(offer: Offer[Result]) -> bool:
        return not offer.memory_bound or offer.memory <= _HOPELESS_MEMORY * runner.max_memory

    def hopeless(offer: Offer[Result]) -> bool:
        return offer.seconds(cores) > MAX_SECONDS or not fits(offer)

    beyond = [bid for bid in bids if hopeless(bid[1])]
    # Beside a hopeless offer, a mere lower bound says nothing in the job's favour.
    if kept := [bid for bid in bids if not hopeless(bid[1]) and not (beyond and bid[1].at_least)]:
        return kept, None
    bidder, best = min(
        beyond, key=lambda bid: (bid[1].guess, bid[1].at_least, bid[1].seconds(cores))
    )
    if best.seconds(cores) <= MAX_SECONDS:
        raise TooSlowError(
            f"the {best.engine} engine would need about {byte_size(best.memory)} of memory, "
            f"and --max-memory is {byte_size(runner.max_memory)}. --force tries anyway"
        )
    refusal = (
        f"the estimate is {shown_time(best, cores)} with the {best.engine} engine on {cores} "
        f"core{'s' * (cores > 1)}, and the limit is one hour. --force runs it anyway"
    )
    if not best.guess or not fits(best) or best.seconds(cores) > _FAR_GUESS * MAX_SECONDS:
        raise TooSlowError(refusal)
    near = best.seconds(cores) < _NEAR_GUESS * MAX_SECONDS
    return [(bidder, best)], Trial(Work(steps=5e7 if near else 3e6).seconds, MAX_SECONDS, refusal)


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
