"""The reference engine: CP-SAT enumerates the solutions of the model."""

import math
import random
import time
from collections.abc import Iterator, Sequence

from ipcount.engines.cpsat import writing
from ipcount.engines.cpsat.optimum import OptimumJob
from ipcount.engines.cpsat.search import Cuts, Limits, SearchJob
from ipcount.engines.offer import Offer, Solution, total_work
from ipcount.geometry.instance import Instance
from ipcount.limits import MAX_SECONDS
from ipcount.numerals import brief
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.linear import Affine

NAME = "cpsat"
_FALSE = "constraints { bool_or {} }"
_MEMORY = 5e7
_PROBE_SOLUTIONS = 100
_PROBE_CONFLICTS = 1000
_PROBES_PER_LEVEL = 4
_DESCENTS = 3
_OPTIMISERS = 8  # with fewer workers, CP-SAT leaves out the methods that prove most bounds
_PLANNING = Work(steps=4e6)
# Tasks that were stored for a model with one of these, as it stood, may hold wrong counts.
_MISCOUNTED_KINDS = ("int_div", "int_mod", "reservoir", "no_overlap_2d")


def planning(instance: Instance) -> Work:
    return _PLANNING * (
        1 + (instance.statement.size / 300) ** 2 + instance.statement.entries / 5000
    )


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    known: dict[int, int] = {}
    # Where another engine has found the job hopeless, only a quick proof can still save it.
    allowance = _PLANNING.seconds / (4 if MAX_SECONDS < patience < math.inf else 1)
    allowance = min(allowance, patience)
    limits = Limits(_PROBE_SOLUTIONS, allowance / 2, _PROBE_CONFLICTS)
    soft = time.monotonic() + min(allowance, patience / 3)
    cut_short = False

    def work_at(t: int) -> Work:
        nonlocal cut_short
        job = _job(instance, t)
        if job is None:
            known[t] = 0
            return Work()
        found = job.search((), limits, job.distrust_repeats)
        if found.complete:
            known[t] = found.number
            return Work(steps=2e4)
        generator, hard = random.Random(1), max(soft, time.monotonic()) + allowance
        estimates = [_descend(job, limits, generator, hard)]
        while len(estimates) < _DESCENTS and time.monotonic() < soft:
            estimates.append(_descend(job, limits, generator, hard))
        cut_short |= time.monotonic() > hard
        return Work(timed=math.prod(estimate ** (1 / len(estimates)) for estimate in estimates))

    def count_at(t: int, runner: Runner) -> int:
        job = _job(instance, t)
        return sum(_run(job, instance, t, runner)) if job else 0

    def run(runner: Runner) -> list[int]:
        return [known[t] if t in known else count_at(t, runner) for t in ts]

    work = total_work(ts, work_at)
    return Offer(NAME, run, Work(), work, _MEMORY, at_least=cut_short, guess=True)


def proto_text(instance: Instance, t: int) -> str:
    job = _job(instance, t)
    model, names = writing.parsed(job.text if job else _FALSE), instance.system.names
    for j, variable in enumerate(model.proto.variables):
        variable.name = names[j] if j < len(names) else f"copy{j}"
    return f"# proto-message: operations_research.sat.CpModelProto\n{model.proto}"


def solutions(instance: Instance, t: int, runner: Runner) -> Iterator[Solution]:
    job = _job(instance, t)
    if job is None or not instance.statement.hidden:
        return job.stream() if job else iter(())
    known = (dict(zip(job.variables, solution, strict=True)) for solution in job.stream())
    return ([values.get(j, 0) for j in range(instance.statement.size)] for values in known)


def minimum(instance: Instance, t: int, cost: Affine, runner: Runner) -> Solution | None:
    """A solution of the least cost, or None if there is no solution."""
    ground = instance.ground(t)
    if ground is None:
        return None
    text = writing.proto_text(ground, cost)
    seconds = math.inf if runner.force else MAX_SECONDS
    job = OptimumJob(text, len(ground.ranges), max(runner.jobs, _OPTIMISERS), seconds)
    return next(iter(list(runner.run(job, [None], "optimum", 1.0))))


def _job(instance: Instance, t: int) -> SearchJob | None:
    """None if bounds alone show that there is no solution."""
    ground = instance.ground(t)
    if ground is None:
        return None
    rows = [[row.terms, row.relation, 0, row.constant] for row in ground.rows if len(row.terms) > 1]
    text = writing.proto_text(ground)
    hidden = instance.statement.hidden
    counted = [j for j in range(len(ground.ranges)) if j not in hidden]
    return SearchJob(text, counted, rows, bool(ground.constraints or hidden))


def _run(job: SearchJob, instance: Instance, t: int, runner: Runner) -> Iterator[int]:
    identity, source = [NAME, instance.statement, t, False], instance.statement.source
    if source and any(kind.endswith(_MISCOUNTED_KINDS) for kind in source.kinds):
        identity.append("rewritten")
    return runner.run(runner.recall_job(identity, job), [[[], 1.0]], f"{NAME}, t = {brief(t)}", 1.0)


def _descend(job: SearchJob, limits: Limits, generator: random.Random, deadline: float) -> float:
    """Knuth's estimate of the seconds of all searches, from short ones along one random path."""
    cuts: Cuts = ()
    weight, seconds = 1.0, 0.0
    while weight < 1e30:
        pieces = job.split(cuts)
        generator.shuffle(pieces)
        started, tried = time.monotonic(), 0
        unfinished: list[Cuts] = []
        for piece in pieces:
            if unfinished and (tried >= _PROBES_PER_LEVEL or time.monotonic() > deadline):
                break
            tried += 1
            if not job.search(piece, limits, job.distrust_repeats).complete:
                unfinished.append(piece)
        weight *= len(pieces) / max(1, tried)
        seconds = max(seconds, weight * (time.monotonic() - started) / 2)
        if not unfinished or time.monotonic() > deadline:
            break
        cuts, weight = unfinished[0], weight * len(unfinished)
    return seconds
