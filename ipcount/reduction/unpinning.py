"""Undoes symmetry breaking by hand, such as the fixed first row of a reduced Latin square.

If the values that a pinned cell could have are all alike, the count without the pin is that many
times larger. The model is then far more symmetric, which is worth more than the pin was.
"""

import math

from ipcount.instance import Instance
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem, Row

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
    options = []
    for ((j, a),), _, _, constant, _ in pins:
        offset, sign, variable = problem.aliases[j]
        options.append(number.get((variable, sign * (a * constant - offset))) if sign else None)
    known = list(dict.fromkeys(option for option in options if option is not None))
    factors: dict[int | None, int | None] = dict(zip(known, cover.pin_factors(known), strict=True))
    # A pin that repeats an earlier one changes nothing.
    return [
        factors.get(option) and (1 if option in options[:k] else factors[option])
        for k, option in enumerate(options)
    ]
