"""Cuts the statement at each n into layers, along the index that grows with n.

Names only suggest the layers. What is proven rests on the layers' being equal, which is exact.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from ipcount.statement.constraints import Automaton, Constraint, Table
from ipcount.statement.ground import Ground
from ipcount.statement.linear import Affine, Row
from ipcount.turns import ticking

Rule = Row | Constraint
Place = tuple[int, int]  # a variable's layer, and its kind
_NUMBER = re.compile(r"(?<![0-9])(-?[0-9]{1,9})(?![0-9])")
_AUTOMATIC = ("v#", "helper#", "#")  # the names that variables get when they are given none
_KINDS = 2**20


class Sample(NamedTuple):
    """The statement at one n."""

    names: Sequence[str]
    ground: Ground


class Layer(NamedTuple):
    """Some variables, and the rules that end among them. Rules name variables by `code_of`."""

    variables: tuple[tuple[int, int, int], ...]  # the kind of each, and its range
    rules: frozenset[Rule]


def code_of(place: Place, layer: int, reach: int) -> int:
    """Name a variable by its distance back from a layer, or if it is far, by its own layer."""
    home, kind = place
    return (2 * (layer - home) if home and layer - home <= reach else 2 * home + 1) * _KINDS + kind


def place_of(code: int, layer: int) -> Place:
    number, pinned = divmod(code // _KINDS, 2)
    return number if pinned else layer - number, code % _KINDS


def variables_of(rule: Rule) -> Sequence[int]:
    return [j for j, _ in rule.terms] if isinstance(rule, Row) else sorted(rule.variables)


def renamed(rule: Rule, name: Callable[[int], int]) -> Rule:
    if isinstance(rule, Row):
        terms = tuple(sorted([(name(j), a) for j, a in rule.terms]))
        return Row(terms, rule.relation, 0, rule.constant)
    return rule.substituted(lambda j: Affine.of(name(j)))


class Layering:
    """Learns from two orders how the variables grow. Layer 0 has those that do not."""

    def __init__(self, smaller: Sequence[str], larger: Sequence[str], distance: int) -> None:
        self._axes: dict[str, tuple[int, int]] = {}  # the index that grows, and how fast
        self._fixed, self._kinds = set[str](), dict[Hashable, int]()
        self.reach: int | None = None  # how far back a rule looks, unless it looks to the start
        before = _families(smaller)
        for pattern, members in _families(larger).items():
            gains = [
                len(set(new)) - len(set(old))
                for new, old in zip(
                    zip(*members.values(), strict=True),
                    zip(*before.get(pattern, {}).values(), strict=True),
                    strict=False,
                )
            ]
            growing = [(axis, gain // distance) for axis, gain in enumerate(gains) if gain]
            if not growing:
                self._fixed.add(pattern)
            elif len(growing) == 1 and sum(gains) > 0 and not sum(gains) % distance:
                self._axes[pattern] = growing[0]
        named = {key: axis for key, axis in self._axes.items() if key not in _AUTOMATIC}
        self._axes = named or {key: self._axes[key] for key in sorted(self._axes)[-1:]}

    @property
    def grows(self) -> bool:
        return bool(self._axes)

    def layers(self, sample: Sample) -> list[Layer] | None:
        """Return None if some variable has no layer. The first call must be for the largest n."""
        ranges, rules = _rules_of(sample.ground)
        scopes = list(map(variables_of, rules))
        places = self._named(sample.names)
        if not all(scopes) or not self._spread(places, scopes, len(ranges)):
            return None
        count = 1 + max((layer for layer, _ in places.values()), default=0)
        ends = [max(places[j][0] for j in scope) for scope in scopes]
        if self.reach is None:
            pairs = zip(ends, scopes, strict=True)
            gaps = {end - places[j][0] for end, scope in pairs for j in scope if places[j][0]}
            self.reach = max((gap for gap in gaps if 2 * gap < count), default=0)
        variables: list[list[tuple[int, int, int]]] = [[] for _ in range(count)]
        ending: list[list[Rule]] = [[] for _ in range(count)]
        for j, ends_of in enumerate(ranges):
            variables[places[j][0]].append((places[j][1], *ends_of))
        for rule, end, scope in ticking(zip(rules, ends, scopes, strict=True)):
            codes = {j: code_of(places[j], end, self.reach) for j in scope}
            ending[end].append(renamed(rule, codes.__getitem__))
        return list(map(Layer, map(tuple, variables), map(frozenset, ending)))

    def _kind(self, *key: Hashable) -> int:
        return self._kinds.setdefault(key, len(self._kinds))

    def _named(self, names: Sequence[str]) -> dict[int, Place]:
        places = {}
        for pattern, members in _families(names).items():
            if pattern in self._axes:
                axis, rate = self._axes[pattern]
                ranks = {
                    v: k
                    for k, v in enumerate(sorted({numbers[axis] for numbers in members.values()}))
                }
                for j, index in members.items():
                    layer, phase = divmod(ranks[index[axis]], rate)
                    places[j] = (
                        layer + 1,
                        self._kind(pattern, phase, index[:axis], index[axis + 1 :]),
                    )
            elif pattern in self._fixed and pattern not in _AUTOMATIC:
                places |= {j: (0, self._kind(pattern, numbers)) for j, numbers in members.items()}
        return places

    def _spread(self, places: dict[int, Place], scopes: Sequence[Sequence[int]], size: int) -> bool:
        """Put each other variable in the first layer at which one of its rules can end."""
        while len(places) < size:
            layers: dict[int, int] = {}
            for scope in ticking(scopes):
                if known := [places[j][0] for j in scope if j in places]:
                    for j in (j for j in scope if j not in places):
                        layers[j] = min(layers.get(j, size), max(known))
            if not layers:
                return False
            taken = Counter(layer for layer, _ in places.values())
            for j, layer in sorted(layers.items()):
                places[j] = layer, self._kind(taken[layer])
                taken[layer] += 1
        return True


def _families(names: Sequence[str]) -> dict[str, dict[int, tuple[int, ...]]]:
    """Group the variables by their names without numbers. A repeated name counts its uses."""
    families: dict[str, dict[int, tuple[int, ...]]] = defaultdict(dict)
    uses = Counter[str]()
    for j, name in enumerate(names):
        parts = _NUMBER.split(name.replace("#", "?"))
        families["#".join(parts[::2])][j] = (*map(int, parts[1::2]), uses[name])
        uses[name] += 1
    return families


def _rules_of(ground: Ground) -> tuple[list[tuple[int, int]], list[Rule]]:
    """An automaton spans every layer, so it gets a variable for its state after each letter."""
    ranges = list(ground.ranges)
    rules: list[Rule] = [row for row in ground.rows if not ground.implies(row)]
    for constraint in ground.constraints:
        if not isinstance(constraint, Automaton) or not constraint.transitions:
            rules.append(constraint)
            continue
        states = sorted(
            {constraint.start, *(q for a, _, b in constraint.transitions for q in (a, b))}
        )
        moves = tuple((states.index(a), v, states.index(b)) for a, v, b in constraint.transitions)
        state = Affine((), states.index(constraint.start))
        for letter in constraint.expressions:
            ranges.append((0, len(states) - 1))
            rules.append(Table((state, letter, state := Affine.of(len(ranges) - 1)), moves))
        finals = tuple((k,) for k, q in enumerate(states) if q in constraint.finals)
        rules.append(Table((state,), finals))
    return ranges, rules
