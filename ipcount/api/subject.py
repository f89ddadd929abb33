"""A model's statement, with the variants that options make of it, and the t that is meant."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from ipcount.api.options import Settings, natural_number
from ipcount.errors import InputError, TooLargeError
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.notes import note, warn
from ipcount.numerals import brief, decimal, json_value
from ipcount.planning.execution import ask
from ipcount.planning.plan import Question
from ipcount.reduction.interior import interior_at, interior_everywhere, interior_of_dilates
from ipcount.reduction.projection import projected
from ipcount.reduction.symbols import with_values
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.linear import Affine, T


class Subject:
    """Each variant and each optimum is worked out once, so later calls find its geometry."""

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self._variants: dict[object, Instance | None] = {}
        self._optima: dict[tuple[Instance, int], tuple[Instance, Fraction | None]] = {}

    def description(self, settings: Settings) -> dict[str, Any]:
        """Return what is counted, as JSON data."""
        parameters = {name: json_value(value) for name, value in self.statement.parameters.items()}
        return {"model": self.statement.name, "parameters": parameters} | settings.described()

    def variant(
        self, settings: Settings, t: int | None = None, undilated: bool = False
    ) -> Instance:
        """Return the instance that the options mean, at one t or for None at all of them.

        `undilated` is for a call that has left t out. An optimum is not applied here.
        """
        statement = (undilated and self.statement.undilated) or self.statement
        instance = self._variant(statement, settings, None) or self._variant(
            statement, settings, [t]
        )
        assert instance is not None
        return instance

    def has_own_interior_at_each_t(self, settings: Settings) -> bool:
        """Say whether the interior is asked of a set that t does not simply dilate."""
        return settings.interior and self._variant(self.statement, settings, None) is None

    def _variant(
        self, statement: Statement, settings: Settings, at: list[int | None] | None
    ) -> Instance | None:
        """Return None if the interior depends on t, and `at` does not say which is meant."""
        flags = map(bool, (settings.positive, settings.distinct, settings.interior))
        key = (id(statement), *flags, settings.patterns, *(at or ()), *settings.values.items())
        if key not in self._variants:
            self._variants[key] = _with_options(statement, settings, at)
        return self._variants[key]

    def seeks_optimum(self, settings: Settings) -> bool:
        """Say whether only optimal solutions count. An objective must be dealt with in some way."""
        statement = self.statement
        objective, choice = statement.objective, settings.objective or statement.objective_choice
        if objective and not choice:
            raise InputError(
                f"{statement.name} has an objective. Count its optimal solutions with "
                "`--objective optimal`, or all with `--objective ignore` (in Python, objective=...)"
            )
        if objective and objective.flaw and choice == "optimal":
            raise InputError(objective.flaw)
        return bool(objective) and choice == "optimal"

    def optimal(
        self, instance: Instance, t: int, runner: Runner
    ) -> tuple[Instance, Fraction | None]:
        """Return the instance of the optimal solutions at t, and the optimum if there is one."""
        from ipcount.goals.optimum import Optimum

        if (objective := self.statement.objective) is None:
            raise InputError(f"{self.statement.name} has no objective")
        if (instance, t) not in self._optima:
            for caveat in objective.caveats:
                warn(caveat)
            cost = objective.cost.substituted(lambda j: Affine((), t) if j == T else Affine.of(j))
            least = ask(Question(instance, Optimum(t, cost)), runner.local())
            value = None if least is None else objective.scale * least + objective.offset
            where = f" at t = {brief(t)}" if instance.statement.uses_t else ""
            shown = "none, as there is no solution" if value is None else decimal(value)
            note(f"optimum{where}: {shown}")
            row = (Affine((), 1) if least is None else objective.cost - least).row(
                "==", "the optimum"
            )
            optimal = replace(instance.statement.with_rows([row]), is_optimal=True)
            self._optima[instance, t] = Instance(optimal), value
        return self._optima[instance, t]


def _with_options(
    statement: Statement, settings: Settings, at: list[int | None] | None
) -> Instance | None:
    fixed = with_values(statement, settings.values)
    if settings.interior and at is None:
        # Symbols can make a polytope a point at any t, so t = 0 is then no exception.
        if statement.symbols or (inside := interior_of_dilates(fixed)) is None:
            return None
        fixed = inside
    elif settings.interior and at is not None:
        t = at[0] if fixed.uses_t or fixed.symbols else 0
        fixed = interior_everywhere(fixed) if t is None else interior_at(fixed, t)
    fixed = fixed.positive() if settings.positive else fixed
    return Instance(projected(fixed.distinct() if settings.distinct else fixed, settings.patterns))


def needs_t(statement: Statement) -> bool:
    """Say whether the solutions depend on a t for which the model has no default."""
    return statement.uses_t and statement.default_t is None


def meant_t(statement: Statement, t: int | None) -> int:
    """Return the t at which a count is made, which the caller may have left out."""
    if t is not None or not statement.undilated:
        return checked_t(statement, t)
    if not needs_t(statement.undilated):
        return checked_t(statement.undilated, None)
    return Instance(statement.undilated).step


def checked_ts(statement: Statement, ts: Iterable[int]) -> list[int]:
    """Return several values of t, once each is seen to be allowed."""
    if not isinstance(ts, Iterable):
        raise InputError(f"expected several values of t, not {ts!r}")
    values = [natural_number(t, "t") for t in islice(ts, MAX_RANGE_LENGTH + 1)]
    if len(values) > MAX_RANGE_LENGTH:
        raise TooLargeError(f"at most {MAX_RANGE_LENGTH:,} values of t can be asked at once")
    return [checked_t(statement, t) for t in values]


def checked_t(statement: Statement, t: int | None) -> int:
    """Return t, or the model's default for it, once it is seen to be allowed."""
    if t is None:
        if needs_t(statement):
            raise InputError(f"{statement.name} needs a value of t (-t)")
        t = statement.default_t
        if t is None:
            return max(0, statement.t_domain[0][0]) if statement.t_domain else 1
    t = natural_number(t, "t")
    if statement.t_domain and not any(low <= t <= high for low, high in statement.t_domain):
        domain = ", ".join(f"{low}..{high}" for low, high in statement.t_domain)
        raise InputError(f"t = {brief(t)} is outside the domain of the dilation variable, {domain}")
    return t
