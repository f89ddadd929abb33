"""Turns a weighted sum into plain counts, by new variables that give each solution copies."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from flint import fmpz

from ipcount.limits import MAX_WEIGHT_TERMS
from ipcount.statement import Statement
from ipcount.statement.box import Box
from ipcount.statement.linear import Affine, Row, Terms, negated
from ipcount.statement.literals import clause_row, odd_clauses
from ipcount.statement.weights import LiteralWeights, Polynomial, too_large

Binomial = tuple[Terms, int]  # C(u, k) of a linear form u, which is 0 wherever u < k


class Lift(NamedTuple):
    """A statement in which further variables give each solution copies."""

    weight: int  # of its count, in the sum of the polynomial
    leading: int  # of its volume, in the integral of the polynomial
    added: int  # variables
    statement: Statement


def lifts_of(statement: Statement, polynomial: Polynomial) -> list[Lift]:
    """Return statements whose weighted counts add up to the sum of the polynomial.

    A power of u is a sum of binomials C(u, k) and C(-u, k), and C(u, k) counts the k positive
    integers whose sum is at most u. That adds no constant, so dilates stay dilates. In an integral,
    only the binomials with the highest k are left.
    """
    box, images = Box.everything(statement.size + 1), [*map(Affine.of, range(statement.size + 1))]
    box.lower[-1] = 0  # t is the last variable
    if not box.propagate([r.substituted(images.__getitem__).at(0) for r in statement.system.rows]):
        return []
    products, leading = Counter[tuple[Binomial, ...]](), Counter[tuple[Binomial, ...]]()
    for monomial, coefficient in polynomial.terms:
        sums = [list(_binomials(*power, box)) for power in Counter(monomial).items()]
        if len(products) + math.prod(map(len, sums)) > 2 * MAX_WEIGHT_TERMS:
            raise too_large()
        for choice in itertools.product(*sums):
            key = tuple(sorted(binomial for _, binomial in choice))
            products[key] += (share := coefficient * math.prod(factor for factor, _ in choice))
            leading[key] += share * (sum(k for _, k in key) == len(monomial))
    return [
        Lift(weight, leading[key], sum(k for _, k in key), _with_copies(statement, key))
        for key, weight in sorted(products.items())
        if weight or leading[key]
    ]


def _binomials(form: Terms, power: int, box: Box) -> Iterator[tuple[int, Binomial]]:
    for sign, side in ((1, form), (-1, negated(form))):
        most = box.largest(side)
        for k in range(1, min(power, power if most is None else most) + 1):
            yield sign**power * math.factorial(k) * int(fmpz.stirling_s2(power, k)), (side, k)


def _with_copies(statement: Statement, binomials: tuple[Binomial, ...]) -> Statement:
    rows, first = list[Row](), statement.size
    for form, k in binomials:
        parts, first = [Affine.of(j) for j in range(first, first + k)], first + k
        rows += [part.row(">", "the weight") for part in parts]
        rows.append((Affine(form) - Affine.total(parts)).row(">=", "the weight"))
    return statement.with_helpers(first - statement.size, rows)


def literal_pieces(
    statement: Statement, weights: LiteralWeights, as_clauses: bool
) -> list[tuple[Fraction, Statement]]:
    """Return statements whose weighted counts add up to the weighted count.

    Two weights are a common factor times integers, and a new number has that many values. It is one
    variable, or with `as_clauses` its bits. Negative weights are told apart by their parity.
    """
    copies, scale, negatives = _Copies(statement.size), Fraction(1), list[int]()
    for j, *pair in weights.factors:
        common = math.lcm(*(weight.denominator for weight in pair))
        whole = [int(weight * common) for weight in pair]
        divisor = (math.gcd(*whole) or 1) * (-1 if whole[0] < 0 else 1)
        scale *= Fraction(divisor, common)
        if_false, if_true = (number // divisor for number in whole)
        negatives += [j + 1] if if_true < 0 else []
        (copies.add_bits if as_clauses else copies.add_number)(j, if_false, abs(if_true))
    odd = negatives[0] if negatives else 0
    for literal in negatives[1:]:
        odd = copies.parity(odd, literal)
    lifted = statement.with_helpers(copies.size - statement.size, copies.rows)
    if not odd:
        return [(scale, lifted)]
    return [(sign * scale, lifted.with_rows([clause_row([-sign * odd])])) for sign in (1, -1)]


class _Copies:
    """New variables, and their rows."""

    def __init__(self, size: int) -> None:
        self.size, self.rows = size, list[Row]()

    def add_number(self, j: int, if_false: int, if_true: int) -> None:
        if (if_false, if_true) != (1, 1):
            number, self.size = Affine.of(self.size), self.size + 1
            values = (if_true - if_false) * Affine.of(j) + if_false
            self.rows += [number.row(">="), (values - number - 1).row(">=")]

    def add_bits(self, j: int, if_false: int, if_true: int) -> None:
        bits = [self._boolean() for _ in range(max(if_false - 1, if_true - 1, 0).bit_length())]
        for unless, values in ((j + 1, if_false), (-j - 1, if_true)):
            above = [unless]  # the number is below `values` already, if one of these holds
            for place, bit in reversed(list(enumerate(bits))):
                if values - 1 >> place & 1:
                    above.append(-bit)
                else:
                    self.rows.append(clause_row([*above, -bit]))
            if not values:
                self.rows.append(clause_row([unless]))

    def parity(self, one: int, other: int) -> int:
        """Return a new literal that is true where exactly one of these is."""
        either = self._boolean()
        self.rows += map(clause_row, odd_clauses([one, other, -either]))
        return either

    def _boolean(self) -> int:
        variable, self.size = Affine.of(self.size), self.size + 1
        self.rows += [variable.row(">="), (-variable + 1).row(">=")]
        return self.size
