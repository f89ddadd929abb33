"""One cut of a cover into blocks, as the tables of each step. They are made when first needed."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ipcount.caching import cached_property
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.states.merging import block_kernel
from ipcount.states.merging.block_kernel import FORCED, Block, Naming, Scratch
from ipcount.states.merging.blocks import Blocks, with_parity_items
from ipcount.states.merging.cover import Cover, Symmetries
from ipcount.states.merging.naming import naming_of
from ipcount.states.move import WORD_BITS, Field, Space
from ipcount.states.packed import Expander, PackedLayer

_ALLOWANCE = 2 * 10**7
_KNOWN = 2**12  # keys whose names each thread remembers
_PADDING = 16  # rows, which keep two threads' scratch a cache line apart


class Stage(NamedTuple):
    """The step through one block."""

    block: Block
    naming: Naming
    factor: int  # for a state in which an item is forced

    @property
    def most(self) -> int:
        """A bound on the successors of a state."""
        return math.prod(np.diff(self.block.starts).tolist())

    def scratch(self) -> Scratch:
        levels, words = len(self.block.starts) - 1, self.block.added.shape[1]

        def zeros(rows: int, *width: int) -> Array:
            return np.zeros((rows + 2 * _PADDING, *width), dtype=np.int64)[_PADDING:-_PADDING]

        return Scratch(
            zeros(levels + 2, words),
            zeros(levels, words),
            zeros(len(self.block.added) + 1),
            zeros(levels + 1, 2),
            zeros(5, len(self.naming.colours)),
            zeros(words * WORD_BITS, 4),
            np.full((_KNOWN, 2 * words), -1),
        )

    def expander(self) -> Expander:
        return partial(compiled(block_kernel.expand_block), self.block, self.naming, self.scratch())

    def weighted(self, layer: PackedLayer) -> PackedLayer:
        """Return the layer with the factor in the ways of each state that has an item to force."""
        if self.factor == 1:
            return layer
        is_forced = (self.block.masks[FORCED] & ~layer.states[:, : layer.words]).any(axis=1)
        return layer.with_ways(layer.ways() * np.where(is_forced, self.factor, 1))


class Course:
    def __init__(self, cover: Cover, blocks: Blocks) -> None:
        self.cover = cover = with_parity_items(cover, blocks)
        self.blocks = blocks
        self.stage, self._symmetries = cache(self._stage), cache(self._symmetries_before)
        touched = list(map(cover.items_of, blocks))
        self._open = [
            set().union(*touched[:k]) & set().union(*touched[k:]) for k in range(len(blocks) + 1)
        ]
        self._levels = [self._levels_of(block) for block in blocks]
        self._fields: list[dict[int, Field]] = []
        self.words = 1
        for k, block in enumerate([*blocks, []]):
            # The items of the first levels come first, as the lowest bit is the one that is forced.
            levels = self._levels[k] if block else []
            early = [item for level in levels for option in level for item in cover.uses[option]]
            self._fields.append(self._laid_out(dict.fromkeys([*early, *sorted(self._open[k])])))

    @cached_property
    def start(self) -> tuple[int, PackedLayer]:
        """The first block to search, and the layer before it.

        If the first block can be filled in only one way up to symmetry, it needs no search.
        """
        cover, pins = self.cover, list[int]()
        for level in self._levels[0]:
            pins += [option for option in level if cover.fits([*pins, option])][:1]
        totals = sum((Counter(cover.uses[option]) for option in pins), Counter[int]())
        closed = cover.items_of(self.blocks[0]) - self._open[1]
        is_whole = all(totals[item] >= cover.bounds[item][0] for item in closed)
        is_whole &= not any(cover.fits([*pins, option]) for option in set(self.blocks[0]) - {*pins})
        factors = list(cover.pin_factors(pins)) if is_whole and self.blocks[1:] else [None]
        if None in factors:
            return 0, self._layer(0, [], 1)
        values = [(item, self._bias(item) + totals[item]) for item in self._open[1]]
        return 1, self._layer(1, values, math.prod(filter(None, factors)))

    def _layer(self, k: int, values: Iterable[tuple[int, int]], ways: int) -> PackedLayer:
        keys = PackedLayer(self._key(k, values)[np.newaxis], self.words, 0)
        return keys.with_ways(np.array([ways], dtype=object))

    def layout(self) -> list[object]:
        """Return what fixes the meaning of a key in each layer."""
        return [self.blocks, self.cover.bounds, [sorted(own.items()) for own in self._fields]]

    def group_order(self, k: int) -> int:
        """Return how many ways there are to rename the items that are open before a block."""
        sizes = self._symmetries(k).orbit_sizes
        return math.prod(sizes.get(item, 1) for item in self._open[k])

    def _levels_of(self, block: Sequence[int]) -> list[list[int]]:
        """Share out a block's options among items that take one at most, the surest first."""
        cover, left = self.cover, set(block)

        def doubt(item: int) -> tuple[bool, bool, int]:
            return not left.issuperset(cover.options_of[item]), not cover.bounds[item][0], item

        levels = []
        for item in sorted(
            (i for i in cover.items_of(block) if cover.bounds[i][1] == 1), key=doubt
        ):
            levels.append([option for option in cover.options_of[item] if option in left])
            left -= set(levels[-1])
        return [*filter(None, levels), *([option] for option in sorted(left))]

    def _laid_out(self, items: Iterable[int]) -> dict[int, Field]:
        space, fields = Space(), {}
        for item in items:
            bits = self.cover.bounds[item][1].bit_length()
            word, shift = divmod(space.take(bits + (bits > 1)).shift, WORD_BITS)
            fields[item] = Field(word, shift, (1 << bits) - 1)
        self.words = max(self.words, space.words)
        return fields

    def _bias(self, item: int) -> int:
        high = self.cover.bounds[item][1]
        return (1 << high.bit_length()) - 1 - high

    def _key(self, k: int, values: Iterable[tuple[int, int]]) -> Array:
        key = [0] * self.words
        for item, value in values:
            word, shift, _ = self._fields[k][item]
            key[word] += value << shift
        return np.array(key, dtype=np.int64)

    def _remaining(self, k: int) -> list[int]:
        return [option for block in self.blocks[k:] for option in block]

    def _symmetries_before(self, k: int) -> Symmetries:
        return Symmetries(self.cover, self._remaining(k), self._open[k], sorted(self._open[k]))

    def _stage(self, k: int) -> Stage:
        cover, fields, kept = self.cover, self._fields[k], self._open[k + 1]
        levels, bounds, key = self._levels[k], cover.bounds, partial(self._key, k)
        uses = [own for level in levels for own in [*(cover.uses[o] for o in level), {}]]
        supply = sum((Counter(cover.uses[o]) for o in self._remaining(k + 1)), Counter[int]())
        counters = [item for item in fields if bounds[item][1] > 1]
        floors = [(i, self._bias(i) + bounds[i][0] - supply[i]) for i in counters]
        factor, forced = self._forced(k)
        masks = [
            key((item, self._bias(item)) for item in counters if item not in self._open[k]),
            key((item, fields[item].mask + 1) for item in counters),
            key((item, 1) for item in fields if bounds[item] == (1, 1) and item not in kept),
            key((item, 1) for item in forced),
            key((item, fields[item].mask) for item in kept),
        ]
        block = Block(
            np.cumsum([0, *(len(level) + 1 for level in levels)]),
            np.array([key(own.items()) for own in uses]),
            np.array([key((i, 1) for i in own if bounds[i][1] == 1) for own in uses]),
            np.array(masks),
            np.array([(*fields[i], least) for i, least in floors if least > 0], int).reshape(-1, 4),
            _ALLOWANCE,
        )
        sources, targets = ({i: own[i] for i in kept} for own in self._fields[k : k + 2])
        remaining, is_late = self._remaining(k + 1), 2 * (k + 1) > len(self.blocks)
        naming = naming_of(
            cover, remaining, self._symmetries(k + 1), sources, targets, self.words, is_late
        )
        return Stage(block, naming, factor)

    def _forced(self, k: int) -> tuple[int, list[int]]:
        """Return a factor m, and open items of which 1 in m completions use each in this block.

        That is so if the block has that share of each orbit of an item's options, under symmetries
        that move no open item. In a Latin square, any of the m rows to come may hold a given value
        in a given column.
        """
        if not self._open[k]:
            return 1, []
        orbits, block = self._symmetries(k).option_orbits(self._open[k]), set(self.blocks[k])
        by_factor: dict[int, list[int]] = defaultdict(list)
        for item in (i for i in self._open[k] if self.cover.bounds[i] == (1, 1)):
            options = [option for option in self.cover.options_of[item] if option in orbits]
            whole = Counter(map(orbits.__getitem__, options))
            inside = Counter(orbits[option] for option in options if option in block)
            factor = len(options) // max(1, inside.total())
            if factor > 1 and all(factor * inside[orbit] == size for orbit, size in whole.items()):
                by_factor[factor].append(item)
        return max(by_factor.items(), key=lambda pair: (len(pair[1]), pair[0]), default=(1, []))
