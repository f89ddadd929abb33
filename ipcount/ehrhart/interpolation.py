"""From counts to the series, with sympy, using as few counts as the geometry allows."""

from collections.abc import Mapping
from dataclasses import dataclass

from flint import fmpz_poly

from ipcount.ehrhart.series import Poles, Series, degree_of, denominator_of
from ipcount.errors import CheckError


@dataclass(frozen=True)
class Interpolation:
    """A quasi-polynomial with known poles is fixed by as many consecutive values as the poles have
    degree. Reciprocity gives values at negative t: f(-t) = (-1)^dimension · (interior count at t).
    """

    poles: Poles
    dimension: int
    shift: int | None = None  # if known, the interior count at t + shift is the count at t
    closed: bool = True  # otherwise reciprocity does not apply, and t = 0 is not a value

    @property
    def count_points(self) -> range:
        """Where counts are needed. The last is the spare one."""
        size = degree_of(self.poles)
        if not self.closed:
            return range(1, size + 2)
        return range(max(1, (size - (self.shift or 1) + 2) // 2) + 1)

    @property
    def interior_points(self) -> range:
        if self.shift or not self.closed:
            return range(0)
        return range(1, degree_of(self.poles) - self.count_points[-1] + 1)

    def series(self, counts: Mapping[int, int], interior_counts: Mapping[int, int]) -> Series:
        from sympy import Poly, Symbol

        *needed, spare = self.count_points
        if self.shift:
            interior_counts = dict.fromkeys(range(1, self.shift), 0)
            interior_counts |= {t + self.shift: counts[t] for t in needed}
        values = {-t: (-1) ** self.dimension * count for t, count in interior_counts.items()}
        values |= {t: counts[t] for t in self.count_points}
        start, size, x = min(values), degree_of(self.poles), Symbol("x")
        window = Poly([values[t] for t in range(spare, start - 1, -1)], x)
        denominator = Poly([int(c) for c in reversed(denominator_of(self.poles).coeffs())], x)
        product = [int(c) for c in reversed((window * denominator).all_coeffs())]
        if any(product[size : len(values)]):
            raise CheckError("spare value: the last count does not fit the interpolated formula")
        return Series.reduced(fmpz_poly(product[:size]), self.poles).advanced(-start)
