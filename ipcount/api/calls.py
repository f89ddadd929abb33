"""A call is a command with its options. This turns any call into questions, and runs them."""

import importlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeVar

from ipcount.api.options import Settings
from ipcount.api.subject import Subject, checked_t, checked_ts, meant_t, needs_t
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError, TooLargeError
from ipcount.formats.expressions import polynomial_in
from ipcount.goals.counts import Counts
from ipcount.goals.formula import counts_at
from ipcount.instance import Instance
from ipcount.limits import MAX_VARIABLES
from ipcount.notes import note, warn, without_notes
from ipcount.numerals import decimal, json_integer, listing
from ipcount.planning.estimates import estimate
from ipcount.planning.execution import answer
from ipcount.planning.plan import Goal, Question
from ipcount.reduction.symbols import symbol_names, with_values
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.linear import T
from ipcount.statement.weights import LiteralWeights, Polynomial, Weight
from ipcount.turns import ticking

if TYPE_CHECKING:
    from ipcount.goals.groups import Groups
    from ipcount.symmetry.representatives import Representatives

Result = TypeVar("Result")
# The goal of each command, as a module of goals/ and a class. It is imported when it is asked for.
GOALS = {
    "count": "counts.Counts",
    "formula": "formula.CheckedFormula",
    "distribution": "tallies.Distribution",
    "marginals": "tallies.Marginals",
    "volume": "volume.Volume",
    "degree": "degree.Degree",
    "period": "period.Periodicity",
    "polytope": "vertices.Vertices",
    "basis": "basis.Basis",
    "solutions": "solutions.Solutions",
    "sample": "sample.Sample",
    "approximate": "approximation.Approximation",
    "approximate sample": "approximation.ApproximateSample",
    "export": "export.Export",
}
# The commands that follow a file's own polynomial, and its weights on literals or its multiplier.
_SUM_POLYNOMIALS = ("count", "formula")
_SUM_LITERALS = ("count", "distribution", "marginals", "approximate")
_NAME_THEIR_ENGINE = ("count", "formula", "distribution", "marginals", "volume", "basis")


def settings_for(command: str, t: Any, options: Mapping[str, Any]) -> tuple[Any, Settings]:
    """Return a command's class of goal and its settings. Refuse options without a meaning."""
    module, name = GOALS[command].split(".")
    kind = getattr(importlib.import_module(f"ipcount.goals.{module}"), name)
    settings = Settings.of(options, t)
    for option in (name for name in kind.refused if getattr(settings, name) not in (None, False)):
        if option == "up_to_symmetry":
            raise InputError(f"{kind.purpose} is of all solutions, so it takes no --up-to-symmetry")
        raise InputError(f"--{option} has no meaning for {kind.purpose}")
    return kind, settings


def call_of(
    subject: Subject, command: str, t: Any, options: Mapping[str, Any], *details: Any
) -> "Call":
    """Read a call's values and options. `details` are the goal's own fields, beyond its t.

    For `count`, t may be several values.
    """
    statement, several = subject.statement, command == "count" and isinstance(t, Iterable)
    kind, given = settings_for(command, None if several else t, options)
    settings, t, ts = given.without(kind.ignored), given.t, t
    if command == "formula" and statement.symbols and not statement.uses_t and settings.weight:
        counted = replace(statement, over=None)
        uses_t = T in polynomial_in(settings.weight, counted, "--weight").variables
        subject = Subject(statement := replace(statement, uses_t=uses_t))
    optimal = subject.seeks_optimum(given) and "objective" not in kind.ignored
    call = partial(Call, subject, command, given, settings, optimal)
    if several and t is not None:
        raise InputError("t is given twice: as several values, and among the symbols (--at)")
    if command == "formula" and (symbolic := _in_symbols(statement, settings)):
        return _require_one_t(replace(call(symbolic[0]), settings=symbolic[1]))
    if missing := [n for n in symbol_names(statement) if n != "t" and n not in settings.values]:
        with_values(statement, settings.values)  # a misspelt name is the likelier cause
        example = " ".join(f"--at {name}=..." for name in missing[:3])
        raise InputError(f"{statement.name} needs a value of {', '.join(missing)} ({example})")
    if several:
        return call(counts_at(sorted(set(checked_ts(statement, ts)))))
    if command == "export" and t is None and details != ("cpsat",):
        whole = call(kind(None, *details))
        if statement.default_t in (None, 1) and not whole.varies and whole.variant.dilates_exactly:
            return whole
    if command == "polytope":
        return call(kind(None if t is None and needs_t(statement) else checked_t(statement, t)))
    if kind.needs_t or command == "export":
        meant, undilated = meant_t(statement, t), t is None
        if command == "distribution":
            counted = subject.variant(settings, meant, undilated).statement
            if (statistic := polynomial_in(details[0], counted, "--of").affine) is None:
                raise InputError("--of must be linear. `count --weight` sums a polynomial")
            details = (statistic,)
        return call(counts_at([meant]) if command == "count" else kind(meant, *details), undilated)
    if t is not None:
        raise InputError(f"{kind.purpose} leaves t open. `count` takes -t")
    if command != "volume":
        return _require_one_t(call(kind(*details)))
    # A Normaliz file with constants and a grading is a polytope first of all.
    undilated = bool(statement.undilated) and not statement.system.homogeneous
    if not (statement.undilated if undilated and statement.undilated else statement).uses_t:
        call = partial(Call, subject, command, given, settings.without(["interior"]), optimal)
    return _require_one_t(call(kind(), undilated))


