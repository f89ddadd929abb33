"""Makes OR-Tools' arithmetic on expressions mean what it says, while a model file runs.

Left alone, it adds to a sum in place when it sees one reference to it, as in a numpy array; it
wraps coefficients at 2^63; and it truncates fractions. The operators are guarded for the thread
that runs the file. Every other thread is handed the original methods.
"""

import functools
import numbers
import random
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from ortools.sat.python import cp_model_helper as native

from ipcount.errors import InputError

_COEFFICIENT_LIMIT = 2**53  # of a product
_LIMIT = 2**63 - 2**32  # of anything else. Floats measure it, so it keeps a margin
_SMALL = 2**20  # no feasible number of additions of such constants crosses that margin
_NO_BOUND = 2**63 - 1
_MEAN_DEPTH = 256  # sums nest, and freeing a deep one would overflow the stack
Method = Callable[..., Any]


class _State(threading.local):
    depth = 0  # how many model files this thread is running
    tested_a_constraint = False
    chance = random.Random(0)


_state, _lock = _State(), threading.Lock()
_threads: set[int] = set()


@contextmanager
def exact_arithmetic() -> Iterator[None]:
    with _lock:
        if not _threads:
            for (kind, name), guard in guarded_methods().items():
                setattr(kind, name, guard)
        _threads.add(threading.get_ident())
    _state.depth += 1
    try:
        yield
    finally:
        _state.depth -= 1
        with _lock:
            if not _state.depth:
                _state.tested_a_constraint = False
                _threads.remove(threading.get_ident())
            if not _threads:
                for (kind, name), guard in guarded_methods().items():
                    setattr(kind, name, guard.original)


def check_argument(argument: Any) -> Any:
    """An argument of a constraint, with iterators made lists, once nothing in it can wrap."""
    if isinstance(argument, np.ndarray):
        argument = argument.tolist()  # some of OR-Tools' methods test a sequence's truth
    elif isinstance(argument, Iterator):
        argument = list(argument)
    if isinstance(argument, list | tuple):
        for item in argument:
            if type(item) is not int or abs(item) > _LIMIT:
                check_argument(item)
    elif isinstance(argument, native.LinearExpr):
        _check(max(_sizes(argument)), _LIMIT)
    elif isinstance(argument, np.bool_) and _state.tested_a_constraint:
        raise InputError(
            "numpy turns a comparison of arrays of variables into True and False: "
            "compare their entries one by one"
        )
    return _exact(argument)


def check_bounds(expression: Any, ends: Iterable[int]) -> None:
    """OR-Tools moves an expression's constant into its bounds, and saturates them."""
    if offset := _sizes(expression)[1]:
        _check(max((abs(end) + offset for end in ends if abs(end) < _NO_BOUND), default=0), _LIMIT)


class _Guard:
    """A descriptor that gives a guarded method to the threads that run a model file."""

    def __init__(self, original: Any, guarded: Any) -> None:
        self.original, self._guarded = original, guarded

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return (self._guarded if _state.depth else self.original).__get__(instance, owner)


@functools.cache
def guarded_methods() -> dict[tuple[type, str], _Guard]:
    expression = native.LinearExpr
    rules: dict[tuple[str, ...], Callable[[Method], Method]] = {
        ("__add__", "__radd__", "__sub__", "__rsub__"): _addition,
        ("__mul__", "__rmul__"): _multiplication,
        ("__eq__", "__ne__", "__le__", "__lt__", "__ge__", "__gt__"): _comparison,
        ("sum", "Sum"): _sum,
        ("weighted_sum", "WeightedSum"): _weighted_sum,
        ("term", "Term", "affine", "constant"): _affine,
    }
    guarded: dict[tuple[type, str], Any] = {}
    for names, rule in rules.items():
        for name in vars(expression).keys() & names:
            method = rule(getattr(expression, name))
            guarded[expression, name] = method if name.startswith("__") else staticmethod(method)
    # A sum's own operators are those that work in place. The base class's never do.
    for name in ("__add__", "__radd__", "__iadd__", "__sub__", "__isub__"):
        if name in vars(getattr(native, "SumArray", object)):
            guarded[native.SumArray, name] = guarded[expression, name.replace("__i", "__")]
    bounded = native.BoundedLinearExpression
    guarded[bounded, "__bool__"] = _truth(bounded.__bool__)
    return {
        (kind, name): _Guard(vars(kind)[name], guard) for (kind, name), guard in guarded.items()
    }


