"""Volumes and integrals: a formula's leading term, found without the formula where that can be."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from ipcount.ehrhart.record import Record
from ipcount.engines.catalogue import Engine
from ipcount.errors import InfiniteCountError, InputError
from ipcount.geometry.cone import cone_over
from ipcount.geometry.lattices import hermite_basis
from ipcount.goals.formula import CheckedFormula
from ipcount.instance import Instance
from ipcount.planning.methods import ready
from ipcount.planning.plan import Choice, Goal, Method, Plan, Question, Split, Streams, known
from ipcount.reduction.cases import cases_of, hyperplanes_of
from ipcount.reduction.homogeneity import all_dilates, dilates_of, require_one_polytope
from ipcount.reduction.weights import lifts_of
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Affine, LinearSystem
from ipcount.statement.weights import Polynomial

Term = tuple[int, Fraction]  # a degree, and the coefficient on the first class of t that has one


class _Body(NamedTuple):
    """What a case looks like at a large t."""

    polytope: Instance  # closed, without constants, and not empty
    residue: int  # the class of t, modulo the polytope's step, that has its points
    thin: bool  # whether constants decide how many layers of the polytope it holds


@dataclass(frozen=True)
class Volume(Goal):
    """The dimension and the volume, or with a weight its integral. Its one item is the pair."""

    purpose = "a volume"
    refused = ("up_to_symmetry",)

    def identity(self) -> object:
        return "volume"

    def job(self, instance: Instance) -> list[object]:
        return [_dilated(instance).statement, self]

    def settled(self, question: Question, runner: Runner) -> Question:
        instance = all_dilates(_dilated(question.instance), self.purpose)
        if question.weights:
            require_one_polytope(instance, "an integral (--weight)")
        return replace(question, instance=instance)

    def plan(self, question: Question) -> Split | Choice:
        if not question.weights:
            return _volume_plan(question)
        (weight,) = question.weights
        assert isinstance(weight, Polynomial)
        return _integral_plan(replace(question, weights=()), weight)


def _dilated(instance: Instance) -> Instance:
    """Return the instance whose dilates have the volume that is meant."""
    statement = instance.statement
    if statement.uses_t:
        return dilates_of(instance)
    if statement.constraints:
        label = statement.constraints[0].label
        raise InputError(f"without t a volume needs a polytope, and {label} is not linear")
    polytope = statement.with_system(statement.system.closure().sliced(1))
    return Instance(replace(polytope, uses_t=True, has_t=True))


def _largest_bodies(instance: Instance) -> tuple[int, list[_Body]]:
    """Return the highest dimension, and its bodies with points at the first such class of t."""
    cases = map(Instance, cases_of(instance)) if instance.statement.constraints else [instance]
    bodies = list(filter(None, map(_body_of, cases)))
    degree = max((body.polytope.dimension for body in bodies), default=-1)
    largest = [body for body in bodies if body.polytope.dimension == degree]
    first = min((body.residue for body in largest), default=0)
    return degree, [b for b in largest if b.thin or first % b.polytope.step == b.residue]


def _volume_plan(question: Question) -> Split:
    degree, bodies = _largest_bodies(question.instance)
    if any(body.thin for body in bodies):
        return _by_formula(question)
    return _sum_of("cases", question, degree, [(1, body.polytope) for body in bodies])


def _integral_plan(question: Question, weight: Polynomial) -> Split:
    """A monomial's integral is a signed sum of volumes, with one more dimension for each factor."""
    instance = question.instance
    degree, bodies = _largest_bodies(instance)
    terms = [
        (lift.leading, body.polytope)
        for lift in (lifts_of(instance.statement, weight) if bodies else ())
        if lift.leading
        for lifted, lifted_bodies in [_largest_bodies(Instance(lift.statement))]
        if lifted == degree + lift.added
        for body in lifted_bodies
    ]
    return _sum_of("weights", question, degree, terms)


def _sum_of(
    name: str, question: Question, degree: int, terms: Sequence[tuple[int, Instance]]
) -> Split:
    def part(k: int) -> Split | Choice:
        return _polytope_plan(replace(question, instance=terms[k][1]))

    def combine(streams: Streams) -> Iterator[Term]:
        pairs = zip(terms, streams, strict=True)
        shares = (factor * volume for (factor, _), stream in pairs for _, volume in stream)
        yield degree, sum(shares, Fraction())

    return Split(name, len(terms), part, combine)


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

    return Split.of_one("formula", question.asking(CheckedFormula()), leading)
