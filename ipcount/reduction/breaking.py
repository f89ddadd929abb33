"""Breaks the symmetries of a statement at one t, where each solution left stands for equally
many."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from random import Random
from typing import NamedTuple

from ipcount.instance import Instance
from ipcount.reduction import Piece
from ipcount.statement import Statement
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Row
from ipcount.statement.pairs import kept_apart
from ipcount.statement.tallies import Tally, tally_sum
from ipcount.symmetry.graph import Chain
from ipcount.symmetry.group import Group, Permutation, orbit_of
from ipcount.symmetry.structure import MAX_DENSE, Structure


class Broken(NamedTuple):
    """Statements without t whose weighted counts add up to the whole, and what was broken."""

    pieces: list[Piece]
    group: Group | None = None
    twice: Sequence[int] = ()  # if x -> twice - x was used
    alike: Collection[int] = ()  # the variables whose values could be permuted freely
    values: range = range(0)  # of those

    @property
    def generators(self) -> Sequence[Permutation]:
        return self.group.generators if self.group else ()

    def needed(self, variables: Iterable[int]) -> list[int]:
        """Return the variables whose tallies in the pieces give the true ones of these."""
        return sorted({k for j in variables for k in orbit_of(j, self.generators)})

    def scattered(self, solution: Sequence[int], chance: Random) -> list[int]:
        """Return a uniformly random image of a piece's solution under all that was broken."""
        if self.twice and chance.getrandbits(1):
            solution = [twice - value for twice, value in zip(self.twice, solution, strict=True)]
        moved = (
            [solution[j] for j in self.group.uniform_element(chance)] if self.group else solution
        )
        names = dict(zip(self.values, chance.sample(self.values, len(self.values)), strict=True))
        return [names[value] if j in self.alike else value for j, value in enumerate(moved)]

    def averaged(self, j: int, tallies: Mapping[int, Tally]) -> Tally:
        """Return a variable's true tally, from the weighted sums of those in the pieces."""
        images = [tallies[k] for k in orbit_of(j, self.generators)]
        if self.twice:
            images += [{self.twice[j] - v: n for v, n in tally.items()} for tally in images]
        mean = tally_sum([(1, tally) for tally in images], len(images))
        if j in self.alike:
            return tally_sum(
                [(sum(mean.values()), dict.fromkeys(self.values, 1))], len(self.values)
            )
        return mean


def without_symmetry(statement: Statement, ground: Ground) -> Broken:
    whole = statement.of_ground(ground)
    if statement.size > MAX_DENSE or not any(map(kept_apart, ground.constraints)):
        return Broken([Piece(1, whole)])
    structure, weight = Structure(whole), 1
    alike, values = set[int](), range(0)
    if clique := _interchangeable(ground, structure):
        low, high = ground.ranges[clique[0]]
        alike = {j for constraint in ground.constraints for j in constraint.variables}
        values = range(low, high + 1)
        weight = math.perm(high - low + 1, len(clique))
        fixed = whole.with_rows((Affine.of(j) - low - k).row("==") for k, j in enumerate(clique))
        if (rest := Instance(fixed).ground(0)) is None:
            return Broken([])
        ground, whole = rest, statement.of_ground(rest)
        structure = Structure(whole)
    chain = _chain(ground, structure)
    rows = []
    # Of cells that all differ, exactly one is least, and the group can move any of them to the
    # base.
    for point, orbit in (link for link in chain.links if structure.all_apart(link.orbit)):
        weight *= len(orbit)
        rows += [(Affine.of(j) - Affine.of(point) - 1).row(">=") for j in orbit if j != point]
        rows.append((-Affine.of(point) + ground.ranges[point][1] - len(orbit) + 1).row(">="))
    halves = _halves(ground, chain)
    pieces = [Piece(weight * factor, whole.with_rows(rows + cut)) for factor, cut in halves]
    twice = [low + high for low, high in ground.ranges] if len(halves) > 1 else []
    return Broken(pieces, chain.group(statement.size), twice, alike, values)


def _interchangeable(ground: Ground, structure: Structure) -> list[int]:
    """Variables that all differ, if the values can be permuted freely. Otherwise none."""
    groups = [kept_apart(constraint) or [] for constraint in ground.constraints]
    linked = sorted({j for group in groups for j in group})
    if (
        not all(groups)
        or any(_binding(ground, ground.rows))
        or len({ground.ranges[j] for j in linked}) > 1
    ):
        return []
    clique = max(groups, key=len)
    for j in linked:
        if j not in clique and structure.apart[j, clique].all():
            clique = [*clique, j]
    return clique


def _binding(ground: Ground, rows: Iterable[Row]) -> list[Row]:
    return [row for row in rows if not ground.implies(row)]


def _chain(ground: Ground, structure: Structure) -> Chain:
    """Its base keeps to a few equations, so that a search can meet the new rows early."""
    lines = [{j for j, _ in row.terms} for row in ground.rows if row.relation == "=="]
    lines += [set(group) for group in map(kept_apart, ground.constraints) if group]

    def choose(classes: list[list[int]], base: list[int]) -> int:
        def merit(j: int) -> tuple[int, int]:
            through = [line for line in lines if j in line]
            return len(through), sum(len(line.intersection(base)) ** 2 for line in through)

        usable = [members for members in classes if structure.all_apart(members)] or classes
        return max((j for members in usable for j in members), key=merit)

    return structure.chain(choose)


def _halves(ground: Ground, chain: Chain) -> Sequence[tuple[int, list[Row]]]:
    """If x -> low + high - x keeps the solutions, halve the range of a cell that the group
    fixes."""
    twice = [low + high for low, high in ground.ranges]
    rows, groups = _binding(ground, ground.rows), list(map(kept_apart, ground.constraints))
    mirrored = all(
        row.relation == "==" and sum(a * twice[j] for j, a in row.terms) == 2 * row.constant
        for row in rows
    ) and all(group and len({twice[j] for j in group}) == 1 for group in groups)
    still = [
        j
        for j, (low, high) in enumerate(ground.ranges)
        if high - low > 2 and all(g[j] == j for g in chain.generators)
    ]
    if not mirrored or not still:
        return [(1, [])]
    j = max(still, key=lambda j: sum(j in dict(row.terms) for row in rows))
    below = -2 * Affine.of(j) + twice[j]
    return [(2, [(below - 1).row(">=")]), (1, [below.row("==")])]
