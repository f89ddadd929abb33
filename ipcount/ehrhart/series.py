"""A rational generating function whose poles are roots of unity."""

import itertools
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any

from flint import fmpq, fmpq_poly, fmpz, fmpz_poly, nmod_poly

from ipcount.caching import cached_property
from ipcount.errors import CheckError, TooLargeError
from ipcount.kernels.primes import divisors
from ipcount.limits import MAX_RANGE_LENGTH, MAX_SERIES_DEGREE
from ipcount.numerals import brief

Poles = Mapping[int, int]  # k -> the order of the pole at the primitive k-th roots of unity
_X = fmpz_poly([0, 1])
_CANCELLING = 4  # a sum may pass the limit on size by this factor before its poles cancel
LARGEST_SHARE = 600  # the degree of a pole's own denominator, for partial fractions


_divisors = cache(divisors)


@lru_cache(maxsize=4096)
def _cyclotomic(k: int) -> fmpz_poly:
    """The k-th cyclotomic polynomial, with constant term 1."""
    return 1 - _X if k == 1 else fmpz_poly.cyclotomic(k)


def denominator_of(poles: Poles) -> fmpz_poly:
    factors = [_cyclotomic(k) ** order for k, order in poles.items() if order] or [fmpz_poly([1])]
    while len(factors) > 1:
        pairs = zip(factors[0::2], factors[1::2], strict=False)
        factors = [a * b for a, b in pairs] + factors[len(factors) & ~1 :]
    return factors[0]


def degree_of(poles: Poles) -> int:
    return sum(int(fmpz(k).euler_phi()) * order for k, order in poles.items())


