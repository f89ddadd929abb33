"""Undoes symmetry breaking by hand, such as the fixed first row of a reduced Latin square.

If the values that a pinned cell could have are all alike, the count without the pin is that many
times larger. The model is then far more symmetric, which is worth more than the pin was.
"""

import itertools
import math

from ipcount.instance import Instance
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row
from ipcount.statement.pairs import Pair

_ROUNDS = 3


def pins_of(statement: Statement) -> list[Row]:
    """Return the rows that give one variable a value."""
    return [
        row
        for row in statement.system.rows
        if row.relation == "==" and len(row.terms) == 1 and abs(row.terms[0][1]) == 1
    ]


def without_pins(statement: Statement, t: int) -> tuple[Statement, int] | None:
    """Return a statement with fewer pins, and how many times as many solutions it has at t."""
    pins = pins_of(statement)
    for _ in range(_ROUNDS):
        rows = tuple(row for row in statement.system.rows if row not in pins)
        freed = statement.with_system(
            LinearSystem(statement.system.names, rows), statement.constraints
        )
        factors = _factors(Instance(freed), [pin.at(t) for pin in pins], t)
        if None not in factors:
            return freed, math.prod(filter(None, factors))
        if not (pins := [pin for pin, factor in zip(pins, factors, strict=True) if factor]):
            break
    return None


def _factors(freed: Instance, pins: list[Row], t: int) -> list[int | None]:
    from ipcount.states.merging.cover import Cover
    from ipcount.states.presolve import reduced

    ground = freed.ground(t)
    problem = ground and reduced(ground, frozenset())
    if not problem or not (cover := Cover.of(problem)):
        return [None] * len(pins)
    number = {pair: option for option, pair in enumerate(cover.pairs)}
    aliases = [(problem.aliases[j], a * pin.constant) for pin in pins for j, a in pin.terms]
    pairs = [(j if sign else -1, sign * (value - offset)) for (offset, sign, j), value in aliases]
    options = list(dict.fromkeys(number[pair] for pair in pairs if pair in number))
    factors = dict(zip(options, cover.pin_factors(options), strict=True))

    def factor(k: int, pair: Pair) -> int | None:
        if pair in number:
            return factors[number[pair]] and (1 if pair in pairs[:k] else factors[number[pair]])
        # A Boolean that is pinned to 0 has no option. The other pins may rule out its 1 anyway.
        true = number.get((pair[0], 1)) if (pair[1], problem.upper.get(pair[0])) == (0, 1) else None
        return None if true is None or true in options or cover.fits([*options, true]) else 1

    return list(itertools.starmap(factor, enumerate(pairs)))
