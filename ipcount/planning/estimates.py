"""What a plan would cost, from planning alone."""

import math
from dataclasses import dataclass, replace
from typing import Any

from ipcount.engines.offer import NO_WORK, Offer
from ipcount.errors import InapplicableError, InputError, TooLargeError, TooSlowError
from ipcount.planning.plan import (
    Choice,
    Costs,
    Method,
    Plan,
    Procedure,
    Question,
    Split,
    sole_method,
)
from ipcount.planning.trial import no_method
from ipcount.runtime.pace import Work, step_seconds
from ipcount.runtime.runner import Runner
from ipcount.turns import Pausable, tick

_PLANNING = Work(steps=6e6)  # that a method gets, if another has an estimate
_PATIENCE = 3  # times the planning that is allowed, after which it is given up however it began
_NEGLIGIBLE = 1e5  # steps; beside so little work, other methods are not looked at
_SAMPLED_PARTS = 4
_LOWER_BOUND_RANK = 10  # a mere lower bound ranks as so many times itself
_ENDLESS = 1e303  # JSON has no infinity


@dataclass(frozen=True)
class Step:
    """A node of a plan, with the cost of all that lies below it."""

    name: str
    engine: str  # that would do the most
    serial: Work = NO_WORK
    parallel: Work = NO_WORK
    memory: float = 0.0
    at_least: bool = False
    guess: bool = False
    plan: Plan | None = None  # None if planning did not end
    size: int = 0  # how many parts a split has
    parts: tuple["Step", ...] = ()  # a sample of them
    rivals: tuple["Step", ...] = ()  # the other methods that would get turns

    @property
    def steps(self) -> float:
        """The work on one core, in a measure that does not depend on the machine."""
        return self.serial.rough + self.parallel.rough

    def report(self, cores: int) -> dict[str, Any]:
        """Return the plan as JSON data, and the cost of each way to begin it."""
        tree = self.to_json(cores)
        planned = (rival for rival in tree["rivals"] if rival["planned"])
        ways = (step for step in (tree, *planned) if step["engine"])
        keys = ("engine", "seconds", "memory", "lower_bound")
        return {"plan": tree, "estimates": [{key: way[key] for key in keys} for way in ways]}

    def to_json(self, cores: int) -> dict[str, Any]:
        seconds = self.serial.seconds + self.parallel.seconds / cores
        return {
            "step": self.name,
            "engine": self.engine,
            "seconds": min(seconds, _ENDLESS),
            "memory": min(self.memory, _ENDLESS),
            "lower_bound": self.at_least,
            "guess": self.guess,
            "planned": self.plan is not None,
            "part_count": self.size,
            "parts": [part.to_json(cores) for part in self.parts],
            "rivals": [rival.to_json(cores) for rival in self.rivals],
        }


def estimate(question: Question, runner: Runner) -> Step:
    """Return the plan that would be tried first, with the rivals of its first choice."""
    return _Estimator(runner, _PLANNING.steps, thorough=True).of(question)


def cheapest(choice: Choice, runner: Runner, steps: float) -> Step | None:
    """Return a method that is estimated to take at most so many steps, if there is one."""
    estimator = _Estimator(runner, steps, thorough=False)
    found = (estimator.within(method, steps) for method in choice.methods)
    return next(
        (s for s in found if isinstance(s, Step) and not s.at_least and s.steps <= steps), None
    )


