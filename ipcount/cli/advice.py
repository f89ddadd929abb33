"""Adds to a refusal the nearest job that would work."""

import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import ipcount
from ipcount.cli.common import options_of, parameters_of
from ipcount.errors import IpcountError, RefusedError, TooLargeError, TooSlowError
from ipcount.limits import MAX_SECONDS
from ipcount.numerals import brief, rough_duration
from ipcount.options import Settings
from ipcount.problem import Estimate, Problem
from ipcount.solving.quiet import without_notes

_SEARCH_SECONDS = 2.5  # for each of the searches over n and over t
_SMALLEST_ORDER = 3


@contextmanager
def with_advice(arguments: Namespace, counting: bool) -> Iterator[None]:
    try:
        yield
    except (TooSlowError, TooLargeError) as refusal:
        with without_notes():
            advice = _Advisor(arguments, counting).advice(
                too_large=isinstance(refusal, TooLargeError)
            )
        raise RefusedError(". ".join([str(refusal), *advice])) from None


class _Advisor:
    def __init__(self, arguments: Namespace, counting: bool) -> None:
        self._model, self._parameters, self._counting = (
            arguments.model,
            parameters_of(arguments),
            counting,
        )
        self._t = getattr(arguments, "t", None)
        self._settings = replace(Settings.of(options_of(arguments)), progress=False, scheduler=None)
        self._first_refused: str | None = None

    def advice(self, too_large: bool) -> list[str]:
        options = [self._smaller_order(), None if too_large else self._smaller_t()]
        sentences = [self._first_refused] if too_large and self._first_refused else []
        if found := [option for option in options if option]:
            sentences.append(f"The nearest that would work: {', or '.join(found)}")
        return sentences

    def _smaller_order(self) -> str | None:
        order, best, deadline = self._parameters.get("n"), None, time.monotonic() + _SEARCH_SECONDS
        for n in range(_SMALLEST_ORDER, order if isinstance(order, int) else 0):
            try:
                problem = ipcount.load(self._model, **self._parameters | {"n": n})
                estimate = self._best(problem, self._t, self._counting)
            except TooLargeError:
                break
            except IpcountError:
                continue
            if estimate and not self._affordable(estimate):
                self._first_refused = f"At -n {n} the estimate is already {_time(estimate)}"
                break
            best = f"-n {n} ({_time(estimate)})" if estimate else best
            if time.monotonic() > deadline:
                break
        return best

    def _smaller_t(self) -> str | None:
        limit = self._t[-1] if isinstance(self._t, range) else self._t
        t, best, deadline = 1, None, time.monotonic() + _SEARCH_SECONDS
        settings = (
            replace(self._settings, engine="transfer")
            if self._settings.engine == "auto"
            else self._settings
        )
        try:
            problem = ipcount.load(self._model, **self._parameters)
            if self._settings.engine == "auto" and problem._instance(False).table_at(1):
                settings = replace(settings, engine="fourier")
            while (limit is None or t < limit) and time.monotonic() < deadline:
                estimates = problem._estimates(t, settings, thorough=False)
                if estimates and not self._affordable(estimates[0]):
                    break
                best = f"`count` at -t {brief(t)} ({_time(estimates[0])})" if estimates else best
                t += 1 + t // 4
        except IpcountError:
            pass
        return best

    def _best(self, problem: Problem, t: int | range | None, counting: bool) -> Estimate | None:
        wanted = problem._checked_t(None) if counting and t is None else t
        estimates = problem._estimates(wanted, self._settings, thorough=False)
        certain = [estimate for estimate in estimates if not estimate.lower_bound]
        return next(iter(certain or estimates), None)

    def _affordable(self, estimate: Estimate) -> bool:
        fits = estimate.memory < self._settings.memory_limit()
        return estimate.seconds < MAX_SECONDS and fits and not estimate.lower_bound


def _time(estimate: Estimate) -> str:
    return rough_duration(estimate.seconds, estimate.lower_bound)
