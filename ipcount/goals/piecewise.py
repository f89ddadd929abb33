"""A formula in several symbols, as a sum over the linear pieces of a model."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

from flint import fmpq

from ipcount.ehrhart import checks
from ipcount.engines.offer import Offer
from ipcount.errors import CheckError, TooLargeError
from ipcount.geometry.vectors import Vector, matrix_of, primitive
from ipcount.instance import Instance
from ipcount.limits import MAX_SYMBOLIC_PIECES
from ipcount.numerals import brief, duration, rough_duration
from ipcount.planning.checks import USUAL_STEPS, CheckedGoal, Checker, Comparison
from ipcount.planning.plan import Choice, Question, sole_method
from ipcount.reduction.cases import cases_of
from ipcount.reduction.flats import Arrangement
from ipcount.reduction.orbits import fixed_by, moving_classes
from ipcount.reduction.projection import require_nothing_hidden
from ipcount.reduction.symbols import symbol_names
from ipcount.reduction.weights import lifts_of
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Headed
from ipcount.runtime.runner import Runner
from ipcount.runtime.workers import Workers
from ipcount.statement import Statement
from ipcount.statement.weights import Polynomial
from ipcount.symbols.atlas import Atlas, Chart
from ipcount.symbols.cells import Cell, beyond, opposite
from ipcount.symbols.chambers import Chambers, Found
from ipcount.symbols.family import Family
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.overlay import Piece, merged, overlaid
from ipcount.symbols.series import Denominator, denominator_of
from ipcount.symbols.waves import QuasiPolynomial
from ipcount.symmetry.group import Group
from ipcount.symmetry.structure import Structure
from ipcount.turns import ticking

NAME = "chambers"
_LARGEST_GROUP = 5000
_MOST_CHECKED = 8  # chambers
_FARTHEST = 40  # steps into a chamber, in search of a point with solutions
Term = tuple[Any, Statement]  # with its weight, which in Burnside's mean is a fraction


class Solved(NamedTuple):
    """A formula, the cells that it is made of, and the families that give its denominator."""

    atlas: Atlas
    pieces: Sequence[Piece]
    families: Sequence[Family]

    @property
    def checks(self) -> tuple[str, ...]:
        return self.atlas.checks

    def denominator(self) -> Denominator | None:
        """Return that of the generating function, if it can be had."""
        atlas = self.atlas
        return None if atlas.partial else denominator_of(self.families, len(atlas.symbols))


@dataclass(frozen=True)
class PiecewiseCounts(CheckedGoal):
    """A quasi-polynomial on each chamber. With a point, only the chamber that holds it."""

    point: Vector | None = None

    purpose = "a formula in symbols"
    refused: ClassVar[tuple[str, ...]] = ()

    def identity(self) -> object:
        return ["piecewise", self.point]

    def settled(self, question: Question, runner: Runner) -> Question:
        require_nothing_hidden(question.instance.statement, self.purpose)
        return question

    def plan(self, question: Question) -> Choice:
        statement = question.instance.statement
        return sole_method(lambda runner: _offer(statement, _terms(question), self.point, runner))

    def checked(self, question: Question, item: Solved, checker: Checker) -> Solved:
        """Compare with the counts of the user's own call, which share no code with the sum."""
        atlas, recount, compared = item.atlas, question.recount, dict[_Probe, int]()
        assert recount is not None

        def compare(probe: _Probe, count: Callable[[Question], Comparison | None]) -> float:
            values = dict(zip(atlas.symbols, probe.point[1:], strict=True))
            if (other := count(recount(values))) is None:
                return 0.0
            if other.item != atlas.value(probe.point):
                where = ", ".join(f"{name} = {brief(value)}" for name, value in values.items())
                found = brief(other.item)
                raise CheckError(f"counts: at {where} the formula is not the count, {found}")
            compared[probe] = other.item
            return other.steps

        def if_cheap(count: Question) -> Comparison | None:
            engines = [
                engine for engine in checker.other_engines if engine.plans_quickly_from == "bounds"
            ]
            return checker.if_cheap(replace(count, engines=engines), allowance / 4)

        probes, allowance = _probes(item), max(USUAL_STEPS, checker.allowance)
        for probe in probes:
            allowance -= compare(probe, if_cheap)
        last = []
        if not any(compared.values()):
            if occupied := [probe for probe in probes if atlas.value(probe.point)]:
                compare(min(occupied, key=lambda probe: sum(probe.point)), checker.essential)
                seconds = duration(checker.guard_seconds)
                last = [checks.missing(f"none counted a point with solutions in {seconds}")]
            else:
                last = ["counts: the formula is 0 at every point tried, so only zeros compare"]
        made = ["integrality: every coefficient lifts to a fraction within its proven bound"]
        if places := Counter(probe.place for probe in compared):
            where = ", ".join(f"{number} {place}" for place, number in sorted(places.items()))
            chambers = len({probe.chamber for probe in compared})
            made.append(f"counts: equal to the engines' at points of {chambers} chambers: {where}")
        made += [] if any(compared.values()) else last
        return item._replace(atlas=replace(atlas, checks=tuple(made)))


