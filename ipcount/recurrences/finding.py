"""Finds a model's recurrence in n, by asking its problems for their counts."""

import itertools
import os
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ipcount.errors import CheckError, InputError, RefusedError, TooLargeError
from ipcount.limits import MAX_RECURRENCE_TERMS, MAX_VARIABLES
from ipcount.loading import load
from ipcount.notes import note, warn, without_notes
from ipcount.numerals import brief, json_integer, listing
from ipcount.options import Options, Settings, whole_number
from ipcount.problem import Problem
from ipcount.recurrences.fitting import LEAST_SPARE, constant_fit, polynomial_fit
from ipcount.recurrences.layers import Layer, Layering, Sample
from ipcount.recurrences.matrix import TransferMatrix
from ipcount.recurrences.pattern import Word, pattern_of
from ipcount.recurrences.result import Recurrence
from ipcount.runtime.display import as_part, doing
from ipcount.turns import clock, ticking

_COMPARED = 3  # orders at which an engine's count is compared with the matrix's
_ROUND = 60  # far orders are a multiple of this and one more, which most tests of n tell apart
_FAR_VARIABLES = 1000  # of the farthest order, if that is more than twice the range needs
_MOST_ADDITIONS = 2e8  # for the terms that a proof needs


def recurrence(
    model: str | os.PathLike[str], /, n: Iterable[int], t: int | None = None, **given: Any
) -> Recurrence:
    """Return the shortest linear recurrence of a model's counts over consecutive orders n.

    Other keywords are the options of `Problem.count`, or else the model's parameters.

    >>> import ipcount
    >>> print(ipcount.recurrence("semimagic", n=range(1, 16), t=1).equation())
    a(n) = n*a(n-1)
    """
    options: Any = {key: given.pop(key) for key in Options.__annotations__ if key in given}
    series = _Series(model, _consecutive(n), t, given, options)
    with series.settings.runner() as runner:
        if proven := runner.finish(series.proven):
            return proven
    return series.fitted()


def _consecutive(orders: Iterable[int]) -> range:
    if not isinstance(orders, Iterable):
        raise InputError("a recurrence needs a range of n, such as -n 1..60")
    values = [whole_number(n, "n") for n in itertools.islice(orders, MAX_RECURRENCE_TERMS + 1)]
    if len(values) > MAX_RECURRENCE_TERMS:
        raise TooLargeError(f"a recurrence takes at most {MAX_RECURRENCE_TERMS:,} values of n")
    if not values or values != list(span := range(values[0], values[-1] + 1)):
        raise InputError("a recurrence needs consecutive values of n, in ascending order")
    return span


