"""The public type of a counting problem: a model with its parameters, or a polytope file."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from ipcount.api.calls import GOALS, Call, call_of
from ipcount.api.formula import Formula
from ipcount.api.grids import all_displayable, displayable
from ipcount.api.options import Options, Settings, natural_number, whole_number
from ipcount.api.period import Period, Witness, time_allowed
from ipcount.api.subject import Subject, checked_ts, meant_t, needs_t
from ipcount.ehrhart.checks import is_missing
from ipcount.ehrhart.notation import title
from ipcount.ehrhart.record import Record
from ipcount.errors import InputError
from ipcount.formats.expressions import unique_names
from ipcount.kernels.compiler import expect_more_jobs
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.notes import note, warn
from ipcount.numerals import json_integer
from ipcount.reduction.homogeneity import is_one_polytope
from ipcount.runtime.relay import relayed
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.tallies import tally_sum

if TYPE_CHECKING:
    from ipcount.api.approximation import Approximation
    from ipcount.api.basis import HilbertBasis
    from ipcount.api.polytope import Polytope
    from ipcount.modeling.files import ModelFile


class Estimate(NamedTuple):
    """The rough cost of a job by one engine, or by one reduction.

    It has the name, the seconds, the bytes of memory, and whether the job may take far longer.

    >>> import ipcount
    >>> ipcount.load("semimagic", n=9).estimate(20, engine="fourier")[0].engine
    'fourier'
    """

    engine: str
    seconds: float
    memory: float  # bytes
    lower_bound: bool  # whether the job may take far longer


class Measure(NamedTuple):
    """A volume in cells of the lattice, with the normalized volume and the dimension.

    >>> import ipcount
    >>> ipcount.load("semimagic", n=3).measure().normalized_volume
    Fraction(3, 1)
    """

    volume: Fraction
    normalized_volume: Fraction
    dimension: int


def measure_of(dimension: int, volume: Fraction) -> Measure:
    return Measure(volume, volume * math.factorial(max(0, dimension)), dimension)


class Problem:
    """A family at given parameters. `load`, `from_cpsat` and `from_pulp` return one.

    Its methods share their keyword options, which the page on the Python API lists. They raise
    `InputError` for a wrong value or option, `InfiniteCountError` for an unbounded set,
    `RefusedError` for a job that is too large, and `CheckError` for a result that fails a check.

    >>> import ipcount
    >>> squares = ipcount.load("semimagic", n=3)
    >>> squares.count(2), squares.counts(range(4))
    (21, [1, 6, 21, 55])
    """

    def __init__(self, statement: Statement, file: "ModelFile | None" = None) -> None:
        self._statement, self._subject, self._file = statement, Subject(statement), file

    @property
    def name(self) -> str:
        """The name of the model, or of the file.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).name
        'magic'
        """
        return self._statement.name

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that the model's `build` was given.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).parameters
        {'n': 3}
        """
        return dict(self._statement.parameters)

    def describe(self, **options: Unpack[Options]) -> dict[str, Any]:
        """Return what is counted under these options, as the JSON data of a saved formula.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).describe(positive=True)["positive"]
        True
        """
        return self._subject.description(Settings.of(options))

    @property
    def claimed_degree(self) -> int | None:
        """The degree that the model file claims, or None if it claims none.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).claimed_degree
        7
        """
        return self._file.claimed_degree(self._statement.parameters) if self._file else None

    @property
    def default_t(self) -> int | None:
        """The t at which `count` works if it is given none, or None if it needs one.

        >>> import ipcount
        >>> ipcount.load("table", rows=[1, 2], columns=[2, 1]).default_t
        1
        """
        statement = self._statement
        return None if needs_t(statement) and not statement.undilated else meant_t(statement, None)

    @property
    def symbols(self) -> tuple[str, ...]:
        """The names of the symbols that the model leaves open, other than t.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).symbols
        ('b',)
        """
        return tuple(self._statement.system.names[j] for j in self._statement.symbols)

    @property
    def has_objective(self) -> bool:
        """Whether the model minimises or maximises something.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).has_objective
        False
        """
        return self._statement.objective is not None

    def count(self, t: int | None = None, **options: Unpack[Options]) -> int:
        """Return the number of solutions at t, or the sum of their weights.

        t may be left out if the model has a default, or does not use it. For a DIMACS file with
        weights, the result is a `Fraction`.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).count(34, positive=True, distinct=True)
        7040
        """
        (count,) = self._counts(t if t is None else natural_number(t, "t"), options)
        return count

    def counts(self, ts: Iterable[int], **options: Unpack[Options]) -> list[int]:
        """Return the count at each t, which can be much quicker than one at a time.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).counts(range(5))
        [1, 8, 48, 200, 675]
        """
        wanted = checked_ts(self._statement, ts)
        by_t = dict(zip(sorted(set(wanted)), self._counts(wanted, options), strict=True))
        return [by_t[t] for t in wanted]

    def iter_counts(
        self, ts: Iterable[int], **options: Unpack[Options]
    ) -> Iterator[tuple[int, int]]:
        """Yield each t with its count as soon as that is known, in ascending order of t.

        >>> import ipcount
        >>> list(ipcount.load("magic", n=4).iter_counts([2, 1]))
        [(1, 8), (2, 48)]
        """
        ordered = sorted(set(checked_ts(self._statement, ts)))
        return relayed(lambda: zip(ordered, self._counts(ordered, options), strict=True))

    def approximate(
        self,
        t: int | None = None,
        error: float = 0.02,
        seed: int | None = None,
        *,
        method: str = "auto",
        **options: Unpack[Options],
    ) -> "Approximation":
        """Return an estimate of the count at t, or the count if an exact engine is quicker.

        `error` is the relative standard error to reach, and a `seed` makes the result repeatable.
        If `method` is "annealing" or "paths", only that one runs, and no exact engine. At
        `max_time` or Ctrl-C, the result is what is known by then.

        >>> import ipcount
        >>> found = ipcount.load("latin", n=5).approximate(error=0.05, seed=1, method="paths")
        >>> found.low <= 161280 <= found.high
        True
        """
        from ipcount.api.approximation import approximation_of, methods_named, wanted_error

        seed = None if seed is None else whole_number(seed, "the seed")
        details = (wanted_error(error), seed, methods_named(method), method == "auto")
        call = self._call("approximate", t, options, *details)
        return approximation_of(call.result(), call.factor)

    def distribution(
        self, of: str, t: int | None = None, **options: Unpack[Options]
    ) -> dict[int, int]:
        """Return how many solutions give a linear expression each value, by ascending value.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).distribution("x[0,0] - x[0,2]", 3)
        {-1: 2, 0: 1, 1: 2}
        """
        call = self._call("distribution", t, options, of)
        return tally_sum([(call.factor, call.result()[0])])

    def marginals(
        self, t: int | None = None, **options: Unpack[Options]
    ) -> dict[str, dict[int, int]]:
        """Return the distribution of each variable that is counted, by its name.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).marginals(3)["x[0,1]"]
        {0: 2, 1: 1, 2: 2}
        """
        call = self._call("marginals", t, options)
        tallies, statement = call.result(), call.variant.statement
        names = map(unique_names(statement).__getitem__, statement.counted)
        return {name: tally_sum([(call.factor, n)]) for name, n in zip(names, tallies, strict=True)}

    def volume(self, **options: Unpack[Options]) -> Fraction:
        """Return the formula's leading coefficient, without the formula where that can be done.

        It is that of the first class of t with one. A model without t gives its polytope's volume.
        With `weight`, the result is that polynomial's integral over the polytope at t = 1.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).volume()
        Fraction(1, 480)
        """
        return self.measure(**options).volume

    def measure(self, **options: Unpack[Options]) -> Measure:
        """Return the volume together with the normalized volume and the dimension.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).measure()
        Measure(volume=Fraction(1, 480), normalized_volume=Fraction(21, 2), dimension=7)
        """
        return measure_of(*self._call("volume", None, options).result())

    def optimum(self, t: int | None = None, **options: Unpack[Options]) -> Fraction | None:
        """Return the best value of the model's objective, or None if there is no solution.

        >>> import ipcount
        >>> from ortools.sat.python import cp_model
        >>> model = cp_model.CpModel()
        >>> model.maximize(model.new_int_var(0, 7, "x"))
        >>> ipcount.from_cpsat(model, objective="optimal").optimum()
        Fraction(7, 1)
        """
        call = self._call("count", t, {**options, "objective": "optimal"})
        (t,) = call.goal.ts or ()
        return call.within_limits(lambda runner: self._subject.optimal(call.variant, t, runner))[1]

    def formula(self, **options: Unpack[Options]) -> Formula | Any:
        """Return the count as a quasi-polynomial in t, once it has been checked.

        For a model with symbols it is a `PiecewiseFormula`, in those that `at` leaves open. If `at`
        has all of them, with t, it has the chamber of that point alone.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).formula()
        <Formula of magic, n = 4: degree 7, period 2>
        """
        call, statement = self._call("formula", None, options), self._statement
        found = call.result()
        for line in filter(is_missing, found.checks):
            warn(f"the formula is {line}")
        about = call.description()
        if statement.t_domain:
            about["t_domain"] = [list(map(json_integer, ends)) for ends in statement.t_domain]
        if not isinstance(found, Record):
            from ipcount.api.piecewise import PiecewiseFormula

            return PiecewiseFormula(replace(found.atlas, problem=about), found.denominator)
        expect_more_jobs()
        if not statement.uses_t and "n" in self.parameters:
            note(f"{self.name} does not use t. For a rule in n, try `recurrence` with -n 1..60")
        if statement.t_domain and not call.variant.homogeneous:
            note(
                "beyond the domain of t, the formula ignores bounds that cut nothing off within it"
            )
        return Formula(replace(found, problem=about))

    def degree(self, **options: Unpack[Options]) -> int:
        """Return the formula's degree, from the rank of a linear program.

        Only a model with constants can need the formula itself for this.

        >>> import ipcount
        >>> ipcount.load("magic", n=10).degree()
        79
        """
        return self._call("degree", None, options).result()

    def period(self, seconds: float | None = None, **options: Unpack[Options]) -> Period:
        """Return the exact period if the formula is cheap, or else divisors proven in `seconds`.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).period().exact
        2
        """
        seconds = time_allowed(seconds, options.get("max_time"))
        call = self._call("period", None, options, seconds)
        exact, proofs = call.result()
        about = {"model": f"the fixed solutions of {title(call.description())}"}
        witnesses = tuple(
            Witness(m, p, generators, Formula(replace(fixed, problem=about)) if fixed else None)
            for m, p, generators, fixed in proofs
        )
        return Period(exact, exact or math.lcm(*(w.divisor for w in witnesses)), witnesses, seconds)

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> "Polytope":
        """Return the polytope that t dilates, or with `t` that of the real solutions there.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().vertex_count
        20
        """
        from ipcount.api.polytope import Polytope

        return Polytope(self._call("polytope", t, options))

    def hilbert_basis(self, **options: Unpack[Options]) -> "HilbertBasis":
        """Return the irreducible solutions of a linear model without constants, once checked.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).hilbert_basis().size
        20
        """
        from ipcount.api.basis import HilbertBasis

        call = self._call("basis", None, options)
        cone, elements, checks = call.result()
        basis = HilbertBasis(cone, elements, checks, call)
        for line in filter(is_missing, basis.checks):
            warn(f"the basis is {line}")
        return basis

    def estimate(
        self, t: int | Iterable[int] | None = None, **options: Unpack[Options]
    ) -> list[Estimate]:
        """Return the cost of counting at t by each method that applies, the best first.

        Without t it is the cost of the formula, unless the problem is about one set alone.

        >>> import ipcount
        >>> [way.engine for way in ipcount.load("magic", n=4).estimate(9, engine="cones")]
        ['cones']
        """
        statement, no_t = self._statement, t is None and Settings.of(options).t is None
        dilates = statement.uses_t and statement.system.homogeneous and not statement.constraints
        formula = no_t and (needs_t(statement) or dilates)
        return [Estimate(**way) for way in self.plan(t, formula=formula, **options)["estimates"]]

    def plan(
        self,
        t: int | Iterable[int] | None = None,
        *,
        formula: bool = False,
        command: str = "count",
        of: str = "",
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        """Return the plan for the counts at t or for the formula, with its costs, as JSON data.

        `command` names another to plan, such as "volume" or "basis". A distribution needs `of`.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).plan(formula=True, engine="cones")["plan"]["engine"]
        'cones'
        """
        if (command := "formula" if formula else command) not in GOALS.keys() - {"export"}:
            raise InputError(f"there is no plan for {command!r}. Use {', '.join([*GOALS][:-1])}")
        details: list[Any] = [time_allowed(None)] if command == "period" else []
        details += [of] if command == "distribution" else []
        return self._call(command, None if formula else t, options, *details).plan()

    def check(self, t: int | None = None, **options: Unpack[Options]) -> list[dict[str, Any]]:
        """Examine the model for mistakes. Each finding has a `topic`, a `text` and `failed`.

        >>> import ipcount
        >>> any(finding["failed"] for finding in ipcount.load("magic", n=3).check())
        False
        """
        from ipcount.api.inspection import findings

        return findings(self._models_subject(), Settings.of(options, t), self.claimed_degree)

    def symmetries(self, t: int | None = None, **options: Unpack[Options]) -> list[str]:
        """Return the names of the symmetries that `up_to_symmetry` uses.

        Without t, they keep the solutions at every t, or at the model's default.

        >>> import ipcount
        >>> ipcount.load("pandiagonal", n=5).symmetries()
        ['identity', 'half turn', 'transpose', 'anti-transpose']
        """
        options, statement = {**options, "up_to_symmetry": True}, self._statement
        subject, settings = self._models_subject(), Settings.of(options, t)
        at_one_t = settings.t is not None or subject.seeks_optimum(settings)
        call = self._call("count", t if at_one_t or not needs_t(statement) else [], options)
        call = replace(call, undilated=False) if not call.varies else call

        def names(runner: Runner) -> list[str]:
            instance, (t,) = call.instance(runner), call.goal.ts or (None,)
            groups = call.groups(instance, runner)
            everywhere = is_one_polytope(instance) and not (at_one_t or call.varies)
            everywhere &= t is None or not (settings.group == "full" or statement.value_symmetries)
            return groups.names(groups.at(None if everywhere else t))

        return call.within_limits(names)

    def solutions(self, t: int | None = None, **options: Unpack[Options]) -> Iterator[list[Any]]:
        """Return an iterator over the solutions, each as nested lists shaped like the cell array.

        Where the cells are not all of the variables, a solution is a flat list of every variable.

        >>> import ipcount
        >>> sorted(ipcount.load("semimagic", n=2).solutions(1))
        [[[0, 1], [1, 0]], [[1, 0], [0, 1]]]
        """
        call = self._call("solutions", t, options)
        # Limits and a checkpoint need the job to last for as long as its solutions are read.
        if any(options.get(name) for name in ("max_time", "max_memory", "checkpoint")):
            found = relayed(call.streamed)
        else:
            found = call.result()
        return map(displayable, map(call.variant.statement.arranged, found))

    def sample(
        self,
        t: int | None = None,
        size: int = 1,
        *,
        seed: int | None = None,
        approximate: bool = False,
        **options: Unpack[Options],
    ) -> list[list[Any]]:
        """Return independent and exactly uniform solutions, shaped as by `solutions`.

        With `approximate`, they are found by annealing, which needs no count. They are then true
        solutions, but only nearly uniform.

        >>> import ipcount
        >>> [sum(square[0]) for square in ipcount.load("magic", n=4).sample(100, 2, seed=1)]
        [100, 100]
        """
        if not 0 <= (size := whole_number(size, "the sample size")) <= MAX_RANGE_LENGTH:
            raise InputError(f"the sample size must be between 0 and {MAX_RANGE_LENGTH:,}")
        seed = None if seed is None else whole_number(seed, "the seed")
        call = self._call("approximate sample" if approximate else "sample", t, options, size, seed)
        return all_displayable(map(call.variant.statement.arranged, call.result()))

    def export(self, to: str, t: int | None = None, **options: Unpack[Options]) -> str:
        """Return the text of an input file for "latte", "normaliz", "cdd", "cpsat" or "lp".

        >>> import ipcount
        >>> "amb_space" in ipcount.load("magic", n=3).export("normaliz")
        True
        """
        return self._call("export", t, options, to).result()

    def _models_subject(self) -> Subject:
        return self._subject

    def _call(self, command: str, t: Any, options: Mapping[str, Any], *details: Any) -> Call:
        return call_of(self._models_subject(), command, t, options, *details)

    def _counts(self, t: int | Sequence[int] | None, options: Options) -> Iterator[Any]:
        """Yield the count at one t, or those at several in ascending order."""
        call = self._call("count", t, options)
        return (call.factor * count for count in call.items())

    def __repr__(self) -> str:
        return f"<Problem {title(self.describe())}>"
