"""The Hilbert basis, and its checks. An element is a row: the variables, then t."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ipcount.ehrhart import checks
from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.engines.offer import Offer
from ipcount.errors import CheckError, InputError
from ipcount.geometry.rows import RowSet, distinct, narrowed, stacked
from ipcount.geometry.standard_form import homogenised
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.goals.counts import Counts
from ipcount.goals.vertices import vertex_choice
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.monoids.completion import completed
from ipcount.numerals import listing
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.execution import execute
from ipcount.planning.methods import ready
from ipcount.planning.plan import Choice, Method, Plan, Question, known
from ipcount.reduction.homogeneity import dilates_of, require_one_polytope
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Affine, T
from ipcount.turns import reserve, tick

_COMPLETION = "completion"
_LONGEST_HULL = 2e7  # steps; with more rays than that finds, a triangulation seldom ends
_LEAST_SUMS, _SUMS_PER_ELEMENT = 5000, 3  # that the check of the counts may form
_MOST_DEGREES = 4
_AT_ONCE = 2**21  # entries


class Generators(NamedTuple):
    """A cone with its irreducible solutions by rising t, and the checks that those have passed."""

    cone: Instance
    elements: Array
    checks: list[str]


@dataclass(frozen=True)
class Basis(CheckedGoal):
    """The Hilbert basis. Its one item is the Generators."""

    purpose = "a Hilbert basis"
    refused, ignored = ("weight",), ("up_to_symmetry", "group")  # those are for its orbits

    def job(self, instance: Instance) -> list[object]:
        return [_cone(instance).statement, "basis"]

    def settled(self, question: Question, runner: Runner) -> Question:
        return replace(question, instance=_cone(question.instance))

    def plan(self, question: Question) -> Choice:
        instance, alone = question.instance, len(question.engines) == 1
        methods = [] if alone else [Method(_COMPLETION, partial(by_completion, instance))]
        methods += [
            Method(engine.name, partial(by_engine, instance, engine, alone))
            for engine in question.engines
            if engine.basis
        ]
        if not methods:
            names = " or ".join(engine.name for engine in ENGINES if engine.basis)
            raise InputError(f"a Hilbert basis takes --engine auto or {names}")
        return Choice(methods, identity=[instance.statement, "basis"])

    def checked(self, question: Question, item: Array, checker: Checker) -> Generators:
        instance, rows = question.instance, narrowed(item)
        elements = rows[np.lexsort([*rows.T[-2::-1], rows[:, -1]])]
        equations, inequalities = slack_forms(instance, True), slack_forms(instance, False)
        step = max(1, _AT_ONCE // (len(inequalities) + elements.shape[1]))
        for part in (elements[k : k + step] for k in range(0, len(elements), step)):
            tick()
            if pairings(part, equations).any() or (pairings(part, inequalities) < 0).any():
                raise CheckError("solutions: an element of the basis is none")
        if not instance.known_outline and instance.bounded and instance.dimension >= 0:
            (source,) = execute(vertex_choice(instance), checker.runner)
        else:
            source = instance.outline()
        members, rays = RowSet(elements), 0
        for batch in source.batches():
            if members.lacks(narrowed(batch)).any():
                raise CheckError("rays: an extreme ray is not in the basis")
            rays += len(batch)
        made = [
            "solutions: every element is one",
            f"rays: all {rays:,} extreme rays are among them",
        ]
        return Generators(instance, elements, made + _compared(instance, elements, checker))


def _cone(instance: Instance) -> Instance:
    """Return the instance as a cone that t grades, or say why its solutions are not one."""
    purpose, statement = Basis.purpose, instance.statement
    if statement.hidden:
        raise InputError(f"{purpose} has no meaning for a count over some of the variables")
    if statement.constraints:
        label = statement.constraints[0].label
        raise InputError(f"{purpose} needs a cone, and {label} is not linear")
    require_one_polytope(instance := dilates_of(instance), purpose)
    for row in (row for row in instance.system.rows if row.relation == ">"):
        raise InputError(f"{purpose} needs a closed cone, and {row.label or 'a row'} is strict")
    if any(row.dilated for row in instance.system.rows):
        return instance
    # Left free, t would add an element of its own.
    return Instance(replace(instance.statement.with_rows([Affine.of(T).row("==")]), uses_t=True))


def by_completion(instance: Instance, runner: Runner) -> Plan:
    reserve(30 * instance.statement.entries)
    if (form := instance.form) is None:
        raise _has_a_line()
    equations, width = homogenised(form.matrix, form.rhs), form.width + 1
    origin = matrix_of(form.origin_rows(), width)

    def run(runner: Runner) -> list[Array]:
        with runner.progress(_COMPLETION, 0):
            return [pairings(completed(equations, width, runner), origin)]

    return Offer(_COMPLETION, run, at_least=True, guess=True, patient=True)


def by_engine(instance: Instance, engine: Engine, alone: bool, runner: Runner) -> Plan:
    assert engine.basis is not None
    ready(engine, engine.counter, instance)
    outline = instance.by_vertices or instance.outline(math.inf if alone else _LONGEST_HULL)
    if outline.lines:
        raise _has_a_line()
    if not outline.rays:
        return known([stacked([], instance.statement.size + 1)])
    return engine.basis().offer_basis(outline).then(lambda rows: [outline.cone.values(rows)])


def _has_a_line() -> InputError:
    return InputError(
        "there is no Hilbert basis, as the cone holds a line: bound each variable on one side"
    )


def slack_forms(instance: Instance, equations: bool) -> Array:
    """Return the equations, or else the inequalities with t ≥ 0, as forms on elements."""
    size = instance.statement.size
    rows = (row for row in instance.system.rows if (row.relation == "==") == equations)
    forms = [[*row.dense(size), -row.dilated] for row in rows]
    return matrix_of(forms if equations else [*forms, [0] * size + [1]], size + 1)


def _compared(instance: Instance, elements: Array, checker: Checker) -> list[str]:
    """Compare the number of sums of elements with an engine's count, at the least degrees."""
    if not len(elements):
        return []
    degrees, grading = elements[:, -1], "t"
    if not degrees.all():  # t leaves infinitely many, so the sum of all slacks takes its place
        total = slack_forms(instance, False).astype(object).sum(axis=0)
        degrees, grading = pairings(elements, matrix_of([total], len(total)))[:, 0], "a total slack"
        statement, image = instance.statement, [*map(Affine.of, range(len(total)))].__getitem__
        slack = Affine.weighted([(a, image(j)) for j, a in enumerate(total)]) - Affine.of(T)
        rows = [row.substituted(image) for row in statement.system.rows]
        bare = statement.with_system(replace(statement.system, rows=(), corners=None))
        instance = Instance(bare.with_helpers(1, [*rows, image(T).row(">="), slack.row("==")]))
    layers = {degree: elements[degrees == degree] for degree in np.unique(degrees)[:50].tolist()}
    sums, agreed, width = {0: 0 * elements[:1]}, list[int](), elements.shape[1]
    while len(agreed) < _MOST_DEGREES:
        t = min(a + b for a in sums for b in layers if a + b not in sums)
        pairs = [(sums[t - b], layer) for b, layer in layers.items() if t - b in sums]
        if agreed and sum(len(a) * len(b) for a, b in pairs) > max(
            _LEAST_SUMS, _SUMS_PER_ELEMENT * len(elements)
        ):
            break
        sums[t] = distinct(
            narrowed(stacked(((a[:, None] + b).reshape(-1, width) for a, b in pairs), width))
        )
        if (other := checker.essential(Question(instance, Counts([t])))) is None:
            break
        if (count := other.item) != len(sums[t]):
            raise CheckError(
                f"counts: at {grading} = {t} the basis gives {len(sums[t])} of {count} solutions"
            )
        agreed.append(t)
    if not agreed:
        return [checks.missing("none could count the solutions of the least degree in time")]
    return [f"counts: its sums are as many as an engine counts at {grading} = {listing(agreed)}"]
