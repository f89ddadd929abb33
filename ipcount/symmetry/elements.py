"""Elements of prime order in a group that is held by generators."""

import math
import random

from ipcount.symmetry.group import Group, Permutation, cycles_of, random_elements

_DRAWS = 80
_MOST_DRAWS = 5000


def element_of_order(group: Group, prime: int) -> Permutation | None:
    """Of some random ones, that which moves the most points. None if there is none."""
    found: list[Permutation] = []
    draws = random_elements(group, random.Random(0)) if group.order % prime == 0 else ()
    for draw, g in enumerate(draws):
        cycles = cycles_of(g.tolist())
        power, rest = divmod(math.lcm(*map(len, cycles)), prime)
        if not rest:
            images = list(range(group.degree))
            for cycle in cycles:
                for k, point in enumerate(cycle):
                    images[point] = cycle[(k + power) % len(cycle)]
            found.append(tuple(images))
        if draw >= (_DRAWS if found else _MOST_DRAWS):
            break
    return max(found, key=lambda g: sum(j != k for j, k in enumerate(g)), default=None)
