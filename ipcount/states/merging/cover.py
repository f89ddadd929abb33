"""A problem as *options* and *items*, as in Knuth's exact cover, and the symmetries of that.

An option is a value of a variable. An item is a row on options, with weights that are positive. A
solution is a set of options that gives each item a total within its bounds.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ipcount.caching import cached_property
from ipcount.errors import InapplicableError
from ipcount.kernels.lanes import Array
from ipcount.statement.linear import Terms, negated
from ipcount.statement.pairs import Domains, Pair, PairRow, on_pairs
from ipcount.states.presolve import Reduced
from ipcount.symmetry.graph import Chain, Graph, TooHardError, automorphisms, mixed
from ipcount.symmetry.group import Permutation, orbit_labels
from ipcount.turns import ticking

_MOST_OPTIONS, _MOST_ITEMS, _MOST_USES = 6000, 2500, 12  # the last is of one option
_LARGEST_TOTAL = 2**20
_EFFORT = 20_000  # refinements


def require_few_values(widths: Iterable[int]) -> None:
    if sum(widths) > _MOST_OPTIONS:
        raise InapplicableError("its variables have too many values")


@dataclass(frozen=True)
class Cover:
    pairs: Sequence[Pair]  # of each option
    uses: Sequence[Mapping[int, int]]  # of each option: its weight in each of its items
    bounds: Sequence[tuple[int, int]]  # of each item

    @classmethod
    def of(cls, problem: Reduced) -> "Cover | None":
        """Return None if there is plainly no solution, and raise if it is not of this form."""
        require_few_values(problem.upper.values())
        ranges = {j: range(upper + 1) for j, upper in problem.upper.items()}
        domains, rows, others = on_pairs(problem.others, ranges)
        if others:
            raise InapplicableError(f"{others[0].label} is not about single values")
        if not all(domains.values()):
            return None
        rows = [*_linear_rows(problem, domains), *rows]
        dead = {pair for row in rows for pair, weight in row.weights.items() if weight > row.high}
        used = {pair for row in rows for pair, weight in row.weights.items() if weight}
        choices = []
        for j, values in domains.items():
            # One value that is in no row needs no option, as it is what remains if none is taken.
            idle = next(((j, v) for v in values if (j, v) not in used), None)
            weights = {(j, v): 1 for v in values if (j, v) != idle}
            choices.append(PairRow(weights, idle is None, 1))
        number = {
            p: k for k, p in enumerate(p for r in choices for p in r.weights if p not in dead)
        }
        needed = (r for r in choices if r.low or len(r.weights) > 1 or not used >= r.weights.keys())
        return cls._of_rows(number, [*needed, *rows])

    @classmethod
    def _of_rows(cls, number: Mapping[Pair, int], rows: Iterable[PairRow]) -> "Cover | None":
        merged: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}
        for weights, low, high in ticking(rows):
            terms = tuple(sorted((number[p], w) for p, w in weights.items() if w and p in number))
            known = merged.get(terms, (0, sum(weight for _, weight in terms)))
            merged[terms] = (max(low, known[0]), min(high, known[1]))
        if any(low > high for low, high in merged.values()):
            return None
        merged.pop((), None)
        uses: list[dict[int, int]] = [{} for _ in number]
        for item, terms in enumerate(merged):
            for option, weight in terms:
                uses[option][item] = weight
        largest = max((high for _, high in merged.values()), default=0)
        if len(merged) > _MOST_ITEMS or max(map(len, uses), default=0) > _MOST_USES:
            raise InapplicableError("it has too many constraints")
        if largest > _LARGEST_TOTAL:
            raise InapplicableError("its numbers are too large")
        return cls(list(number), uses, list(merged.values()))

    @cached_property
    def options_of(self) -> list[list[int]]:
        """The options of each item."""
        options: list[list[int]] = [[] for _ in self.bounds]
        for option, uses in enumerate(self.uses):
            for item in uses:
                options[item].append(option)
        return options

    def without_twins(self) -> tuple["Cover", int]:
        """Return a cover with fewer items, and how many times fewer solutions it has.

        Twins take one option each, from lists that are the same but for the twin itself, and no two
        can take the same. So k of them are one item that takes k options, in any of k! orders.
        """
        twins: dict[frozenset[Hashable], list[int]] = defaultdict(list)
        for item, options in enumerate(self.options_of):
            rests = {frozenset(self.uses[option].items() - {(item, 1)}) for option in options}
            are_single = all(any(self.bounds[i][1] == 1 for i, _ in rest) for rest in rests)
            if self.bounds[item] == (1, 1) and are_single and len(rests) == len(options):
                twins[frozenset(rests)].append(item)
        bounds, factor, touched, dropped = dict(enumerate(self.bounds)), 1, set[int](), set[int]()
        for first, *others in twins.values():
            spare = {option for item in others for option in self.options_of[item]}
            if others and touched.isdisjoint([*spare, *self.options_of[first]]):
                bounds |= {first: (len(others) + 1, len(others) + 1)} | dict.fromkeys(
                    others, (0, 0)
                )
                factor *= math.factorial(len(others) + 1)
                touched, dropped = touched.union(spare, self.options_of[first]), dropped | spare
        kept = [option for option in range(len(self.uses)) if option not in dropped]
        return Cover(
            [self.pairs[k] for k in kept], [self.uses[k] for k in kept], [*bounds.values()]
        ), factor

    def items_of(self, options: Iterable[int]) -> set[int]:
        return {item for option in options for item in self.uses[option]}

    def fits(self, options: Iterable[int]) -> bool:
        """Say whether these options together pass no upper bound."""
        totals: dict[int, int] = defaultdict(int)
        for option in options:
            for item, weight in self.uses[option].items():
                totals[item] += weight
        return all(total <= self.bounds[item][1] for item, total in totals.items())

    def group_order(self) -> int:
        return math.prod(Symmetries(self, range(len(self.uses)), set(), []).orbit_sizes.values())

    def pin_factors(self, pins: Sequence[int]) -> Iterator[int | None]:
        """Yield how many times fewer solutions each of these options leaves, or None if not known.

        It is known if the option's rivals in some item, that fit those before it, are one orbit.
        """
        leading = [item for option in pins for item in self.uses[option]]
        group = Symmetries(self, range(len(self.uses)), set(), leading)
        for k, pin in enumerate(ticking(pins)):
            orbits = group.option_orbits(self.items_of(pins[:k]))
            rivals = (
                [own for own in self.options_of[item] if self.fits({*pins[:k], own})]
                for item in self.uses[pin]
                if self.bounds[item] == (1, 1)
            )
            alike = (own for own in rivals if pin in own and len({orbits[o] for o in own}) == 1)
            yield next(map(len, alike), None)


def _linear_rows(problem: Reduced, domains: Domains) -> Iterator[PairRow]:
    """Yield the rows with each variable's least term as 0, so that no weight is negative."""
    for terms, limit, equation in problem.constraints:
        sign = -1 if _is_mostly_negative(terms) else 1
        weights, least, most = dict[Pair, int](), 0, 0
        for j, a in negated(terms) if sign < 0 else terms:
            values = [a * v for v in domains[j]]
            weights |= {(j, v): a * v - min(values) for v in domains[j]}
            least, most = least + min(values), most + max(values)
        low = sign * limit if equation or sign < 0 else least
        high = sign * limit if equation or sign > 0 else most
        yield PairRow(weights, low - least, high - least)


