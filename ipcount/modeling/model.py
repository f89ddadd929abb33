"""The CP-SAT model that a model file fills in."""

import functools
import inspect
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ortools.sat.python import cp_model

from ipcount.errors import InputError, TooLargeError
from ipcount.limits import MAX_CONSTRAINTS, MAX_VARIABLES
from ipcount.modeling.arithmetic import check_argument, check_bounds
from ipcount.modeling.connectivity import Connection, connect
from ipcount.modeling.files import find_model
from ipcount.modeling.parameters import flattened
from ipcount.numerals import brief
from ipcount.statement import ValueSymmetry
from ipcount.statement.linear import Affine

# CP-SAT wants an upper bound on each variable. This one means "none": engines put in a proven one.
NO_BOUND = 2**40
_MAX_AXES = 32
_ARRAY_NAMES = "xyz"


@dataclass
class Notes:
    """What a model says beyond its proto."""

    arrays: list[NDArray[Any]] = field(default_factory=list)
    open_ended: list[int] = field(default_factory=list)  # variables that may have NO_BOUND
    files: list[Path] = field(default_factory=list)  # the model files being run, innermost last
    places: dict[int, str] = field(default_factory=dict)  # constraint index -> file and line
    symbols: dict[str, Any] = field(default_factory=dict)
    over: list[Any] | None = None
    connected: list[Connection] = field(default_factory=list)
    # For each statistic: the indexes of its variables with their coefficients, and its constant.
    statistics: dict[str, tuple[list[tuple[int, int]], int]] = field(default_factory=dict)
    symmetries: list[tuple[NDArray[Any], tuple[int, ...], str]] = field(default_factory=list)
    # The images of these are on the proto's indexes.
    value_symmetries: list[tuple[NDArray[Any], ValueSymmetry]] = field(default_factory=list)


