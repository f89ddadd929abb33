"""Adds to a refusal the nearest job that would work."""

import time
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

from ipcount.cli.common import load, options_of, parameters_of
from ipcount.errors import (
    InapplicableError,
    IpcountError,
    RefusedError,
    TooLargeError,
    TooSlowError,
)
from ipcount.limits import MAX_SECONDS
from ipcount.numerals import brief, rough_duration
from ipcount.options import Settings
from ipcount.problem import Estimate, Problem
from ipcount.solving.quiet import without_notes

_SEARCH_SECONDS = 2.0  # for each of the searches over n and over t
_SMALLEST_ORDER = 3
_MAX_VARIABLES = 1000  # beyond this even one estimate is slow


@contextmanager
def with_advice(arguments: Namespace, counting: bool) -> Iterator[None]:
    try:
        yield
    except (TooSlowError, TooLargeError) as refusal:
        with without_notes():
            advice = _Advisor(arguments, counting).advice(isinstance(refusal, TooLargeError))
        raise RefusedError(". ".join([str(refusal), *advice])) from None


class _Advisor:
    def __init__(self, arguments: Namespace, counting: bool) -> None:
        self._model, self._parameters = arguments.model, parameters_of(arguments)
        self._t, self._counting = getattr(arguments, "t", None), counting
        self._settings = replace(Settings.of(options_of(arguments)), progress=False, scheduler=None)

    def advice(self, too_large: bool) -> list[str]:
        order, first_refused = self._smaller_order()
        sentences = [first_refused] if too_large and first_refused else []
        if options := list(filter(None, [order, None if too_large else self._smaller_t()])):
            sentences.append(f"The nearest that would work: {', or '.join(options)}")
        return sentences

    def _smaller_order(self) -> tuple[str | None, str | None]:
        """The largest order that would work, and the estimate at the first that would not."""
        order, best, spent = self._parameters.get("n"), None, []
        for n in range(_SMALLEST_ORDER, order if isinstance(order, int) else 0):
            started = time.monotonic()
            try:
                problem = load(self._model, self._parameters | {"n": n})
                t = problem._checked_t(None) if self._counting and self._t is None else self._t
                estimate = self._estimate(problem, t, ("fourier", "cones", "transfer"))
            except TooLargeError:
                break
            except IpcountError:
                continue
            if estimate and not self._affordable(estimate):
                return best, f"At -n {n} the estimate is already {_time(estimate)}"
            best = f"-n {n} ({_time(estimate)})" if estimate else best
            spent.append(time.monotonic() - started)
            if sum(spent) - max(spent) > _SEARCH_SECONDS:  # the longest may have been a compile
                break
        return best, None

    def _smaller_t(self) -> str | None:
        limit = self._t[-1] if isinstance(self._t, range) else self._t
        t, best, deadline = 1, None, time.monotonic() + _SEARCH_SECONDS
        with suppress(IpcountError):
            problem = load(self._model, self._parameters)
            small = len(problem._statement.system.names) <= _MAX_VARIABLES
            engines = ("fourier", "transfer") if small else ("fourier",)
            while (limit is None or t < limit) and time.monotonic() < deadline:
                estimate = self._estimate(problem, t, engines)
                if estimate and not self._affordable(estimate):
                    break
                best = f"`count` at -t {brief(t)} ({_time(estimate)})" if estimate else best
                t += 1 + t // 4
        return best

    def _estimate(
        self, problem: Problem, t: int | range | None, engines: Sequence[str]
    ) -> Estimate | None:
        """The first estimate that is within the limits, or else the most telling one."""
        if self._settings.engine != "auto" or problem._statement.nonlinear:
            engines = [self._settings.engine]
        estimates: list[Estimate] = []
        for engine in engines:
            with suppress(InapplicableError):
                settings = replace(self._settings, engine=engine)
                estimates += problem._estimates(t, settings, thorough=False)[:1]
                if not estimates or self._affordable(estimates[-1]):
                    return estimates[-1] if estimates else None
        if not estimates:
            raise InapplicableError
        return min(estimates, key=lambda estimate: (estimate.lower_bound, estimate.seconds))

    def _affordable(self, estimate: Estimate) -> bool:
        fits = estimate.engine != "transfer" or estimate.memory < self._settings.memory_limit()
        return estimate.seconds < MAX_SECONDS and fits and not estimate.lower_bound


def _time(estimate: Estimate) -> str:
    return rough_duration(estimate.seconds, estimate.lower_bound)
