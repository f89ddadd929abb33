"""Ways to cut the options into blocks, such as the rows, boxes or values of a sudoku."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from ipcount.statement.components import components
from ipcount.states.merging.cover import Cover
from ipcount.turns import ticking

Blocks = list[list[int]]
_MOST_BLOCKS = 48  # each needs a group of its own
_MOST_FAMILIES = 5


def cuts_of(cover: Cover) -> list[Blocks]:
    """Return the likely cuts, each in a narrow order. Of those that look alike, one is kept."""
    found: dict[object, Blocks] = {}
    for items in ticking(_joining_items(cover)):
        blocks = components([items.intersection(uses) for uses in cover.uses])
        if 1 < len(blocks) <= _MOST_BLOCKS:
            blocks, widths = _in_order(cover, blocks)
            found.setdefault((*map(len, blocks), *widths), blocks)
    return list(found.values())


def _joining_items(cover: Cover) -> Iterator[set[int]]:
    """Yield sets of items, whose options are to stay together.

    A *family* is items that share no option, and have all options between them. In a sudoku the
    cells are one, and the values of the boxes another. Those two together join each box.
    """
    families: list[tuple[set[int], set[int]]] = []
    for item, options in enumerate(cover.options_of):
        if not (home := next((own for own in families if own[1].isdisjoint(options)), None)):
            families.append(home := (set(), set()))
        home[0].add(item)
        home[1].update(options)
    whole = [items for items, options in families if len(options) == len(cover.uses)]
    whole = whole[:_MOST_FAMILIES]
    yield from (first | second for first, second in itertools.combinations(whole, 2))
    yield from (set(range(len(cover.bounds))) - family for family in whole)
    yield from whole or [items for items, _ in families[:_MOST_FAMILIES]]


def _in_order(cover: Cover, blocks: Sequence[list[int]]) -> tuple[Blocks, list[int]]:
    """Take next whichever block leaves the fewest items open. Return how many those are, too."""
    waiting = {k: cover.items_of(block) for k, block in enumerate(blocks)}
    left = Counter(item for items in waiting.values() for item in items)
    order, widths, open_items = [], [], set[int]()

    def open_after(k: int) -> set[int]:
        return (open_items | waiting[k]) - {item for item in waiting[k] if left[item] == 1}

    while waiting:
        k = min(waiting, key=lambda k: len(open_after(k)))
        open_items = open_after(k)
        left.subtract(waiting.pop(k))
        order.append(blocks[k])
        widths.append(len(open_items))
    return order, widths


def with_parity_items(cover: Cover, blocks: Blocks) -> Cover:
    """Add items that parity implies, which cut dead states and may show more symmetries.

    In a symmetric Latin square of odd order, each value is on the diagonal an odd number of times.
    There is room for only one of each, so each is there once.
    """
    odd_options, rooms = [], set[int]()
    for block in map(set, blocks):
        exact = {i for i in cover.items_of(block) if cover.bounds[i] == (1, 1)}
        inside = {item for item in exact if block.issuperset(cover.options_of[item])}
        odd = [o for o in block if sum(cover.uses[o].get(item, 0) for item in inside) % 2]
        outside = [min(exact & cover.uses[option].keys() - inside, default=-1) for option in odd]
        if not len(inside) % 2 or -1 in outside or len(odd) == len(block):
            return cover
        odd_options.append(odd)
        rooms.update(outside)
    if len(rooms) != len(blocks) or not all(odd_options):
        return cover
    uses = [dict(own) for own in cover.uses]
    for item, odd in enumerate(odd_options, len(cover.bounds)):
        for option in odd:
            uses[option][item] = 1
    return Cover(cover.pairs, uses, [*cover.bounds, *[(1, 1)] * len(blocks)])
