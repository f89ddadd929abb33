"""The public type of a counting problem: a model with its parameters, or a polytope file."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Unpack

from ipcount.ehrhart.checks import is_missing
from ipcount.ehrhart.notation import title
from ipcount.ehrhart.record import Record
from ipcount.errors import InputError
from ipcount.formats.expressions import polynomial_in, unique_names
from ipcount.formula import Formula
from ipcount.instance import Instance
from ipcount.kernels.compiler import expect_more_jobs
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.notes import note, warn
from ipcount.numerals import json_integer
from ipcount.options import Options, Settings, whole_number
from ipcount.period import Period, Witness, time_allowed
from ipcount.posing import Posing, groups_of, note_engine
from ipcount.runtime.relay import relayed
from ipcount.runtime.runner import Runner
from ipcount.solving import variants
from ipcount.solving.estimates import estimate
from ipcount.solving.execution import answer
from ipcount.solving.homogeneity import require_one_polytope
from ipcount.solving.question import LeadingTerm, Question
from ipcount.statement import Statement

if TYPE_CHECKING:
    from ipcount.basis import HilbertBasis
    from ipcount.modeling.files import ModelFile
    from ipcount.polytope import Polytope


class Estimate(NamedTuple):
    """An estimate is the rough cost of a job by one engine, or by one reduction.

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
    """A measure has a volume in cells of the lattice, that times dimension!, and the dimension.

    >>> import ipcount
    >>> ipcount.load("semimagic", n=3).measure().normalized_volume
    Fraction(3, 1)
    """

    volume: Fraction
    normalized_volume: Fraction
    dimension: int


