"""The public type of a counting problem: a model with its parameters, or a polytope file."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from ipcount.ehrhart.notation import title
from ipcount.errors import InputError, TooLargeError
from ipcount.formula import Formula
from ipcount.geometry.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.numerals import brief, json_value, listing
from ipcount.options import Options, Settings, whole_number
from ipcount.solving import counting
from ipcount.solving.homogeneity import dilates_of
from ipcount.system import Statement

if TYPE_CHECKING:
    from ipcount.modeling.files import ModelFile
    from ipcount.polytope import Polytope

_ENDLESS = 1e303  # JSON has no infinity
_log = logging.getLogger("ipcount")


class Estimate(NamedTuple):
    """An engine's rough cost for a job."""

    engine: str
    seconds: float
    memory: float  # bytes
    lower_bound: bool  # whether the job may take far longer


class Problem:
    """What `load` and `from_cpsat` return. docs/api.md lists the options that its methods share.

    >>> import ipcount
    >>> squares = ipcount.load("semimagic", n=3)
    >>> squares.count(2), squares.counts(range(4))
    (21, [1, 6, 21, 55])
    """

    def __init__(self, statement: Statement, file: "ModelFile | None" = None) -> None:
        self._statement, self._file = statement, file
        self._instances: dict[bool, Instance] = {}

    @property
    def name(self) -> str:
        return self._statement.name

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self._statement.parameters)

    @property
    def claimed_degree(self) -> int | None:
        """What the model file's `degree` claims, if anything."""
        return self._file.claimed_degree(self._statement.parameters) if self._file else None

    def count(self, t: int | None = None, **options: Unpack[Options]) -> int:
        """The number of solutions at t."""
        return self.counts([self._checked_t(t)], **options)[0]

    def counts(self, ts: Iterable[int], **options: Unpack[Options]) -> list[int]:
        """The count at each t, which can be much quicker than one at a time."""
        settings, wanted = Settings.of(options), self._checked_ts(ts)
        instance, ordered = self._instance(settings.positive), sorted(set(wanted))
        with self._runner(settings, ordered, f"counts at t = {listing(ordered)}") as runner:
            if settings.up_to_symmetry:
                from ipcount.solving.orbits import orbit_counts

                counts = orbit_counts(instance, ordered, settings.engine, runner)
            else:
                counts = counting.count_all(instance, ordered, settings.engine, runner)
        by_t = dict(zip(ordered, counts, strict=True))
        return [by_t[t] for t in wanted]

    def formula(self, **options: Unpack[Options]) -> Formula:
        """The count as a quasi-polynomial in t, checked before it is returned."""
        from ipcount.solving.formulas import find_formula

        settings = Settings.of(options)
        instance, problem = (
            self._dilates(settings.positive, "a formula"),
            self._description(settings),
        )
        with self._runner(settings, "formula", "the formula") as runner:
            if settings.up_to_symmetry:
                from ipcount.solving.orbits import orbit_formula

                record = orbit_formula(instance, settings.engine, runner)
            else:
                record = find_formula(instance, settings.engine, runner)
        if self._statement.t_domain and not self._instance(False).homogeneous:
            _log.info("beyond the domain of t, the formula ignores the variables' constant bounds")
        return Formula(replace(record, problem={**problem, **record.problem}))

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> "Polytope":
        """The polytope that t dilates, or with `t` the real solutions there."""
        from ipcount.polytope import Polytope

        settings, statement = Settings.of(options), self._statement
        if statement.nonlinear:
            raise InputError(f"there is no polytope, as {statement.nonlinear[0]} is not linear")
        if t is None and statement.uses_t and statement.default_t is None:
            system = self._dilates(False, "without a value of t, a polytope").system.closure()
        else:
            system = statement.system.closure().sliced(self._checked_t(t))
        return Polytope(Instance(statement.with_system(system)), settings)

    def estimate(
        self, t: int | Iterable[int] | None = None, **options: Unpack[Options]
    ) -> list[Estimate]:
        """The cost of counting at t, or without t of the formula, by each engine that applies."""
        return self._estimates(t, Settings.of(options), thorough=True)

    def symmetries(self, t: int | None = None, **options: Unpack[Options]) -> list[str]:
        """The rotations and reflections of the cell array that keep the set of solutions.

        Leave out t only for a model that is linear and homogeneous, or has a default.
        """
        from ipcount.solving.orbits import group_at

        settings = Settings.of(options)
        instance = self._instance(settings.positive)
        for_all_t = t is None and instance.homogeneous and not instance.statement.nonlinear
        at = None if for_all_t else self._checked_t(t)
        with settings.runner() as runner:
            return [g.name for g in group_at(instance, at, settings.engine, runner)]

    def solutions(self, t: int | None = None, *, positive: bool = False) -> Iterator[list[Any]]:
        """Each solution once, as nested lists shaped like the cell array.

        Where the cells are not all of the variables, it is a flat list of every variable.
        """
        from ipcount.solving.sampling import stream

        settings, t = Settings(positive=positive), self._checked_t(t)
        with settings.runner() as runner:
            return map(self._statement.arranged, stream(self._instance(positive), t, runner))

    def sample(
        self,
        t: int | None = None,
        size: int = 1,
        *,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> list[list[Any]]:
        """Independent, exactly uniform solutions, shaped as by `solutions`."""
        from ipcount.solving.sampling import sample

        settings, t = Settings.of(options), self._checked_t(t)
        if not 0 <= whole_number(size, "the sample size") <= MAX_RANGE_LENGTH:
            raise InputError(f"the sample size must be between 0 and {MAX_RANGE_LENGTH:,}")
        if settings.up_to_symmetry:
            raise InputError("samples are uniform over solutions, not up to symmetry")
        seed = None if seed is None else whole_number(seed, "the seed")
        instance = self._instance(settings.positive)
        with settings.runner() as runner:
            drawn = sample(instance, t, size, seed, settings.engine, runner)
        return list(map(self._statement.arranged, drawn))

    def export(self, to: str, t: int | None = None, *, positive: bool = False) -> str:
        """The text of an input file for "latte", "normaliz", "cdd", "cpsat" or "lp"."""
        from ipcount.solving.exporting import export

        instance = self._instance(positive)
        dilatable = instance.homogeneous and not instance.system.has_strict_rows and to != "cpsat"
        if t is None and dilatable and self._statement.default_t in (None, 1):
            return export(instance, to, None)
        return export(instance, to, self._checked_t(t))

    def __repr__(self) -> str:
        return f"<Problem {title(self._identity())}>"

    def _estimates(
        self, t: int | Iterable[int] | None, settings: Settings, thorough: bool
    ) -> list[Estimate]:
        from ipcount.solving.formulas import formula_offers

        offers: list[Any]
        with settings.runner() as runner:
            if t is None:
                instance = self._dilates(settings.positive, "a formula")
                offers = formula_offers(instance, settings.engine, runner, thorough)
            else:
                ts = sorted(set(self._checked_ts(t if isinstance(t, Iterable) else [t])))
                instance = self._instance(settings.positive)
                offers = counting.count_offers(instance, ts, settings.engine, runner, thorough)
            cores = runner.cores()
        return [
            Estimate(o.engine, min(o.seconds(cores), _ENDLESS), min(o.memory, _ENDLESS), o.at_least)
            for o in offers
        ]

    def _instance(self, positive: bool) -> Instance:
        if positive not in self._instances:
            statement = self._statement.positive() if positive else self._statement
            self._instances[positive] = Instance(statement)
        return self._instances[positive]

    def _dilates(self, positive: bool, purpose: str) -> Instance:
        if self._statement.source and self._statement.source.dilation is None:
            raise InputError(f"{purpose} needs a dilation: pass one to from_cpsat")
        return dilates_of(self._instance(positive), purpose)

    def _runner(self, settings: Settings, question: Any, asked: str) -> Any:
        identity = (
            settings.checkpoint is not None
            and self._instance(settings.positive).statement.identity()
        )
        description = f"{asked} of {title(self._description(settings))}"
        return settings.runner([identity, question, settings.up_to_symmetry], description)

    def _identity(self) -> dict[str, Any]:
        parameters = {name: json_value(value) for name, value in self.parameters.items()}
        return {"model": self.name, "parameters": parameters}

    def _description(self, settings: Settings) -> dict[str, Any]:
        positive, up_to_symmetry = bool(settings.positive), bool(settings.up_to_symmetry)
        return self._identity() | {"positive": positive, "up_to_symmetry": up_to_symmetry}

    def _checked_ts(self, ts: Iterable[int]) -> list[int]:
        if not isinstance(ts, Iterable):
            raise InputError(f"expected several values of t, not {ts!r}")
        values = [self._checked_t(whole_number(t, "t")) for t in islice(ts, MAX_RANGE_LENGTH + 1)]
        if len(values) > MAX_RANGE_LENGTH:
            raise TooLargeError(f"at most {MAX_RANGE_LENGTH:,} values of t can be asked at once")
        return values

    def _checked_t(self, t: int | None) -> int:
        statement = self._statement
        if t is None:
            if statement.default_t is None and statement.uses_t:
                raise InputError(f"{self.name} needs a value of t (-t)")
            t = statement.default_t
            if t is None:
                return max(0, statement.t_domain[0][0]) if statement.t_domain else 1
        t = whole_number(t, "t")
        if t < 0:
            raise InputError(f"t must not be negative, and is {brief(t)}")
        if statement.t_domain and not any(low <= t <= high for low, high in statement.t_domain):
            domain = ", ".join(f"{low}..{high}" for low, high in statement.t_domain)
            raise InputError(
                f"t = {brief(t)} is outside the domain of the dilation variable, {domain}"
            )
        return t