class _Probe(NamedTuple):
    """A point at which the formula is compared."""

    point: Vector
    place: str
    chamber: int


def _probes(solved: Solved) -> list[_Probe]:
    atlas, pieces, found = solved.atlas, solved.pieces, dict[Vector, _Probe]()
    # Those with the smallest points would be the quickest, but also the most alike.
    chosen = pieces[:: max(1, -(-len(pieces) // _MOST_CHECKED))]
    for k, piece in enumerate(chosen or [Piece(_orthant(atlas.lattice), QuasiPolynomial({}))]):
        for place, coordinates in _test_points(piece, atlas.lattice, k):
            point, inside = atlas.lattice.point(coordinates), piece.cell.holds(coordinates)
            if min(point) < 0 or (atlas.partial and not inside):
                continue
            if (
                inside
                and place != "inside"
                and piece.formula(point, coordinates) != atlas.value(point)
            ):
                raise CheckError("counts: two chambers differ on the wall that they share")
            found.setdefault(point, _Probe(point, place, k))
    return list(found.values())


def is_zero(terms: Sequence[Term], runner: Runner) -> bool:
    """Say whether a sum of counts is seen to be 0 at all values of the symbols."""
    for _, statement in terms:
        require_nothing_hidden(statement, PiecewiseCounts.purpose)
    (found,) = _offer(terms[0][1], terms, None, runner).run(runner)
    return not found.pieces


def _terms(question: Question) -> list[Term]:
    """Return statements whose weighted counts add up to the orbits' or the solutions' weights."""
    statement, action = question.instance.statement, question.action
    terms: list[Term] = [(1, statement)]
    if action:
        classes = moving_classes(question.instance, action)
        terms += [(size, fixed_by(statement, action.points, g)) for size, g in classes]
        terms = [(fmpq(size, action.group.order), fixed) for size, fixed in terms]
    for weight in question.weights:
        assert isinstance(weight, Polynomial)
        lifts = ((factor, lift) for factor, whole in terms for lift in lifts_of(whole, weight))
        terms = [(factor * lift.weight, lift.statement) for factor, lift in lifts if lift.weight]
    return terms


def _linear_pieces(terms: Sequence[Term], runner: Runner) -> Iterator[Term]:
    left = float(MAX_SYMBOLIC_PIECES)
    for weight, whole in terms:
        for case in cases_of(Instance(whole)) if whole.constraints else [whole]:
            arrangement = Arrangement(Instance(case)) if case.constraints else None
            if arrangement and arrangement.empty:
                continue
            if (left := left - (arrangement.size if arrangement else 1)) < 0:
                raise TooLargeError(
                    f"a formula in symbols takes at most {MAX_SYMBOLIC_PIECES:,} pieces. "
                    "`count` with --at still serves the model"
                )
            flats = arrangement.pieces(runner.local()) if arrangement else [(1, case)]
            yield from ((weight * factor, flat) for factor, flat in flats if factor)


def _offer(
    statement: Statement, terms: Sequence[Term], point: Vector | None, runner: Runner
) -> Offer[list[Solved]]:
    """Cut the terms into families. How many chambers those have is not known before the walk."""
    names = symbol_names(statement)
    with runner.progress("cutting the model into linear pieces", 0):
        linear = list(_linear_pieces(terms, runner))
        pairs = ((weight, Family.of(piece, statement.uses_t)) for weight, piece in ticking(linear))
        weighted = [(weight, family) for weight, family in pairs if family]
    families = [family for _, family in weighted]
    spanning = [p for family in families for p in family.points] + ([point] if point else [])
    lattice = Lattice.spanned(spanning or [(1, *[0] * len(names))])
    alone = len(linear) == len(families) == 1 and point is None
    group = _symmetries(linear[0][1] if alone else None, len(names) + 1)

    def run(runner: Runner) -> list[Solved]:
        with closing(Workers()) as workers:
            summation = _Summation(weighted, lattice, group, runner, workers)
            pieces = summation.all_pieces() if point is None else [summation.piece_at(point)]
        charts = [
            Chart(
                [[primitive(lattice.on_points(w)[0]) for w in p.cell.walls] for p in run], run[0][1]
            )
            for _, alike in itertools.groupby(pieces, key=lambda piece: id(piece.formula))
            for run in [list(alike)]
        ]
        return [Solved(Atlas(names, lattice, group, charts, point is not None), pieces, families)]

    least = Work(steps=sum(300 * len(f.facets) * len(f.inside) for f in families))
    return Offer(NAME, run, parallel=least, at_least=True, guess=True, patient=True)


@dataclass(frozen=True)
class _Summation:
    """Finds the chambers of each family, sums their cones, and adds the families up."""

    families: Sequence[tuple[Any, Family]]
    lattice: Lattice
    group: Group
    runner: Runner
    workers: Workers

    def all_pieces(self) -> list[Piece]:
        terms = []
        for weight, chambers in self._each_family():
            found = chambers.every(self._least_image)
            formulas = self._formulas(chambers, found) if found else []
            terms.append((weight, list(map(Piece, (cell for cell, _ in found), formulas))))
        with self.runner.progress("merging the chambers", 0):
            if [weight for weight, _ in terms] == [1]:
                return merged([piece for piece in terms[0][1] if piece.formula], self.lattice)
            return merged(overlaid(terms, _orthant(self.lattice)), self.lattice)

    def piece_at(self, point: Vector) -> Piece:
        coordinates, walls, terms = self.lattice.coordinates(point) or (), list[Vector](), []
        for weight, chambers in self._each_family():
            if isinstance(found := chambers.at(coordinates), Found):
                terms.append((weight, self._formulas(chambers, [found])[0]))
            walls += found.cell.walls if isinstance(found, Found) else [found]
        cell = _orthant(self.lattice).cut(*walls)
        assert cell is not None
        return Piece(cell, QuasiPolynomial.total(terms))

    def _each_family(self) -> Iterator[tuple[Any, Chambers]]:
        for k, (weight, family) in enumerate(ticking(self.families), start=1):
            several = f"linear piece {k} of {len(self.families)}" * (len(self.families) > 1)
            with self.runner.gauge.showing(gauge := Headed(several or NAME)):
                runner = replace(self.runner, gauge=gauge)
                yield weight, Chambers(family, self.lattice, runner, self.workers)

    def _formulas(self, chambers: Chambers, found: Sequence[Found]) -> list[QuasiPolynomial]:
        sums, budget = chambers.sums(found), self.runner.budget
        if (seconds := sums.work.seconds / self.runner.cores()) > budget.seconds:
            raise budget.refusal(f"the estimate for the cones is {rough_duration(seconds, False)}")
        return sums.formulas(self.runner, self.workers)

    def _least_image(self, coordinates: Vector) -> Vector:
        if self.group.order == 1:
            return coordinates
        point = self.lattice.point(coordinates)
        return tuple(min(matrix_of([point], len(point))[0][self.group.elements].tolist()))


def _orthant(lattice: Lattice) -> Cell:
    cell = Cell.of(zip(*lattice.basis, strict=True), len(lattice.basis))
    assert cell is not None
    return cell


def _symmetries(statement: Statement | None, size: int) -> Group:
    """Return the action on points of the symmetries that permute the symbols among themselves."""
    moves = []
    if statement and len(symbols := statement.symbols) > 1:
        fixed = size - len(symbols)
        for g in Structure(replace(statement, symbols=()), symbols).chain().generators:
            moves.append((*range(fixed), *(fixed + symbols.index(g[j]) for j in symbols)))
    moves = [g for g in dict.fromkeys(moves) if g != tuple(range(size))]
    while (group := Group.generated(size, moves)).order > _LARGEST_GROUP:
        moves.pop()
    return group


def _test_points(piece: Piece, lattice: Lattice, turn: int) -> Iterator[tuple[str, Vector]]:
    """Yield small points: inside with a solution if there is one, on one wall, and just past it."""
    cell, formula = piece
    walls = [wall for wall in cell.walls if opposite(wall) not in cell.walls]
    inner = cell.cut(*(beyond(opposite(wall)) for wall in walls))
    if start := (inner and inner.small_point()) or cell.small_point():
        further = itertools.accumulate(
            itertools.islice(itertools.cycle(cell.directions), _FARTHEST * len(cell.directions)),
            lambda point, step: tuple(a + b for a, b in zip(point, step, strict=True)),
            initial=start,
        )
        yield "inside", next((p for p in further if formula(lattice.point(p), p)), start)
    if walls:
        wall = walls[turn % len(walls)]
        others = [other for other in (inner or cell).walls if other[1:] != wall[1:]]
        for place, side in (("on walls", opposite(wall)), ("past walls", beyond(wall))):
            part = Cell.of([*others, side, opposite(side)], cell.rank)
            if part and (point := part.small_point()):
                yield place, point
