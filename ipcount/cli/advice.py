"""Turns the refusal of a job that is too large into a few lines, with commands to paste.

A smaller job is named only if it finished or was estimated on evidence to fit. It is called the
nearest only if the next larger one was refused, as the user's was.
"""

import math
import shlex
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from ipcount.cli.common import load, options_of, parameters_of
from ipcount.ehrhart.notation import title
from ipcount.errors import IpcountError, RefusedError, TooLargeError, TooSlowError
from ipcount.notes import printable, without_notes
from ipcount.numerals import brief, duration
from ipcount.runtime.budget import FORCING, Budget
from ipcount.runtime.display import doing, reporting_to
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Gauge
from ipcount.turns import Pausable, clock

_SHORT_SEARCH, _LONG_SEARCH = Work(steps=7e6), Work(steps=4e7)  # for all the smaller jobs
_ALL_TOLD = Work(steps=4.5e7)  # from the start of the refused job
_SMALLEST_ORDER, _SOME_T = 3, 120
_MARGIN = 0.5  # of the limit, that an estimate must be within
_TURN_SECONDS = 0.05


class AdvisedError(RefusedError):
    """A refusal that is ready to be printed."""

    def __init__(self, lines: list[str]) -> None:
        super().__init__(lines[0])
        self.lines = list(map(printable, lines))


class _Smaller(NamedTuple):
    """An order that works."""

    n: int
    seconds: float
    nearest: bool = True


@contextmanager
def with_advice(arguments: Namespace) -> Iterator[None]:
    """Say of a job that the block finds too large what it was, and what could be done instead."""
    started = clock()
    try:
        yield
    except (TooSlowError, TooLargeError) as refusal:
        raise AdvisedError(_lines(arguments, refusal, started)) from None


def _lines(arguments: Namespace, refusal: RefusedError, started: float) -> list[str]:
    slow = refusal if isinstance(refusal, TooSlowError) else TooSlowError(str(refusal))
    lines = [f"{_asked(arguments)}: {slow.cause}."]
    lines += [f"{advice}." for advice in slow.advice if advice != FORCING]
    words, commands = _words(arguments), []
    if arguments.command in ("count", "formula"):
        with without_notes(), doing("looking for a smaller job"):
            smaller = _smaller_order(arguments, started)
        if smaller:
            size = "The nearest size" if smaller.nearest else "A smaller size"
            command = [*_without(words, "-n", "--checkpoint"), "-n", str(smaller.n)]
            commands.append((f"{size} that works, in about {duration(smaller.seconds)}", command))
    if "problem" in arguments and (approximate := _approximate(arguments, words)):
        commands.insert(0, approximate)
    if FORCING in slow.advice:
        commands.append(
            ("The same, with no time limit", [*_without(words, "--max-time"), "--force"])
        )
    for purpose, command in commands:
        lines += [f"{purpose}:", f"  ipcount {shlex.join(command)}"]
    if slow.attempts and arguments.verbose:
        return [*lines, "What each method did:", *(f"  {attempt}" for attempt in slow.attempts)]
    return lines + ["--verbose shows what each method did."] * bool(slow.attempts)


def _asked(arguments: Namespace) -> str:
    subject = title(arguments.problem.describe()) if "problem" in arguments else arguments.model
    at = f" at t = {brief(t)}" if isinstance(t := vars(arguments).get("t"), int) else ""
    return f"`{arguments.command}` of {subject}{at}"


def _words(arguments: Namespace) -> list[str]:
    """Return the command line, with the order that was reached in the place of a range."""
    words = _without(arguments.words, "--verbose", values=0)
    for name in (name for name in "nd" if isinstance(getattr(arguments, name), int)):
        words = [*_without(words, f"-{name}"), f"-{name}", str(getattr(arguments, name))]
    return words


def _without(words: Sequence[str], *options: str, values: int = 1) -> list[str]:
    kept, rest = [], iter(words)
    for word in rest:
        if word in options:
            list(islice(rest, values))
        elif (word.partition("=")[0] if word[:2] == "--" else word[:2]) not in options:
            kept.append(word)
    return kept


def _approximate(arguments: Namespace, words: list[str]) -> tuple[str, list[str]] | None:
    """Return the command that estimates instead, if the options have a meaning for it."""
    problem, given = arguments.problem, vars(arguments)
    if given.get("weight") or given.get("over") or given.get("approximate"):
        return None
    words = _without(words, "--engine", "--checkpoint", "--max-time")
    if arguments.command == "sample":
        return "Nearly uniform solutions", [*words, "--approximate"]
    if arguments.command == "count":
        return "An estimate, with its error", ["approximate", *words[1:]]
    if arguments.command == "formula" and not problem.symbols:
        rest = _without(words[1:], "-o", "--output", "--residue")
        return "An estimate of the count at one t", ["approximate", *rest, "-t", str(_SOME_T)]
    return None


def _smaller_order(arguments: Namespace, started: float) -> _Smaller | None:
    """Return the largest smaller n that a search of some seconds shows to work."""
    parameters, options = parameters_of(arguments), options_of(arguments)
    options |= {"progress": True, "checkpoint": None, "scheduler": None, "force": False}
    order, t = parameters.get("n"), getattr(arguments, "t", None)

    def job(n: int) -> Iterable[Any]:
        problem = load(arguments.model, parameters | {"n": n})
        if arguments.command == "formula":
            return [problem.formula(**options)]
        return (
            problem.counts(t, **options) if isinstance(t, range) else [problem.count(t, **options)]
        )

    found, limit, now = None, Budget(arguments.max_time).seconds, clock()
    end = min(now + _LONG_SEARCH.seconds, started + (arguments.max_time or math.inf))
    early_end = min(end, max(now + _SHORT_SEARCH.seconds, started + _ALL_TOLD.seconds))
    for n in range(_SMALLEST_ORDER, order if isinstance(order, int) else 0):
        # The order just below would end the search, so it is worth a longer wait.
        deadline = end if n + 1 == order else early_end
        try:
            seconds = _time_of(partial(job, n), _MARGIN * limit, deadline)
        except (TooSlowError, TooLargeError):
            break
        except IpcountError:  # the model may not have every order
            continue
        if seconds is None:
            return found and found._replace(nearest=False)
        found = _Smaller(n, seconds)
    return found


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
