"""The period, or what can be proven about it where the formula is out of reach."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from flint import fmpz

from ipcount.ehrhart.record import Record
from ipcount.errors import RefusedError
from ipcount.goals.formula import CheckedFormula
from ipcount.instance import Instance
from ipcount.kernels.compiler import compiling_is_free
from ipcount.planning.execution import ask_within
from ipcount.planning.plan import Goal, Procedure, Question
from ipcount.reduction.congruence import Cycles, congruent
from ipcount.reduction.homogeneity import all_dilates
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import LinearSystem
from ipcount.turns import clock

_FORMULA_SHARE = 0.6  # of the time, that the whole formula may take


class Proof(NamedTuple):
    """That the divisor divides the period. Without a prime, it is from vanishing."""

    divisor: int
    prime: int | None = None
    generators: tuple[Cycles, ...] = ()
    fixed: Record | None = None


@dataclass(frozen=True)
class Periodicity(Goal):
    """Its one item is the exact period or None, and in the second case some proofs."""

    seconds: float  # that it may take

    purpose = "a period"
    refused = ("weight", "up_to_symmetry", "checkpoint")

    def settled(self, question: Question, runner: Runner) -> Question:
        question = replace(question, instance=all_dilates(question.instance, self.purpose))
        return CheckedFormula().settled(question, runner)

    def plan(self, question: Question) -> Procedure:
        formula = question.asking(CheckedFormula())

        def run(runner: Runner) -> Iterator[tuple[int | None, list[Proof]]]:
            inquiry = Inquiry(formula, runner, self.seconds)
            exact = inquiry.exact()
            yield exact, [] if exact else list(inquiry.proofs())

        return Procedure("period", run, formula)


class Inquiry:
    """An inquiry into a period, in which each formula gets a share of the time that is left."""

    def __init__(self, formula: Question, runner: Runner, seconds: float) -> None:
        self._question, self._instance, self._runner = formula, formula.instance, runner
        self._seconds, self._deadline = seconds, clock() + seconds

    def exact(self) -> int | None:
        instance = self._instance
        # A table's matrix is totally unimodular, so it has no denominator but its step.
        if instance.dilates_exactly and not instance.statement.constraints and instance.table:
            return instance.step
        record = self._formula(instance, _FORMULA_SHARE)
        return record.series.period if record else None

    def proofs(self) -> Iterator[Proof]:
        statement = self._instance.statement
        equations = sum(row.relation == "==" for row in statement.system.rows)
        hermite_form = Work(steps=equations**2 * statement.size / 3)  # cannot be interrupted
        if hermite_form.seconds < self._seconds and (step := _step(self._instance)) > 1:
            yield Proof(step)
        group, smaller = self._instance.group, []
        for prime in (int(p) for p, _ in fmpz(group.order).factor()):
            if self._left > 0:
                smaller.append((prime, congruent(self._instance, prime)))
        for prime, (generators, fixed) in sorted(
            smaller, key=lambda pair: pair[1].instance.statement.size
        ):
            record = self._formula(fixed, 1.0) if generators else None
            if record and (divisor := math.lcm(*record.series.poles_modulo(prime))) > 1:
                yield Proof(divisor, prime, generators, record)

    @property
    def _left(self) -> float:
        return self._deadline - clock()

    def _formula(self, instance: Instance, share: float) -> Record | None:
        if (seconds := share * self._left) <= 0:
            return None
        with compiling_is_free():
            return ask_within(replace(self._question, instance=instance), self._runner, seconds)


def _step(instance: Instance) -> int:
    """A q such that the count is 0 outside one class modulo q, but not for all large t."""
    if instance.statement.constraints:
        return 1
    if instance.homogeneous:
        return instance.step
    rows = tuple(row._replace(constant=0) for row in instance.system.rows)
    span = tuple(row for row in rows if row.relation == "==")
    inside = span + tuple(row._replace(relation=">") for row in rows if row.relation != "==")
    roomy = Instance(instance.statement.with_system(LinearSystem(instance.system.names, inside)))
    # With room in every direction, each large t that the equations allow has a point.
    with suppress(RefusedError):
        return roomy.step if math.gcd(*instance.cone.level or ()) == 1 else 1
    return 1
