"""`add_connected` in CP-SAT's own constraints, so that CP-SAT can solve the model as it stands."""

import numbers
import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from ipcount.errors import InputError
from ipcount.statement.constraints import Condition, Connected
from ipcount.statement.linear import Affine


class Connection(NamedTuple):
    """A statement takes this in place of the variables and constraints that spell it out."""

    nodes: list[Affine]  # on the proto's indexes
    edges: tuple[tuple[int, int], ...]
    place: str | None
    variables: range
    constraints: range


def connect(
    model: Any, variables: Any, edges: Iterable[Any] | None, place: str | None
) -> Connection:
    """Add helpers that the variables determine, and clauses that hold if those are connected."""
    listed = variables if isinstance(variables, np.ndarray) else list(variables)
    array = np.array(listed, dtype=object)
    nodes = [_node(model, cell) for cell in array.flat]
    pairs = _grid(array.shape) if edges is None else [_edge(edge, len(nodes)) for edge in edges]
    joined = tuple(sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))
    first, start = len(model.proto.variables), len(model.proto.constraints)
    ranges, clauses = Connected(tuple(nodes), joined).by_distances(first)
    for low, high in ranges:
        cp_model.CpModel.new_int_var(model, low, high, "")
    literals: dict[Condition, Any] = {}
    for clause in clauses:
        for condition in (condition for condition in clause if condition not in literals):
            literals[condition] = literal = model.new_bool_var("")
            literals[~condition] = ~literal
            for side in (condition, ~condition):
                _add_if(model, side, literals[side].index)
        cp_model.CpModel.add_bool_or(model, [literals[condition] for condition in clause])
    added = range(first, len(model.proto.variables)), range(start, len(model.proto.constraints))
    return Connection(nodes, joined, place, *added)


def _add_if(model: Any, condition: Condition, literal: int) -> None:
    constraint, (expression, domain) = model.proto.constraints.add(), condition
    constraint.enforcement_literal.append(literal)
    for index, coefficient in expression.terms:
        constraint.linear.vars.append(index)
        constraint.linear.coeffs.append(coefficient)
    for low, high in domain.preimage(1, expression.constant).intervals():
        constraint.linear.domain.append(cp_model.INT_MIN if low is None else low)
        constraint.linear.domain.append(cp_model.INT_MAX if high is None else high)


def _node(model: Any, cell: Any) -> Affine:
    if isinstance(cell, numbers.Integral | np.bool_):
        return Affine((), int(cell))
    plain = ~cell if isinstance(cell, cp_model.NotBooleanVariable) else cell
    if not isinstance(plain, cp_model.IntVar) or plain.model_proto is not model.proto:
        raise InputError(f"add_connected takes variables of the model, and {cell!r} is none")
    return Affine.of(plain.index) if plain is cell else -Affine.of(plain.index) + 1


def _edge(edge: Any, size: int) -> tuple[int, int]:
    try:
        u, v = map(operator.index, edge)
    except (TypeError, ValueError):
        u = v = -1
    if not (0 <= u < size and 0 <= v < size):
        raise InputError(f"an edge is a pair of places from 0 to {size - 1}, and {edge!r} is none")
    return u, v


def _grid(shape: tuple[int, ...]) -> list[tuple[int, int]]:
    places = np.arange(np.prod(shape, dtype=int)).reshape(shape)
    along = (np.moveaxis(places, axis, 0) for axis in range(len(shape)))
    return [
        pair
        for own in along
        for pair in zip(own[:-1].ravel().tolist(), own[1:].ravel().tolist(), strict=True)
    ]
