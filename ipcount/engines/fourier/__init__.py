"""The Fourier engine: tables with equal row sums and equal column sums, by roots of unity."""

from collections.abc import Callable, Sequence

import numpy as np

from ipcount.engines.fourier.diagonals import ByDiagonals
from ipcount.engines.fourier.job import FourierJob
from ipcount.engines.fourier.margins import Method
from ipcount.engines.fourier.medians import ByMedians
from ipcount.engines.fourier.repeats import ByRepeats, MomentUse
from ipcount.engines.offer import Offer, as_float, immediate
from ipcount.errors import InapplicableError
from ipcount.instance import Instance
from ipcount.kernels.primes import primes_covering, primes_needed
from ipcount.runtime.pace import Work, startup, worth_compiling
from ipcount.runtime.runner import Runner
from ipcount.turns import tick

NAME = "fourier"
_MAX_SUM = 65_000  # exponents are held in 16 bits
_MAX_SUM_WITH_DIAGONALS = 500  # their tables grow as its square
_COMPILED = Work(products=0.9)  # per product
_UNCOMPILED = Work(steps=2.4)
_TASK = Work(steps=600)
_HOPELESS = 1e24  # products


def planning(instance: Instance) -> Work:
    return Work(steps=1e4 + 30 * instance.statement.entries)


def offer_count(instance: Instance, t: int) -> Offer[int]:
    return offer_counts(instance, [t]).then(lambda counts: counts[0])


def offer_counts(instance: Instance, ts: Sequence[int]) -> Offer[list[int]]:
    # With constants, a system can be a table at some t and not at others.
    checked = [_methods(instance, t) for t in (ts[-1:] if instance.dilates_exactly else ts)]
    # An odd t can be empty where its neighbours are costly.
    options = checked[-1] or next(filter(None, (_methods(instance, t) for t in reversed(ts))), [])
    if not options:
        return immediate(NAME, [0] * len(ts))
    # With constants, it can even have diagonals at some t alone, and one job has one kind.
    if len({isinstance(methods[0], ByDiagonals) for methods in checked if methods}) > 1:
        raise InapplicableError("the system is not the same kind of table at each t")
    largest = min(options, key=lambda method: method.products)

    def method_at(t: int) -> Method | None:
        """Of the same kind where possible, so that one kernel serves."""
        methods = _methods(instance, t)
        return min(methods, key=lambda m: (m.kernel != largest.kernel, m.products), default=None)

    def work_at(t: int) -> Work:
        method = method_at(t) or largest
        return _UNCOMPILED * as_float(method.products * primes_needed(method.margins.bound()))

    plain = _total_work(ts, work_at)
    fast = worth_compiling(largest.kernel, plain)

    def run(runner: Runner) -> list[int]:
        wanted = list(map(method_at, ts))
        counts = iter(count_tables(list(filter(None, wanted)), fast, runner))
        return [next(counts) if method else 0 for method in wanted]

    if not fast:
        return Offer(NAME, run, plain)
    serial = startup(largest.kernel) + _TASK * (len(ts) * largest.margins.order / 2)
    parallel = _COMPILED * (plain.steps / _UNCOMPILED.steps)
    return Offer(NAME, run, serial, parallel, 2 * as_float(largest.memory))


def _total_work(ts: Sequence[int], work: Callable[[int], Work]) -> Work:
    """Estimate Σ work(t) from two samples, as the work grows smoothly with t."""
    if len(ts) <= 2:
        return sum(map(work, ts), Work())
    middle, last = work(ts[len(ts) * 3 // 4 - 1]), work(ts[-1])
    rising = 0 <= middle.steps < last.steps < 1e300
    between = (middle.steps / last.steps) ** 0.5 if rising else 1.0
    return last + (last * between + middle) * ((len(ts) - 1) / 4)


def _methods(instance: Instance, t: int) -> list[Method]:
    """The ways to count the table at t: none, if no integer table has its sums."""
    tick()
    table = None if instance.quick_outline and instance.by_vertices else instance.table_at(t)
    if table is None:
        raise InapplicableError(
            "the system is not a table with equal row sums and equal column sums"
        )
    across, down = table.mean * table.columns, table.mean * table.rows
    if across < 0 or across.denominator != 1 or down.denominator != 1:
        return []
    if max(across, down) > _MAX_SUM:
        raise InapplicableError(f"a line sum is above {_MAX_SUM:,}")
    if table.diagonals:
        if across > _MAX_SUM_WITH_DIAGONALS:
            raise InapplicableError(f"the line sum is above {_MAX_SUM_WITH_DIAGONALS}")
        return [ByDiagonals.of(table.rows, int(across))]
    upright = (table.rows, table.columns, int(across), int(down))
    ways = dict.fromkeys([upright, (table.columns, table.rows, int(down), int(across))])
    methods: list[Method] = []
    for way in ways:
        methods += ByMedians.of(*way)
        if methods[-1].products < _HOPELESS:  # or else there can be too many layers to list
            methods += ByRepeats.of(*way)
    return methods


def count_tables(methods: Sequence[Method], fast: bool, runner: Runner) -> list[int]:
    tables = [method.margins for method in methods]
    primes = [primes_covering(margins.bound(), margins.order) for margins in tables]
    by_repeats = [k for k, method in enumerate(methods) if isinstance(method, ByRepeats)]
    diagonals = isinstance(methods[0], ByDiagonals)
    identity = [NAME, [margins.to_json()[:4] for margins in tables]]
    uses = (method.moments for method in methods if isinstance(method, ByRepeats))
    moments: MomentUse = next(uses, "never")
    job = FourierJob(list(tables), primes, fast, by_repeats, diagonals, moments)
    job = runner.recall_job([*identity, "diagonals"] if diagonals else identity, job)
    tasks = sorted(job.tasks(), key=lambda task: -task[1])
    totals = [np.zeros(1, dtype=object) for _ in tables]
    work = sum(products for _, products in tasks)
    for index, values in runner.run(job, [task for task, _ in tasks], NAME, work):
        totals[index] = totals[index] + np.array(values, dtype=object)
    return [job.count(index, total) for index, total in enumerate(totals)]
