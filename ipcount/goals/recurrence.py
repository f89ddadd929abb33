"""A linear recurrence in n: proven from a repeated block, or else fitted to the counts."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import ClassVar, NamedTuple

from ipcount.errors import CheckError, InputError, RefusedError, TooLargeError
from ipcount.limits import MAX_VARIABLES
from ipcount.notes import note, warn, without_notes
from ipcount.numerals import brief, listing
from ipcount.planning.checks import CheckedGoal, Checker
from ipcount.planning.execution import answer
from ipcount.planning.plan import Procedure, Question
from ipcount.recurrences.fitting import LEAST_SPARE, Fit, constant_fit, polynomial_fit
from ipcount.recurrences.layers import Layer, Layering, Sample
from ipcount.recurrences.matrix import TransferMatrix
from ipcount.recurrences.pattern import Word, pattern_of
from ipcount.runtime.progress import Headed, stopwatch
from ipcount.runtime.runner import Favourite, Runner
from ipcount.turns import ticking

_COMPARED = 3  # orders at which an engine's count is compared with the matrix's
_ROUND = 60  # far orders are a multiple of this and one more, which most tests of n tell apart
_FAR_VARIABLES = 1000  # of the farthest order, if that is more than twice the range needs
_MOST_ADDITIONS = 2e8  # for the terms that a proof needs
_FITTING_SHARE = 0.1  # of the time limit, that the counts leave over


class Finding(NamedTuple):
    """A fit, with the terms from the first order on. Those of a proof go past the range."""

    fit: Fit
    terms: Sequence[int]
    proof: str = ""
    unconfirmed: Sequence[int] = ()  # orders at which an engine has yet to agree with the matrix


@dataclass(frozen=True)
class RecurrenceInN(CheckedGoal):
    """The shortest recurrence of the counts over consecutive orders. Its one item is a Finding."""

    orders: range
    count_at: Callable[[int, Runner], Question]  # the settled question of the count at an order
    sample_at: Callable[[int], Sample | None]  # the statement, if each solution simply counts once

    purpose = "a recurrence"
    refused: ClassVar[tuple[str, ...]] = ()

    def plan(self, question: Question) -> Procedure:
        def run(runner: Runner) -> Iterator[Finding]:
            search = _Search(self, replace(runner, favourite=Favourite(rising=True)))
            yield search.proven() or search.fitted()

        return Procedure("recurrence", run)

    def checked(self, question: Question, item: Finding, checker: Checker) -> Finding:
        for n in item.unconfirmed:
            with without_notes():
                count = checker.in_full(self.count_at(n, checker.runner))
            if count != (term := item.terms[n - self.orders[0]]):
                raise CheckError(
                    f"counts: at n = {n} the matrix has {brief(term)}, an engine {brief(count)}"
                )
        return item


def _far_orders(top: int, lower_size: int, top_size: int) -> list[int]:
    """Return a few orders far past the range, from the variables at its top and 2 below that."""

    def with_variables(size: float) -> int:
        return top + int(2 * (size - top_size) / max(1, top_size - lower_size))

    near = -(-2 * max(top, 1) // _ROUND) * _ROUND
    far, most = with_variables(_FAR_VARIABLES) // _ROUND * _ROUND, with_variables(MAX_VARIABLES) - 2
    return sorted(n for n in {min(near + 1, most), min(max(near, far), most)} if n > top)


class _Search:
    """The search for one recurrence."""

    def __init__(self, goal: RecurrenceInN, runner: Runner) -> None:
        self._goal, self._orders, self._runner = goal, goal.orders, runner
        self._elapsed = stopwatch()

    def proven(self) -> Finding | None:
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
        with self._runner.progress("multiplying by the transfer matrix", 0):
            terms += itertools.islice(matrix.counts(), max(needed, len(orders)) - len(terms))
        compared = range(matrix.first, matrix.first + period + _COMPARED - 1)
        if (fit := constant_fit(terms, orders[0], 0)) is None:
            raise CheckError("recurrence: the powers of the transfer matrix satisfy none")
        proof = (
            f"Proven from a transfer matrix of size {matrix.size}, assuming that the model goes on "
            f"repeating its block past n = {orders[-1]}. It does at n = {listing(farthest)}, "
            f"and engines agree at n = {listing(compared)}."
        )
        return Finding(fit, terms, proof, compared)

    def fitted(self) -> Finding:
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
        with self._runner.progress("fitting a recurrence", 0):
            if fit := constant_fit(terms, first) or polynomial_fit(terms, first):
                return Finding(fit, terms)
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
            with self._runner.progress(f"comparing the layers at n = {n}", 0):
                sample = {orders[-1]: top, orders[-3]: lower}.get(n) or self._sample(n)
                layers = sample and layering.layers(sample)
            if n == orders[-1] and (not layers or len(set(layers)) == len(layers)):
                return None
            words[n] = layers and [known.setdefault(layer, layer) for layer in layers]
        if (pattern := pattern_of(words, layering.reach or 0)) is None:
            return None

        def fits(n: int) -> bool:
            with self._runner.progress(f"comparing the layers at n = {n}", 0), suppress(InputError):
                sample = self._sample(n)
                return pattern.has(n, sample and layering.layers(sample))
            return False

        sizes = (len(lower.names), len(top.names))
        if not (far := _far_orders(orders[-1], *sizes)) or not all(map(fits, far)):
            note("the model repeats a block in this range, but was not seen to at far larger n")
            return None
        matrix = TransferMatrix(pattern, layering.reach or 0, self._runner)
        period = len(pattern.ends)
        counted = range(orders.stop, matrix.first + period + _COMPARED - 1)
        return (matrix, period, far) if all(map(fits, counted)) else None

    def _sample(self, n: int) -> Sample | None:
        with without_notes(), suppress(TooLargeError):  # the counts will end before such an order
            return self._goal.sample_at(n)
        return None

    def _count(self, n: int) -> int:
        budget = self._runner.budget
        used = budget.used + self._elapsed() + _FITTING_SHARE * (budget.max_time or 0)
        with without_notes(), self._runner.gauge.showing(gauge := Headed(f"n = {n}")):
            runner = replace(self._runner, gauge=gauge, budget=replace(budget, used=used))

            def count() -> int:
                question = self._goal.count_at(n, runner)
                name = ["term", question.instance.statement]
                return runner.recall(name, lambda: list(answer(question, runner)))[0]

            return runner.finish(count)
