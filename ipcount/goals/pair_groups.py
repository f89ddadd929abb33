"""Groups that move values too: `--group full`, and those that a model declares so."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ipcount.engines.catalogue import Engine
from ipcount.errors import InputError
from ipcount.goals.groups import Groups, group_on
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.reduction.orbits import Action
from ipcount.runtime.runner import Runner
from ipcount.statement import ValueSymmetry
from ipcount.statement.constraints import Clause, equal
from ipcount.statement.linear import Affine, Substitution
from ipcount.statement.pairs import Pair
from ipcount.symmetry.graph import extension
from ipcount.symmetry.group import Group, Permutation, cycles_of
from ipcount.symmetry.pairs import PairMap, Pairs


class PairGroups(Groups):
    """They permute the pairs of a cell and a value. Those depend on t, so each t has its own."""

    def __init__(
        self, instance: Instance, choice: str | None, engines: Sequence[Engine], runner: Runner
    ) -> None:
        super().__init__(instance, choice, engines, runner)
        self._pairs: Pairs | None = None  # of the last group that was found

    def runs(self, ts: Sequence[int] | None) -> Iterator[tuple[Action, Sequence[int] | None]]:
        for t in [None] if ts is None else ts:
            yield self.reported(self.at(t)), None if t is None else [t]

    def at(self, t: int | None) -> Group:
        statement = self._statement
        if statement.symbols or (t is None and statement.uses_t):
            raise InputError("a group that moves values needs one t, as in `count`")
        t, self._pairs = t or 0, None
        if (ground := self._instance.ground(t)) is None:
            return Group(0, (), 1)
        maps = list(map(self._moving_cells, super().at(t).generators))
        declared = list(map(self._changing_values, statement.value_symmetries))
        for image, (*_, label) in zip(declared, statement.value_symmetries, strict=True):
            self._require_true(Pairs(statement, ground, self._array, [image]), image, t, label)
        maps += declared
        self._pairs = pairs = Pairs(statement, ground, self._array, maps)
        known, size = list(map(pairs.permutation, maps)), len(pairs.points)
        if self._choice != "full":
            return Group.generated(size, known)
        whole = group_on(pairs.structure, range(size))
        more = [g for g in known if not _is_stated(pairs, g)]
        return Group.generated(size, [*whole.generators, *more]) if more else whole

    def reported(self, group: Group) -> Action:
        return super().reported(group)._replace(pairs=self._pairs)

    def _moving_cells(self, g: Permutation) -> PairMap:
        image = {j: self._array[k] for j, k in zip(self._array, g, strict=True)}
        return lambda pair: (image[pair[0]], pair[1])

    def _changing_values(self, symmetry: ValueSymmetry) -> PairMap:
        cells = zip(self._statement.array, symmetry.image, strict=True)
        targets = {own.terms[0][0]: (j, own) for j, own in cells if j in self._array}
        if targets.keys() != set(self._array):
            raise InputError(f"{symmetry.label} moves a cell that is counted to one that is not")
        values = dict(symmetry.values)

        def image(pair: Pair) -> Pair:
            cell, expression = targets[pair[0]]
            value = expression.terms[0][1] * pair[1] + expression.constant
            return cell, values.get(value, value)

        return image

    def _require_true(self, pairs: Pairs, image: PairMap, t: int, label: str) -> None:
        lost = Clause.of(equal(Affine.of(j), value) for j, value in pairs.lost)
        if pairs.lost and not self._is_empty(self._statement.with_constraints([lost]), t):
            where = f" at t = {brief(t)}" if self._statement.uses_t else ""
            raise InputError(f"{label} is false: it does not keep the solutions{where}")
        if not _is_stated(pairs, g := pairs.permutation(image)):
            booleans = replace(pairs.in_booleans, symmetries=((g, label),))
            Groups(Instance(booleans), None, self._engines, self._runner).kept_at(0)

    def _image(self, g: Permutation) -> Substitution:
        """A permutation of the cells alone comes here while the group of those is found."""
        if self._pairs is None:
            return super()._image(g)
        if (cells := self._pairs.on_cells(g)) is None:
            raise InputError(
                "--weight and --of have no meaning --up-to-symmetry under this group, which does "
                "more to values than to shift or mirror them"
            )
        others = super()._image(tuple(range(len(self._array))))
        return lambda j: cells.get(j) or others(j)

    def _name(self, g: Permutation) -> str:
        names, points = self._statement.system.names, self._pairs.points if self._pairs else []
        labels = [f"{names[j]}={value}" for j, value in points]
        cycles = (" ".join(map(labels.__getitem__, cycle)) for cycle in cycles_of(g))
        return "".join(f"({cycle})" for cycle in cycles) or "identity"


def _is_stated(pairs: Pairs, g: Permutation) -> bool:
    if len(g) == pairs.structure.size:
        return pairs.structure.keeps(g)
    return extension(pairs.structure.graph, range(len(g)), g) is not None
