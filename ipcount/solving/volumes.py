"""The plan for a formula's leading term, which is a sum of volumes unless constants interfere."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ipcount.ehrhart.record import Record
from ipcount.engines.catalogue import Engine
from ipcount.errors import InfiniteCountError
from ipcount.geometry.cone import cone_over
from ipcount.geometry.lattices import hermite_basis
from ipcount.instance import Instance
from ipcount.reduction.cases import cases_of, hyperplanes_of
from ipcount.runtime.runner import Runner
from ipcount.solving.methods import ready
from ipcount.solving.plan import Choice, Method, Plan, Split, Streams, known
from ipcount.solving.question import CheckedFormula, Question
from ipcount.statement.linear import Affine, LinearSystem

Term = tuple[int, Fraction]  # a degree, and the coefficient on the first class of t that has one


class _Body(NamedTuple):
    """What a case looks like at a large t."""

    polytope: Instance  # closed, without constants, and not empty
    residue: int  # the class of t, modulo the polytope's step, that has its points
    thin: bool  # whether constants decide how many layers of the polytope it holds


def volume_plan(question: Question) -> Split | Choice:
    instance = question.instance
    cases = map(Instance, cases_of(instance)) if instance.statement.constraints else [instance]
    bodies = list(filter(None, map(_body_of, cases)))
    degree = max((body.polytope.dimension for body in bodies), default=-1)
    largest = [body for body in bodies if body.polytope.dimension == degree]
    if any(body.thin for body in largest):
        return _by_formula(question)
    first = min((body.residue for body in largest), default=0)
    chosen = [b.polytope for b in largest if first % b.polytope.step == b.residue]

    def part(k: int) -> Split | Choice:
        return _polytope_plan(replace(question, instance=chosen[k]))

    def combine(streams: Streams) -> Iterator[Term]:
        yield degree, sum((volume for stream in streams for _, volume in stream), Fraction())

    return Split("cases", len(chosen), part, combine)


def _body_of(case: Instance) -> _Body | None:
    """Return None if the case has points at only finitely many t."""
    statement, system = case.statement, case.system
    planes = [plane for constraint in statement.constraints for plane in hyperplanes_of(constraint)]
    polytope = case
    if planes or not case.dilates_exactly:
        rows = tuple(row._replace(constant=0) for row in system.closure().rows)
        polytope = Instance(statement.with_system(LinearSystem(system.names, rows)))
    if polytope.dimension < 0:
        return None
    if not polytope.bounded:
        raise InfiniteCountError("there is no volume: the set is unbounded, or has no point")
    if polytope is case:
        return _Body(polytope, 0, False)
    inequalities = [row for row in system.rows if row.relation != "=="]
    flat = polytope.vanishing([Affine(row.slack.terms) for row in inequalities])
    tight = [row for row, is_flat in zip(inequalities, flat, strict=True) if is_flat]
    equations = [row for row in system.rows if row.relation == "=="]
    if case.homogeneous:
        if any(row.relation == ">" for row in tight):
            return None
        equations, tight = equations + [row._replace(relation="==") for row in tight], []
    span = cone_over(LinearSystem(system.names, tuple(equations)), levelled=True)
    assert span.level is not None
    level, start = next(
        iter(hermite_basis(list(zip(span.level, span.degree, strict=True)))), (0, 0)
    )
    if level != 1 or not all(any(span.form(plane)) for plane in planes):
        return None
    return _Body(polytope, start % polytope.step, thin=bool(tight))


def _polytope_plan(question: Question) -> Split | Choice:
    instance, engines = question.instance, question.engines
    if not instance.dimension:
        return known([(0, Fraction(1))])

    def measured(engine: Engine, runner: Runner) -> Plan:
        assert engine.measurer is not None
        ready(engine, engine.counter, instance)
        offer = engine.measurer().offer_volume(instance)
        return offer.then(lambda volume: [(instance.dimension, volume)])

    methods = [Method(e.name, partial(measured, e)) for e in engines if e.measurer]
    # Only an engine that counts many t at once has a formula sooner than those have a volume.
    others = [e for e in engines if not e.measurer and (e.ranges or not methods)]
    if others:
        whole = replace(question, engines=others)
        methods.append(Method(others[0].name, lambda runner: _by_formula(whole)))
    return Choice(methods, identity=[instance.statement, question.goal])


def _by_formula(question: Question) -> Split:
    def leading(found: list[Record]) -> list[Term]:
        series = found[0].series
        return [(series.degree, series.leading_term()[1])]

    return Split.of_one("formula", replace(question, goal=CheckedFormula()), leading)
