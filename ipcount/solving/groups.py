"""The group that `--up-to-symmetry` uses: a declared one, the whole one, or the array's own."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import groupby, islice
from typing import Any

from ipcount.caching import cached_property
from ipcount.engines.catalogue import REFERENCE, Engine
from ipcount.errors import InputError, RefusedError, TooLargeError
from ipcount.instance import Instance
from ipcount.limits import MAX_RANGE_LENGTH
from ipcount.notes import note
from ipcount.numerals import brief, decimal
from ipcount.reduction.orbits import Action
from ipcount.reduction.projection import determines
from ipcount.runtime.runner import Runner
from ipcount.solving import answers
from ipcount.solving.sampling import stream
from ipcount.statement import Statement
from ipcount.statement.constraints import Clause, equal
from ipcount.statement.linear import Affine, LinearSystem, Row, T, negated
from ipcount.symmetry.arrays import MAX_AXES, array_symmetries
from ipcount.symmetry.graph import extension
from ipcount.symmetry.group import Group, Permutation, cycles_of
from ipcount.symmetry.structure import Structure

_NAMED = 8  # a larger group is reported by its order alone
_WITNESSES = 20  # solutions whose images are tried before anything is counted
_NOTE_EFFORT = 500


class Groups:
    """The groups of one instance. They permute the counted cells of its first array.

    If none of those is counted, they permute the variables that are.
    """

    def __init__(
        self, instance: Instance, choice: str | None, engines: Sequence[Engine], runner: Runner
    ) -> None:
        self._instance, self._statement = instance, instance.statement
        self._choice, self._engines, self._runner = choice, engines, runner
        everything, hidden = range(self._statement.size), self._statement.hidden
        cells = [j for j in self._statement.array if j not in hidden]
        if hidden and not cells and not choice:
            raise InputError(
                "the count is over none of the first array's cells, which is what rotations and "
                "declared symmetries move. --group all moves the variables that are counted"
            )
        on_cells = cells or (self._statement.shape and not choice)  # the array may be empty
        self._array = tuple(cells if on_cells else (j for j in everything if j not in hidden))
        self._others = sorted(set(everything) - set(self._array))
        self._reported: set[Group] = set()
        self._verdicts: dict[Permutation, bool | None] = {}
        self.is_default = choice is None and not self._statement.symmetries
        moves = dict(self._statement.symmetries)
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

    def runs(self, ts: Sequence[int]) -> Iterator[tuple[Action, list[int]]]:
        """Yield each run of t that has one group, with that group."""
        if self.same_at_every_t:
            yield self.reported(self.at(ts[0])), list(ts)
            return
        for group, run in groupby(ts, self.at):
            yield self.reported(group), list(run)

    @cached_property
    def same_at_every_t(self) -> bool:
        return self._plainly_determined and None not in map(self._plainly_keeps, self._candidates)

    def at(self, t: int | None) -> Group:
        """The group of the solutions at t, or for None of those at every t."""
        self._require_determined(t)
        measure = cache(lambda statement: self._measure(statement, t))
        kept = [g for g in self._candidates if self._keeps(g, t, measure)]
        if self._choice:  # it has the smaller groups, even if the constraints do not show them
            whole, more = self._whole(), [g for g in kept if not self._is_stated(g)]
            return Group.generated(whole.degree, [*whole.generators, *more]) if more else whole
        if self.is_default:
            return Group(len(self._array), tuple(kept[1:]), len(kept))
        for g in (g for g in self._candidates if g not in kept):
            where = "" if t is None or not self._statement.uses_t else f" at t = {brief(t)}"
            raise InputError(
                f"{self._candidates[g]} is false: it does not keep the solutions{where}"
            )
        return Group.generated(len(self._array), kept)

    def names(self, group: Group) -> list[str]:
        """Of all elements: as a rotation or reflection, or else as cycles of cells."""
        if group.order > MAX_RANGE_LENGTH:
            raise TooLargeError(f"the group has {decimal(group.order)} elements, too many to list")
        shape, names = self._statement.shape, self._statement.system.names
        named = shape and len(shape) <= MAX_AXES and self._array == self._statement.array
        known = (
            self._candidates
            if self.is_default
            else array_symmetries(self._statement)
            if named
            else {}
        )

        def name(g: Permutation) -> str:
            cycles = (" ".join(names[self._array[k]] for k in cycle) for cycle in cycles_of(g))
            return known.get(g) or "".join(f"({cycle})" for cycle in cycles) or "identity"

        listed = (
            [tuple(range(group.degree)), *group.generators]
            if self.is_default
            else group.elements.tolist()
        )
        return [name(tuple(g)) for g in listed]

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
        if self.is_default and group.order == 1 and (order := self._whole(_NOTE_EFFORT).order) > 1:
            note(
                f"the constraints have a larger group, of order {decimal(order)}: "
                "--group all uses it"
            )

    def _whole(self, effort: float = float("inf")) -> Group:
        """Cells lead the base, so their links give the order of the action on them."""
        position = {j: k for k, j in enumerate(self._array)}

        def choose(classes: list[list[int]], base: list[int]) -> int:
            return max((members[0] for members in classes), key=position.__contains__)

        chain = self._structure.chain(choose, effort)
        moves = dict.fromkeys(tuple(position[g[j]] for j in self._array) for g in chain.generators)
        moves.pop(tuple(range(len(position))), None)
        on_cells = chain._replace(
            links=[k for k in chain.links if k.point in position], generators=list(moves)
        )
        return on_cells.group(len(position))

    def _keeps(
        self, g: Permutation, t: int | None, measure: Callable[[Statement | None], Any]
    ) -> bool:
        """Where the constraints do not tell, g keeps the set if the part that it keeps is as
        large."""
        if (verdict := self._plainly_keeps(g)) is not None:
            return verdict
        if t is not None and self._statement.constraints and self._is_refuted(g, t):
            return False
        return self._measure(self._doubled(g), t) == measure(None)

    def _measure(self, statement: Statement | None, t: int | None) -> Any:
        instance = Instance(statement) if statement else self._instance
        if t is None:
            return answers.formula(instance, self._runner, self._engines).series
        return answers.count(instance, t, self._runner, self._engines)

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
            for solution in islice(stream(self._instance, t, "auto", self._runner), _WITNESSES):
                pins = [
                    (Affine.of(j) - solution[self._array[k]]).row("==")
                    for j, k in zip(self._array, g, strict=True)
                ]
                pinned = Instance(self._statement.with_rows(pins))
                if not answers.count(pinned, t, self._runner.local()):
                    return True
        return False

    def _doubled(self, g: Permutation) -> Statement:
        """The solutions whose image is one too.

        The image gets its own copy of the other variables.
        """
        statement, names = self._statement, self._statement.system.names
        moved = {j: len(names) + k for k, j in enumerate(self._others)} | {T: T}
        moved |= {j: self._array[k] for j, k in zip(self._array, g, strict=True)}

        def image(j: int) -> Affine:
            return Affine.of(moved[j])

        rows = statement.system.rows + tuple(
            row.substituted(image) for row in statement.system.rows
        )
        constraints = (
            *statement.constraints,
            *(c.substituted(image) for c in statement.constraints),
        )
        system = LinearSystem(names + tuple(names[j] for j in self._others), rows)
        hidden = statement.hidden | {moved[j] for j in statement.hidden}
        doubled = statement.with_system(system, dict.fromkeys(constraints))
        return replace(doubled, helpers=0, hidden=hidden)

    @cached_property
    def _plainly_determined(self) -> bool:
        """Whether the equations give the model's other variables from the array."""
        statement = self._statement
        return statement.hidden.issuperset(self._others) or (
            not statement.hidden and determines(statement, self._array)
        )

    def _require_determined(self, t: int | None) -> None:
        if self._plainly_determined:
            return
        size = self._statement.size
        differ = (
            ~equal(Affine.of(j), Affine.of(size + k))
            for k, j in enumerate(self._others)
            if j not in self._statement.hidden
        )
        twins = self._doubled(tuple(range(len(self._array)))).with_constraints([Clause.of(differ)])
        if t is None:
            ambiguous = self._measure(twins, None).numerator != 0
        else:
            ambiguous = _first(stream(Instance(twins), t, REFERENCE.name, self._runner))
        if ambiguous:
            raise InputError(
                "symmetry acts on the first cell array, which must determine all other variables "
                "that are counted"
            )


def _first(solutions: Any) -> Sequence[Any]:
    return list(islice(solutions, 1))
