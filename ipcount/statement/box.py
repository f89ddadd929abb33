"""Bounds on single variables at one t, by interval propagation."""

from collections.abc import Sequence
from dataclasses import dataclass

from ipcount.statement.linear import Affine, Row, Terms, negated
from ipcount.turns import tick

_ROUNDS = 25  # bounds can creep towards each other by one a round; stopping early is sound


@dataclass
class Box:
    """Bounds that every integer solution meets. None is no bound."""

    lower: list[int | None]
    upper: list[int | None]

    @classmethod
    def everything(cls, size: int) -> "Box":
        return cls([None] * size, [None] * size)

    def copy(self) -> "Box":
        return Box(self.lower[:], self.upper[:])

    def open_variables(self) -> list[int]:
        return [
            j for j, pair in enumerate(zip(self.lower, self.upper, strict=True)) if None in pair
        ]

    def ranges(self) -> list[tuple[int, int]]:
        """The bounds of a box that has no open variable."""
        pairs = zip(self.lower, self.upper, strict=True)
        return [(low, high) for low, high in pairs if low is not None and high is not None]

    def largest(self, terms: Terms) -> int | None:
        """The maximum of a linear form over the box."""
        total = 0
        for j, coefficient in terms:
            end = self.upper[j] if coefficient > 0 else self.lower[j]
            if end is None:
                return None
            total += coefficient * end
        return total

    def range_of(self, expression: Affine) -> tuple[int | None, int | None]:
        least, most = self.largest(negated(expression.terms)), self.largest(expression.terms)
        return (
            None if least is None else expression.constant - least,
            None if most is None else expression.constant + most,
        )

    def propagate(self, rows: Sequence[Row]) -> bool:
        """Tighten the box by rows at a fixed t. False means that they have no solution in it."""
        inequalities = [(row.terms, row.constant) for row in rows]
        inequalities += [(negated(r.terms), -r.constant) for r in rows if r.relation == "=="]
        for _ in range(_ROUNDS):
            tick()
            before = self.copy()
            if not all(self._tighten(terms, bound) for terms, bound in inequalities):
                return False
            if self == before:
                break
            inequalities = [pair for pair in inequalities if len(pair[0]) > 1]  # a bound acts once
        return True

    def _tighten(self, terms: Terms, bound: int) -> bool:
        """Apply `terms ≥ bound`."""
        lower, upper = self.lower, self.upper
        surplus, unlimited = -bound, []
        for j, coefficient in terms:
            end = upper[j] if coefficient > 0 else lower[j]
            if end is None:
                unlimited.append((j, coefficient))
            else:
                surplus += coefficient * end
        if not unlimited and surplus < 0:
            return False
        if len(unlimited) > 1:
            return True
        for j, coefficient in unlimited or terms:
            low, high = lower[j], upper[j]
            if coefficient > 0:
                least = (high or 0) - surplus // coefficient
                if low is None or least > low:
                    lower[j] = least
            else:
                most = (low or 0) + surplus // -coefficient
                if high is None or most < high:
                    upper[j] = most
        return True