def _in_symbols(statement: Statement, settings: Settings) -> tuple[Goal, Settings] | None:
    """Return the goal of a formula on chambers with its settings, unless only t is left open."""
    names, given = symbol_names(statement), settings.point
    with_values(statement, given)  # refuses a name that is no symbol
    if not statement.symbols or set(names) - given.keys() == {"t"}:
        return None
    from ipcount.goals.piecewise import PiecewiseCounts

    if "t" in given:
        checked_t(statement, given["t"])
    if not given.keys() >= set(names):
        return PiecewiseCounts(), replace(settings, values=given)
    kept = {} if statement.uses_t or "t" not in given else {"t": given["t"]}
    return PiecewiseCounts((1, *(given[name] for name in names))), replace(settings, values=kept)


def _require_one_t(call: "Call") -> "Call":
    if call.optimal:
        purpose = call.goal.purpose
        raise InputError(f"{purpose} is not available for optimal solutions. `count` serves any t")
    return call


@dataclass(frozen=True)
class Call:
    """A goal about a subject. `given` has all options, and `settings` those that bear on it."""

    subject: Subject
    command: str
    given: Settings
    settings: Settings
    optimal: bool
    goal: Goal
    undilated: bool = False  # whether t was left out, which for some files means another set
    facts: dict[str, Any] = field(default_factory=dict)  # on what is counted, found on the way

    def description(self) -> dict[str, Any]:
        """Return what is counted, as JSON data."""
        return self.subject.description(self.given) | self.facts

    @property
    def variant(self) -> Instance:
        """The instance that the options mean at the first t, before any optimum."""
        t = self.goal.ts[0] if self.goal.ts else None
        return self.subject.variant(self.settings, t, self.undilated)

    @property
    def varies(self) -> bool:
        """Whether each t has an instance of its own."""
        return self.optimal or self.subject.has_own_interior_at_each_t(self.settings)

    @property
    def factor(self) -> int | Fraction:
        """The number by which a file multiplies its counts."""
        statement = self.subject.statement
        is_fraction = isinstance(statement.weight, LiteralWeights)
        return Fraction(statement.multiplier) if is_fraction else statement.multiplier

    def within_limits(self, work: Callable[[Runner], Result]) -> Result:
        """Do some work as a job with the call's limits and progress."""
        with self.given.runner() as runner:
            return runner.finish(lambda: work(runner))

    def items(self) -> Iterator[Any]:
        """Yield the items of the answer, each as soon as it is known."""
        with self.given.runner() as runner:
            yield from runner.timed(lambda: self.answers(runner))
        if self.settings.engine == "auto" and self.command in _NAME_THEIR_ENGINE:
            note(f"engine: {runner.ledger.engine or 'none, as bounds settle every variable'}")

    def result(self) -> Any:
        """Return the one item of the answer."""
        (item,) = self.items()
        return item

    def streamed(self) -> Iterator[Any]:
        """Yield the elements of an answer that is one iterator, within the call's limits."""
        with self.given.runner() as runner:
            yield from runner.timed(lambda: ticking(chain.from_iterable(self.answers(runner))))

    def answers(self, runner: Runner) -> Iterator[Any]:
        """Yield the items of the answer, as part of a job."""
        with self.checkpointed(runner) as runner:
            for question in self.questions(runner):
                yield from answer(question, runner)

    def plan(self) -> dict[str, Any]:
        """Return the plan of the last question with its costs, as JSON data."""

        def planned(runner: Runner) -> dict[str, Any]:
            ts = self.goal.ts
            last = replace(self, goal=counts_at(ts[-1:])) if ts and ts[1:] and self.varies else self
            for question in list(last.questions(runner))[-1:]:
                return estimate(question, runner).report(runner.cores())
            return {"plan": None, "estimates": []}

        return self.within_limits(planned)

    def checkpointed(self, runner: Runner, goal: object = None) -> AbstractContextManager[Runner]:
        """Open the checkpoint, if there is one, as that of this very job."""
        settings, statement, ts = self.given, self.subject.statement, self.goal.ts
        if self.settings.checkpoint is None:
            return nullcontext(runner)
        if goal or ts == [] or (ts and ts[1:] and self.varies):
            job = [self.variant.statement, goal or self.goal, self.optimal, settings.interior]
        else:
            job = self.goal.job(self.instance(runner))
        if self.command != "polytope":
            job.append(settings.up_to_symmetry)
            declared: list[object] = [g for g, _ in statement.symmetries]
            changing = [
                [[(e.terms, e.constant) for e in own.image], own.values]
                for own in statement.value_symmetries
            ]
            job += [settings.group or declared] * bool(
                settings.up_to_symmetry and (settings.group or declared)
            )
            job += changing * settings.up_to_symmetry
            if settings.weight is not None or statement.weight:
                job.append([settings.weight, statement.weight])
        where = f" at t = {listing(ts)}" if ts else ""
        what = (
            "a recurrence" if goal else "counts" if self.command == "count" else self.goal.purpose
        )
        return settings.checkpointed(runner, job, f"{what}{where} of {title(self.description())}")

    def questions(self, runner: Runner) -> Iterator[Question]:
        """Yield a settled question for each run of t that has the same instance and group."""
        goal, ts = self.goal, self.goal.ts
        if ts == [] or (ts and ts[1:] and self.varies):
            for t in ts:
                yield from replace(self, goal=counts_at([t])).questions(runner)
            return
        instance = self.instance(runner)
        question = Question(instance, goal, self.settings.engines, weights=self._weights(instance))
        for part in (
            self._with_groups(question, runner) if self.settings.up_to_symmetry else [question]
        ):
            simpler = replace(part, recount=partial(self._recount, part, runner))
            yield part.goal.settled(self._eliminated(simpler, runner), runner)

    def groups(self, instance: Instance, runner: Runner) -> "Groups":
        """Return the groups that `--up-to-symmetry` would use on an instance."""
        from ipcount.goals.groups import Groups
        from ipcount.goals.pair_groups import PairGroups

        moves_values = self.given.group == "full" or instance.statement.value_symmetries
        return (PairGroups if moves_values else Groups)(
            instance, self.given.group, self.given.engines, runner
        )

    def least_in_orbits(self, cone: Instance) -> "Representatives":
        """Return what picks one of each orbit, from rays of a homogeneous instance."""
        from ipcount.symmetry.representatives import Representatives

        def find(runner: Runner) -> Representatives:
            groups = self.groups(Instance(replace(cone.statement, uses_t=True)), runner)
            return Representatives(*groups.reported(groups.at(None))[:2])

        return self.within_limits(find)

    def instance(self, runner: Runner) -> Instance:
        """Return the instance that the options mean at the first t."""
        if self.optimal and self.goal.ts:
            return self.subject.optimal(self.variant, self.goal.ts[0], runner)[0]
        return self.variant

    def _weights(self, instance: Instance) -> tuple[Weight, ...]:
        """Return the weights of the options and of the file. Warn of those that are left out."""
        statement, settings, counted = self.subject.statement, self.settings, instance.statement
        stated, found = statement.weight, list[Weight]()
        self._require_plain()
        if settings.weight is not None:
            found.append(polynomial_in(settings.weight, counted, "--weight"))
        if isinstance(stated, LiteralWeights) and self.command in _SUM_LITERALS:
            found.append(stated)
        elif isinstance(stated, Polynomial) and not found and self.command in _SUM_POLYNOMIALS:
            note(
                f"each solution counts for the polynomial in {statement.name}; "
                "--weight 1 counts them"
            )
            self.facts["weight"] = "the file's polynomial"
            found.append(stated)
        elif stated and not found and self.command not in ("degree", "period"):
            warn(f"{statement.name} has weights, which are left out here")
        if stated in found and settings.up_to_symmetry:
            raise InputError(f"the weights in {statement.name} have no meaning --up-to-symmetry")
        weighed = set[int]().union(*(weight.variables for weight in found))
        for j in sorted(weighed - {T, *counted.counted, *counted.symbols}):
            raise InputError(
                f"{statement.shown_names[j]} has a weight, so the count must be over it"
            )
        return tuple(found)

    def _require_plain(self) -> None:
        """With a multiplier, or with variables left out, a file has only its plain count."""
        statement, sums = self.subject.statement, self.command in _SUM_LITERALS
        asked = [k for k, value in self.settings.described().items() if value and k != "objective"]
        if statement.left_out and (asked or self.command != "count"):
            raise TooLargeError(
                f"with the {statement.left_out:,} that no clause uses, {statement.name} has over "
                f"{MAX_VARIABLES:,} variables, so only its plain count can be given"
            )
        if statement.multiplier != 1 and sums and asked:
            option = f"--{asked[0].replace('_', '-')}"
            raise InputError(
                f"{statement.name} multiplies its count, which leaves {option} no meaning"
            )
        if statement.multiplier != 1 and not sums:
            factor = decimal(statement.multiplier)[:30]
            warn(f"{statement.name} multiplies its count by {factor}, which is left out here")

    def _with_groups(self, question: Question, runner: Runner) -> Iterator[Question]:
        """Yield the question with its group, or one for each run of t that has the same group."""
        goal, instance = question.goal, question.instance
        if goal.ts is None and not (instance.statement.symbols or instance.statement.hidden):
            instance = goal.settled(question, runner).instance
        groups = self.groups(instance, runner)
        kept = [("--weight", weight) for weight in question.weights]
        if statistic := vars(goal).get("statistic"):
            kept.append(("--of", Polynomial.of(statistic)))
        for action, run in groups.runs(goal.ts):
            for option, value in kept:
                assert isinstance(value, Polynomial)
                groups.require_kept(action.group, value, run, option)
            if run is None and groups.is_default:
                self.facts["symmetries"] = groups.names(action.group)
            elif run is None:
                self.facts["group_order"] = json_integer(action.group.order)
            part = replace(goal, values=run) if isinstance(goal, Counts) and run else goal
            yield replace(question, instance=instance, goal=part, action=action)

    def _eliminated(self, question: Question, runner: Runner) -> Question:
        """Take the hidden variables out, unless the model is to be counted as it stands."""
        statement = question.instance.statement
        if not statement.hidden or self.command in ("basis", "export", "polytope"):
            return question
        if question.goal.ts and self.settings.engine == "cpsat":  # the reference
            return question
        if self.command == "volume" and not statement.uses_t:
            return question
        # A checkpoint of an earlier release has the work on the statement as it stands.
        if runner.checkpoint and not runner.recall("eliminated", runner.checkpoint.is_new):
            return question
        from ipcount.reduction.elimination import without_hidden

        simpler = without_hidden(statement)
        return question if simpler is statement else replace(question, instance=Instance(simpler))

    def _recount(self, question: Question, runner: Runner, values: Mapping[str, int]) -> Question:
        """Return the count that this call's options mean, with these further values given."""
        options = self.given.options() | {"at": {**self.given.point, **values}, "engine": "auto"}
        call = call_of(self.subject, "count", None, options)
        with without_notes():
            weights = call._weights(call.variant)
        count = Question(
            call.variant, Counts(call.goal.ts or ()), action=question.action, weights=weights
        )
        return count.goal.settled(count, runner.local())
