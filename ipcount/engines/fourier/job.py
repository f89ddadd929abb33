"""Tasks of the Fourier engine, and the counts that their sums give."""

from collections.abc import Iterator
from dataclasses import dataclass
from threading import Event
from typing import Any

from ipcount.engines.fourier.diagonals import ByDiagonals
from ipcount.engines.fourier.margins import Margins, Method
from ipcount.engines.fourier.medians import ByMedians
from ipcount.engines.fourier.repeats import ByRepeats, MomentUse
from ipcount.kernels.compiler import compiled
from ipcount.kernels.lanes import Array
from ipcount.kernels.primes import Lifter
from ipcount.runtime.encoding import unless_empty
from ipcount.runtime.tasks import Outcome


@dataclass(frozen=True)
class FourierJob:
    tables: list[Margins]
    primes: list[list[int]]  # for each table
    fast: bool  # whether to use compiled kernels
    by_repeats: list[int]  # places in `tables`
    diagonals: bool  # whether they are squares whose diagonals have their line sum too
    moments: MomentUse  # as in `ByRepeats`

    def to_json(self) -> dict[str, Any]:
        moments = None if self.moments == "never" else self.moments
        return {
            "tables": [table.to_json() for table in self.tables],
            "primes": self.primes,
            "fast": self.fast,
        } | unless_empty(by_repeats=self.by_repeats, diagonals=self.diagonals, moments=moments)

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "FourierJob":
        return cls(
            list(map(Margins.from_json, data["tables"])),
            data["primes"],
            data["fast"],
            data.get("by_repeats", []),
            data.get("diagonals", False),
            data.get("moments", "never"),
        )

    def tasks(self) -> Iterator[tuple[list[Any], float]]:
        """Each is a table's place, then a task of its method. With its products."""
        for index, primes in enumerate(self.primes):
            for task, products in self._method(index).tasks(len(primes)):
                yield [index, *task], products

    def run(self, task: Any, stop: Event) -> Outcome:
        (index, *inner), method = task, self._method(task[0])
        kernel = compiled(method.kernel) if self.fast else method.kernel
        totals, products = method.run(inner, self.primes[index], kernel, stop)
        return Outcome([index, totals.tolist()], work=products)

    def count(self, index: int, totals: Array) -> int:
        """The count of one table, from the sum of its tasks' values."""
        margins, primes = self.tables[index], self.primes[index]
        residue = (ByDiagonals(margins) if self.diagonals else margins).residue
        return Lifter(primes).lift(list(map(residue, totals.tolist(), primes)), margins.bound())

    def _method(self, index: int) -> Method:
        if self.diagonals:
            return ByDiagonals(self.tables[index])
        if index in self.by_repeats:
            return ByRepeats(self.tables[index], self.moments)
        return ByMedians(self.tables[index])
