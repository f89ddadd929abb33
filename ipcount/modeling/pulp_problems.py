"""Reads the statement out of a PuLP problem."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import pulp

from ipcount.errors import InputError
from ipcount.formats.decimals import typed_value
from ipcount.formats.programs import Column, Program, check_size
from ipcount.formats.ranges import ONE, Range
from ipcount.statement import Objective, Statement
from ipcount.statement.linear import T

_DUMMY = "__dummy"  # PuLP adds it to a problem without an objective when it is solved
_NO_BOUND = 2**63 - 1
_IS_PULP_4 = hasattr(pulp.LpProblem, "exported_variables")


def statement_of_pulp(problem: Any, dilation: Any, over: Iterable[Any] | None) -> Statement:
    if not isinstance(problem, pulp.LpProblem):
        raise InputError(f"expected an LpProblem, not {type(problem).__name__}")
    if problem.has_sos() if _IS_PULP_4 else problem.sos1 or problem.sos2:
        raise InputError("special ordered sets are not supported")
    constraints, goal = list(problem.constraints()), problem.objective
    # PuLP 4 also lists variables that nothing uses, and has them in the order of their making.
    used = problem.exported_variables() if _IS_PULP_4 else problem.variables()
    variables = _variables(
        [*([] if goal is None else [goal]), *constraints],
        [*sorted(used, key=lambda variable: variable.name), *(over or ())],
    )
    t_name = getattr(dilation, "name", None)
    t = _column(variables[t_name], problem.name) if t_name in variables else None
    if dilation is not None and not (t and t.integer):
        raise InputError("the dilation must be an integer variable of the problem")
    names = [name for name in variables if name not in (t_name, _DUMMY)]
    check_size(f"problem {problem.name}", len(names), len(constraints))
    number = {name: j for j, name in enumerate(names)} | ({t_name: T} if t_name else {})

    def pairs(expression: Any, what: str) -> list[tuple[int, Fraction]]:
        return [
            (number[v.name], typed_value(a, what))
            for v, a in expression.items()
            if v.name != _DUMMY
        ]

    program = Program(problem.name, [_column(variables[name], problem.name) for name in names])
    for k, constraint in enumerate(constraints, start=1):
        place = f"constraint {constraint.name or k}"
        side, sense = -typed_value(constraint.constant, place), int(constraint.sense)
        program.ranges.append(
            Range(
                pairs(constraint, place),
                side if sense >= 0 else None,
                side if sense <= 0 else None,
                place,
            )
        )
    program.maximise, flawed = problem.sense == pulp.LpMaximize, None
    try:
        if goal is not None:
            offset = typed_value(goal.constant, "the objective")
            program.costs = [*pairs(goal, "the objective"), (ONE, offset)]
    except InputError as error:
        flawed = Objective.inexact(str(error))
    statement = program.statement(program.images())
    return replace(
        statement,
        objective=flawed or statement.objective,
        has_t=bool(t),
        t_domain=_t_domain(t),
        over=None if over is None else _numbers(over, statement, t_name),
    )


def _numbers(over: Iterable[Any], statement: Statement, t_name: str | None) -> tuple[int, ...]:
    number = {name: j for j, name in enumerate(statement.system.names)}
    names = {variable.name for variable in over} - {t_name}
    for name in names - number.keys():
        raise InputError(f"the variable {name} is continuous, so it cannot be counted over")
    return tuple(sorted(number[name] for name in names))


def _variables(expressions: Iterable[Any], others: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for variable in [*others, *(v for expression in expressions for v, _ in expression.items())]:
        if not isinstance(variable, pulp.LpVariable):
            raise InputError(f"expected a variable, not {variable!r}")
        if hash(found.setdefault(variable.name, variable)) != hash(variable):
            raise InputError(f"two variables are named {variable.name}")
    return found


def _column(variable: Any, problem: str) -> Column:
    ends = (variable.lowBound, variable.upBound)
    low, high = (
        None if e is None or abs(e) == float("inf") else typed_value(e, variable.name) for e in ends
    )
    integer = variable.cat in (pulp.LpInteger, pulp.LpBinary)
    return Column(variable.name, f"problem {problem}", low, high, integer)


def _t_domain(t: Column | None) -> tuple[tuple[int, int], ...] | None:
    if not t or (t.high is None and (t.low or 0) <= 0):
        return None
    intervals = Range([(T, 1)], t.low, t.high).condition().domain.intervals()
    return tuple((low or 0, _NO_BOUND if high is None else high) for low, high in intervals)
