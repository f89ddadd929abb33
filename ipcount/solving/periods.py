"""What can be proven about a period where the formula is out of reach."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from flint import fmpz

from ipcount.ehrhart.record import Record
from ipcount.errors import RefusedError
from ipcount.geometry.instance import Instance
from ipcount.kernels.compiler import clock, off_the_clock
from ipcount.notes import without_notes
from ipcount.reduction.congruence import Cycles, congruent, group_of
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.solving.formulas import find_formula, require_bounded
from ipcount.statement.linear import LinearSystem

_FORMULA_SHARE = 0.6  # of the time, that the whole formula may take
_ANY_PLANNING = Work(steps=3e6)


class Proof(NamedTuple):
    """That the divisor divides the period. Without a prime, it is from vanishing."""

    divisor: int
    prime: int | None = None
    generators: tuple[Cycles, ...] = ()
    fixed: Record | None = None


class Inquiry:
    """Into one instance's period. No job starts that would pass the deadline, and none goes on."""

    def __init__(self, instance: Instance, engine: str, runner: Runner, seconds: float) -> None:
        self._instance, self._engine, self._runner = instance, engine, runner
        self._seconds, self._deadline = seconds, clock() + seconds
        if not instance.statement.constraints:
            require_bounded(instance, runner)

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
        group, smaller = group_of(statement), []
        for prime in (int(p) for p, _ in fmpz(group.order).factor()):
            if self._left > 0:
                smaller.append((prime, congruent(statement, group, prime)))
        for prime, (generators, fixed) in sorted(smaller, key=lambda pair: pair[1].statement.size):
            record = self._formula(Instance(fixed), 1.0) if generators else None
            if record and (divisor := math.lcm(*record.series.poles_modulo(prime))) > 1:
                yield Proof(divisor, prime, generators, record)

    @property
    def _left(self) -> float:
        return self._deadline - clock()

    def _formula(self, instance: Instance, share: float) -> Record | None:
        if (seconds := share * self._left) <= 0:
            return None
        # A formula that is slow to plan is far slower to find.
        patience = min(seconds, max(seconds / 3, _ANY_PLANNING.seconds))
        runner = replace(
            self._runner, force=False, patience=patience, longest=seconds, deadline=self._deadline
        )
        with suppress(RefusedError), without_notes(), off_the_clock():
            return find_formula(instance, self._engine, runner)
        return None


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
