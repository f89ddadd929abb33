"""The group that `--up-to-symmetry` uses: a declared one, the whole one, or the array's own."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby, islice
from typing import Any

from ipcount.caching import cached_property
from ipcount.engines.catalogue import ENGINES, REFERENCE, Engine
from ipcount.errors import InputError, RefusedError, TooLargeError
from ipcount.goals.formula import CheckedFormula, counts_at
from ipcount.goals.solutions import stream
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.notes import note
from ipcount.numerals import brief, decimal
from ipcount.planning.execution import ask
from ipcount.planning.plan import Question
from ipcount.reduction.elimination import without_hidden
from ipcount.reduction.orbits import Action
from ipcount.reduction.projection import determines
from ipcount.runtime.runner import Ledger, Runner
from ipcount.statement import Statement
from ipcount.statement.constraints import Clause, equal
from ipcount.statement.linear import Affine, LinearSystem, Row, Substitution, negated
from ipcount.statement.weights import Polynomial
from ipcount.symmetry.arrays import MAX_AXES, array_symmetries
from ipcount.symmetry.graph import Chain, extension
from ipcount.symmetry.group import Group, Permutation, cycles_of
from ipcount.symmetry.structure import Structure

_NAMED = 8  # a larger group is reported by its order alone
_WITNESSES = 20  # solutions whose images are tried before anything is counted
_NOTE_EFFORT = 500


def group_on(structure: Structure, points: Sequence[int], effort: float = math.inf) -> Group:
    """Return a structure's group as it acts on the places of some variables, which it keeps."""
    position = {j: k for k, j in enumerate(points)}

    def choose(classes: list[list[int]], base: list[int]) -> int:
        """They lead the base, so their links give the order."""
        return max((members[0] for members in classes), key=position.__contains__)

    chain = structure.chain(choose, effort)
    moves = dict.fromkeys(tuple(position[g[j]] for j in points) for g in chain.generators)
    moves.pop(tuple(range(len(position))), None)
    links = [link for link in chain.links if link.point in position]
    return Chain(links, list(moves)).group(len(position))