@dataclass(frozen=True)
class _Estimator:
    runner: Runner
    planning: float  # the steps that a method may spend on it
    thorough: bool

    def of(self, node: Plan | Question) -> Step:
        if isinstance(node, Question):
            return self.of(node.goal.plan(node))
        if isinstance(node, Procedure):
            return self._of_procedure(node)
        if isinstance(node, Offer):
            return self._of_offer(node)
        return self._of_split(node) if isinstance(node, Split) else self._of_choice(node)

    def within(self, method: Method, steps: float) -> Step | Exception:
        """Plan a method, unless it predicts that this takes over so many steps, or does take far
        longer. Return the objection if the method has one."""
        work: Pausable[Step] = Pausable(lambda: [self.of(method.plan(self.runner))], step_seconds())
        seconds = steps * step_seconds()
        try:
            while not work.items:
                work.take_turn(seconds / 4)
                stalled = work.spent > _PATIENCE * max(seconds, _PLANNING.seconds / 6)
                if not work.items and (work.due - work.spent > seconds or stalled):
                    needed = Work(timed=max(work.due, work.spent))
                    return Step(method.name, method.name, needed, at_least=True)
                tick()
            return work.items[0]
        except (InapplicableError, TooLargeError, TooSlowError, InputError) as error:
            if isinstance(error, InputError) and not method.optional:
                raise
            return InapplicableError(str(error)) if method.optional else error
        finally:
            work.abandon()

    def _of_offer(self, offer: Offer[Any]) -> Step:
        name, work = offer.engine, (offer.serial, offer.parallel)
        if offer.survey and self.thorough:
            return Step(name, name, offer.serial, *offer.survey(), False, True, offer)
        return Step(name, name, *work, offer.memory, offer.at_least, offer.guess, offer)

    def _of_procedure(self, procedure: Procedure) -> Step:
        if procedure.chief is None:
            return Step(procedure.name, "", plan=procedure)
        chief = self.of(procedure.chief)
        whole = replace(chief, name=procedure.name, plan=procedure, size=1, parts=(chief,))
        return replace(whole, at_least=True, rivals=())

    def _of_choice(self, choice: Choice) -> Step:
        found, unestimated = list[Step](), list[Step]()
        objections: list[tuple[str, Exception]] = []
        for method in choice.methods:
            ready = [step.steps for step in found if step.plan and not step.at_least]
            if not self.thorough and min(ready, default=math.inf) < _NEGLIGIBLE:
                break
            longest = self.planning * (1 if ready or len(choice.methods) > 1 else 10)
            step = self.within(method, longest if self.thorough else min(longest, *ready, math.inf))
            if isinstance(step, Exception):
                objections.append((method.name, step))
            else:
                unknown = step.at_least and step.guess and not step.steps
                (unestimated if unknown else found).append(step)
        if not (found := found or unestimated):
            raise no_method(objections)

        def rank(step: Step) -> tuple[bool, float]:
            seconds = step.serial.seconds + step.parallel.seconds / self.runner.jobs
            return not step.plan, seconds * (_LOWER_BOUND_RANK if step.at_least else 1)

        best, *rivals = sorted(found, key=rank)
        return replace(best, rivals=(*rivals, *best.rivals))

    def _of_split(self, split: Split) -> Step:
        last = split.parts - 1
        places = sorted({last * k // (_SAMPLED_PARTS - 1) for k in range(_SAMPLED_PARTS)})
        inner = replace(self, thorough=self.thorough and split.parts == 1)
        parts = [(self if not k else inner).of(split.part(k)) for k in places if split.parts]
        if not split.name:
            return parts[0]
        weights = _weights(split, places, parts)
        if (
            not self.thorough and len(parts) == split.parts and all(part.plan for part in parts)
        ):  # keep what is planned
            split = replace(split, part=lambda k: _only(parts[k]))
        return Step(
            split.name,
            max(parts, key=lambda part: part.steps).engine if parts else "",
            sum((part.serial * w for part, w in zip(parts, weights, strict=True)), Work()),
            sum((part.parallel * w for part, w in zip(parts, weights, strict=True)), Work()),
            max((part.memory for part in parts), default=0.0),
            any(part.at_least for part in parts),
            len(parts) < split.parts or any(part.guess for part in parts),
            split,
            split.parts,
            tuple(parts),
        )


def _only(step: Step) -> Choice | Split | Procedure:
    plan = step.plan
    assert plan is not None
    return sole_method(lambda _: plan, name=step.name) if isinstance(plan, Offer) else plan


def _weights(split: Split, places: list[int], parts: list[Step]) -> list[float]:
    """Return how many parts each sampled one stands for."""
    if len(parts) == split.parts:
        return [1.0] * len(parts)
    if split.costs is Costs.RISING:  # between two samples, the cost grows geometrically
        weights = [1.0]
        for k in range(1, len(parts)):
            gap = places[k] - places[k - 1]
            ratio = min(1.0, (parts[k - 1].steps + 1) / (parts[k].steps + 1)) ** (1 / gap)
            weights.append(gap if not ratio < 1 else (1 - ratio**gap) / (1 - ratio))
        return weights
    return [1.0, *[(split.parts - 1) / (len(parts) - 1)] * (len(parts) - 1)]
