"""The least cost at one t. CP-SAT proves it, and a count confirms it where that is cheap."""

from dataclasses import dataclass, replace
from functools import partial

from ipcount.engines.catalogue import ENGINES
from ipcount.engines.cpsat import optimum
from ipcount.errors import CheckError, InapplicableError, InputError
from ipcount.goals.counts import Counts, bounded
from ipcount.instance import Instance
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.execution import ask
from ipcount.planning.plan import Procedure, Question
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Affine

_CONFIRMING_STEPS = 1.5e4


@dataclass(frozen=True)
class Optimum(CheckedGoal):
    """The least value of a cost without t in it, or None if there is no solution."""

    t: int
    cost: Affine

    purpose, needs_t = "an optimum", True

    def settled(self, question: Question, runner: Runner) -> Question:
        question = question.about(replace(question.instance.statement, hidden=frozenset()))
        try:
            question = bounded(question, [self.t], runner)
            question.instance.ground(self.t)
        except InputError as error:
            raise InputError(f"an optimum needs bounded variables: {error}") from None
        return question

    def plan(self, question: Question) -> Procedure:
        return Procedure("finding the optimum", partial(self._least, question.instance))

    def checked(self, question: Question, item: int | None, checker: Checker) -> int | None:
        instance = question.instance
        better = instance if item is None else self._at_most(instance, item - 1)
        engines = [engine for engine in ENGINES if engine.plans_quickly_from == "bounds"]
        found = checker.if_cheap(Question(better, Counts([self.t]), engines), _CONFIRMING_STEPS)
        return self._by_bisection(instance, checker.runner) if found and found.item else item

    def _least(self, instance: Instance, runner: Runner) -> list[int | None]:
        try:
            best = optimum.minimum(instance, self.t, self.cost, runner)
        except InapplicableError:
            return [self._by_bisection(instance, runner)]
        if best is not None and not instance.statement.holds(best, self.t):
            raise CheckError("optimum: CP-SAT gave values that break a constraint")
        return [None if best is None else self.cost.value(best)]

    def _at_most(self, instance: Instance, bound: int) -> Instance:
        return Instance(instance.statement.with_rows([(-self.cost + bound).row(">=")]))

    def _by_bisection(self, instance: Instance, runner: Runner) -> int | None:
        if (ground := instance.ground(self.t)) is None:
            return None
        low, highest = ground.range_of(self.cost)
        high = highest + 1
        while low < high:
            middle = (low + high) // 2
            if ask(Question(self._at_most(instance, middle), Counts([self.t])), runner):
                high = middle
            else:
                low = middle + 1
        return low if low <= highest else None
