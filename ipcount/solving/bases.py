"""The plan for a Hilbert basis, and its checks. An element is a row: the variables, then t."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ipcount.ehrhart import checks
from ipcount.engines.catalogue import ENGINES, Engine
from ipcount.engines.offer import Offer
from ipcount.errors import CheckError, InputError
from ipcount.geometry.rows import RowSet, distinct, narrowed, stacked
from ipcount.geometry.standard_form import homogenised
from ipcount.geometry.vectors import matrix_of, pairings
from ipcount.instance import Instance
from ipcount.kernels.lanes import Array
from ipcount.monoids.completion import completed
from ipcount.numerals import listing
from ipcount.runtime.progress import Gauge
from ipcount.runtime.runner import Runner
from ipcount.solving.answers import count_within
from ipcount.solving.execution import sole_item
from ipcount.solving.methods import ready
from ipcount.solving.plan import Choice, Method, Plan, Split, known
from ipcount.solving.vertices import vertices_of
from ipcount.statement.linear import Affine, T
from ipcount.turns import reserve, tick

_COMPLETION = "completion"
_LONGEST_HULL = 2e7  # steps; with more rays than that finds, a triangulation seldom ends
_LEAST_SUMS, _SUMS_PER_ELEMENT = 5000, 3  # that the check of the counts may form
_MOST_DEGREES = 4
_COUNTING_SECONDS = 10.0
_AT_ONCE = 2**21  # entries


def hilbert_basis(instance: Instance, engines: Sequence[Engine], runner: Runner) -> Array:
    """Return the elements by rising t. The instance is homogeneous, without strict rows."""
    alone = len(engines) == 1
    methods = [] if alone else [Method(_COMPLETION, partial(_by_completion, instance))]
    methods += [Method(e.name, partial(_by_engine, instance, e, alone)) for e in engines if e.basis]
    if not methods:
        names = " or ".join(engine.name for engine in ENGINES if engine.basis)
        raise InputError(f"a Hilbert basis takes --engine auto or {names}")
    choice = Choice(methods, identity=[instance.statement, "basis"])
    rows = narrowed(sole_item(Split.of_one("", choice, iter), runner))
    return rows[np.lexsort([*rows.T[-2::-1], rows[:, -1]])]


def _by_completion(instance: Instance, runner: Runner) -> Plan:
    reserve(30 * instance.statement.entries)
    if (form := instance.form) is None:
        raise _has_a_line()
    equations, width = homogenised(form.matrix, form.rhs), form.width + 1
    origin = matrix_of(form.origin_rows(), width)

    def run(runner: Runner) -> list[Array]:
        with runner.progress(_COMPLETION, 0):
            return [pairings(completed(equations, width, runner), origin)]

    return Offer(_COMPLETION, run, at_least=True, guess=True, patient=True)


def _by_engine(instance: Instance, engine: Engine, alone: bool, runner: Runner) -> Plan:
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


def checked_basis(instance: Instance, elements: Array, runner: Runner) -> list[str]:
    """Return a line for each check, or raise."""
    with runner.gauge.showing(Gauge("checking the basis")):
        runner = replace(runner.local(), gauge=Gauge())
        equations, inequalities = slack_forms(instance, True), slack_forms(instance, False)
        step = max(1, _AT_ONCE // (len(inequalities) + elements.shape[1]))
        for part in (elements[k : k + step] for k in range(0, len(elements), step)):
            tick()
            if pairings(part, equations).any() or (pairings(part, inequalities) < 0).any():
                raise CheckError("solutions: an element of the basis is none")
        polytope = instance.bounded and instance.dimension >= 0
        source = instance.known_outline or (
            vertices_of(instance, runner) if polytope else instance.outline()
        )
        members, rays = RowSet(elements), 0
        for batch in source.batches():
            if members.lacks(narrowed(batch)).any():
                raise CheckError("rays: an extreme ray is not in the basis")
            rays += len(batch)
        made = [
            "solutions: every element is one",
            f"rays: all {rays:,} extreme rays are among them",
        ]
        return made + _compared(instance, elements, inequalities, runner)


def _compared(
    instance: Instance, elements: Array, inequalities: Array, runner: Runner
) -> list[str]:
    """Compare the number of sums of elements with an engine's count, at the least degrees."""
    if not len(elements):
        return []
    degrees, grading = elements[:, -1], "t"
    if not degrees.all():  # t leaves infinitely many, so the sum of all slacks takes its place
        total = inequalities.astype(object).sum(axis=0)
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
        pairs = [(sums[t - b], own) for b, own in layers.items() if t - b in sums]
        if agreed and sum(len(a) * len(b) for a, b in pairs) > max(
            _LEAST_SUMS, _SUMS_PER_ELEMENT * len(elements)
        ):
            break
        sums[t] = distinct(
            narrowed(stacked(((a[:, None] + b).reshape(-1, width) for a, b in pairs), width))
        )
        if (count := count_within(instance, t, runner, _COUNTING_SECONDS)) is None:
            break
        if count != len(sums[t]):
            raise CheckError(
                f"counts: at {grading} = {t} the basis gives {len(sums[t])} of {count} solutions"
            )
        agreed.append(t)
    if not agreed:
        return [checks.missing("none could count the solutions of the least degree in time")]
    return [f"counts: its sums are as many as an engine counts at {grading} = {listing(agreed)}"]
