"""Counts and lists by short searches, each in a box that is cut up if it holds too much."""

from collections.abc import Iterator, Sequence
from itertools import chain

from ipcount.engines.cpsat import NAME
from ipcount.engines.cpsat.search import Cuts, Limits, SearchJob, TallyJob
from ipcount.engines.cpsat.solver import parsed
from ipcount.engines.offer import Offer, immediate
from ipcount.engines.protocol import Solution
from ipcount.geometry.sampling import generations
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner
from ipcount.statement.tallies import Tally, tallies_from
from ipcount.turns import awake

_FALSE = "constraints { bool_or {} }"
_MEMORY = 5e7
_ODDS = 2  # few jobs are small enough for it and suit no other way
_FIRST_SEARCH = Work(steps=7e5)  # it pauses only at a solution, and is most often discarded
_PROBE = Limits(solutions=100, seconds=0.1, conflicts=1000)
_PROBES_PER_LEVEL = 4
_SURVEY_SECONDS, _HOPELESS_SECONDS = 1.0, 1e12
# Tasks that were stored for a model with one of these, as it stood, may hold wrong counts.
_MISCOUNTED_KINDS = ("int_div", "int_mod", "reservoir", "no_overlap_2d")


def planning(instance: Instance) -> Work:
    return _FIRST_SEARCH + Work(
        steps=100 * instance.statement.members + 300 * len(instance.statement.constraints)
    )


def offer_count(instance: Instance, t: int) -> Offer[int]:
    if (job := SearchJob.of(instance, t)) is None:
        return immediate(NAME, 0)
    identity, source = [NAME, instance.statement, t, False], instance.statement.source
    if source and any(kind.endswith(_MISCOUNTED_KINDS) for kind in source.kinds):
        identity.append("rewritten")

    def run(runner: Runner) -> int:
        stored = runner.recall_job(identity, job)
        return sum(runner.run(stored, [[[], 1.0]], f"{NAME}, t = {brief(t)}", 1.0))

    return Offer(
        NAME,
        run,
        memory=_MEMORY,
        at_least=True,
        guess=True,
        odds=_ODDS,
        survey=lambda: (_survey(job), _MEMORY),
    )


def offer_tallies(instance: Instance, t: int, variables: Sequence[int]) -> Offer[list[Tally]]:
    if (whole := SearchJob.of(instance, t)) is None:
        return immediate(NAME, tallies_from([], len(variables)))
    job = TallyJob(whole, list(variables))

    def run(runner: Runner) -> list[Tally]:
        stored = runner.recall_job([NAME, instance.statement, t, job.tallied], job)
        found = runner.run(stored, [[[], 1.0]], f"{NAME}, t = {brief(t)}", 1.0)
        return tallies_from(chain.from_iterable(found), len(variables))

    return Offer(NAME, run, memory=_MEMORY, at_least=True, guess=True)


def solutions(instance: Instance, t: int, runner: Runner) -> Iterator[Solution]:
    job = SearchJob.of(instance, t)
    if job is None or not instance.statement.hidden:
        return job.stream() if job else iter(())
    known = (dict(zip(job.variables, solution, strict=True)) for solution in job.stream())
    return ([values.get(j, 0) for j in range(instance.statement.size)] for values in known)


def proto_text(instance: Instance, t: int) -> str:
    """Return the model that is enumerated, with the names of its variables."""
    job = SearchJob.of(instance, t)
    proto, names = parsed(job.text if job else _FALSE), instance.system.names
    for j, variable in enumerate(proto.variables):
        variable.name = names[j] if j < len(names) else f"copy{j}"
    return f"# proto-message: operations_research.sat.CpModelProto\n{proto}"


def _survey(job: SearchJob) -> Work:
    """Estimate the time of all searches from a sample of short ones."""

    def probed(parent: object, cuts: Cuts) -> tuple[Cuts | None, float]:
        started = awake()
        complete = job.search(cuts, _PROBE, job.distrust_repeats).complete
        return None if complete else cuts, awake() - started

    def pieces(node: tuple[Cuts | None, float]) -> list[Cuts]:
        return [] if node[0] is None else job.split(node[0])

    seconds, deadline = 0.0, awake() + _SURVEY_SECONDS
    for weight, nodes in generations(probed(None, ()), pieces, probed, _PROBES_PER_LEVEL):
        seconds = max(seconds, weight * sum(taken for _, taken in nodes) / 2)
        if seconds > _HOPELESS_SECONDS or awake() > deadline:
            break
    return Work(timed=seconds)
