"""Turns a call and its options into questions, and runs them. `Problem` adds the public methods."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Unpack

from ipcount.ehrhart.checks import is_missing
from ipcount.ehrhart.notation import title
from ipcount.errors import InputError
from ipcount.formats.expressions import polynomial_in
from ipcount.instance import Instance
from ipcount.notes import note, warn
from ipcount.numerals import brief, json_value, listing
from ipcount.options import Options, Settings
from ipcount.reduction.symbols import symbol_names
from ipcount.runtime.runner import Ledger, Runner
from ipcount.solving import answers, variants
from ipcount.solving.execution import answer, sole_item
from ipcount.solving.question import Marginals, Question
from ipcount.statement import Statement
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, T
from ipcount.statement.tallies import Tally, tally_sum
from ipcount.statement.weights import LiteralWeights
from ipcount.turns import clock

if TYPE_CHECKING:
    from ipcount.piecewise import PiecewiseFormula
    from ipcount.solving.groups import Groups


class Posing:
    def __init__(self, statement: Statement) -> None:
        self._statement = statement
        self._instances: dict[object, Instance] = {}
        self._optima: dict[tuple[Instance, int], tuple[Instance, Fraction | None]] = {}

    @property
    def name(self) -> str:
        """This is the name of the model, or of the file.

        >>> import ipcount
        >>> ipcount.load("magic", n=3).name
        'magic'
        """
        return self._statement.name

    @property
    def parameters(self) -> dict[str, Any]:
        """These are the values that the model's `build` was given.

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
        parameters = {name: json_value(value) for name, value in self.parameters.items()}
        return {"model": self.name, "parameters": parameters} | Settings.of(options).described()

    def _instance(
        self, settings: Settings, undilated: bool = False, t: int | None = None
    ) -> Instance:
        """Return the variant that the options ask for. `undilated` is for a count with no t."""
        statement = self._statement
        variants.seeks_optimum(statement, settings)
        statement = (undilated and statement.undilated) or statement
        flags = map(bool, (settings.positive, settings.distinct, settings.interior))
        key = (id(statement), *flags, settings.patterns, t, *settings.values.items())
        if key not in self._instances:
            self._instances[key] = variants.variant(statement, settings, t)
        return self._instances[key]

    def _at(self, settings: Settings, t: int | None) -> tuple[Instance, int]:
        """Return the instance and the t that a question about one t, or about none, means."""
        undilated, t = t is None, variants.meant_t(self._statement, t)
        instance = self._instance(settings, undilated)
        if settings.interior and not instance.homogeneous:
            instance = self._instance(settings, undilated, t)
        if variants.seeks_optimum(self._statement, settings):
            instance = self._optimal(instance, t, settings)[0]
        return instance, t

    def _plain_at(self, settings: Settings, t: int | None) -> tuple[Sequence[str], Ground] | None:
        """Return the names and the bounded statement, if each solution simply counts once."""
        if settings.up_to_symmetry or settings.weight is not None or self._varies(settings):
            return None
        instance, t = self._at(settings, t)
        if instance.statement.hidden or (ground := instance.ground(t)) is None:
            return None
        return instance.system.names, ground

    def _varies(self, settings: Settings) -> bool:
        """Say whether each t has an instance of its own."""
        sliced = settings.interior and not self._instance(settings).homogeneous
        return sliced or variants.seeks_optimum(self._statement, settings)

    def _optimal(
        self, instance: Instance, t: int, settings: Settings
    ) -> tuple[Instance, Fraction | None]:
        """Return the instance of the optimal solutions at t, and the optimum."""
        from ipcount.solving.optima import optimal

        if self._statement.objective is None:
            raise InputError(f"{self.name} has no objective")
        if (instance, t) not in self._optima:
            objective = self._statement.objective
            with settings.runner() as runner:
                found = runner.finish(lambda: optimal(instance, objective, t, runner.local()))
            self._optima[instance, t] = found
        return self._optima[instance, t]

    def _dilates(self, settings: Settings, purpose: str) -> Instance:
        return variants.dilates(self._instance(settings), settings, purpose)

    def _body(self, settings: Settings) -> Instance:
        """Return the instance whose dilates have the volume that is meant."""
        statement = self._statement
        variants.note_unweighted(statement)
        # A Normaliz file with constants and a grading is a polytope first of all.
        instance = self._instance(settings, undilated=not statement.system.homogeneous)
        own = instance.statement
        if own.hidden or variants.seeks_optimum(statement, settings):
            what = "a count over some of the variables" if own.hidden else "optimal solutions"
            raise InputError(f"a volume has no meaning for {what}")
        if own.uses_t:
            return variants.dilates(instance, settings, "a volume")
        if own.constraints:
            label = own.constraints[0].label
            raise InputError(f"without t a volume needs a polytope, and {label} is not linear")
        closed = self._instance(replace(settings, interior=False)).system.closure()
        return Instance(replace(own.with_system(closed.sliced(1)), uses_t=True))

    def _counts(self, ts: Sequence[int] | None, options: Options) -> Iterator[Any]:
        """Yield the counts at ascending t, or for None the one count that needs no t."""
        settings, started = Settings.of(options), clock()
        factor = variants.multiplier(self._statement, settings)
        instance, shown = self._instance(settings), ts
        if self._varies(settings) and ts and ts[1:]:
            if settings.checkpoint is not None:
                raise InputError(
                    "with an optimum or this interior, a checkpoint is for one t at a time"
                )
        elif ts is None or len(ts) == 1:
            instance, t = self._at(settings, ts[0] if ts else None)
            shown = [t]
        with self._runner(
            instance, shown, f"counts at t = {listing(shown or [])}", options
        ) as runner:
            runner = replace(runner, budget=replace(runner.budget, used=clock() - started))
            questions = self._count_questions(ts, settings, runner)
            yield from runner.timed(
                lambda: (factor * count for q in questions for count in answer(q, runner))
            )
        note_engine(runner, settings)

    def _count_questions(
        self, ts: Sequence[int] | None, settings: Settings, runner: Runner
    ) -> Iterator[Question]:
        """Yield one for each run of t that has the same optimum and the same group."""
        batches: Iterable[tuple[Instance, Sequence[int]]]
        if ts is None or self._varies(settings):
            pairs = (self._at(settings, t) for t in ([None] if ts is None else ts))
            batches = ((instance, [t]) for instance, t in pairs)
        else:
            batches = [(self._instance(settings), ts)] if ts else []
        weights = variants.weights(self._statement, settings, self._instance(settings).statement)
        for instance, batch in batches:
            if not settings.up_to_symmetry:
                question = answers.count_question(instance, batch, runner, settings.engines)
                yield (
                    replace(question, weights=weights)
                    if question.instance is instance
                    else question
                )
                continue
            for action, run in groups_of(instance, settings, runner).runs(batch):
                yield answers.count_question(instance, run, runner, settings.engines, action)

    def _formula_question(
        self, settings: Settings, runner: Runner
    ) -> tuple[Question, "Groups | None"]:
        instance = self._dilates(settings, "a formula")
        weights = variants.weights(self._statement, settings, instance.statement)
        groups = groups_of(instance, settings, runner) if settings.up_to_symmetry else None
        action = groups.reported(groups.at(None)) if groups else None
        question = answers.formula_question(instance, runner, settings.engines, action)
        return replace(question, weights=weights if question.instance is instance else ()), groups

    def _is_symbolic(self, settings: Settings) -> bool:
        """Say whether a formula is one on chambers, and not one in t alone."""
        statement, given = self._statement, settings.values.keys()
        names = symbol_names(statement)
        return bool(statement.symbols) and set(names) - given != {"t"}

    def _piecewise(self, settings: Settings, problem: dict[str, Any]) -> "PiecewiseFormula":
        from ipcount.piecewise import PiecewiseFormula
        from ipcount.solving.symbolic import SymbolicJob
        from ipcount.symbols.atlas import Atlas
        from ipcount.symbols.series import denominator_of

        statement, point = variants.symbolic(self._statement, settings)
        weight = (
            None
            if settings.weight is None
            else polynomial_in(settings.weight, statement, "--weight")
        )

        def find(runner: Runner) -> tuple[Atlas, list[Any]]:
            job = SymbolicJob(statement, weight, point, runner)
            return job.atlas(settings.engines), job.families

        with settings.runner() as runner:
            atlas, families = runner.finish(lambda: find(runner))
        for line in filter(is_missing, atlas.checks):
            warn(f"the formula is {line}")
        return PiecewiseFormula(
            replace(atlas, problem=problem),
            lambda: None if point else denominator_of(families, len(atlas.symbols)),
        )

    def _tallies(
        self, t: int | None, options: Options, purpose: str, of: Affine | None = None
    ) -> list[Tally]:
        """Return the tally of an expression, or else that of each variable that is counted."""
        from ipcount.solving.marginals import checked_marginals

        settings, statement = Settings.unweighted(options, purpose), self._statement
        settings.refuse_orbits(purpose)
        factor, (instance, t) = variants.multiplier(statement, settings), self._at(settings, t)
        if statement.left_out or not isinstance(statement.weight, LiteralWeights | None):
            variants.note_unweighted(statement)
        literal = isinstance(statement.weight, LiteralWeights)
        weights = variants.weights(statement, settings, instance.statement) if literal else ()
        tallied, goal, scale, shift = instance, Marginals(t, instance.statement.counted), 1, 0
        if of is not None:
            tallied, variable, scale, shift = _with_statistic(instance, of, t)
            goal = Marginals(t, [variable])

        def find(runner: Runner) -> list[Tally]:
            count = answers.count_question(instance, [t], runner, settings.engines)
            if count.instance is not instance:
                return goal.total([])
            count = replace(count, weights=weights)
            return sole_item(
                checked_marginals(count, replace(count, instance=tallied, goal=goal)), runner
            )

        with self._runner(tallied, goal, f"{purpose} at t = {brief(t)}", options) as runner:
            tallies = runner.finish(lambda: find(runner))
        note_engine(runner, settings)
        moved = ({scale * value + shift: n for value, n in own.items()} for own in tallies)
        return [tally_sum([(factor, own)]) for own in moved]

    def _runner(
        self, instance: Instance, goal: Any, asked: str, options: Options
    ) -> AbstractContextManager[Runner]:
        """Open the checkpoint, if there is one, as that of this very job."""
        settings, declared = Settings.of(options), instance.statement.symmetries
        identity = [instance.statement, goal, settings.up_to_symmetry]
        if settings.up_to_symmetry and (settings.group or declared):
            identity.append(settings.group or [g for g, _ in declared])
        if settings.weight is not None or self._statement.weight:
            identity.append([settings.weight, self._statement.weight])
        return settings.runner(identity, f"{asked} of {title(self.describe(**options))}")


def _with_statistic(instance: Instance, of: Affine, t: int) -> tuple[Instance, int, int, int]:
    """Return an instance and a variable of it, with the factor and the shift that give `of`."""
    of = of.substituted(lambda j: Affine((), t) if j == T else Affine.of(j))
    if len(of.terms) == 1:
        return instance, *of.terms[0], of.constant
    statement, scale = instance.statement, math.gcd(*(a for _, a in of.terms)) or 1
    form = Affine(tuple((j, a // scale) for j, a in of.terms))
    row = (form - Affine.of(statement.size)).row("==", "the statistic")
    return Instance(statement.with_helpers(1, [row])), statement.size, scale, of.constant


def groups_of(instance: Instance, settings: Settings, runner: Runner) -> "Groups":
    from ipcount.solving.groups import Groups

    return Groups(instance, settings.group, settings.engines, replace(runner, ledger=Ledger()))


def note_engine(runner: Runner, settings: Settings) -> None:
    if settings.engine == "auto":
        note(f"engine: {runner.ledger.engine or 'none, as bounds settle every variable'}")