class Groups:
    """The groups of one instance. They permute the counted cells of its first array.

    If none of those is counted, they permute the variables that are.
    """

    def __init__(
        self, instance: Instance, choice: str | None, engines: Sequence[Engine], runner: Runner
    ) -> None:
        self._instance, self._statement = instance, instance.statement
        self._choice, self._engines = choice, engines
        self._runner, counted = replace(runner, ledger=Ledger()), set(self._statement.counted)
        cells = [j for j in self._statement.array if j in counted]
        if self._statement.over is not None and not cells and not choice:
            raise InputError(
                "the count is over none of the first array's cells, which is what rotations and "
                "declared symmetries move. --group all moves the variables that are counted"
            )
        on_cells = cells or (self._statement.shape and not choice)  # the array may be empty
        self._array = tuple(cells if on_cells else self._statement.counted)
        self._others = sorted(set(range(self._statement.size)) - set(self._array))
        self._reported: set[Group] = set()
        self._verdicts: dict[Permutation, bool | None] = {}
        moves = dict(self._statement.symmetries)
        self.is_default = not (choice or moves or self._statement.value_symmetries)
        if self.is_default or (choice and 0 < len(self._statement.shape or ()) <= MAX_AXES):
            moves = array_symmetries(self._statement) | moves
        self._candidates = self._on_points(moves) if on_cells else {}

    @cached_property
    def _structure(self) -> Structure:
        return Structure(self._statement, self._array) if self._others else self._instance.structure

    def _on_points(self, moves: dict[Permutation, str]) -> dict[Permutation, str]:
        """Restrict permutations of the whole array to its counted cells."""
        array, place = self._statement.array, {j: k for k, j in enumerate(self._array)}
        restricted: dict[Permutation, str] = {}
        for g, name in moves.items():
            images = [array[k] for j, k in zip(array, g, strict=True) if j in place]
            if all(j in place for j in images):
                restricted.setdefault(tuple(place[j] for j in images), name)
            elif not (self.is_default or self._choice):
                raise InputError(f"{name} moves a cell that is counted to one that is not")
        return restricted

    def runs(self, ts: Sequence[int] | None) -> Iterator[tuple[Action, Sequence[int] | None]]:
        """Yield each run of t that has one group, with that group. None stands for every t."""
        if ts is None or self.same_at_every_t:
            yield self.reported(self.at(ts[0] if ts else None)), ts
            return
        for group, run in groupby(ts, self.at):
            yield self.reported(group), list(run)

    @cached_property
    def same_at_every_t(self) -> bool:
        return self._plainly_determined and None not in map(self._plainly_keeps, self._candidates)

    def at(self, t: int | None) -> Group:
        """The group of the solutions at t, or for None of those at every t."""
        self._require_determined(t)
        return self.kept_at(t)

    def kept_at(self, t: int | None) -> Group:
        """Return that group, whether or not the array determines the other variables."""
        measure = cache(lambda: self._measure(self._statement, t))
        kept = [g for g in self._candidates if self._keeps(g, t, measure)]
        if self._choice:  # it has the smaller groups, even if the constraints do not show them
            whole, more = (
                group_on(self._structure, self._array),
                [g for g in kept if not self._is_stated(g)],
            )
            return Group.generated(whole.degree, [*whole.generators, *more]) if more else whole
        if self.is_default:
            return Group(len(self._array), tuple(kept[1:]), len(kept))
        for g in (g for g in self._candidates if g not in kept):
            where = "" if t is None or not self._statement.uses_t else f" at t = {brief(t)}"
            raise InputError(
                f"{self._candidates[g]} is false: it does not keep the solutions{where}"
            )
        return Group.generated(len(self._array), kept)

    def require_kept(
        self, group: Group, value: Polynomial, ts: Sequence[int] | None, option: str
    ) -> None:
        """Refuse a statistic or a weight unless it is shown to be the same all over each orbit."""
        for g in group.generators:
            moved = value.substituted(self._image(g))
            change = Polynomial.total([value, moved * Polynomial.of(Affine((), -1))])
            if not change.terms:
                continue
            # If it falls from some solution to its image, then further round the cycle it rises.
            if (linear := change.affine) is not None:
                rising = self._doubled(g).with_rows([linear.row(">")])
                if all(self._is_empty(rising, t) for t in ts or (None,)):
                    continue
            raise InputError(
                f"{option} has no meaning --up-to-symmetry, as it may differ within an orbit: "
                f"{self._name(g)} is not seen to keep it"
            )

    def names(self, group: Group) -> list[str]:
        """Of all elements: as a rotation or reflection, or else as cycles of cells."""
        if group.order > MAX_RANGE_LENGTH:
            raise TooLargeError(f"the group has {decimal(group.order)} elements, too many to list")
        identity = tuple(range(group.degree))
        listed = [identity, *group.generators] if self.is_default else group.elements.tolist()
        return [self._name(tuple(g)) for g in listed]

    def _name(self, g: Permutation) -> str:
        names = self._statement.system.names
        cycles = (" ".join(names[self._array[k]] for k in cycle) for cycle in cycles_of(g))
        return self._turns.get(g) or "".join(f"({cycle})" for cycle in cycles) or "identity"

    @cached_property
    def _turns(self) -> dict[Permutation, str]:
        """The names of the rotations and reflections."""
        shape = self._statement.shape
        if not self.is_default and not (shape and len(shape) <= MAX_AXES):
            return {}
        whole = self._array == self._statement.array
        return (
            self._candidates
            if self.is_default
            else array_symmetries(self._statement)
            if whole
            else {}
        )

    def reported(self, group: Group) -> Action:
        """Tell the user of the group unless that has been done, and return its action."""
        if group not in self._reported:
            self._reported.add(group)
            self._report(group)
        return Action(self._array, group, self._runner.checkpoint is not None)

    def _report(self, group: Group) -> None:
        named = self.is_default and group.order <= _NAMED
        note(
            f"symmetry group of order {decimal(group.order)}"
            + (f": {', '.join(self.names(group))}" if named else "")
        )
        is_trivial = self.is_default and group.order == 1
        if is_trivial and (order := group_on(self._structure, self._array, _NOTE_EFFORT).order) > 1:
            note(
                f"the constraints have a larger group, of order {decimal(order)}: "
                "--group all uses it"
            )

    def _keeps(self, g: Permutation, t: int | None, measure: Callable[[], Any]) -> bool:
        """Say whether g keeps the solutions. If the constraints do not tell, some count does."""
        if (verdict := self._plainly_keeps(g)) is not None:
            return verdict
        if t is not None and self._statement.constraints and self._is_refuted(g, t):
            return False
        if self._statement.symbols:
            return self._is_zero([(1, self._statement), (-1, self._doubled(g))])
        return self._measure(self._doubled(g), t) == measure()

    def _measure(self, statement: Statement, t: int | None) -> Any:
        """Return the count at t, or else the series of all counts."""
        goal = CheckedFormula() if t is None else counts_at([t])
        instance = self._instance if statement is self._statement else Instance(statement)
        if statement.hidden and t is None:
            instance = Instance(without_hidden(statement))
        found = ask(Question(instance, goal, self._engines), self._runner)
        return found.series if t is None else found

    def _is_empty(self, statement: Statement, t: int | None) -> bool:
        if statement.symbols:
            return self._is_zero([(1, statement)])
        if t is None:
            return self._measure(statement, None).numerator == 0
        listers = [REFERENCE] if statement.constraints else ENGINES
        return next(stream(Instance(statement), t, listers, self._runner), None) is None

    def _is_zero(self, terms: Sequence[tuple[int, Statement]]) -> bool:
        """Say whether a sum of counts is 0 at all values of the symbols."""
        from ipcount.goals.piecewise import is_zero

        return is_zero([(weight, without_hidden(term)) for weight, term in terms], self._runner)

    def _plainly_keeps(self, g: Permutation) -> bool | None:
        """Whether g keeps the solutions at every t, if that can be told without counting."""
        if g not in self._verdicts:
            self._verdicts[g] = self._is_stated(g) or self._keeps_polytope(g)
        return self._verdicts[g]

    def _is_stated(self, g: Permutation) -> bool:
        """Say whether g maps the constraints to themselves."""
        images = [self._array[k] for k in g]
        if self._others:
            return extension(self._structure.graph, self._array, images) is not None
        moved = dict(zip(self._array, images, strict=True))
        return self._structure.keeps(tuple(moved[j] for j in range(len(images))))

    def _keeps_polytope(self, g: Permutation) -> bool | None:
        """A homogeneous system on the cells alone has its polytope's group, whatever t is."""
        instance = self._instance
        if (
            self._others
            or self._statement.constraints
            or not (instance.homogeneous and instance.bounded)
        ):
            return None
        if (region := instance.region) is None:
            return True
        known = {row[:-1] for row in instance.system.rows}
        new = [row for row in self._doubled(g).system.rows if row[:-1] not in known]
        new += [Row(negated(row.terms), ">=", -row.dilated) for row in new if row.relation == "=="]
        return all((region.maximum(negated(row.terms)) or 0) <= -row.dilated for row in new)

    def _is_refuted(self, g: Permutation, t: int) -> bool:
        """Whether some early solution has an image that is none."""
        with suppress(RefusedError):
            for solution in islice(stream(self._instance, t, ENGINES, self._runner), _WITNESSES):
                pins = [
                    (Affine.of(j) - solution[self._array[k]]).row("==")
                    for j, k in zip(self._array, g, strict=True)
                ]
                pinned = Instance(self._statement.with_rows(pins))
                if not ask(Question(pinned, counts_at([t])), self._runner.local()):
                    return True
        return False

    def _image(self, g: Permutation) -> Substitution:
        """Return what each variable is in the image, which has copies of those off the array."""
        copied = (j for j in self._others if j not in self._statement.symbols)
        moved = {j: self._statement.size + k for k, j in enumerate(copied)}
        moved |= {j: self._array[k] for j, k in zip(self._array, g, strict=True)}
        return lambda j: Affine.of(moved.get(j, j))

    def _doubled(self, g: Permutation) -> Statement:
        """Return the statement of the solutions whose image is one too."""
        statement, image, names = self._statement, self._image(g), self._statement.system.names
        copied = [j for j in self._others if j not in statement.symbols]
        rows = (*statement.system.rows, *(row.substituted(image) for row in statement.system.rows))
        constraints = (
            *statement.constraints,
            *(c.substituted(image) for c in statement.constraints),
        )
        system = LinearSystem(names + tuple(names[j] for j in copied), rows)
        hidden = statement.hidden | {image(j).terms[0][0] for j in statement.hidden}
        doubled = statement.with_system(system, dict.fromkeys(constraints))
        return replace(doubled, helpers=0, hidden=hidden)

    @cached_property
    def _plainly_determined(self) -> bool:
        """Whether the array plainly determines the other variables that are counted."""
        statement = self._statement
        if set(self._array).issuperset(statement.counted):
            return True
        return not statement.hidden and determines(statement, self._array)

    def _require_determined(self, t: int | None) -> None:
        if self._plainly_determined:
            return
        statement, same = self._statement, tuple(range(len(self._array)))
        copied = set(self._others) - statement.hidden - set(statement.symbols)
        differ = (~equal(Affine.of(j), self._image(same)(j)) for j in sorted(copied))
        if not self._is_empty(self._doubled(same).with_constraints([Clause.of(differ)]), t):
            raise InputError(
                "symmetry acts on the first cell array, which must determine all other variables "
                "that are counted"
            )
