"""What a solution can be weighted by: a polynomial, or a factor for each literal."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ipcount.errors import TooLargeError
from ipcount.limits import MAX_WEIGHT_DEGREE, MAX_WEIGHT_TERMS
from ipcount.statement.linear import Affine, Substitution, Terms, terms_of

Monomial = tuple[Terms, ...]  # its linear factors, sorted, each with coprime coefficients


@dataclass(frozen=True)
class Polynomial:
    """A sum of products of linear forms. A power of a long sum thus stays one term.

    >>> x, y = (Polynomial.of(Affine.of(j)) for j in range(2))
    >>> square = Polynomial.total([x, y]) * Polynomial.total([y, x])
    >>> len(square.terms), square.value([2, 3])
    (1, 25)
    """

    terms: tuple[tuple[Monomial, int], ...] = ()

    @classmethod
    def of(cls, expression: Affine) -> "Polynomial":
        linear = [(((pair,),), 1) for pair in expression.terms]
        return cls._collected([*linear, ((), expression.constant)])

    @classmethod
    def total(cls, parts: Iterable["Polynomial"]) -> "Polynomial":
        return cls._collected(term for part in parts for term in part.terms)

    @classmethod
    def _collected(cls, terms: Iterable[tuple[Monomial, int]]) -> "Polynomial":
        sums, pairs = Counter[Monomial](), list[tuple[int, int]]()
        for monomial, coefficient in terms:
            if len(monomial) == 1:
                pairs += [(j, coefficient * a) for j, a in monomial[0]]
            else:
                sums[monomial] += coefficient
            if len(sums) > MAX_WEIGHT_TERMS or len(monomial) > MAX_WEIGHT_DEGREE:
                raise too_large()
        if linear := terms_of(pairs):
            factor = math.gcd(*(a for _, a in linear)) * (1 if linear[-1][1] > 0 else -1)
            sums[tuple((j, a // factor) for j, a in linear),] = factor
        return cls(tuple(sorted(term for term in sums.items() if term[1])))

    def __mul__(self, other: "Polynomial") -> "Polynomial":
        return self._collected(
            (tuple(sorted(left + right)), a * b)
            for left, a in self.terms
            for right, b in other.terms
        )

    @property
    def variables(self) -> set[int]:
        return {j for monomial, _ in self.terms for factor in monomial for j, _ in factor}

    @property
    def affine(self) -> Affine | None:
        """The same as a linear expression, if its degree is at most 1."""
        if any(len(monomial) > 1 for monomial, _ in self.terms):
            return None
        return Affine.weighted([(a, Affine(m[0]) if m else Affine((), 1)) for m, a in self.terms])

    def substituted(self, image: Substitution) -> "Polynomial":
        """Return the polynomial with an expression in the place of each variable."""
        return Polynomial.total(
            math.prod(
                (Polynomial.of(Affine(factor).substituted(image)) for factor in monomial),
                start=Polynomial.of(Affine((), coefficient)),
            )
            for monomial, coefficient in self.terms
        )

    def value(self, values: Sequence[int]) -> int:
        """Return the weight of a solution, whose values are followed by t."""
        return sum(
            coefficient * math.prod(sum(a * values[j] for j, a in factor) for factor in monomial)
            for monomial, coefficient in self.terms
        )

    def identity(self) -> object:
        return self.terms


@dataclass(frozen=True)
class LiteralWeights:
    """A solution weighs the product of one factor for each of some Booleans."""

    factors: tuple[tuple[int, Fraction, Fraction], ...]  # a variable, and its factors at 0 and 1

    @property
    def variables(self) -> set[int]:
        return {j for j, *_ in self.factors}

    def identity(self) -> object:
        return [[j, *(w.as_integer_ratio() for w in pair)] for j, *pair in self.factors]


Weight = Polynomial | LiteralWeights


def too_large() -> TooLargeError:
    return TooLargeError(
        f"the polynomial is past the limits of {MAX_WEIGHT_TERMS:,} terms and degree "
        f"{MAX_WEIGHT_DEGREE}"
    )
