"""Reads the linear system out of a CP-SAT model. What is not linear is named, never dropped."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ortools.sat.python import cp_model

from ipcount.errors import InputError, TooLargeError
from ipcount.formats.algebra import describe
from ipcount.limits import MAX_CONSTRAINTS, MAX_VARIABLES
from ipcount.modeling.files import ModelFile
from ipcount.modeling.model import NO_BOUND, Model
from ipcount.system import CpSatSource, LinearSystem, Row, Statement, negated, terms_of

_INFINITE = 2**63 - 1
_CLAUSE_BOUNDS = {"bool_or": (1, _INFINITE), "at_most_one": (-_INFINITE, 1), "exactly_one": (1, 1)}
_KIND_NAMES = {
    "all_diff": "all-different",
    "int_prod": "product",
    "int_div": "division",
    "int_mod": "modulo",
    "lin_max": "min, max or abs",
    "bool_xor": "xor",
}


def statement_of_file(file: ModelFile, parameters: Mapping[str, Any]) -> Statement:
    model = Model()
    arguments = file.build_into(model, parameters)
    return replace(statement_of(model, model.t, file.name), parameters=arguments)


def statement_of(model: Any, dilation: Any, name: str) -> Statement:
    """The statement of any CpModel, which is left as it is."""
    if not isinstance(model, cp_model.CpModel):
        raise InputError(f"expected a CpModel, not {type(model).__name__}")
    if dilation is not None and (
        not isinstance(dilation, cp_model.IntVar) or dilation.model_proto is not model.proto
    ):
        raise InputError("the dilation must be an integer variable of the model")
    if model.has_objective():
        raise InputError(
            f"model {name} has an objective, and counting needs none: "
            "remove the call to minimize or maximize"
        )
    if (
        len(model.proto.variables) > MAX_VARIABLES + 1
        or len(model.proto.constraints) > MAX_CONSTRAINTS
    ):
        raise TooLargeError(
            f"model {name} is past the limits of {MAX_VARIABLES} variables and "
            f"{MAX_CONSTRAINTS} constraints"
        )
    return _Reader(model, None if dilation is None else dilation.index).statement(name)


class _Reader:
    def __init__(self, model: Any, dilation: int | None) -> None:
        self.model, self.dilation, self.text = model, dilation, str(model.proto)
        own = isinstance(model, Model)
        self.arrays = model._arrays if own else []
        self.places = model._places if own else {}
        self.domains = [list(variable.domain) for variable in model.proto.variables]
        names = [variable.name for variable in model.proto.variables]
        open_ended = [cell.index for array in self.arrays for cell in array.flat]
        for index in open_ended + ([model.t.index] if own else []):
            if self.domains[index][-1:] == [NO_BOUND]:
                self.domains[index][-1] = _INFINITE
        # OR-Tools makes a nameless fixed variable for a constant.
        self.constants = {
            index: domain[0]
            for index, domain in enumerate(self.domains)
            if not names[index]
            and index != dilation
            and len(domain) == 2
            and domain[0] == domain[1]
        }
        counted = (i for i in range(len(names)) if i != dilation and i not in self.constants)
        self.position = {index: j for j, index in enumerate(counted)}
        self.names = tuple(names[index] or f"v{index}" for index in self.position)
        self.rows: list[Row] = []
        self.nonlinear: list[str] = []

    def statement(self, name: str) -> Statement:
        proto = self.model.proto
        for index in self.position:
            self._add_linear([(index, 1)], 0, self.domains[index], "")
        for index, constraint in enumerate(proto.constraints):
            self._add_constraint(
                constraint, self.places.get(index, constraint.name or f"constraint {index}")
            )
        for literal in proto.assumptions:
            self._add_clause([literal], (1, 1), "an assumption")
        cells = [self.position[cell.index] for array in self.arrays for cell in array.flat]
        open_ended = tuple(
            j for i, j in self.position.items() if self.domains[i][-1:] == [_INFINITE]
        )
        source = CpSatSource(
            self.text, tuple(self.position), self.dilation, len(self.rows), open_ended
        )
        return Statement(
            name,
            LinearSystem(self.names, tuple(self.rows)),
            source=source,
            nonlinear=tuple(self.nonlinear),
            shape=self.arrays[0].shape if self.arrays else None,
            cells=tuple(cells if self.arrays else range(len(self.names))),
            uses_t=self._mentions_t(),
            default_t=self._default_t(),
            t_domain=self._t_domain(),
        )

    def _mentions_t(self) -> bool:
        if self.dilation is None:
            return False
        if any(row.dilated for row in self.rows):
            return True
        # A constraint that is not linear prints each variable after one of these field names.
        mentions = {
            f"{field}: {self.dilation}" for field in ("vars", "literals", "enforcement_literal")
        }
        mentions |= {
            f"{field}: {-1 - self.dilation}" for field in ("literals", "enforcement_literal")
        }
        return bool(self.nonlinear) and any(
            line.strip() in mentions for line in self.text.splitlines()
        )

    def _default_t(self) -> int | None:
        default = getattr(self.model, "default_t", None)
        try:
            return None if default is None else operator.index(default)
        except TypeError:
            raise InputError(f"model.default_t must be an integer, not {default!r}") from None

    def _t_domain(self) -> tuple[tuple[int, int], ...] | None:
        if self.dilation is None or self.domains[self.dilation] == [0, _INFINITE]:
            return None
        domain = self.domains[self.dilation]
        return tuple(zip(domain[0::2], domain[1::2], strict=True))

    def _add_constraint(self, constraint: Any, place: str) -> None:
        kind = "linear" if constraint.has_linear() else _kind(constraint)
        guards = [g for g in constraint.enforcement_literal if self._constant_truth(g) is not True]
        if kind is None or any(self._constant_truth(guard) is False for guard in guards):
            return
        unless = [-1 - guard for guard in guards]
        if kind == "bool_or":
            self._add_clause([*constraint.bool_or.literals, *unless], _CLAUSE_BOUNDS[kind], place)
        elif kind == "bool_and":
            for literal in constraint.bool_and.literals:
                self._add_clause([literal, *unless], _CLAUSE_BOUNDS["bool_or"], place)
        elif guards:
            self.nonlinear.append(f"the enforced constraint ({place})")
        elif kind in _CLAUSE_BOUNDS:
            self._add_clause(getattr(constraint, kind).literals, _CLAUSE_BOUNDS[kind], place)
        elif kind == "linear":
            linear = constraint.linear
            self._add_linear(
                zip(linear.vars, linear.coeffs, strict=True), 0, list(linear.domain), place
            )
        else:
            self.nonlinear.append(f"the {_KIND_NAMES.get(kind, kind)} constraint ({place})")

    def _constant_truth(self, literal: int) -> bool | None:
        value = self.constants.get(max(literal, -1 - literal))
        return None if value is None else bool(value) == (literal >= 0)

    def _add_clause(self, literals: Iterable[int], bounds: Sequence[int], place: str) -> None:
        """Bound the number of true literals. The literal -1 - i is `not variable i`."""
        pairs = [(k, 1) if k >= 0 else (-1 - k, -1) for k in literals]
        self._add_linear(pairs, sum(sign < 0 for _, sign in pairs), bounds, place)

    def _add_linear(
        self, pairs: Iterable[tuple[int, int]], offset: int, domain: Sequence[int], place: str
    ) -> None:
        """Add `Σ coefficient · variable + offset in domain`; of a domain with holes, its hull."""
        dilated, counted = 0, []
        for index, coefficient in ((i, a) if i >= 0 else (-1 - i, -a) for i, a in pairs):
            if index == self.dilation:
                dilated -= coefficient
            elif index in self.constants:
                offset += coefficient * self.constants[index]
            else:
                counted.append((self.position[index], coefficient))
        terms = terms_of(counted)
        low, high = (domain[0], domain[-1]) if domain else (1, 0)
        rows = []
        if low == high:
            rows.append(Row(terms, "==", dilated, low - offset))
        if low != high and low > -_INFINITE:
            rows.append(Row(terms, ">=", dilated, low - offset))
        if low != high and high < _INFINITE:
            rows.append(Row(negated(terms), ">=", -dilated, offset - high))
        suffix = f" ({place})" if place else ""
        self.rows += [row._replace(label=describe(row, self.names) + suffix) for row in rows]
        if len(domain) > 2:
            left = describe(Row(terms, "==", dilated), self.names).partition(" == ")[0]
            self.nonlinear.append(f"the condition on {left} with a hole in its domain{suffix}")


def _kind(constraint: Any) -> str | None:
    """The name of the constraint's type in the proto, or None for an empty constraint."""
    tests = (name for name in dir(constraint) if name.startswith("has_"))
    return next((name.removeprefix("has_") for name in tests if getattr(constraint, name)()), None)
