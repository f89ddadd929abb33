"""Reads the statement out of a CP-SAT model: first what is linear, and then the rest."""

import operator
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ortools.sat.python import cp_model

from ipcount.errors import InputError
from ipcount.formats.algebra import describe
from ipcount.formats.decimals import typed_value
from ipcount.formats.programs import check_size, objective_of
from ipcount.modeling.builder import Builder
from ipcount.modeling.files import ModelFile
from ipcount.modeling.model import NO_BOUND, Model, Notes, indexes_of
from ipcount.modeling.proto import INFINITE, ProtoReader, domain_of, kind_of, listed
from ipcount.statement import Objective, Source, Statement
from ipcount.statement.box import Box
from ipcount.statement.constraints import Clause, Condition
from ipcount.statement.domain import NONNEGATIVE, Domain
from ipcount.statement.linear import Affine, LinearSystem, Row, T

_TRUE_LITERALS = {
    "bool_or": Domain.between(1, None),
    "at_most_one": Domain.between(None, 1),
    "exactly_one": Domain.between(1, 1),
}


def statement_of_file(file: ModelFile, parameters: Mapping[str, Any]) -> Statement:
    model = Model()
    arguments = file.build_into(model, parameters)
    return replace(statement_of(model, model.t, file.name), parameters=arguments)


def statement_of(
    model: Any, dilation: Any, name: str, over: Sequence[Any] | None = None
) -> Statement:
    """The statement of any CpModel, which is left as it is."""
    if type(model).__module__.partition(".")[0] == "cpmpy":
        raise InputError(
            "this is CPMpy's own object. Give the model that it builds for OR-Tools: after "
            "`solver = cpmpy.SolverLookup.get('ortools', model)`, call "
            "`from_cpsat(solver.native_model, over=solver.solver_vars(your_variables))`"
        )
    if not isinstance(model, cp_model.CpModel):
        raise InputError(f"expected a CpModel, not {type(model).__name__}")
    if dilation is not None and (
        not isinstance(dilation, cp_model.IntVar) or dilation.model_proto is not model.proto
    ):
        raise InputError("the dilation must be an integer variable of the model")
    check_size(f"model {name}", *_sizes(model))
    return _Extraction(model, None if dilation is None else dilation.index).statement(name, over)


def _sizes(model: Any) -> tuple[int, int]:
    """Return the numbers of variables and constraints, less those that spell out connected sets."""
    connected = model._notes.connected if isinstance(model, Model) else []
    return (
        len(model.proto.variables) - 1 - sum(len(own.variables) for own in connected),
        len(model.proto.constraints) - sum(len(own.constraints) for own in connected),
    )