class Model(cp_model.CpModel):
    """A model file's `build` fills in this `CpModel`, which has a dilation and arrays of cells.

    `t` is the dilation, an ordinary variable. Set `default_t` to the t to use when none is given.

    >>> model = Model()
    >>> x = model.cells(2, 3)
    >>> x[1, 2].name
    'x[1,2]'
    """

    def __init__(self) -> None:
        super().__init__()
        self.t: Any = self.new_int_var(0, NO_BOUND, "t")
        self.default_t: int | None = None  # the t to count at when the user gives none
        self._notes = Notes(open_ended=[self.t.index])

    def _add_pre_pep8_methods(self) -> None:
        """Put off until one is used, as they take longer to set up than a small model."""

    def __getattr__(self, name: str) -> Any:
        if name[:1].isupper() and "Add" not in vars(self):
            super()._add_pre_pep8_methods()
        return object.__getattribute__(self, name)

    def cells(self, *shape: int) -> NDArray[Any]:
        """Return a new numpy array of nonnegative integer variables with no upper bound.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> _ = model.add(sum(model.cells(3)) == model.t)
        >>> ipcount.from_cpsat(model, model.t).count(4)
        15
        """
        shape = tuple(map(operator.index, shape))
        if not 1 <= len(shape) <= _MAX_AXES or min(shape) < 0:
            sides = ", ".join(map(brief, shape[: _MAX_AXES + 1]))
            raise InputError(
                f"a cell array needs 1 to {_MAX_AXES} sides of 0 or more, not ({sides})"
            )
        total = math.prod(shape) + len(self.proto.variables) - 1
        if total > MAX_VARIABLES:
            raise TooLargeError(
                f"the model has {brief(total)} variables; the limit is {MAX_VARIABLES}"
            )
        number = len(self._notes.arrays)
        name = _ARRAY_NAMES[number] if number < len(_ARRAY_NAMES) else f"x{number}"
        array = np.empty(shape, dtype=object)
        for index in np.ndindex(shape):
            array[index] = self.new_int_var(0, NO_BOUND, f"{name}[{','.join(map(str, index))}]")
        self._notes.arrays.append(array)
        self._notes.open_ended += [cell.index for cell in array.flat]
        return array.copy()

    def symbol(self, name: str) -> Any:
        """Return a nonnegative integer that stays open, as t does. One name gives one symbol.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> model.symbol("b") is model.symbol("b")
        True
        """
        if not isinstance(name, str) or not name.isidentifier() or name == "t":
            raise InputError(
                f"a symbol needs a name of letters and digits other than t, not {name!r}"
            )
        if name not in self._notes.symbols:
            self._notes.symbols[name] = symbol = self.new_int_var(0, NO_BOUND, name)
            self._notes.open_ended.append(symbol.index)
        return self._notes.symbols[name]

    def include(self, model: str, /, **parameters: Any) -> NDArray[Any]:
        """Add all of another model, a shipped one or a file beside this one, and return its cells.

        With `t=s`, its line sum is the variable or constant s.

        >>> import ipcount
        >>> ipcount.Model().include("magic", n=4).shape
        (4, 4)
        """
        notes = self._notes
        file = find_model(model, notes.files[-1].parent if notes.files else Path())
        own_sum = "t" in parameters and all(p.name != "t" for p in file.parameters)
        first = len(notes.arrays)
        with self._line_sum(parameters.pop("t")) if own_sum else nullcontext():
            file.build_into(self, parameters)
            cells = notes.arrays[first] if len(notes.arrays) > first else np.empty(0, dtype=object)
        return cells.copy()

    def add_connected(self, variables: Any, edges: Iterable[Any] | None = None) -> None:
        """Require that the nonzero variables are connected. It is also met if all are 0.

        In an array, cells are neighbours along each axis. With `edges`, the variables are a flat
        list, and each edge is a pair of places in it.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> model.add_connected([model.new_bool_var(name) for name in "abc"], [(0, 1), (1, 2)])
        >>> ipcount.from_cpsat(model, model.t).count()
        7
        """
        self._notes.connected.append(connect(self, variables, edges, _place(self)))

    def count_over(self, variables: Any) -> None:
        """Count the assignments of these variables that extend to a solution. Calls add up.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> model.count_over(model.include("semimagic", n=3)[0])
        >>> ipcount.from_cpsat(model, model.t).count(2)
        6
        """
        self._notes.over = [*(self._notes.over or []), *flattened(variables)]
        indexes_of(self, self._notes.over)

    def statistic(self, name: str, expression: Any) -> None:
        """Give a linear expression a name, by which `--of` and `--weight` can use it.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> model.statistic("trace", model.include("semimagic", n=3).trace())
        >>> ipcount.from_cpsat(model, model.t).distribution("trace", 1)
        {0: 2, 1: 3, 3: 1}
        """
        if not isinstance(name, str) or not name.isidentifier() or name == "t":
            raise InputError(f"a statistic needs a name of letters and digits, not {name!r}")
        if name in self._notes.statistics:
            raise InputError(f"there is a statistic {name} already")
        expression = check_argument(expression)
        if isinstance(expression, numbers.Integral):
            self._notes.statistics[name] = [], int(expression)
            return
        if not isinstance(expression, cp_model.LinearExpr) or not expression.is_integer():
            raise InputError(f"the statistic {name} must be linear, with integer coefficients")
        flat = cp_model.FlatIntExpr(expression)
        pairs = zip(indexes_of(self, flat.vars), flat.coeffs, strict=True)
        self._notes.statistics[name] = list(pairs), flat.offset

    def declare_symmetry(self, image: Any, values: Mapping[int, int] | None = None) -> None:
        """Say that the first cell array, rearranged to `image`, is a solution whenever it was one.

        An entry of the image may also be a constant plus or minus a cell. After that, `values`
        permutes the values that it names.

        >>> import ipcount
        >>> model = ipcount.Model()
        >>> model.declare_symmetry(model.include("semimagic", n=3).T)
        >>> ipcount.from_cpsat(model, model.t).count(1, up_to_symmetry=True)
        5
        """
        cells, renamed = np.array(image, dtype=object), _permutation_of(values or {})
        lines = [_signed_cell(self, cell) for cell in cells.flat]
        label = f"the symmetry declared in {_place(self) or 'the model'}"
        for array in self._notes.arrays:
            position = {cell.index: k for k, cell in enumerate(array.flat)}
            indexes = [line.terms[0][0] for line in lines if line]
            if cells.shape == array.shape and set(indexes) == position.keys():
                if renamed or any(line and line.variable is None for line in lines):
                    symmetry = ValueSymmetry(tuple(filter(None, lines)), renamed, label)
                    self._notes.value_symmetries.append((array, symmetry))
                else:
                    self._notes.symmetries.append(
                        (array, tuple(map(position.__getitem__, indexes)), label)
                    )
                # An included model speaks of its own first array, which need not be this model's.
                if array is self._notes.arrays[0] or len(self._notes.files) > 1:
                    return
        raise InputError(
            "a symmetry must be the first cell array, rearranged, with each cell once: as it is, "
            "or as a constant plus or minus the cell"
        )

    @contextmanager
    def _line_sum(self, value: Any) -> Iterator[None]:
        if not isinstance(value, cp_model.LinearExpr | numbers.Integral):
            raise InputError(f"t= must be a variable or an integer, not {value!r}")
        outer = self.t, self.default_t
        self.t = int(value) if isinstance(value, numbers.Integral) else value
        try:
            yield
        finally:
            self.t, self.default_t = outer
        # A lone cell that serves as a line sum is not the array that the model is about.
        self._notes.arrays.sort(key=lambda array: array.size == 1 and array.flat[0] is value)