class Problem(Posing):
    """A problem is a family at given parameters. `load`, `from_cpsat` and `from_pulp` return one.

    Its methods share their keyword options, which the page on the Python API lists.

    >>> import ipcount
    >>> squares = ipcount.load("semimagic", n=3)
    >>> squares.count(2), squares.counts(range(4))
    (21, [1, 6, 21, 55])
    """

    def __init__(self, statement: Statement, file: "ModelFile | None" = None) -> None:
        super().__init__(statement)
        self._file = file

    @property
    def claimed_degree(self) -> int | None:
        """This is the degree that the model file claims, or None if it claims none.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).claimed_degree
        7
        """
        return self._file.claimed_degree(self._statement.parameters) if self._file else None

    @property
    def default_t(self) -> int | None:
        """This is the t at which `count` works if it is given none, or None if it needs one.

        >>> import ipcount
        >>> ipcount.load("table", rows=[1, 2], columns=[2, 1]).default_t
        1
        """
        statement = self._statement
        if variants.needs_t(statement) and not statement.undilated:
            return None
        return variants.meant_t(statement, None)

    @property
    def symbols(self) -> tuple[str, ...]:
        """These are the names of the symbols that the model leaves open, other than t.

        >>> import ipcount
        >>> ipcount.load("capped", n=3).symbols
        ('b',)
        """
        return tuple(self._statement.system.names[j] for j in self._statement.symbols)

    @property
    def has_objective(self) -> bool:
        """This says whether the model minimises or maximises something.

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
        if t is None and "t" in (values := Settings.of(options).values):
            t, options = values.pop("t"), {**options, "at": values}
        ts = None if t is None else [variants.checked_t(self._statement, t)]
        (count,) = self._counts(ts, options)
        return count

    def counts(self, ts: Iterable[int], **options: Unpack[Options]) -> list[int]:
        """Return the count at each t, which can be much quicker than one at a time.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).counts(range(5))
        [1, 8, 48, 200, 675]
        """
        wanted = variants.checked_ts(self._statement, ts)
        ordered = sorted(set(wanted))
        by_t = dict(zip(ordered, self._counts(ordered, options), strict=True))
        return [by_t[t] for t in wanted]

    def iter_counts(
        self, ts: Iterable[int], **options: Unpack[Options]
    ) -> Iterator[tuple[int, int]]:
        """Yield each t with its count as soon as that is known, in ascending order of t.

        >>> import ipcount
        >>> list(ipcount.load("magic", n=4).iter_counts([2, 1]))
        [(1, 8), (2, 48)]
        """
        ordered = sorted(set(variants.checked_ts(self._statement, ts)))
        return relayed(lambda: zip(ordered, self._counts(ordered, options), strict=True))

    def distribution(
        self, of: str, t: int | None = None, **options: Unpack[Options]
    ) -> dict[int, int]:
        """Return how many solutions give a linear expression each value, by ascending value.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).distribution("x[0,0] - x[0,2]", 3)
        {-1: 2, 0: 1, 1: 2}
        """
        counted = self._instance(Settings.of(options)).statement
        if (statistic := polynomial_in(of, counted, "--of").affine) is None:
            raise InputError("--of must be linear. `count --weight` sums a polynomial")
        return self._tallies(t, options, "a distribution", statistic)[0]

    def marginals(
        self, t: int | None = None, **options: Unpack[Options]
    ) -> dict[str, dict[int, int]]:
        """Return the distribution of each variable that is counted, by its name.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).marginals(3)["x[0,1]"]
        {0: 2, 1: 1, 2: 2}
        """
        statement = self._instance(Settings.of(options)).statement
        names, tallies = unique_names(statement), self._tallies(t, options, "a list of marginals")
        return {names[j]: tally for j, tally in zip(statement.counted, tallies, strict=True)}

    def volume(self, **options: Unpack[Options]) -> Fraction:
        """Return the formula's leading coefficient, without the formula where that can be done.

        It is that of the first class of t with one. A model without t gives its polytope's volume.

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
        settings = Settings.unweighted(options, "a volume")
        settings.refuse_orbits("a volume")
        instance = self._body(settings)
        question = Question(instance, LeadingTerm(), settings.engines)
        with self._runner(instance, question.goal, "the volume", options) as runner:
            ((dimension, volume),) = runner.timed(lambda: answer(question, runner))
        note_engine(runner, settings)
        return Measure(volume, volume * math.factorial(max(0, dimension)), dimension)

    def optimum(self, t: int | None = None, **options: Unpack[Options]) -> Fraction | None:
        """Return the best value of the model's objective, or None if there is no solution.

        >>> import ipcount
        >>> from ortools.sat.python import cp_model
        >>> model = cp_model.CpModel()
        >>> model.maximize(model.new_int_var(0, 7, "x"))
        >>> ipcount.from_cpsat(model, objective="optimal").optimum()
        Fraction(7, 1)
        """
        settings = Settings.of({**options, "objective": "optimal"})
        instance, t = self._instance(settings), variants.meant_t(self._statement, t)
        return self._optimal(instance, t, settings)[1]

    def formula(self, **options: Unpack[Options]) -> Formula | Any:
        """Return the count as a quasi-polynomial in t, once it has been checked.

        For a model with symbols it is a `PiecewiseFormula`, in those that `at` leaves open. If `at`
        has all of them, with t, it has the chamber of that point alone.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).formula()
        <Formula of magic, n = 4: degree 7, period 2>
        """
        settings, problem = Settings.of(options), self.describe(**options)
        if self._is_symbolic(settings):
            return self._piecewise(settings, problem)
        whole = self._instance(settings)

        def find(runner: Runner) -> tuple[Record, Question]:
            question, groups = self._formula_question(settings, runner)
            (record,) = answer(question, runner)
            if question.weights:
                problem.setdefault("weight", "the file's polynomial")
            if groups and question.action:
                group = question.action.group
                if groups.is_default:
                    problem["symmetries"] = groups.names(group)
                else:
                    problem["group_order"] = json_integer(group.order)
            return record, question

        with self._runner(whole, "formula", "the formula", options) as runner:
            record, question = runner.finish(lambda: find(runner))
        expect_more_jobs()
        note_engine(runner, settings)
        for line in filter(is_missing, record.checks):
            warn(f"the formula is {line}")
        if not whole.statement.uses_t and "n" in self.parameters:
            note(f"{self.name} does not use t. For a rule in n, try `recurrence` with -n 1..60")
        if self._statement.t_domain and len(question.instance.system.rows) < len(whole.system.rows):
            note(
                "beyond the domain of t, the formula ignores bounds that cut nothing off within it"
            )
        return Formula(replace(record, problem=problem))

    def degree(self, **options: Unpack[Options]) -> int:
        """Return the formula's degree, from the rank of a linear program.

        Only a model with constants can need the formula itself for this.

        >>> import ipcount
        >>> ipcount.load("magic", n=10).degree()
        79
        """
        from ipcount.solving.degrees import degree_by_rank

        settings = replace(Settings.unweighted(options, "a degree"), positive=False)
        with settings.runner() as runner:
            most, exact = runner.finish(lambda: degree_by_rank(self._dilates(settings, "a degree")))
        return most if exact else self.formula(**options).degree

    def period(self, seconds: float | None = None, **options: Unpack[Options]) -> Period:
        """Return the exact period if the formula is cheap, or else divisors that are proven in
        time.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).period().exact
        2
        """
        from ipcount.solving.periods import Inquiry

        settings = Settings.unweighted(options, "a period")
        if settings.up_to_symmetry or settings.checkpoint is not None:
            raise InputError(
                "`period` takes no checkpoint, and is not up to symmetry: see `formula`"
            )
        seconds = time_allowed(seconds)
        with settings.runner() as runner:
            inquiry = Inquiry(
                self._dilates(settings, "a period"), settings.engines, runner, seconds
            )
            if exact := inquiry.exact():
                return Period(exact, exact, (), seconds)
            proofs = list(inquiry.proofs())
        about = {"model": f"the fixed solutions of {title(self.describe(**options))}"}
        witnesses = tuple(
            Witness(m, p, generators, Formula(replace(fixed, problem=about)) if fixed else None)
            for m, p, generators, fixed in proofs
        )
        return Period(None, math.lcm(*(proof.divisor for proof in proofs)), witnesses, seconds)

    def polytope(self, t: int | None = None, **options: Unpack[Options]) -> "Polytope":
        """Return the polytope that t dilates, or with `t` that of the real solutions there.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).polytope().vertex_count
        20
        """
        from ipcount.polytope import Polytope

        settings = Settings.unweighted(options, "a polytope")
        statement = variants.without_symbols(self._statement, settings)
        variants.seeks_optimum(statement, settings)
        variants.note_unweighted(statement)
        if statement.constraints:
            label = statement.constraints[0].label
            raise InputError(f"there is no polytope, as {label} is not linear")
        if t is None and variants.needs_t(statement):
            purpose, closed = (
                "without a value of t, a polytope",
                replace(settings, positive=False, distinct=False, interior=False),
            )
            dilates = self._dilates(closed, purpose)
            require_one_polytope(dilates, purpose)
            system = dilates.system.closure()
        else:
            system = statement.system.closure().sliced(variants.checked_t(statement, t))
        return Polytope(Instance(statement.with_system(system)), settings)

    def hilbert_basis(self, **options: Unpack[Options]) -> "HilbertBasis":
        """Return the irreducible solutions of a linear model without constants, once checked.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).hilbert_basis().size
        20
        """
        from ipcount.basis import HilbertBasis
        from ipcount.solving.bases import checked_basis, hilbert_basis

        settings = Settings.unweighted(options, "a Hilbert basis")
        variants.note_unweighted(self._statement)
        cone = variants.cone(self._instance(settings), settings)

        def find(runner: Runner) -> HilbertBasis:
            rows = hilbert_basis(cone, settings.engines, runner)
            return HilbertBasis(cone, rows, checked_basis(cone, rows, runner), settings)

        with self._runner(cone, "basis", "the Hilbert basis", options) as runner:
            basis = runner.finish(lambda: find(runner))
        note_engine(runner, settings)
        for line in filter(is_missing, basis.checks):
            warn(f"the basis is {line}")
        return basis

    def estimate(
        self, t: int | Iterable[int] | None = None, **options: Unpack[Options]
    ) -> list[Estimate]:
        """Return the cost of counting at t by each method that applies, the best first.

        Without t it is the cost of the formula, unless the problem is about one set alone.

        >>> import ipcount
        >>> [own.engine for own in ipcount.load("magic", n=4).estimate(9, engine="cones")]
        ['cones']
        """
        statement = self._statement
        dilates = statement.uses_t and statement.system.homogeneous and not statement.constraints
        formula = t is None and (variants.needs_t(statement) or dilates)
        return [Estimate(**own) for own in self.plan(t, formula=formula, **options)["estimates"]]

    def plan(
        self,
        t: int | Iterable[int] | None = None,
        *,
        formula: bool = False,
        **options: Unpack[Options],
    ) -> dict[str, Any]:
        """Return the plan for the counts at t or for the formula, with its costs, as JSON data.

        >>> import ipcount
        >>> ipcount.load("magic", n=4).plan(formula=True, engine="cones")["plan"]["engine"]
        'cones'
        """
        settings, ts = Settings.of(options), None
        if formula and self._is_symbolic(settings):
            raise InputError("a formula in symbols has no estimate: --max-time limits it")
        if t is not None:
            wanted = variants.checked_ts(self._statement, t if isinstance(t, Iterable) else [t])
            ts = sorted(set(wanted))

        def planned(runner: Runner) -> dict[str, Any]:
            if formula:
                question = self._formula_question(settings, runner)[0]
            else:
                last = ts[-1:] if ts and self._varies(settings) else ts
                if not (questions := list(self._count_questions(last, settings, runner))):
                    return {"plan": None, "estimates": []}
                question = questions[-1]
            return estimate(question, runner).report(runner.cores())

        with replace(settings, max_time=None).runner() as runner:
            return runner.finish(lambda: planned(runner))

    def check(self, t: int | None = None, **options: Unpack[Options]) -> list[dict[str, Any]]:
        """Examine the model for mistakes. Each finding has a `topic`, a `text` and `failed`.

        >>> import ipcount
        >>> any(finding["failed"] for finding in ipcount.load("magic", n=3).check())
        False
        """
        from ipcount.inspection import inspect_problem

        settings = Settings.unweighted(options, "a check")
        dilates = partial(self._dilates, settings, "a formula")
        return inspect_problem(self, self._instance(settings), dilates, t, options)

    def symmetries(self, t: int | None = None, **options: Unpack[Options]) -> list[str]:
        """Return the names of the symmetries that `up_to_symmetry` uses.

        Without t, they keep the solutions at every t, or at the model's default.

        >>> import ipcount
        >>> ipcount.load("pandiagonal", n=5).symmetries()
        ['identity', 'half turn', 'transpose', 'anti-transpose']
        """
        settings, statement = Settings.of({**options, "up_to_symmetry": True}), self._statement
        instance, at = self._instance(settings), None
        linear = instance.homogeneous and not instance.statement.constraints
        if self._varies(settings):
            instance, at = self._at(settings, t)
        elif t is not None or not (linear or variants.needs_t(statement)):
            at = variants.checked_t(statement, t)
        with settings.runner() as runner:
            groups = groups_of(instance, settings, runner)
            return runner.finish(lambda: groups.names(groups.at(at)))

    def solutions(self, t: int | None = None, **options: Unpack[Options]) -> Iterator[list[Any]]:
        """Return an iterator over the solutions, each as nested lists shaped like the cell array.

        Where the cells are not all of the variables, a solution is a flat list of every variable.

        >>> import ipcount
        >>> sorted(ipcount.load("semimagic", n=2).solutions(1))
        [[[0, 1], [1, 0]], [[1, 0], [0, 1]]]
        """
        from ipcount.solving.sampling import stream

        settings = Settings.unweighted(options, "a list of solutions")
        if settings.up_to_symmetry:
            raise InputError("solutions are listed one by one, not up to symmetry")
        variants.note_unweighted(self._statement)
        instance, t = self._at(settings, t)
        with settings.runner() as runner:
            found = stream(instance, t, settings.engine, runner.local())
            return map(instance.statement.arranged, found)

    def sample(
        self,
        t: int | None = None,
        size: int = 1,
        *,
        seed: int | None = None,
        **options: Unpack[Options],
    ) -> list[list[Any]]:
        """Return independent and exactly uniform solutions, shaped as by `solutions`.

        >>> import ipcount
        >>> [sum(square[0]) for square in ipcount.load("magic", n=4).sample(100, 2, seed=1)]
        [100, 100]
        """
        from ipcount.solving.sampling import sample

        settings = Settings.unweighted(options, "a sample")
        instance, t = self._at(settings, t)
        if not 0 <= whole_number(size, "the sample size") <= MAX_RANGE_LENGTH:
            raise InputError(f"the sample size must be between 0 and {MAX_RANGE_LENGTH:,}")
        if settings.up_to_symmetry:
            raise InputError("samples are uniform over solutions, not up to symmetry")
        variants.note_unweighted(self._statement)
        seed = None if seed is None else whole_number(seed, "the seed")
        with settings.runner() as runner:
            drawn = runner.finish(lambda: sample(instance, t, size, seed, settings.engine, runner))
        return list(map(instance.statement.arranged, drawn))

    def export(self, to: str, t: int | None = None, **options: Unpack[Options]) -> str:
        """Return the text of an input file for "latte", "normaliz", "cdd", "cpsat" or "lp".

        >>> import ipcount
        >>> "amb_space" in ipcount.load("magic", n=3).export("normaliz")
        True
        """
        from ipcount.solving.exporting import export

        settings, statement = Settings.unweighted(options, "an export"), self._statement
        instance = self._instance(settings)
        if settings.up_to_symmetry or instance.statement.hidden:
            raise InputError(
                "a file cannot say to count up to symmetry, or over some variables only"
            )
        variants.note_unweighted(statement)
        dilatable = (
            instance.dilates_exactly
            and to != "cpsat"
            and not variants.seeks_optimum(statement, settings)
        )
        if t is None and dilatable and statement.default_t in (None, 1):
            return export(instance, to, None)
        instance, t = self._at(settings, t)
        return export(instance, to, t)

    def __repr__(self) -> str:
        return f"<Problem {title(self.describe())}>"
