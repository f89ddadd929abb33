"""Makes the CP-SAT model to enumerate at one t: the user's own, with proven bounds on its cells."""

from collections.abc import Sequence
from typing import Any

from ortools.sat.python import cp_model

from ipcount.engines.cpsat.bounds import close_box
from ipcount.engines.cpsat.search import SearchJob, restrict
from ipcount.errors import InapplicableError, InfiniteCountError, InputError
from ipcount.geometry.box import Box
from ipcount.geometry.instance import Instance
from ipcount.numerals import brief
from ipcount.system import CpSatSource, Row

_LARGEST = 2**62 - 1
_TOO_LARGE = "its numbers are too large for CP-SAT's 64-bit arithmetic"


def prepare(instance: Instance, t: int) -> SearchJob | None:
    """None if bounds alone show that there is no solution."""
    statement, box = instance.statement, instance.box(t)
    if box is None:
        return None
    size, model = len(statement.system.names), cp_model.CpModel()
    source = statement.source or _blank_source(size)
    model.proto.parse_text_format(source.text)
    rows = [
        row._replace(terms=tuple((source.variables[j], a) for j, a in row.terms))
        for row in statement.system.at(t)
    ]
    whole = _whole_box(model.proto, source, box, t)
    if whole.open_variables() and not close_box(list(model.proto.constraints), rows, whole):
        return None
    if open_variables := whole.open_variables():
        name = statement.system.names[source.variables.index(open_variables[0])]
        raise InfiniteCountError(
            f"the count at t = {brief(t)} may be infinite: no bound on {name} follows from the "
            "constraints. If there is one, state it as a linear constraint"
        )
    ranges = whole.ranges()
    numbers = [end for ends in ranges for end in ends]
    numbers += [a for row in rows for a in (row.constant, *(a for _, a in row.terms))]
    if max(map(abs, numbers), default=0) > _LARGEST:
        raise InapplicableError(_TOO_LARGE)
    open_ended = {source.dilation, *(source.variables[j] for j in source.open_ended)}
    for index, (low, high) in enumerate(ranges):
        if not restrict(model.proto.variables[index], low, high, index in open_ended):
            return None
    _finish(model, rows[source.row_count :])
    linear = [[row.terms, row.relation, 0, row.constant] for row in rows if len(row.terms) > 1]
    return SearchJob(str(model.proto), list(source.variables), linear, bool(statement.nonlinear))


def _blank_source(size: int) -> CpSatSource:
    text = f"variables {{ domain: [{-_LARGEST}, {_LARGEST}] }}" * size
    return CpSatSource(text, tuple(range(size)), None, 0, ())


def _whole_box(proto: Any, source: CpSatSource, box: Box, t: int) -> Box:
    """The box over all variables of the proto: t and the constants too."""
    values = [next(iter(variable.domain), 0) for variable in proto.variables]
    if source.dilation is not None:
        values[source.dilation] = t
    whole = Box(list(values), list(values))
    for j, index in enumerate(source.variables):
        whole.lower[index], whole.upper[index] = box.lower[j], box.upper[j]
    return whole


def _finish(model: Any, extra_rows: Sequence[Row]) -> None:
    proto = model.proto
    for row in extra_rows:
        linear = proto.constraints.add().linear
        linear.vars.extend([index for index, _ in row.terms])
        linear.coeffs.extend([coefficient for _, coefficient in row.terms])
        linear.domain.extend(
            [row.constant, row.constant if row.relation == "==" else cp_model.INT_MAX]
        )
    if len(proto.assumptions):
        proto.constraints.add().bool_and.literals.extend(list(proto.assumptions))
    proto.assumptions.clear()
    proto.search_strategy.clear()
    proto.clear_solution_hint()
    if complaint := model.validate():
        if "overflow" in complaint.lower():
            raise InapplicableError(_TOO_LARGE)
        raise InputError(f"CP-SAT rejects the model: {' '.join(complaint.split())[:300]}")