def indexes_of(model: Any, variables: Iterable[Any]) -> list[int]:
    """In the proto. A negated Boolean stands for the Boolean."""
    indexes = []
    for variable in variables:
        plain = ~variable if isinstance(variable, cp_model.NotBooleanVariable) else variable
        if not isinstance(plain, cp_model.IntVar) or plain.model_proto is not model.proto:
            raise InputError(f"expected variables of the model, and {variable!r} is none")
        indexes.append(plain.index)
    return indexes


def _signed_cell(model: Model, entry: Any) -> Affine | None:
    """Return a constant plus or minus a variable, on the proto's indexes, or None if it is not."""
    entry = check_argument(entry)
    if not isinstance(entry, cp_model.LinearExpr) or not entry.is_integer():
        return None
    flat = cp_model.FlatIntExpr(entry)
    terms = tuple(zip(indexes_of(model, flat.vars), flat.coeffs, strict=True))
    return Affine(terms, flat.offset) if [abs(a) for _, a in terms] == [1] else None


def _permutation_of(values: Any) -> tuple[tuple[int, int], ...]:
    try:
        pairs = sorted((operator.index(a), operator.index(b)) for a, b in dict(values).items())
    except (TypeError, ValueError):
        raise InputError(f"values= maps integers to integers, and {values!r} does not") from None
    if sorted(b for _, b in pairs) != [a for a, _ in pairs]:
        raise InputError(f"values= must permute the values that it names, and {values!r} does not")
    return tuple((a, b) for a, b in pairs if a != b)


def _place(model: Model) -> str | None:
    """The line that the innermost model file has reached."""
    frame, files = inspect.currentframe(), model._notes.files
    while frame and files and frame.f_code.co_filename != str(files[-1]):
        frame = frame.f_back
    return f"{files[-1].name}, line {frame.f_lineno}" if frame and files else None


def _checking(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def call(model: Model, *arguments: Any, **keywords: Any) -> Any:
        arguments = tuple(map(check_argument, arguments))
        keywords = {name: check_argument(value) for name, value in keywords.items()}
        given = [*arguments, *keywords.values()]
        for domain in (value for value in given if isinstance(value, cp_model.Domain)):
            for value in given:
                check_bounds(value, domain.flattened_intervals())
        return method(model, *arguments, **keywords)

    return call


def _noting_place(method: Callable[..., Any]) -> Callable[..., Any]:
    checked = _checking(method)

    @functools.wraps(method)
    def add(model: Model, *arguments: Any, **keywords: Any) -> Any:
        index = len(model.proto.constraints)
        if index >= MAX_CONSTRAINTS:
            raise TooLargeError(f"the model has over {MAX_CONSTRAINTS} constraints, the limit")
        if place := _place(model):
            model._notes.places[index] = place
        return checked(model, *arguments, **keywords)

    return add


for _name, _method in vars(cp_model.CpModel).items():
    if _name == "add" or _name.startswith("add_"):
        setattr(Model, _name, _noting_place(_method))
    elif _name.endswith("interval_var") or _name in ("new_int_var", "minimize", "maximize"):
        setattr(Model, _name, (_noting_place if "interval" in _name else _checking)(_method))
