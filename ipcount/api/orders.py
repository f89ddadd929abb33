"""Finds a model's recurrence in n, by making the same call at each order."""

import itertools
import os
from collections.abc import Iterable
from typing import Any

from ipcount.api.calls import Call, call_of
from ipcount.api.loading import built, path_of
from ipcount.api.options import Options, Settings, whole_number
from ipcount.api.recurrence import Recurrence
from ipcount.api.subject import Subject
from ipcount.errors import InputError, TooLargeError
from ipcount.goals.recurrence import RecurrenceInN
from ipcount.limits import MAX_RECURRENCE_TERMS
from ipcount.modeling.files import ModelFile
from ipcount.numerals import json_integer
from ipcount.planning.execution import answer
from ipcount.planning.plan import Question
from ipcount.recurrences.layers import Sample
from ipcount.runtime.runner import Runner


def recurrence(
    model: str | os.PathLike[str], /, n: Iterable[int], t: int | None = None, **given: Any
) -> Recurrence:
    """Return the shortest linear recurrence of a model's counts over consecutive orders n.

    Other keywords are the options of `Problem.count`, or else the model's parameters. If the terms
    are too few for any recurrence, `RefusedError` is raised.

    >>> import ipcount
    >>> print(ipcount.recurrence("semimagic", n=range(1, 16), t=1).equation())
    a(n) = n*a(n-1)
    """
    options = {key: given.pop(key) for key in Options.__annotations__ if key in given}
    orders, settings = _consecutive(n), Settings.of(options, t)
    if (path := path_of(model)).suffix.lower() != ".py":
        raise InputError(f"{path} is not a model file, and takes no parameter n")

    def call_at(n: int) -> Call:
        return call_of(Subject(built(ModelFile(path), given | {"n": n})), "count", t, options)

    def sample_at(n: int) -> Sample | None:
        call = call_at(n)
        if settings.up_to_symmetry or settings.weight is not None or call.varies:
            return None
        instance, (meant,) = call.variant, call.goal.ts or ()
        if instance.statement.hidden or (ground := instance.ground(meant)) is None:
            return None
        return Sample(instance.system.names, ground)

    def find(runner: Runner) -> Iterable[Any]:
        goal = RecurrenceInN(orders, lambda n, on: next(call_at(n).questions(on)), sample_at)
        with first.checkpointed(runner, ["recurrence", first.goal]) as runner:
            yield from answer(Question(first.variant, goal), runner)

    first = call_at(orders[0])
    with settings.runner() as runner:
        (found,) = runner.timed(lambda: find(runner))
    about = first.description()
    del about["parameters"]["n"]
    if t is not None:
        about.setdefault("at", {})["t"] = json_integer(whole_number(t, "t"))
    terms = found.terms[: len(orders)]
    return Recurrence(about, orders[0], terms, found.fit, found.terms, found.proof)


def _consecutive(orders: Iterable[int]) -> range:
    if not isinstance(orders, Iterable):
        raise InputError("a recurrence needs a range of n, such as -n 1..60")
    values = [whole_number(n, "n") for n in itertools.islice(orders, MAX_RECURRENCE_TERMS + 1)]
    if len(values) > MAX_RECURRENCE_TERMS:
        raise TooLargeError(f"a recurrence takes at most {MAX_RECURRENCE_TERMS:,} values of n")
    if not values or values != list(span := range(values[0], values[-1] + 1)):
        raise InputError("a recurrence needs consecutive values of n, in ascending order")
    return span
