"""Adds up piecewise formulas, and merges the pieces of the sum as far as that is exact."""

import functools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ipcount.geometry.vectors import Vector
from ipcount.limits import MAX_CHAMBERS
from ipcount.symbols.cells import Cell, beyond, opposite, too_many_chambers
from ipcount.symbols.lattice import Lattice
from ipcount.symbols.waves import QuasiPolynomial
from ipcount.turns import tick, ticking


class Piece(NamedTuple):
    cell: Cell
    formula: QuasiPolynomial


Piecewise = Sequence[Piece]  # 0 outside its cells. Where those overlap, their formulas agree


def overlaid(terms: Iterable[tuple[Any, Piecewise]], whole: Cell) -> list[Piece]:
    """Return the weighted sum, on cells that are disjoint."""
    alike: dict[tuple[tuple[Vector, ...], ...], list[tuple[Any, Piecewise]]] = {}
    for weight, pieces in terms:
        alike.setdefault(tuple(piece.cell.walls for piece in pieces), []).append((weight, pieces))
    layers = [
        [
            Piece(
                piece.cell,
                QuasiPolynomial.total((weight, pieces[k].formula) for weight, pieces in group),
            )
            for k, piece in enumerate(group[0][1])
        ]
        for group in alike.values()
    ]
    stack, found = [(whole, QuasiPolynomial({}), layers)], list[Piece]()
    while stack:
        tick()
        cell, formula, layers = stack.pop()
        within, settled, unsettled = functools.cache(cell.within), [formula], []
        for layer in layers:
            near = [
                p for p in layer if p.formula and not any(within(beyond(w)) for w in p.cell.walls)
            ]
            if around := next((p for p in near if all(map(within, p.cell.walls))), None):
                settled.append(around.formula)
            elif near:
                unsettled.append(near)
        formula = QuasiPolynomial.total((1, term) for term in settled)
        if unsettled:
            walls = (w for layer in unsettled for p in layer for w in p.cell.walls if not within(w))
            wall = min(walls, key=lambda wall: (sum(map(bool, wall[1:])), sum(map(abs, wall))))
            halves = filter(None, (cell.cut(beyond(wall)), cell.cut(wall)))
            stack += [(half, formula, unsettled) for half in halves]
        elif formula:
            found.append(Piece(cell, formula))
        if len(found) > MAX_CHAMBERS:
            raise too_many_chambers(f"{MAX_CHAMBERS:,}")
    return found


def merged(pieces: Piecewise, lattice: Lattice) -> list[Piece]:
    """Return pieces with the same values. Those with one formula follow one another."""
    groups: dict[object, list[tuple[QuasiPolynomial, list[Cell]]]] = {}
    far = (1, *(3**j + 10**6 for j in range(1, len(lattice.basis))))
    for cell, formula in _without_slivers(pieces, lattice):
        rivals = groups.setdefault(formula.fraction_at(lattice.point(far), far), [])
        if (cells := next((same for other, same in rivals if other == formula), None)) is None:
            rivals.append((formula, cells := []))
        cells.append(cell)
    return [
        Piece(cell, formula)
        for rivals in groups.values()
        for formula, cells in rivals
        for cell in _joined(cells)
    ]


def _without_slivers(pieces: Piecewise, lattice: Lattice) -> list[Piece]:
    """Give each thin cell the formula of a wider one, where the two agree on all its points."""
    period = math.lcm(*(piece.formula.period for piece in pieces))
    degree = max((piece.formula.degree for piece in pieces), default=0)
    kept, known = list[Piece](), list[QuasiPolynomial]()
    for cell, formula in ticking(sorted(pieces, key=lambda piece: -piece.cell.extent)):
        if cell.extent < cell.rank - 1 and (found := cell.witnesses(period, degree)) is not None:
            points = [(lattice.point(witness), witness) for witness in found]
            values = [formula.fraction_at(*point) for point in points]
            if not any(values):
                continue
            beside = [piece.formula for piece in kept if _touch(cell, piece.cell)]
            for other in [*beside, *known]:
                if all(other.fraction_at(*p) == v for p, v in zip(points, values, strict=True)):
                    formula = other
                    break
        kept.append(Piece(cell, formula))
        if not any(formula is other for other in known):
            known.append(formula)
    return kept


def _touch(one: Cell, other: Cell) -> bool:
    return any(beyond(wall) in other.walls or opposite(wall) in other.walls for wall in one.walls)


def _joined(cells: list[Cell]) -> list[Cell]:
    """Return fewer cells with the same integer points, if their unions are convex."""
    if len(cells) > 2 and (whole := _union(cells)):
        return [whole]
    done: list[Cell] = []
    for cell in cells:
        while pair := next(
            (
                (k, both)
                for k, joined in enumerate(done)
                if _touch(cell, joined) and (both := _union([joined, cell]))
            ),
            None,
        ):
            del done[pair[0]]
            cell = pair[1]
        done.append(cell)
    return done


def _union(cells: Sequence[Cell]) -> Cell | None:
    """Return the cell of the walls that hold for all, if these cover its integer points."""
    walls = {wall for cell in cells for wall in cell.walls}
    hull = Cell.of((w for w in walls if all(cell.within(w) for cell in cells)), cells[0].rank)
    stack = [(hull, 0)] if hull else []
    while stack:
        tick()
        rest, k = stack.pop()
        if k == len(cells):
            if rest.extent or rest.witnesses(1, 0) != []:
                return None
        elif any(rest.within(beyond(wall)) for wall in cells[k].walls):
            stack.append((rest, k + 1))
        elif wall := next((wall for wall in cells[k].walls if not rest.within(wall)), None):
            halves = ((rest.cut(wall), k), (rest.cut(beyond(wall)), k + 1))
            stack += [(half, next_cell) for half, next_cell in halves if half]
    return hull
