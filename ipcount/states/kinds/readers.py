"""Each core kind as an automaton that is given the values of its expressions in any order."""

from collections.abc import Hashable
from typing import Any, Protocol, assert_never

from ipcount.statement.constraints import (
    AllDifferent,
    Automaton,
    Circuit,
    Clause,
    Connected,
    Constraint,
    Product,
    Table,
)

SATISFIED = "satisfied"  # whatever follows


class Reader(Protocol):
    """A summary holds what matters of the values so far.

    None means that they break the constraint.
    """

    start: Hashable

    def read(self, summary: Any, position: int, value: int) -> Hashable | None: ...

    def accepts(self, summary: Any) -> bool: ...


def reader_of(constraint: Constraint) -> Reader:
    match constraint:
        case Clause():
            return _ClauseReader(constraint)
        case AllDifferent():
            return _DifferentReader()
        case Table():
            return _TableReader(constraint)
        case Automaton():
            return _WordReader(constraint)
        case Product() | Circuit() | Connected():
            return _ValueReader(constraint)
    assert_never(constraint)


class _ClauseReader:
    start: Hashable = ()

    def __init__(self, clause: Clause) -> None:
        self._domains = clause.domains

    def read(self, summary: Any, position: int, value: int) -> Hashable:
        return SATISFIED if value in self._domains[position] else summary

    def accepts(self, summary: Any) -> bool:
        return False


class _DifferentReader:
    start: Hashable = frozenset()

    def read(self, summary: frozenset[int], position: int, value: int) -> Hashable | None:
        return None if value in summary else summary | {value}

    def accepts(self, summary: Any) -> bool:
        return True


class _TableReader:
    """The summary is the set of rows that still fit, as bits."""

    def __init__(self, table: Table) -> None:
        self.start: Hashable = 2 ** len(table.rows) - 1
        self._rows_with: dict[tuple[int, int], int] = {}
        for k, row in enumerate(table.rows):
            for entry in enumerate(row):
                self._rows_with[entry] = self._rows_with.get(entry, 0) | 1 << k

    def read(self, summary: int, position: int, value: int) -> Hashable | None:
        return summary & self._rows_with.get((position, value), 0) or None

    def accepts(self, summary: int) -> bool:
        return summary != 0


class _ValueReader:
    """Keeps the values themselves, for the definition to judge."""

    start: Hashable = ()

    def __init__(self, constraint: Constraint) -> None:
        self._constraint = constraint

    def read(self, summary: tuple[tuple[int, int], ...], position: int, value: int) -> Hashable:
        return (*summary, (position, value))

    def accepts(self, summary: Any) -> bool:
        return self._constraint.accepts([value for _, value in sorted(summary)])


class _WordReader:
    """For each run of known letters: its first position, the next one, and where it leads each
    state."""

    def __init__(self, automaton: Automaton) -> None:
        self._finals = automaton.finals
        self._steps: dict[int, dict[int, int]] = {}
        for state, letter, following in automaton.transitions:
            self._steps.setdefault(letter, {})[state] = following
        self.start: Hashable = ((-1, 0, ((automaton.start, automaton.start),)),)

    def read(self, summary: Any, position: int, value: int) -> Hashable | None:
        first, after, leads, runs = position, position + 1, self._steps.get(value, {}), []
        for run in summary:
            if run[1] == position:
                first, leads = run[0], {a: leads[b] for a, b in run[2] if b in leads}
            elif run[0] == position + 1:
                onward = dict(run[2])
                after, leads = run[1], {a: onward[b] for a, b in leads.items() if b in onward}
            else:
                runs.append(run)
        return (
            tuple(sorted([*runs, (first, after, tuple(sorted(leads.items())))])) if leads else None
        )

    def accepts(self, summary: Any) -> bool:
        return summary[0][2][0][1] in self._finals
