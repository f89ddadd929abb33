"""Finds and checks a formula in several symbols, as a sum over the linear pieces of a model."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from ipcount.ehrhart import checks
from ipcount.engines.catalogue import Engine
from ipcount.errors import CheckError, RefusedError, TooLargeError
from ipcount.geometry.vectors import Vector, matrix_of, primitive
from ipcount.instance import Instance
from ipcount.limits import MAX_SYMBOLIC_PIECES
from ipcount.numerals import brief, duration, rough_duration
from ipcount.reduction import Piece as Term
from ipcount.reduction.cases import cases_of
from ipcount.reduction.flats import Arrangement
from ipcount.reduction.symbols import symbol_names, with_values
from ipcount.reduction.weights import polynomial_pieces
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Gauge, stopwatch
from ipcount.runtime.runner import Runner
from ipcount.solving.answers import count_question
from ipcount.solving.execution import answer
from ipcount.statement import Statement
from ipcount.statement.weights import Polynomial
from ipcount.symbols.atlas import Atlas, Chart
from ipcount.symbols.cells import Cell, beyond, opposite
from ipcount.symbols.chambers import Chambers, Found
from ipcount.symbols.family import Family
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.overlay import Piece, merged, overlaid
from ipcount.symbols.waves import QuasiPolynomial
from ipcount.symmetry.group import Group
from ipcount.symmetry.structure import Structure
from ipcount.turns import ticking

_LARGEST_GROUP = 5000
_MOST_CHECKED = 8  # chambers
_CHECKING = Work(steps=2e7)  # or as long as the formula took, if that is more


class SymbolicJob:
    """With a point, only the chamber that holds it is wanted."""

    def __init__(
        self, statement: Statement, weight: Polynomial | None, point: Vector | None, runner: Runner
    ) -> None:
        self._statement, self._weight, self._point, self._runner = statement, weight, point, runner
        self._names, self._elapsed = symbol_names(statement), stopwatch()
        with runner.progress("cutting the model into linear pieces", 0):
            terms = list(self._terms())
            found = ((w, Family.of(own, statement.uses_t)) for w, own in ticking(terms))
            self._families = [(weight, family) for weight, family in found if family]
        spanning = [own for family in self.families for own in family.points] + [point] * bool(
            point
        )
        self._lattice = Lattice.spanned(filter(None, spanning or [(1, *[0] * len(self._names))]))
        alone = len(terms) == len(self._families) == 1 and point is None
        self._group = _symmetries(terms[0].statement if alone else None, len(self._names) + 1)

    @property
    def families(self) -> list[Family]:
        return [family for _, family in self._families]

    def atlas(self, engines: Sequence[Engine]) -> Atlas:
        lattice = self._lattice
        pieces = self._all_pieces() if self._point is None else [self._piece_at(self._point)]
        charts = [
            Chart(
                [[primitive(lattice.on_points(w)[0]) for w in cell.walls] for cell, _ in own],
                own[0].formula,
            )
            for _, group in itertools.groupby(pieces, key=lambda piece: id(piece.formula))
            for own in [list(group)]
        ]
        atlas = Atlas(self._names, lattice, self._group, charts, self._point is not None)
        with self._runner.gauge.showing(Gauge("checking the formula")):
            return replace(atlas, checks=tuple(self._checks(atlas, pieces, engines)))

    def _terms(self) -> Iterator[Term]:
        """Yield linear statements whose weighted counts add up to the model's."""
        statement, left = self._statement, float(MAX_SYMBOLIC_PIECES)
        lifted = (
            polynomial_pieces(statement, self._weight) if self._weight else [Term(1, statement)]
        )
        for weight, whole in lifted:
            for case in cases_of(Instance(whole)) if whole.constraints else [whole]:
                arrangement = Arrangement(Instance(case)) if case.constraints else None
                if arrangement and arrangement.empty:
                    continue
                if (left := left - (arrangement.size if arrangement else 1)) < 0:
                    raise TooLargeError(
                        f"a formula in symbols takes at most {MAX_SYMBOLIC_PIECES:,} pieces. "
                        "`count` with --at still serves the model"
                    )
                flats = arrangement.pieces(self._runner.local()) if arrangement else [Term(1, case)]
                yield from (Term(weight * own, flat) for own, flat in flats if own)

    def _each_family(self) -> Iterator[tuple[int, Chambers]]:
        with self._runner.progress("linear pieces", len(self._families)) as progress:
            for weight, family in self._families:
                yield weight, Chambers(family, self._lattice, self._runner.budget)
                progress.advance(1)

    def _all_pieces(self) -> list[Piece]:
        terms = []
        for weight, chambers in self._each_family():
            with self._runner.progress("walking through the chambers", 0):
                found = chambers.every(self._least_image)
            formulas = self._formulas(chambers, found) if found else []
            terms.append(
                (weight, [Piece(own.cell, f) for own, f in zip(found, formulas, strict=True)])
            )
        with self._runner.progress("merging the chambers", 0):
            if [weight for weight, _ in terms] == [1]:
                return merged(
                    [piece for piece in terms[0][1] if piece.formula.parts], self._lattice
                )
            return merged(overlaid(terms, self._orthant()), self._lattice)

    def _piece_at(self, point: Vector) -> Piece:
        coordinates, walls, terms = self._lattice.coordinates(point) or (), list[Vector](), []
        for weight, chambers in self._each_family():
            if isinstance(found := chambers.at(coordinates), Found):
                terms.append((weight, self._formulas(chambers, [found])[0]))
            walls += found.cell.walls if isinstance(found, Found) else [found]
        cell = self._orthant().cut(*walls)
        assert cell is not None
        return Piece(cell, QuasiPolynomial.total(terms))

    def _formulas(self, chambers: Chambers, found: Sequence[Found]) -> list[QuasiPolynomial]:
        sums, budget = chambers.sums(found), self._runner.budget
        if (seconds := sums.work.seconds) > budget.seconds:
            raise budget.refusal(f"the estimate for the cones is {rough_duration(seconds, False)}")
        with self._runner.progress("summing the cones", 1) as progress:
            return sums.formulas(progress.advance)

    def _orthant(self) -> Cell:
        cell = Cell.of(zip(*self._lattice.basis, strict=True), len(self._lattice.basis))
        assert cell is not None
        return cell

    def _least_image(self, coordinates: Vector) -> Vector:
        if self._group.order == 1:
            return coordinates
        point = self._lattice.point(coordinates)
        return tuple(min(matrix_of([point], len(point))[0][self._group.elements].tolist()))

    def _checks(
        self, atlas: Atlas, pieces: Sequence[Piece], engines: Sequence[Engine]
    ) -> list[str]:
        """Compare with the engines' counts inside some chambers, on a wall of each, and past it."""
        seconds, spent = max(_CHECKING.seconds, self._elapsed()), stopwatch()
        # Those with the smallest points would be the quickest, but also the most alike.
        chosen = pieces[:: max(1, -(-len(pieces) // _MOST_CHECKED))]
        compared, nonzero, chambers = dict[Vector, str](), False, set[int]()
        for k, (cell, formula) in enumerate(
            chosen or [Piece(self._orthant(), QuasiPolynomial({}))]
        ):
            for place, coordinates in _test_points(cell, k):
                point = self._lattice.point(coordinates)
                if min(point) < 0 or point in compared or (value := atlas.value(point)) is None:
                    continue
                if (count := self._count(point, engines, seconds - spent())) is None:
                    continue
                if value != count or (
                    cell.holds(coordinates) and formula(point, coordinates) != count
                ):
                    values = ", ".join(
                        f"{n} = {brief(v)}" for n, v in zip(self._names, point[1:], strict=True)
                    )
                    raise CheckError(
                        f"counts: at {values} the formula is not the count, {brief(count)}"
                    )
                compared[point], nonzero = place, nonzero or bool(count)
                chambers.add(k)
        made = ["integrality: every coefficient lifts to a fraction within its proven bound"]
        places = list(compared.values())
        if compared:
            where = ", ".join(f"{places.count(own)} {own}" for own in sorted(set(places)))
            made.append(
                f"counts: equal to the engines' at points of {len(chambers)} chambers: {where}"
            )
        if not nonzero and any(piece.formula.parts for piece in pieces):
            made.append(
                checks.missing(f"none counted a point with solutions in {duration(seconds)}")
            )
        return made

    def _count(self, point: Vector, engines: Sequence[Engine], seconds: float) -> int | None:
        """Return the count by the engines, none of which shares code with the chambers' sums."""
        values = dict(zip(self._names, point[1:], strict=True))
        t = values.pop("t", 0)
        instance, runner = (
            Instance(with_values(self._statement, values)),
            self._runner.within(seconds),
        )
        weights = (self._weight,) if self._weight else ()

        def count() -> int:
            question = count_question(instance, [t], runner, engines)
            (found,) = answer(
                replace(question, weights=weights if question.instance is instance else ()), runner
            )
            return found

        with suppress(RefusedError):
            return runner.finish(count) if seconds > 0 else None
        return None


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


def _test_points(cell: Cell, turn: int) -> Iterator[tuple[str, Vector]]:
    """Yield small points: off every wall if there is room, then on one wall, and just past it."""
    walls = [wall for wall in cell.walls if opposite(wall) not in cell.walls]
    inner = cell.cut(*(beyond(opposite(wall)) for wall in walls))
    if point := (inner and inner.small_point()) or cell.small_point():
        yield "inside", point
    if walls:
        wall = walls[turn % len(walls)]
        others = [own for own in (inner or cell).walls if own[1:] != wall[1:]]
        for place, side in (("on walls", opposite(wall)), ("past walls", beyond(wall))):
            part = Cell.of([*others, side, opposite(side)], cell.rank)
            if part and (point := part.small_point()):
                yield place, point
