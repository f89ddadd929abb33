"""Counts by one search, which keeps all that it learns. It gives up if solutions are many."""

from ipcount.engines.cpsat import NAME
from ipcount.engines.cpsat.search import Limits, SearchJob
from ipcount.engines.cpsat.solver import Found, count_if_few
from ipcount.engines.offer import Offer, immediate
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.numerals import brief
from ipcount.runtime.child import in_child
from ipcount.runtime.pace import Work
from ipcount.runtime.runner import Runner

# These do not depend on the machine, so neither does whether a glance is enough.
_GLANCE = Limits(solutions=150, conflicts=500, effort=0.05)
_USUAL_GLANCE = Work(steps=1e5)
_MANY = "its solutions come too easily for one search to pay"
_GLANCE_SECONDS = 0.15  # where other attempts are waiting
_AT_AN_OPTIMUM = Limits(solutions=1000, seconds=0.3, relaxed=True)
_GLANCED_MEMBERS = 12_000  # CP-SAT can take seconds to load more, whatever its limits are
_LONG_ROW = 8  # variables
_ODDS = 3  # against it where solutions come easily, but may be reported many times
_MEMORY = 1e8


def planning(instance: Instance) -> Work:
    if instance.statement.is_optimal and instance.statement.members <= _GLANCED_MEMBERS:
        return Work()  # it should go first
    return _USUAL_GLANCE + Work(
        steps=100 * instance.statement.members + 300 * len(instance.statement.constraints)
    )


def glance(instance: Instance, t: int) -> int | None:
    """Return the count if a very short search in this process finds it."""
    found = _glance(SearchJob.of(instance, t))
    return found.number if found.complete else None


def offer_count(instance: Instance, t: int) -> Offer[int]:
    job, found = SearchJob.of(instance, t), Found(0, [], False)
    if job is None or instance.statement.members <= _GLANCED_MEMBERS:
        optimal = instance.statement.is_optimal
        found = _glance(
            job, _AT_AN_OPTIMUM if optimal else _GLANCE._replace(seconds=_GLANCE_SECONDS)
        )
    if found.complete:
        return immediate(NAME, found.number)
    easy = found.number >= _GLANCE.solutions
    if easy and not instance.statement.hidden:
        raise InapplicableError(_MANY)

    def search(runner: Runner) -> int:
        assert job is not None
        with runner.progress(f"{NAME} in one search, t = {brief(t)}", 0):
            limit = runner.budget.max_memory
            count = in_child(
                count_if_few, job.text, job.variables, _is_weighted(job), max_memory=limit
            )
        if count is None:
            raise InapplicableError(_MANY)
        return count

    def run(runner: Runner) -> int:
        return runner.recall([NAME, "whole", instance.statement, t], lambda: search(runner))

    return Offer(NAME, run, memory=_MEMORY, at_least=True, guess=True, odds=_ODDS if easy else 1)


def _is_weighted(job: SearchJob) -> bool:
    """Say whether some long row has unequal weights, which propagation alone is weak on."""
    return any(
        len(terms) >= _LONG_ROW and len({abs(a) for _, a in terms}) > 2 for terms, *_ in job.rows
    )


def _glance(job: SearchJob | None, limits: Limits = _GLANCE) -> Found:
    return job.search((), limits, job.distrust_repeats) if job else Found(0, [], True)