class _Extraction:
    def __init__(self, model: Any, dilation: int | None) -> None:
        self.model, self.proto, self.dilation = model, model.proto, dilation
        self.notes = model._notes if isinstance(model, Model) else Notes()
        open_ended = set(self.notes.open_ended)
        self.names: list[str] = []
        self.domains: list[Domain] = []
        self.t_domain = NONNEGATIVE
        variables = listed(self.proto.variables)
        symbols = [s.index for s in self.notes.symbols.values()]
        self.values = [Affine()] * len(variables)
        spelling = {index for own in self.notes.connected for index in own.variables}
        stated = (index for index in range(len(variables)) if index not in spelling)
        for index in sorted(stated, key=symbols.__contains__):  # symbols come last
            variable = variables[index]
            ends = listed(variable.domain)
            if index in open_ended and ends[-1:] == [NO_BOUND]:
                ends[-1] = INFINITE
            self.values[index] = self._new_variable(index, variable.name, ends)
        hulls = [(0, 0) if d.empty else d.hull() for d in (*self.domains, self.t_domain)]
        self.out = Builder(Box([low for low, _ in hulls], [high for _, high in hulls]))
        self.reader = ProtoReader(self.proto, self.values, self.out)
        self.rows: list[Row] = []
        self.holed: list[Clause] = []

    def statement(self, name: str, over: Sequence[Any] | None) -> Statement:
        for j, domain in enumerate(self.domains):
            self._add_linear(Affine.of(j), domain, "")
        spelling = {k for own in self.notes.connected for k in own.constraints}
        others = [
            k
            for k, constraint in enumerate(listed(self.proto.constraints))
            if k not in spelling and not self._added_linear(k, constraint)
        ]
        self.reader.place = "an assumption"
        for literal in self.proto.assumptions:
            self._add_linear(self.reader.literal(literal), Domain.of([1]), self.reader.place)
        objective, over = self._objective(), self.notes.over if over is None else over
        source = self._rewrite(others) if others or self.holed or spelling else None
        helpers = (f"helper{k}" for k in range(self.out.helpers))
        arrays = self.notes.arrays
        cells = [self.values[cell.index].terms[0][0] for array in arrays for cell in array.flat]
        stated = len(self.names) - len(self.notes.symbols)
        return Statement(
            name,
            LinearSystem((*self.names, *helpers), (*self.rows, *self.out.rows)),
            constraints=tuple(self.out.constraints),
            source=source,
            shape=arrays[0].shape if arrays else None,
            cells=tuple(cells if arrays else range(stated)),
            helpers=len(self.notes.symbols) + self.out.helpers,
            symbols=tuple(range(stated, len(self.names))),
            symmetries=tuple(
                (g, label) for array, g, label in self.notes.symmetries if array is arrays[0]
            ),
            value_symmetries=tuple(
                own._replace(image=tuple(e.substituted(self.values.__getitem__) for e in own.image))
                for array, own in self.notes.value_symmetries
                if array is arrays[0]
            ),
            over=None if over is None else self._positions(over),
            definitions=tuple(self.reader.definitions),
            objective=objective,
            statistics=self._statistics(),
            has_t=self.dilation is not None,
            uses_t=any(row.dilated for row in self.rows)
            or bool(objective and T in dict(objective.cost.terms))
            or any(T in clause.variables for clause in self.holed)
            or (source is not None and self.dilation in self.reader.mentioned),
            default_t=self._default_t(),
            t_domain=self._t_domain(),
        )

    def _statistics(self) -> dict[str, Affine]:
        for name in self.notes.statistics.keys() & self.names:
            raise InputError(f"a statistic and a variable are both named {name}")
        symbols = {name: self.values[symbol.index] for name, symbol in self.notes.symbols.items()}
        return symbols | {
            name: Affine.weighted([(a, self.values[index]) for index, a in pairs], constant)
            for name, (pairs, constant) in self.notes.statistics.items()
        }

    def _positions(self, variables: Sequence[Any]) -> tuple[int, ...]:
        found = {self.values[index].variable for index in indexes_of(self.model, variables)}
        stated = len(self.names) - len(self.notes.symbols)
        return tuple(sorted(j for j in found if j is not None and j < stated))

    def _objective(self) -> Objective | None:
        reader, self.reader.place = self.reader, "the objective"
        whole = self.proto.has_objective()
        if not whole and not self.proto.has_floating_point_objective():
            return None
        message = self.proto.objective if whole else self.proto.floating_point_objective
        if whole and len(message.domain):
            self._add_linear(reader.weighted(message), domain_of(message.domain), reader.place)
        try:
            offset = typed_value(message.offset, reader.place)
            if whole:
                scale = typed_value(message.scaling_factor or 1, reader.place)
                return Objective(reader.weighted(message), scale, scale * offset)
            pairs = []
            for reference, number in zip(message.vars, message.coeffs, strict=False):
                value, weight = reader.variable(reference), typed_value(number, reader.place)
                pairs += [(j, a * weight) for j, a in value.terms]
                offset += value.constant * weight
            return objective_of(pairs, offset, message.maximize) or Objective(
                Affine(), Fraction(1), offset
            )
        except InputError as error:
            return Objective.inexact(str(error))

    def _new_variable(self, index: int, name: str, ends: list[int]) -> Affine:
        if index == self.dilation:
            self.t_domain = domain_of(ends)
            return Affine.of(T)
        if not name and len(ends) == 2 and ends[0] == ends[1]:  # how OR-Tools holds a constant
            return Affine((), ends[0])
        self.names.append(name or f"v{index}")
        self.domains.append(domain_of(ends))
        return Affine.of(len(self.names) - 1)

    def _place(self, index: int, constraint: Any) -> str:
        return self.notes.places.get(index) or constraint.name or f"constraint {index}"

    def _added_linear(self, index: int, constraint: Any) -> bool:
        """Add a constraint if it is linear, and say whether it was."""
        reader, kind = self.reader, kind_of(constraint)
        place = reader.place = self._place(index, constraint)
        guards = reader.guards(constraint)
        if kind is None or guards is None:
            return True
        unless = [-guard.expression for guard in guards]
        if kind == "bool_and":
            for literal in map(reader.literal, constraint.bool_and.literals):
                self._add_linear(Affine.total([literal, *unless]), _TRUE_LITERALS["bool_or"], place)
        elif kind in _TRUE_LITERALS and (kind == "bool_or" or not guards):
            literals = map(reader.literal, getattr(constraint, kind).literals)
            self._add_linear(Affine.total([*literals, *unless]), _TRUE_LITERALS[kind], place)
        elif kind == "linear" and not guards:
            message = constraint.linear
            self._add_linear(reader.weighted(message), domain_of(message.domain), place)
        else:
            return False
        return True

    def _add_linear(self, expression: Affine, domain: Domain, place: str) -> None:
        condition, suffix = Condition(expression, domain), f" ({place})" if place else ""
        rows = condition.hull_rows()
        if domain.empty:
            rows = [(expression - 1).row(">="), (-expression).row(">=")]
        self.rows += [row._replace(label=describe(row, self.names) + suffix) for row in rows]
        if domain.holes():
            left = describe(expression.row("=="), self.names).partition(" == ")[0]
            label = f"the condition on {left} with a hole in its domain{suffix}"
            self.holed.append(Clause.of([condition], label))

    def _rewrite(self, indexes: list[int]) -> Source:
        for clause in self.holed:
            self.out.add(clause)
        reader, kinds = self.reader, set()
        reader.known = self._bounds_at_every_t()
        reader.mentioned.clear()
        for index in indexes:
            constraint = self.proto.constraints[index]
            reader.place, kind = self._place(index, constraint), kind_of(constraint) or ""
            reader.add(constraint, kind, reader.guards(constraint) or [])
            kinds.add(f"enforced {kind}" if len(constraint.enforcement_literal) else kind)
        for nodes, edges, place, *_ in self.notes.connected:
            label = f"the connected set ({place})" if place else "the connected set"
            reader.connected([node.substituted(reader.variable) for node in nodes], edges, label)
        rewritten = range(len(self.rows), len(self.rows) + len(self.out.rows))
        constraints = len(self.out.constraints)
        return Source(str(self.proto), len(self.names), rewritten, constraints, frozenset(kinds))

    def _bounds_at_every_t(self) -> Box:
        """With no bounds on t, nor on a variable whose bounds may depend on it."""
        box, nothing = Box.everything(len(self.names) + 1), Box.everything(len(self.names) + 1)
        if any(row.dilated for row in self.rows):
            return nothing
        return box if box.propagate(self.rows) else nothing

    def _default_t(self) -> int | None:
        default = getattr(self.model, "default_t", None)
        try:
            return None if default is None else operator.index(default)
        except TypeError:
            raise InputError(f"model.default_t must be an integer, not {default!r}") from None

    def _t_domain(self) -> tuple[tuple[int, int], ...] | None:
        if self.t_domain == NONNEGATIVE:
            return None
        return tuple(
            (-INFINITE if low is None else low, INFINITE if high is None else high)
            for low, high in self.t_domain.intervals()
        )