def poles_from_vertices(
    denominators: Mapping[int, int], dimension: int, step: int
) -> dict[int, int]:
    """Upper bounds, in τ = t / step: the order at k is at most dimension + 1, and the number of
    vertices whose denominator k · step divides. Refuses a series too large to hold."""
    period_bound = math.lcm(*denominators)
    check_size(max(denominators), period_bound)
    poles: dict[int, int] = {}
    for denominator, count in denominators.items():
        for k in divisors(denominator // step):
            poles[k] = min(dimension + 1, poles.get(k, 0) + count)
    check_size(step * degree_of(poles), period_bound)
    return poles


def check_size(degree: int, period_bound: int) -> None:
    if degree > MAX_SERIES_DEGREE:
        raise TooLargeError(
            f"the series could need {brief(degree)} coefficients or more, and the limit is "
            f"{MAX_SERIES_DEGREE:,}. The period divides {brief(period_bound)}. "
            "`count` still serves any single t"
        )


@dataclass(frozen=True)
class Series:
    """`numerator / Π Φ_k^order` in lowest terms, where Φ_k is cyclotomic and Φ_1 is 1 - x.

    >>> Series.reduced(fmpz_poly([1, 1]), {1: 2, 2: 1}).expansion(4)
    [1, 2, 3, 4]
    >>> Series.reduced(fmpz_poly([0]), {1: 2}).degree
    -1
    """

    numerator: fmpz_poly
    poles: Poles

    @classmethod
    def reduced(cls, numerator: fmpz_poly, poles: Poles) -> "Series":
        remaining = {}
        for k, order in sorted(poles.items()):
            factor = _cyclotomic(k)
            while order and (division := divmod(numerator, factor))[1] == 0:
                numerator, order = division[0], order - 1
            if order:
                remaining[k] = order
        return cls(numerator, remaining)

    @classmethod
    def from_factors(cls, numerator: Iterable[int], factors: Iterable[tuple[int, int]]) -> "Series":
        """The series `numerator / Π (1 - x^k)^e` over the pairs (k, e)."""
        poles: dict[int, int] = {}
        for k, exponent in factors:
            for divisor in divisors(k):
                poles[divisor] = poles.get(divisor, 0) + exponent
        return cls.reduced(fmpz_poly(list(numerator)), poles)

    @cached_property
    def denominator(self) -> fmpz_poly:
        return denominator_of(self.poles)

    @property
    def degree(self) -> int:
        """Of the quasi-polynomial; -1 if that is zero."""
        return max(self.poles.values(), default=0) - 1

    @property
    def period(self) -> int:
        return math.lcm(*self.poles)

    @property
    def valid_from(self) -> int:
        """The first t from which all coefficients are the quasi-polynomial's values."""
        return max(0, self.numerator.degree() - self.denominator.degree() + 1)

    @property
    def first_nonzero(self) -> int:
        """The first t whose coefficient is not zero, or 0 if there is none."""
        return next((t for t, c in enumerate(self.numerator.coeffs()) if c), 0)

    def poles_modulo(self, prime: int) -> list[int]:
        """The orders of the roots of unity that are still poles of the series modulo a prime.

        >>> Series.from_factors([1, 1, 1], [(6, 1), (5, 1)]).poles_modulo(2)
        [1, 3, 5]
        """
        top, bottom = (
            nmod_poly(part.coeffs(), prime) for part in (self.numerator, self.denominator)
        )
        lowest = bottom // bottom.gcd(top)
        orders = sorted({k // math.gcd(k, prime ** k.bit_length()) for k in self.poles})
        return [
            k for k in orders if lowest.gcd(nmod_poly(_cyclotomic(k).coeffs(), prime)).degree() > 0
        ]

    @cached_property
    def factored(self) -> tuple[list[int], list[tuple[int, int]]]:
        """The numerator over a denominator Π (1 - x^k)^e, and the pairs (k, e)."""
        missing, factors = dict(self.poles), []
        for k in sorted(self.poles, reverse=True):
            if (exponent := missing[k]) > 0:
                factors.append((k, exponent))
                for divisor in divisors(k):
                    missing[divisor] = missing.get(divisor, 0) - exponent
        numerator = self.numerator * denominator_of({k: -e for k, e in missing.items()})
        return [int(c) for c in numerator.coeffs()] or [0], factors[::-1]

    def leading_coefficient(self) -> Fraction:
        """Return the coefficient of t^degree in the constituent at t = 0."""
        return next(self._leading_coefficients())

    def leading_term(self) -> tuple[int, Fraction]:
        """Return the first class of t that has the full degree, and its coefficient."""
        found = (pair for pair in enumerate(self._leading_coefficients()) if pair[1])
        return next(found, (0, Fraction(0)))

    def _leading_coefficients(self) -> Iterator[Fraction]:
        """Yield one for each class of t, until they repeat, from the poles of the highest order."""
        highest = self.degree + 1
        period = math.lcm(*(k for k, order in self.poles.items() if order == highest))
        if not highest or period > MAX_SERIES_DEGREE:
            for constituent in map(self.constituent, range(period)):
                yield constituent[-1] if len(constituent) >= highest else Fraction(0)
            return
        cycle = fmpq_poly(1 - _X**period)
        cancelled = denominator_of({k: highest - self.poles.get(k, 0) for k in divisors(period)})
        others = denominator_of({k: order for k, order in self.poles.items() if period % k})
        inverse = (fmpq_poly(others) % cycle).xgcd(cycle)[1]
        means = fmpq_poly(self.numerator * cancelled) % cycle * inverse % cycle
        scale = period**self.degree * math.factorial(self.degree)
        for residue in range(period):
            yield Fraction(int(means[residue].p), int(means[residue].q) * scale)

    def constituent(self, residue: int) -> list[Fraction]:
        """The polynomial for t ≡ residue modulo the period, by ascending powers."""
        points = [residue % self.period + k * self.period for k in range(self.degree + 1)]
        differences = self.proper.coefficients(points)
        polynomial = fmpq_poly()
        basis = fmpq_poly([1])
        for k, point in enumerate(points, start=1):  # Newton's forward differences
            polynomial += basis * differences[0]
            basis = basis * fmpq_poly([-point, 1]) / (k * self.period)
            differences = [after - before for before, after in itertools.pairwise(differences)]
        return [Fraction(int(c.p), int(c.q)) for c in polynomial.coeffs()] or [Fraction(0)]

    def polynomial_part(self) -> list[Fraction]:
        """The mean of all constituents, by ascending powers: the share of the pole at 1."""
        order = self.poles.get(1, 0)
        if not order:
            return []
        share = _share(self.numerator, self.denominator // _cyclotomic(1) ** order, 1, order)
        return [c / int(share.denom()) for c in Series(share.numer(), {1: order}).constituent(0)]

    @cached_property
    def _shares(self) -> dict[int, fmpq_poly]:
        return _shares(self.numerator, fmpz_poly([1]), self.poles)

    def _share_at(self, k: int, t: int) -> Any:
        share, order = self._shares[k], self.poles[k]
        return sum(
            share[t % k + j * k] * math.comb(t // k - j + order - 1, order - 1)
            for j in range(order)
        )

    def expansion(self, length: int) -> list[int]:
        """The first coefficients."""
        inverse, known = fmpz_poly([1]), 1
        while known < length:  # Newton's iteration doubles the known terms of 1 / denominator
            known = min(2 * known, length)
            inverse = inverse.mul_low(2 - self.denominator.mul_low(inverse, known), known)
        product = self.numerator.mul_low(inverse, length)
        return [int(product[t]) for t in range(length)]

    def values(self, ts: Iterable[int]) -> list[int]:
        """The coefficient at each t ≥ 0, and the quasi-polynomial's value at each negative t."""
        ts = list(ts)
        counts = iter(self.coefficients([t for t in ts if t >= 0]))
        return [next(counts) if t >= 0 else self.reflected.coefficient(-t) for t in ts]

    def coefficients(self, ts: Sequence[int]) -> list[int]:
        """At any t ≥ 0, by one expansion where that is the cheaper way."""
        length = max(ts, default=0) + 1
        if length > len(ts) * (self.denominator.degree() + 20) or length > 2 * MAX_RANGE_LENGTH:
            return [self.coefficient(t) for t in ts]
        expansion = self.expansion(length)
        return [expansion[t] for t in ts]

    def coefficient(self, t: int) -> int:
        """By Bostan and Mori's method, which halves t with two products, or by partial
        fractions."""
        many_small = (
            len(self.poles) > 20
            and max(degree_of({k: e}) for k, e in self.poles.items()) <= LARGEST_SHARE
        )
        if many_small and t >= max(self.valid_from, 2**32):
            return int(sum((self._share_at(k, t) for k in self.poles), fmpq()).p)
        numerator, denominator = self.numerator, self.denominator
        while t:
            mirrored = fmpz_poly([-c if i & 1 else c for i, c in enumerate(denominator.coeffs())])
            numerator = fmpz_poly((numerator * mirrored).coeffs()[t & 1 :: 2])
            denominator = fmpz_poly((denominator * mirrored).coeffs()[::2])
            t >>= 1
        return int(numerator[0])

    @cached_property
    def proper(self) -> "Series":
        """The series of the quasi-polynomial's own values, from t = 0."""
        return Series(self.numerator % self.denominator, self.poles)

    @cached_property
    def reflected(self) -> "Series":
        """Σ f(-t) x^t over t ≥ 1 for the quasi-polynomial f, which is -proper(1/x)."""
        size = self.denominator.degree()
        backwards = fmpz_poly([self.proper.numerator[size - i] for i in range(size + 1)])
        return Series(-self.denominator[size] * backwards, self.poles)

    def advanced(self, shift: int) -> "Series":
        """The series of the quasi-polynomial t -> f(t + shift), for a shift of either sign."""
        size = self.denominator.degree()
        backwards = self.reflected.expansion(max(0, -shift) + 1)[:0:-1]
        values = backwards + self.proper.expansion(max(0, shift) + size)[max(0, shift) :]
        return Series(fmpz_poly(values).mul_low(self.denominator, size), self.poles)

    def stretched(self, step: int) -> "Series":
        """The series in x^step."""
        if step == 1:
            return self
        check_size(step * self.denominator.degree(), step * self.period)
        poles = {
            m: order
            for k, order in self.poles.items()
            for m in divisors(k * step)
            if m // math.gcd(m, step) == k
        }
        return Series(self.numerator.inflate(step), poles)

    @classmethod
    def combination(cls, parts: Iterable[tuple[int, "Series"]], divisor: int = 1) -> "Series":
        """Σ weight · series / divisor, which must have integer coefficients."""
        parts = list(parts)
        if [weight for weight, _ in parts] == [divisor]:
            return parts[0][1]
        numerator, poles = _sum([(weight * s.numerator, s.poles) for weight, s in parts])
        if divisor != 1 and numerator.content() % divisor:
            raise CheckError(f"integrality: a sum of series is not divisible by {divisor}")
        return cls.reduced(numerator // divisor, poles)

    @classmethod
    def of_terms(cls, terms: Mapping[tuple[int, ...], fmpz_poly]) -> "Series":
        """Σ numerator / Π (1 - x^k), from the descending degrees k of each denominator."""
        fractions = [(terms[key], _poles_of(key)) for key in sorted(terms) if terms[key]]
        return cls.reduced(*_sum(fractions))


def _shares(numerator: fmpz_poly, others: fmpz_poly, poles: Poles) -> dict[int, fmpq_poly]:
    """Of `numerator / others` at each pole. Remainders by halves keep the polynomials short."""
    items = list(poles.items())
    if len(items) == 1:
        return {items[0][0]: _share(numerator, others, *items[0])}
    halves = dict(items[0::2]), dict(items[1::2])
    moduli = list(map(denominator_of, halves))
    shares: dict[int, fmpq_poly] = {}
    for half, modulus, rest in zip(halves, moduli, reversed(moduli), strict=True):
        shares |= _shares(numerator % modulus, others % modulus * (rest % modulus) % modulus, half)
    return shares


def _share(numerator: fmpz_poly, others: fmpz_poly, k: int, order: int) -> fmpq_poly:
    """The partial fraction at the primitive k-th roots: a numerator over (1 - x^k)^order."""
    factor = _cyclotomic(k) ** order
    inverse = fmpq_poly(others % factor).xgcd(fmpq_poly(factor))[1]
    return (
        fmpq_poly(numerator % factor)
        * inverse
        % fmpq_poly(factor)
        * ((1 - _X**k) ** order // factor)
    )


def _poles_of(degrees: Iterable[int]) -> Poles:
    return Counter(k for degree in degrees for k in _divisors(degree))


def _sum(fractions: Sequence[tuple[fmpz_poly, Poles]]) -> tuple[fmpz_poly, Poles]:
    """By halves, as neighbours share most of their poles."""
    if len(fractions) < 2:
        return fractions[0] if fractions else (fmpz_poly([]), {})
    middle = len(fractions) // 2
    (left, low), (right, high) = _sum(fractions[:middle]), _sum(fractions[middle:])
    poles = {k: max(low.get(k, 0), high.get(k, 0)) for k in low.keys() | high.keys()}
    if len(fractions) > 100:
        check_size(degree_of(poles) // _CANCELLING, math.lcm(*poles))
    scales = ({k: order - half.get(k, 0) for k, order in poles.items()} for half in (low, high))
    return left * denominator_of(next(scales)) + right * denominator_of(next(scales)), poles
