"""The generating function of a formula in several symbols, from its values and a denominator."""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpz_mat, fmpz_mpoly, fmpz_mpoly_ctx

from ipcount.errors import TooLargeError
from ipcount.geometry.hull import Effort, LargeHullError, extreme_rays
from ipcount.geometry.vectors import Vector, dot
from ipcount.symbols.atlas import Atlas
from ipcount.symbols.family import Family

_MOST_STEPS = 1e7  # for the rays of all families
_MOST_VALUES = 500_000


class Denominator(NamedTuple):
    """Π (1 - x^k)^e. The numerator's degrees pass those of that product by `excess` at most."""

    factors: dict[Vector, int]
    excess: Vector


def denominator_of(families: Sequence[Family], symbols: int) -> Denominator | None:
    """Each ray of a family's cone gives a factor. Return None if there are too many."""
    factors, excess, effort = Counter[Vector](), [0] * symbols, Effort(_MOST_STEPS)
    for family in families:
        try:
            rays = extreme_rays(family.facets, len(family.inside), effort).rays
        except LargeHullError:
            return None
        points = [[dot(form, ray) for form in family.symbols] for ray in rays]
        # No simplex has more rays over one point than its polytope has dimensions, and one more.
        most = len(family.inside) - fmpz_mat(family.symbols).rank() + 1
        rays_by_degree = Counter(tuple(degrees) for level, *degrees in points if not level)
        factors |= Counter({degrees: min(count, most) for degrees, count in rays_by_degree.items()})
        for level, *degrees in (point for point in points if point[0]):
            excess = [max(a, b // level) for a, b in zip(excess, degrees, strict=True)]
    return Denominator(dict(sorted(factors.items())), tuple(excess))


def fraction_of(
    atlas: Atlas, denominator: Denominator | None
) -> tuple[fmpz_mpoly, dict[Vector, int]]:
    """Return the numerator, and those factors of the denominator that do not cancel."""
    factors, excess = denominator or ({}, ())
    sides = [1 + more + sum(k[j] * e for k, e in factors.items()) for j, more in enumerate(excess)]
    if denominator is None or math.prod(sides) > _MOST_VALUES:
        raise TooLargeError(f"the generating function needs over {_MOST_VALUES:,} values")
    values = [atlas.value((1, *point)) for point in itertools.product(*map(range, sides))]
    table = np.array(values, dtype=object).reshape(sides)
    for degrees in Counter(factors).elements():
        earlier = tuple(slice(side - k) for side, k in zip(sides, degrees, strict=True))
        later = tuple(slice(k, None) for k in degrees)
        table[later] = table[later] - table[earlier]
    context = fmpz_mpoly_ctx.get(("x", len(sides)))
    powers = map(tuple, np.argwhere(table).tolist())
    numerator, left = context.from_dict({k: table[k] for k in powers}), Counter[Vector]()
    for degrees in sorted(Counter(factors).elements(), key=sum, reverse=True):
        quotient, rest = divmod(numerator, 1 - context.from_dict({degrees: 1}))
        if rest.is_zero():
            numerator = quotient
        else:
            left[degrees] += 1
    return numerator, dict(left)