def _far_orders(top: int, lower_size: int, top_size: int) -> list[int]:
    """Return a few orders far past the range, from the variables at its top and 2 below that."""

    def with_variables(size: float) -> int:
        return top + int(2 * (size - top_size) / max(1, top_size - lower_size))

    near = -(-2 * max(top, 1) // _ROUND) * _ROUND
    far, most = with_variables(_FAR_VARIABLES) // _ROUND * _ROUND, with_variables(MAX_VARIABLES) - 2
    return sorted(n for n in {min(near + 1, most), min(max(near, far), most)} if n > top)


class _Series:
    """The problems of one model at consecutive orders."""

    def __init__(
        self, model: Any, orders: range, t: int | None, parameters: dict[str, Any], options: Options
    ) -> None:
        self._model, self._orders, self._t = model, orders, t
        self._parameters, self._options = parameters, options
        self.settings, self._started = Settings.of(options), clock()
        if self.settings.checkpoint is not None:
            raise InputError("a checkpoint is for one problem, so a recurrence takes none")
        self._counts: dict[int, int] = {}
        self._about = self._problem(orders[0]).describe(**options)
        del self._about["parameters"]["n"]
        if t is not None:
            self._about.setdefault("at", {})["t"] = json_integer(whole_number(t, "t"))

    def proven(self) -> Recurrence | None:
        """Return the recurrence that follows from a repeated block, if the model has one."""
        orders = self._orders
        try:
            if (matrix_and_period := self._matrix()) is None:
                return None
            matrix, period, farthest = matrix_and_period
            needed = 2 * (matrix.first - orders[0] + period * matrix.size) + LEAST_SPARE
            if needed * matrix.entries > _MOST_ADDITIONS:
                raise TooLargeError("its transfer matrix is too large")
        except TooLargeError as error:
            note(f"the model repeats a block, but {error}")
            return None
        terms = [self._count(n) for n in range(orders[0], matrix.first)]
        with doing("multiplying by the transfer matrix"):
            terms += itertools.islice(matrix.counts(), max(needed, len(orders)) - len(terms))
        compared = range(matrix.first, matrix.first + period + _COMPARED - 1)
        for n in compared:
            if (count := self._count(n)) != (term := terms[n - orders[0]]):
                raise CheckError(
                    f"counts: at n = {n} the matrix has {brief(term)}, an engine {brief(count)}"
                )
        if (fit := constant_fit(terms, orders[0], 0)) is None:
            raise CheckError("recurrence: the powers of the transfer matrix satisfy none")
        proof = (
            f"Proven from a transfer matrix of size {matrix.size}, assuming that the model goes on "
            f"repeating its block past n = {orders[-1]}, as it does at n = {listing(farthest)}. "
            f"Engines agree at n = {listing(compared)}."
        )
        return Recurrence(self._about, orders[0], terms[: len(orders)], fit, terms, proof)

    def fitted(self) -> Recurrence:
        """Return the recurrence that fits the counts, as far as those can be had."""
        first, terms = self._orders[0], list[int]()
        for n in self._orders:
            try:
                terms.append(self._count(n))
            except RefusedError as refusal:
                if len(terms) <= LEAST_SPARE:
                    raise type(refusal)(f"at n = {n}, {refusal}") from None
                warn(f"the terms end at n = {n - 1}, since at the next {refusal}")
                break
        with doing("fitting a recurrence"):
            if fit := constant_fit(terms, first) or polynomial_fit(terms, first):
                return Recurrence(self._about, first, terms, fit, terms)
        raise RefusedError(
            f"too few terms: no recurrence fits these {len(terms)} with {LEAST_SPARE} to spare. "
            f"One of order r needs 2r + {LEAST_SPARE} terms, or with coefficients of degree d in "
            f"n, (r + 1)(d + 2) + {LEAST_SPARE - 2}. Try a longer range of n"
        )

    def _matrix(self) -> tuple[TransferMatrix, int, list[int]] | None:
        """Return the block's matrix, the orders between two blocks, and the far orders that fit."""
        orders = self._orders
        if len(orders) < 3 or not (top := self._sample(orders[-1])):
            return None
        lower = self._sample(orders[-3])
        if not lower or not (layering := Layering(lower.names, top.names, 2)).grows:
            return None
        words, known = dict[int, Word | None](), dict[Layer, Layer]()
        for n in ticking(reversed(orders)):
            with doing(f"comparing the layers at n = {n}"):
                sample = {orders[-1]: top, orders[-3]: lower}.get(n) or self._sample(n)
                layers = sample and layering.layers(sample)
            if n == orders[-1] and (not layers or len(set(layers)) == len(layers)):
                return None
            words[n] = layers and [known.setdefault(layer, layer) for layer in layers]
        if (pattern := pattern_of(words, layering.reach or 0)) is None:
            return None

        def fits(n: int) -> bool:
            with doing(f"comparing the layers at n = {n}"), suppress(InputError):
                sample = self._sample(n)
                return pattern.has(n, sample and layering.layers(sample))
            return False

        sizes = (len(lower.names), len(top.names))
        if not (far := _far_orders(orders[-1], *sizes)) or not all(map(fits, far)):
            note("the model repeats a block in this range, but was not seen to at far larger n")
            return None
        with doing("building the transfer matrix"):
            matrix, period = TransferMatrix(pattern, layering.reach or 0), len(pattern.ends)
        counted = range(orders.stop, matrix.first + period + _COMPARED - 1)
        return (matrix, period, far) if all(map(fits, counted)) else None

    def _sample(self, n: int) -> Sample | None:
        try:
            with without_notes():
                plain = self._problem(n)._plain_at(self.settings, self._t)
        except TooLargeError:  # the counts will end before this order
            return None
        return plain and Sample(*plain)

    def _problem(self, n: int) -> Problem:
        return load(self._model, n=n, **self._parameters)

    def _count(self, n: int) -> int:
        if n not in self._counts:
            options, limit = self._options.copy(), self.settings.max_time
            if limit is not None:
                options["max_time"] = max(limit - (clock() - self._started), 1e-3)
            with without_notes(), as_part(f"n = {n}"):
                self._counts[n] = self._problem(n).count(self._t, **options)
        return self._counts[n]
