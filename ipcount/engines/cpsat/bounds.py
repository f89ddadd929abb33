"""Proves bounds on cells that only constraints other than linear ones keep finite."""

import math
from collections.abc import Sequence
from typing import Any

from ipcount.geometry.box import Box
from ipcount.system import Row, Terms, negated, terms_of

_ROUNDS = 4
_INFINITE = 2**63 - 1
Affine = tuple[Terms, int]


def close_box(constraints: Sequence[Any], rows: Sequence[Row], box: Box) -> bool:
    """Tighten a box over the proto's variables. False means that there is no solution."""
    switches = {max(g, -1 - g) for c in constraints for g in c.enforcement_literal}
    for _ in range(_ROUNDS):
        if not _tighten(constraints, rows, box):
            return False
        for switch in sorted(switches):
            if not box.open_variables():
                return True
            if box.lower[switch] != box.upper[switch] and not _probe(
                constraints, rows, box, switch
            ):
                return False
    return True


def _probe(constraints: Sequence[Any], rows: Sequence[Row], box: Box, switch: int) -> bool:
    """Keep the bounds that hold for both values of a Boolean."""
    cases = []
    for value in (0, 1):
        case = box.copy()
        case.lower[switch] = case.upper[switch] = value
        if _tighten(constraints, rows, case):
            cases.append(case)
    if not cases:
        return False
    for j in range(len(box.lower)):
        box.lower[j] = _extreme(min, [case.lower[j] for case in cases])
        box.upper[j] = _extreme(max, [case.upper[j] for case in cases])
    return True


def _tighten(constraints: Sequence[Any], rows: Sequence[Row], box: Box) -> bool:
    for _ in range(_ROUNDS):
        active = (c for c in constraints if all(_is_true(g, box) for g in c.enforcement_literal))
        if not box.propagate([*rows, *(row for c in active for row in _consequences(c, box))]):
            return False
    return True


def _consequences(constraint: Any, box: Box) -> list[Row]:
    """Linear rows that every solution of the constraint in the box meets."""
    if constraint.has_linear():
        linear, domain = constraint.linear, list(constraint.linear.domain) or [1, 0]
        low, high = (end if abs(end) < _INFINITE else None for end in (domain[0], domain[-1]))
        return _between((terms_of(zip(linear.vars, linear.coeffs, strict=True)), 0), low, high)
    if constraint.has_table() and not constraint.table.negated:
        columns = [_affine(e) for e in constraint.table.exprs]
        values = [list(constraint.table.values)[k :: len(columns)] for k in range(len(columns))]
        pairs = zip(columns, values, strict=True)
        return [r for e, v in pairs for r in _between(e, min(v, default=1), max(v, default=0))]
    if constraint.has_element() and constraint.element.has_linear_target():
        element = constraint.element
        options = [_affine(e) for e in element.exprs]
        rows = _between(_affine(element.linear_index), 0, len(options) - 1)
        return rows + _among(_affine(element.linear_target), options, box)
    for kind, rule in _RULES.items():
        if getattr(constraint, f"has_{kind}")():
            relation = getattr(constraint, kind)
            return rule(_affine(relation.target), [_affine(e) for e in relation.exprs], box)
    return []


def _maximum(target: Affine, options: list[Affine], box: Box) -> list[Row]:
    above = [Row(terms_of(target[0] + negated(e[0])), ">=", 0, e[1] - target[1]) for e in options]
    return above + _among(target, options, box)


def _product(target: Affine, factors: list[Affine], box: Box) -> list[Row]:
    sizes = [_size(factor, box) for factor in factors]
    known = [size for size in sizes if size is not None]
    rows = _within(target, math.prod(known)) if known == sizes else []
    low, high = _range(target, box)
    nonzero = (low is not None and low > 0) or (high is not None and high < 0)
    for k, factor in enumerate(factors):
        others = (other for other in factors[:k] + factors[k + 1 :] if other != factor)
        if nonzero or all((_range(other, box)[0] or 0) > 0 for other in others):
            rows += _within(factor, _size(target, box))
    return rows


def _quotient(target: Affine, operands: list[Affine], box: Box) -> list[Row]:
    rows = _within(target, _size(operands[0], box))
    quotient, divisor = _size(target, box), _size(operands[1], box)
    if quotient is None or divisor is None:
        return rows
    return rows + _within(operands[0], (quotient + 1) * divisor)


def _remainder(target: Affine, operands: list[Affine], box: Box) -> list[Row]:
    return [row for operand in operands for row in _within(target, _size(operand, box))]


_RULES = {"lin_max": _maximum, "int_prod": _product, "int_div": _quotient, "int_mod": _remainder}


def _affine(expression: Any) -> Affine:
    return terms_of(zip(expression.vars, expression.coeffs, strict=True)), expression.offset


def _range(expression: Affine, box: Box) -> tuple[int | None, int | None]:
    terms, offset = expression
    least, most = box.largest(negated(terms)), box.largest(terms)
    return None if least is None else offset - least, None if most is None else offset + most


def _size(expression: Affine, box: Box) -> int | None:
    low, high = _range(expression, box)
    return None if low is None or high is None else max(-low, high)


def _between(expression: Affine, low: int | None, high: int | None) -> list[Row]:
    terms, offset = expression
    rows = [] if low is None else [Row(terms, ">=", 0, low - offset)]
    return rows if high is None else [*rows, Row(negated(terms), ">=", 0, offset - high)]


def _within(expression: Affine, size: int | None) -> list[Row]:
    return [] if size is None else _between(expression, -size, size)


def _among(target: Affine, options: list[Affine], box: Box) -> list[Row]:
    ranges = [_range(option, box) for option in options]
    return _between(
        target, _extreme(min, [r[0] for r in ranges]), _extreme(max, [r[1] for r in ranges])
    )


def _extreme(pick: Any, ends: list[int | None]) -> int | None:
    return None if None in ends or not ends else pick(ends)


def _is_true(literal: int, box: Box) -> bool:
    return box.lower[literal] == 1 if literal >= 0 else box.upper[-1 - literal] == 0