def _addition(add: Method) -> Method:
    def guarded(left: Any, right: Any) -> Any:
        if _is_integer(right := _exact(right)) and abs(int(right)) > _SMALL:
            _check(_sizes(left)[1] + abs(int(right)), _LIMIT)
        result = add(left, right)
        if _state.chance.random() * _MEAN_DEPTH > 1 or result is NotImplemented:
            return result
        return native.FlatIntExpr(check_argument(result)) if result.is_integer() else result

    return guarded


def _multiplication(multiply: Method) -> Method:
    def guarded(expression: Any, factor: Any) -> Any:
        if _is_integer(factor := _exact(factor)):
            _check(abs(int(factor)) * max(_sizes(expression)), _COEFFICIENT_LIMIT)
        return multiply(expression, factor)

    return guarded


def _comparison(compare: Method) -> Method:
    def guarded(left: Any, right: Any) -> Any:
        if isinstance(right, native.LinearExpr):
            _check(max(map(sum, zip(_sizes(left), _sizes(right), strict=True))), _LIMIT)
        elif _is_integer(right := _exact(right)):
            check_bounds(check_argument(left), [int(right)])
        return compare(left, right)

    return guarded


def _sum(add_up: Method) -> Method:
    def guarded(*arguments: Any) -> Any:
        several = len(arguments) == 1 and isinstance(arguments[0], Iterable)
        items = list(map(_exact, arguments[0] if several else arguments))
        _check(sum(abs(int(item)) for item in items if _is_integer(item)), _LIMIT)
        return add_up(items)

    return guarded


def _weighted_sum(add_up: Method) -> Method:
    def guarded(expressions: Any, coefficients: Any) -> Any:
        items, weights = list(map(_exact, expressions)), list(map(_exact, coefficients))
        pairs = zip(map(_sizes, items), weights, strict=False)
        sizes = [(a * abs(int(w)), b * abs(int(w))) for (a, b), w in pairs if _is_integer(w)]
        _check(max([sum(b for _, b in sizes), *(a for a, _ in sizes)]), _LIMIT)
        return add_up(items, weights)

    return guarded


def _affine(make: Method) -> Method:
    def guarded(*arguments: Any, **keywords: Any) -> Any:
        given = dict(zip(("expr", "coeff", "offset"), arguments, strict=False)) | keywords
        given = {name: _exact(value) for name, value in given.items()}
        factor, offset = given.get("coeff", 1), given.get("offset", 0)
        if _is_integer(factor) and _is_integer(offset):
            _check(max(_sizes(given.get("expr"))) * abs(int(factor)) + abs(int(offset)), _LIMIT)
        return make(*arguments, **keywords)

    return guarded


def _truth(test: Method) -> Method:
    def guarded(constraint: Any) -> Any:
        _state.tested_a_constraint = True
        return test(constraint)

    return guarded


def _is_integer(value: Any) -> bool:
    return type(value) is int or isinstance(value, numbers.Integral)


def _exact(value: Any) -> Any:
    """OR-Tools refuses a float, but cuts any other number down to an integer."""
    if type(value) is int or isinstance(value, native.LinearExpr | float):
        return value
    if isinstance(value, numbers.Number) and value != value // 1:  # type: ignore[operator]
        raise InputError(f"{value} is not an integer: multiply the constraint through")
    return value


def _sizes(expression: Any) -> tuple[int, int]:
    """About the largest coefficient and the constant, in absolute value."""
    if isinstance(expression, native.IntVar):
        return 1, 0
    if not isinstance(expression, native.LinearExpr):
        return 0, abs(int(expression)) if _is_integer(expression) else 0
    flat = native.FlatFloatExpr(expression)
    return int(min(max(map(abs, flat.coeffs), default=0), 1e30)), int(min(abs(flat.offset), 1e30))


def _check(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"a coefficient passes 2^{(limit - 1).bit_length()}, where CP-SAT's arithmetic may "
            "overflow. A LattE, cdd or Normaliz file takes integers of any size"
        )
