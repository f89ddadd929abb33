"""The reference engine: CP-SAT enumerates the solutions of the model as the user wrote it."""

import math
import random
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from ipcount.engines.cpsat.prepare import prepare
from ipcount.engines.cpsat.search import Cuts, SearchJob, Solution
from ipcount.engines.offer import Offer, total_cost
from ipcount.errors import TooSlowError
from ipcount.geometry.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.runner import Runner

NAME = "cpsat"
_MEMORY = 5e7
_PROBE_SOLUTIONS = 250
_PROBE_SECONDS = 0.05
_PROBES_PER_LEVEL = 4
_DESCENTS = 3
_ESTIMATE_SECONDS = 2.5


def planning_seconds(instance: Instance) -> float:
    return 1.5


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    known: dict[int, int] = {}
    deadline = time.monotonic() + min(_ESTIMATE_SECONDS, patience / 3)
    cut_short = False

    def seconds_at(t: int) -> float:
        nonlocal cut_short
        job = prepare(instance, t)
        if job is None:
            known[t] = 0
            return 0.0
        found = job.search((), _PROBE_SOLUTIONS, 4 * _PROBE_SECONDS, job.distrust_repeats)
        if found.complete:
            known[t] = found.number
            return 0.005
        generator, estimates = random.Random(0), [_descend(job, random.Random(1), deadline + 2)]
        while len(estimates) < _DESCENTS and time.monotonic() < deadline:
            estimates.append(_descend(job, generator, deadline + 2))
        cut_short |= time.monotonic() > deadline + 2
        return math.prod(estimate ** (1 / len(estimates)) for estimate in estimates)

    def count_at(t: int, runner: Runner) -> int:
        job = prepare(instance, t)
        if job is None:
            return 0
        return sum(_run(job, instance, t, runner))

    def run(runner: Runner) -> list[int]:
        return [known[t] if t in known else count_at(t, runner) for t in ts]

    seconds = total_cost(ts, seconds_at)
    return Offer(NAME, run, 0.0, seconds, _MEMORY, cut_short)


def offer_solutions(instance: Instance, t: int) -> Offer[list[Solution]]:
    def run(runner: Runner) -> list[Solution]:
        job = prepare(instance, t)
        found: list[Solution] = []
        for solutions in _run(replace(job, listing=True), instance, t, runner) if job else ():
            found += map(tuple, solutions)
            if len(found) * (200 + 16 * len(instance.system.names)) > runner.max_memory:
                raise TooSlowError(
                    "listing the solutions needs more memory than --max-memory allows"
                )
        return found

    estimate = offer_counts(instance, [t], math.inf)
    return Offer(NAME, run, 0.0, estimate.parallel_seconds, _MEMORY, estimate.at_least)


def proto_text(instance: Instance, t: int) -> str:
    job = prepare(instance, t)
    return job.text if job else "constraints {\n  bool_or {\n  }\n}\n"


def solutions(instance: Instance, t: int) -> Iterator[Solution]:
    job = prepare(instance, t)
    return job.stream() if job else iter(())


def _run(job: SearchJob, instance: Instance, t: int, runner: Runner) -> Iterator[Any]:
    identity = runner.checkpoint and [NAME, instance.statement.identity(), t, job.listing]
    return runner.run(runner.recall_job(identity, job), [[[], 1.0]], f"{NAME}, t = {brief(t)}", 1.0)


def _descend(job: SearchJob, generator: random.Random, deadline: float) -> float:
    """Knuth's estimate of the seconds of all searches, from short ones along one random path."""
    cuts: Cuts = ()
    weight, seconds = 1.0, _PROBE_SECONDS
    while time.monotonic() < deadline and weight < 1e30:
        pieces = job.split(cuts)
        generator.shuffle(pieces)
        started, tried = time.monotonic(), 0
        unfinished: list[Cuts] = []
        for piece in pieces:
            if unfinished and tried >= _PROBES_PER_LEVEL:
                break
            tried += 1
            if not job.search(piece, _PROBE_SOLUTIONS, _PROBE_SECONDS, keep=False).complete:
                unfinished.append(piece)
        weight *= len(pieces) / max(1, tried)
        seconds = max(seconds, weight * (time.monotonic() - started) / 2)
        if not unfinished:
            break
        cuts, weight = unfinished[0], weight * len(unfinished)
    return seconds
