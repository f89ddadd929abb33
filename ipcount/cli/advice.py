"""Adds to a refusal the nearest job that would work, if that can be made certain in the time.

A job is named only if it finished or was estimated on evidence to fit, and the next larger one was
refused as the user's was.
"""

import math
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from ipcount.cli.common import load, options_of, parameters_of
from ipcount.errors import IpcountError, RefusedError, TooLargeError, TooSlowError
from ipcount.notes import without_notes
from ipcount.numerals import duration
from ipcount.runtime.budget import Budget
from ipcount.runtime.display import doing, reporting_to
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Gauge
from ipcount.turns import Pausable, clock

_SEARCH = Work(steps=3.5e7)  # for all the smaller jobs
_ALL_TOLD = Work(steps=4.5e7)  # from the start of the refused job
_SMALLEST_ORDER = 3
_MARGIN = 0.5  # of the limit, that an estimate must be within
_TURN_SECONDS = 0.05


@contextmanager
def with_advice(arguments: Namespace, counting: bool) -> Iterator[None]:
    started = clock()
    try:
        yield
    except (TooSlowError, TooLargeError) as refusal:
        deadline = min(clock() + _SEARCH.seconds, started + _ALL_TOLD.seconds)
        deadline = min(deadline, started + (arguments.max_time or math.inf))
        with without_notes(), doing("looking for a smaller job"):
            advice = _nearest_order(arguments, counting, deadline)
        raise RefusedError(f"{refusal}. {advice}" if advice else str(refusal)) from None


def _nearest_order(arguments: Namespace, counting: bool, deadline: float) -> str:
    parameters, options = parameters_of(arguments), options_of(arguments)
    options |= {"progress": True, "checkpoint": None, "scheduler": None, "force": False}
    order, t = parameters.get("n"), getattr(arguments, "t", None)

    def job(n: int) -> Iterable[Any]:
        problem = load(arguments.model, parameters | {"n": n})
        if not counting:
            return [problem.formula(**options)]
        return (
            problem.counts(t, **options) if isinstance(t, range) else [problem.count(t, **options)]
        )

    nearest, limit = "", Budget(arguments.max_time).seconds
    for n in range(_SMALLEST_ORDER, order if isinstance(order, int) else 0):
        try:
            seconds = _time_of(partial(job, n), _MARGIN * limit, deadline)
        except (TooSlowError, TooLargeError):
            break
        except IpcountError:  # the model may not have every order
            continue
        if seconds is None:
            return ""
        nearest = f"The nearest that would work: -n {n} (about {duration(seconds)})"
    return nearest


def _time_of(job: Callable[[], Iterable[Any]], longest: float, deadline: float) -> float | None:
    """Run a job until it is sure to need no more than the longest time, and return its time.

    Return None if that is still open at the deadline.
    """
    with reporting_to(gauge := Gauge()):
        work = Pausable(job)
    try:
        while not work.finished:
            if (forecast := gauge.forecast()).sure and forecast.likely < longest:
                return work.spent + forecast.likely
            if clock() > deadline:
                return None
            work.take_turn(_TURN_SECONDS)
        return work.spent
    finally:
        work.abandon()