def _is_mostly_negative(terms: Terms) -> bool:
    return 2 * sum(a < 0 for _, a in terms) > len(terms)


@dataclass(frozen=True)
class _Incidences(Graph):
    """Its points are items. `pairs` has those of each option, and `edges` hashes of its weights."""

    pairs: Array
    edges: Any

    def neighbour_sums(self, colours: Array) -> Array:
        options = mixed((np.append(colours, colours[:1] * 0)[self.pairs] * self.edges).sum(axis=1))
        sums = np.zeros(self.points + 1, dtype=np.uint64)
        np.add.at(sums, self.pairs.ravel(), (options[:, np.newaxis] * self.edges).ravel())
        return sums[:-1]


class Symmetry(NamedTuple):
    items: dict[int, int]
    options: Array  # by their places in the list


class Symmetries:
    """Those of some options and their items. An open item's total is left to the states.

    Each generator is confirmed exactly. The leading items come first in the base.
    """

    def __init__(
        self, cover: Cover, options: Sequence[int], open_items: set[int], leading: Sequence[int]
    ) -> None:
        self._options, items = options, sorted(cover.items_of(options))
        place = {item: k for k, item in enumerate(items)}
        width = max((len(cover.uses[option]) for option in options), default=0)
        self._places = np.full((len(options), width), len(items))
        self._weights = np.zeros_like(self._places)
        for k, option in enumerate(options):
            uses = cover.uses[option]
            self._places[k, : len(uses)] = [place[item] for item in uses]
            self._weights[k, : len(uses)] = list(uses.values())
        kinds: dict[Hashable, int] = {}

        def colour(item: int) -> int:
            low, high = cover.bounds[item]
            kind = (
                (True, high - low, high.bit_length()) if item in open_items else (False, low, high)
            )
            return kinds.setdefault(kind, len(kinds))

        self._colours = np.array(list(map(colour, items)), dtype=np.int64)
        self._rows, self._ranks = self._sorted(range(len(items)))
        chain = self._chain({place[item]: k for k, item in reversed(list(enumerate(leading)))})
        self.generators = [
            Symmetry(
                {item: items[k] for item, k in zip(items, g, strict=True)}, self._on_options(g)
            )
            for g in chain.generators
        ]
        self.orbit_sizes = {items[point]: len(orbit) for point, orbit in chain.links}

    def option_orbits(self, fixed: set[int]) -> dict[int, int]:
        """Label the options by their orbits, under the generators that fix these items."""
        maps = [g.options for g in self.generators if all(g.items[i] == i for i in fixed)]
        return dict(
            zip(self._options, orbit_labels(len(self._options), maps).tolist(), strict=True)
        )

    def _chain(self, ranks: Mapping[int, int]) -> Chain:
        size, colours = len(self._colours), mixed(self._colours)
        graph = _Incidences(size, colours, self._places, mixed(self._weights), self._keeps, True)

        def choose(classes: list[list[int]], base: list[int]) -> int:
            return min((j for own in classes for j in own), key=lambda j: ranks.get(j, 2**30))

        try:
            return automorphisms(graph, choose, _EFFORT) if size else Chain([], [])
        except TooHardError:
            return Chain([], [])

    def _sorted(self, g: Iterable[int]) -> tuple[Array, Array]:
        """Return the options in order after their items are renamed, and which each of those is."""
        renamed = np.array([*g, len(self._colours)])[self._places]
        rows = np.sort(renamed * 2 * _LARGEST_TOTAL + self._weights, axis=1)
        ranks = np.lexsort(rows.T) if rows.size else np.arange(len(rows))
        return rows[ranks], ranks

    def _keeps(self, g: Permutation) -> bool:
        same_colours = np.array_equal(self._colours[list(g)], self._colours)
        return same_colours and np.array_equal(self._sorted(g)[0], self._rows)

    def _on_options(self, g: Permutation) -> Array:
        images = np.empty_like(self._ranks)
        images[self._sorted(g)[1]] = self._ranks
        return images
