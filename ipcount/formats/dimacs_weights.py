"""The weights of a DIMACS file, in the model counting competition's syntax or in Cachet's."""

import re
from collections.abc import Collection
from fractions import Fraction

from ipcount.formats.decimals import DECIMAL, exact_value
from ipcount.formats.places import Place, Warnings

_LINE = re.compile(rf"\s*+([+-]?[0-9]{{1,18}})\s++([+-]?(?:[0-9]++/[0-9]++|{DECIMAL}))(\s++0)?")
_HALF = Fraction(1, 2)


class WeightLines:
    def __init__(self, size: int) -> None:
        self._size = size
        self._given: dict[int, tuple[Fraction, Place]] = {}  # by literal
        # Cachet's lines start with w, have no closing 0, and give a variable's probability.
        self._cachet = True

    def __bool__(self) -> bool:
        return bool(self._given)

    def add(self, keyword: str, text: str, place: Place) -> None:
        if not (match := _LINE.fullmatch(text)):
            place.fail(f"expected a literal and its weight, found {text.strip()[:40]!r}")
        literal, weight = int(match[1]), Fraction(place.attempt(exact_value, match[2]))
        if not 0 < abs(literal) <= self._size:
            place.fail(f"{literal} is not among the variables 1..{self._size}")
        if self._given.setdefault(literal, (weight, place.here()))[0] != weight:
            place.fail(f"the literal {literal} has another weight already")
        self._cachet &= keyword.lower() == "w" and literal > 0 and not match[3]

    def factors(
        self, counted: Collection[int], warnings: Warnings
    ) -> dict[int, tuple[Fraction, Fraction]]:
        """Return the weights when false and when true, of each counted variable that has some."""
        factors = {}
        for literal, (weight, place) in self._given.items():
            if abs(literal) not in counted:
                warnings.add(place, "a weight outside the projection is passed over")
                continue
            if self._cachet and weight == -1:
                weight = other = Fraction(1)
            elif -literal in self._given:
                other = self._given[-literal][0]
            elif 0 <= weight <= 1:
                other = 1 - weight
                if not self._cachet:
                    text = "a literal's negation has no weight, and gets 1 less this one"
                    warnings.add(place, f"{text}. Some counters give it 1")
            else:
                place.fail("this weight is no probability, so the negation needs a weight too")
            factors[abs(literal)] = (other, weight) if literal > 0 else (weight, other)
        if self._cachet and len(factors) < len(counted):
            text = "a variable without a weight is true with probability 1/2, as for Cachet"
            warnings.add(
                next(iter(self._given.values()))[1], f"{text}. Others give it weights of 1"
            )
            return dict.fromkeys(counted, (_HALF, _HALF)) | factors
        return factors
