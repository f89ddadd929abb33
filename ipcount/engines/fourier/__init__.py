"""The Fourier engine: tables with equal row sums and equal column sums, by roots of unity."""

from collections.abc import Sequence

import numpy as np

from ipcount.engines.fourier import sum_kernel
from ipcount.engines.fourier.job import FourierJob, Margins
from ipcount.engines.offer import Offer, as_float, require_linear, total_cost
from ipcount.errors import InapplicableError
from ipcount.geometry.instance import Instance
from ipcount.kernels.compiler import startup_seconds
from ipcount.kernels.primes import primes_covering, primes_needed
from ipcount.runtime.runner import Runner

NAME = "fourier"
_MAX_SUM = 65_000  # exponents are held in 16 bits
_COMPILED_SECONDS = 1.1e-10  # per product
_UNCOMPILED_SECONDS = 4e-7
_TASK_SECONDS = 1e-4


def planning_seconds(instance: Instance) -> float:
    return 0.01


def offer_counts(instance: Instance, ts: Sequence[int], patience: float) -> Offer[list[int]]:
    require_linear(instance.statement)
    # An odd t can be empty where its neighbours are costly.
    largest = next(filter(None, (_margins(instance, t) for t in reversed(ts))), None)

    def products_at(t: int) -> float:
        margins = _margins(instance, t) or largest
        return as_float(margins.products() * primes_needed(margins.bound())) if margins else 0.0

    products = total_cost(ts, products_at)
    wait = startup_seconds(sum_kernel.add_blocks) / 2
    fast = products * _UNCOMPILED_SECONDS > wait

    def run(runner: Runner) -> list[int]:
        wanted = [_margins(instance, t) for t in ts]
        counts = iter(_count_tables([margins for margins in wanted if margins], fast, runner))
        return [next(counts) if margins else 0 for margins in wanted]

    if not fast or largest is None:
        return Offer(NAME, run, products * _UNCOMPILED_SECONDS)
    serial = wait + len(ts) * largest.order / 2 * _TASK_SECONDS
    return Offer(NAME, run, serial, products * _COMPILED_SECONDS, 2 * as_float(largest.memory()))


def _margins(instance: Instance, t: int) -> Margins | None:
    """The cheapest way to set up the table at t, or None if no integer table has its sums."""
    table = instance.table_at(t)
    if table is None:
        raise InapplicableError(
            "the system is not a table with equal row sums and equal column sums"
        )
    across, down = table.mean * table.columns, table.mean * table.rows
    if across < 0 or across.denominator != 1 or down.denominator != 1:
        return None
    if max(across, down) > _MAX_SUM:
        raise InapplicableError(f"a line sum is above {_MAX_SUM:,}")
    ways = [
        (table.rows, table.columns, int(across), int(down)),
        (table.columns, table.rows, int(down), int(across)),
    ]
    # A slightly larger order can be coprime to the number of variables, which saves more.
    options = (Margins(*way, order) for way in ways for order in range(way[-1] + 1, way[-1] + 5))
    return min(options, key=Margins.products)


def _count_tables(tables: list[Margins], fast: bool, runner: Runner) -> list[int]:
    primes = [primes_covering(margins.bound(), margins.order) for margins in tables]
    identity = [NAME, [margins[:4] for margins in tables]]
    job = runner.recall_job(identity, FourierJob(list(tables), primes, fast))
    tasks = sorted(job.tasks(), key=lambda task: -task[1])
    totals = [np.zeros(1, dtype=object) for _ in tables]
    work = sum(products for _, products in tasks)
    for index, values in runner.run(job, [task for task, _ in tasks], NAME, work):
        totals[index] = totals[index] + np.array(values, dtype=object)
    return [job.count(index, total) for index, total in enumerate(totals)]
