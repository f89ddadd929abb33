"""Dense layers, for a row whose sums fill their range, as in a subset sum.

That row is left out of the states. Each state carries an array instead, of the ways to reach it
with each sum, and a transition adds one array to another at a shift. An array runs only over the
sums that can be reached and then completed. The work is modulo primes, each of which is a task.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from threading import Event
from typing import Any, NamedTuple

import numpy as np

from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import Lifter, primes_covering
from ipcount.runtime.runner import Runner
from ipcount.runtime.tasks import Outcome, check_stop
from ipcount.runtime.threads import Pool
from ipcount.states.folds import dense_kernel
from ipcount.states.layers import Builder
from ipcount.states.presolve import Linear, Reduced
from ipcount.turns import ticking

LEAST_SPAN = 200
_LARGEST_SPAN = 2**40
_MOST_VALUES = 1000  # of a typical variable; each value shifts a whole array
_PRIME_BITS = 62
_PER_THREAD = 10**5  # additions; fewer do not repay a thread's waking
_TASK_ADDITIONS = 3e8  # between two looks at whether to stop


def widest_row(problem: Reduced) -> tuple[Linear, Reduced] | None:
    """Return the row that arrays might take, and the problem without it."""

    def span(row: Linear) -> int:
        return sum(abs(a) * problem.upper[j] for j, a in row.terms)

    long = (row for row in problem.constraints if 2 * len(row.terms) > len(problem.upper))
    row = max(long, key=span, default=None)
    if row is None or problem.hidden or not LEAST_SPAN <= span(row) <= _LARGEST_SPAN:
        return None
    others = [other for other in problem.constraints if other is not row]
    rest = replace(problem, constraints=others, tied=problem.tied | dict(row.terms).keys())
    free = problem.upper.keys() - frozenset().union(*rest.scopes)
    if sum(problem.upper[j] for j in free) > _MOST_VALUES * len(problem.upper):
        return None
    return row, rest


class Shifts(NamedTuple):
    """The transitions of a move, each with what it adds to the sum."""

    parents: Array
    amounts: Array
    children: Array
    ways: Array  # to reach each child, as floats


@dataclass(frozen=True)
class DenseJob:
    runs: Sequence[Array]  # for each move, as the kernel takes them
    sizes: Sequence[int]  # of the layer after each move
    bound: int  # on the count
    reachable: float  # a bound on the states that hashed layers would have, in all
    name: Any  # in a checkpoint
    threads: int = 1  # for each task

    @classmethod
    def of(cls, builder: Builder, row: Linear, name: Any) -> "DenseJob":
        """Plan the arrays. The builder is that of the problem without the row."""
        bound, moves = _shifts(builder, dict(row.terms))
        # The least and the greatest sum at each state: first those that a completion allows.
        limits = [(np.array([row.limit if row.equation else -(2**61)]), np.array([row.limit]))]
        for move in ticking(moves[::-1]):
            ends = (side[move.children] - move.amounts for side in limits[-1])
            limits.append(_hull(move.parents, *ends))
        low, high = np.zeros(1, dtype=np.int64), np.zeros(1, dtype=np.int64)
        starts, runs, sizes, reachable = low, [], [], 0.0
        for (parents, amounts, children, ways), (least, most) in zip(
            ticking(moves), limits[-2::-1], strict=True
        ):
            first = np.maximum(low[parents] + amounts, least[children])
            last = np.minimum(high[parents] + amounts, most[children])
            live, origins = first <= last, starts[parents] + first - amounts - low[parents]
            children, first, last, origins = (a[live] for a in (children, first, last, origins))
            low, high = _hull(children, first, last, len(ways))
            lengths = np.maximum(high - low + 1, 0)
            starts = np.cumsum(lengths) - lengths
            cleared = np.column_stack([starts, lengths, np.full_like(starts, -1)])
            added = [starts[children] + first - low[children], last - first + 1, origins]
            owners = np.concatenate([np.arange(len(ways)), children])
            runs.append(
                np.vstack([cleared, np.column_stack(added)])[np.argsort(owners, kind="stable")]
            )
            sizes.append(int(lengths.sum()))
            reachable += float(np.minimum(lengths, ways).sum())
        return cls(runs, sizes, bound, reachable, name)

    @property
    def primes(self) -> list[int]:
        return primes_covering(self.bound, 2, bits=_PRIME_BITS)

    @property
    def additions(self) -> float:
        """Modulo one prime."""
        return float(sum(runs[:, 1].sum(dtype=float) for runs in self.runs))

    @property
    def memory(self) -> int:
        """The bytes of one task."""
        return 16 * max(self.sizes, default=0)

    def count(self, runner: Runner, label: str) -> int:
        if not all(self.sizes) or not self.bound:
            return 0
        primes = self.primes
        if not runner.client:
            at_once = max(1, min(runner.jobs, len(primes), runner.budget.max_memory // self.memory))
            job, runner = (
                replace(self, threads=runner.jobs // at_once),
                replace(runner, jobs=at_once),
            )
        else:
            job = self
        residues = dict(runner.run(job, primes, label, len(primes)))
        return Lifter(primes).lift([residues[prime] for prime in primes], self.bound)

    def to_json(self) -> dict[str, Any]:
        return {"dense": self.name}

    def run(self, task: int, stop: Event) -> Outcome:
        """The task is a prime, and the value is that with the count modulo it."""
        source, target = np.ones((2, max(self.sizes)), dtype=np.int64)
        add: Callable[..., None] = compiled(dense_kernel.add_runs)
        with closing(Pool(self.threads - 1)) as pool:
            for runs in self.runs:
                for shares in _rounds(runs, self.threads):
                    check_stop(stop)
                    others = [pool.submit(add, own, source, target, task) for own in shares[1:]]
                    add(shares[0], source, target, task)
                    for other in others:
                        other.result()
                source, target = target, source
        last = source[: self.sizes[-1]]
        total = (int((last >> 31).sum()) << 31) + int((last & 2**31 - 1).sum())
        return Outcome([task, total % task], work=1)


def _rounds(runs: Array, threads: int) -> list[list[Array]]:
    """Cut the runs into shares of equal work for the threads, only where a state begins."""
    work, begins = np.cumsum(runs[:, 1]), np.flatnonzero(runs[:, 2] < 0)
    threads = max(1, min(threads, work[-1] // _PER_THREAD))
    count = threads * int(1 + work[-1] / threads // _TASK_ADDITIONS)
    places = np.searchsorted(work[begins], np.arange(1, count) * (work[-1] / count))
    shares = np.split(runs, begins[np.minimum(places, len(begins) - 1)])
    return [shares[k : k + threads] for k in range(0, count, threads)]


def _shifts(builder: Builder, coefficients: dict[int, int]) -> tuple[int, list[Shifts]]:
    """Return the count without the row, and the transitions that lead to its solutions."""
    children, moves = builder.last(keep=True), []
    count = children.ways().sum()
    for k, layer in builder.backwards() if count else ():
        ways = np.minimum(children.ways(), _LARGEST_SPAN).astype(float)
        children, (parents, values, ends, _) = builder.into(layer, k, children, False)
        amounts = values * coefficients.get(builder.program.moves[k].variable, 0)
        moves.append(Shifts(parents, amounts, ends, ways))
    return count, moves[::-1]


def _hull(owners: Array, lows: Array, highs: Array, size: int = 0) -> tuple[Array, Array]:
    """Return the least low and the greatest high of each owner."""
    size = size or owners.max() + 1
    least, most = np.full(size, 2**61), np.full(size, -(2**61))
    np.minimum.at(least, owners, lows)
    np.maximum.at(most, owners, highs)
    return least, most
