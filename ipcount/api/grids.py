"""Solutions as lists, which a notebook shows as grids."""

import sys
from collections.abc import Iterable, Iterator
from typing import Any

from ipcount.numerals import decimal

_MOST_SHOWN = 24
_TABLE = '<table style="display:inline-table; margin:0.4em; border-collapse:collapse">'
_CELL = '<td style="border:1px solid #999; text-align:right; padding:0.2em 0.5em">'


class _Solution(list[Any]):
    """The entries of one solution, nested as its array is."""

    def _repr_html_(self) -> str:
        def row(entries: list[str]) -> str:
            return "<tr>" + "".join(f"{_CELL}{entry}</td>" for entry in entries) + "</tr>"

        return "".join(f"{_TABLE}{''.join(map(row, grid))}</table>" for grid in grids(self))


class _Solutions(list[list[Any]]):
    """Several solutions."""

    def _repr_html_(self) -> str:
        shown = [f"<span>{_Solution(one)._repr_html_()}</span>" for one in self[:_MOST_SHOWN]]
        more = f"<p>and {len(self) - _MOST_SHOWN:,} more</p>" if self[_MOST_SHOWN:] else ""
        return " ".join(shown) + more


def displayable(solution: list[Any]) -> list[Any]:
    """Return a solution that a notebook shows as a grid. Elsewhere it stays a plain list."""
    return _Solution(solution) if _in_notebook() else solution


def all_displayable(solutions: Iterable[list[Any]]) -> list[list[Any]]:
    """Do as `displayable`, for a list of solutions."""
    return _Solutions(map(_Solution, solutions)) if _in_notebook() else list(solutions)


def _in_notebook() -> bool:
    """Some libraries, such as PyYAML, refuse a subclass of list, so only a notebook gets one."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel")


def grids(array: list[Any]) -> Iterator[list[list[str]]]:
    """Yield the two-dimensional layers of an array, with their entries as text."""
    if not array or not isinstance(array[0], list):
        yield [list(map(decimal, array))]
    elif not isinstance(array[0][0], list):
        yield [list(map(decimal, row)) for row in array]
    else:
        for layer in array:
            yield from grids(layer)
