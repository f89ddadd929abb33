"""LaTeX that compiles with only amsmath, whatever text goes into it."""

import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import zip_longest

_ESCAPES = {c: rf"\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
}
# LaTeX sets \@nodocument to \relax at \begin{document}.
_OPENING = r"""% Compile this file alone, or \input it in a document that uses amsmath.
\expandafter\ifx\csname @nodocument\endcsname\relax \def\ipcountend{}\else
  \documentclass{article}\usepackage{amsmath}\allowdisplaybreaks
  \def\ipcountend{\end{document}}\begin{document}\fi"""
_TABLE_ROWS = 40  # a tabular does not break across pages
_WIDTH, _SHORT_CELL = 66, 12  # characters that fit on a line, and that are never folded


def escaped(text: str) -> str:
    r"""Accents are dropped, and other characters outside ASCII are named by their code point.

    >>> print(escaped("carré_50% 幻"))
    carre\_50\% (U+5E7B)
    """
    return "".join(_ESCAPES.get(c, c) for c in _in_ascii(text))


def _in_ascii(text: str) -> str:
    def character(original: str) -> str:
        plain = unicodedata.normalize("NFKD", original).encode("ascii", "ignore").decode()
        if not plain or not plain.isprintable():
            return " " if original.isspace() else f"(U+{ord(original):04X})"
        return plain

    return "".join(map(character, text))


def document(body: str) -> str:
    return f"{_OPENING}\n{body}\n\\ipcountend"


def table(heading: str, rows: Sequence[Sequence[str]]) -> str:
    """A heading over a table whose first row names the columns."""
    rows = [list(map(_in_ascii, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    short = sum(width + 3 for width in widths if width <= _SHORT_CELL)
    room = max(12, (_WIDTH - short) // max(1, sum(width > _SHORT_CELL for width in widths)) - 3)
    header, *lines = (line for row in rows for line in _folded(row, room))
    parts = [rf"\noindent\texttt{{{escaped(heading)}}}"]
    for start in range(0, max(1, len(lines)), _TABLE_ROWS):
        opening = rf"\par\medskip\noindent\begin{{tabular}}{{{'l' * len(rows[0])}}}"
        parts += [
            opening,
            header + r" \hline",
            *lines[start : start + _TABLE_ROWS],
            r"\end{tabular}",
        ]
    return "\n".join(parts)


def _folded(row: Sequence[str], room: int) -> Iterator[str]:
    """Yield the lines of a row. A cell that is too long for one goes on in the next."""
    cells = (textwrap.wrap(cell, room, break_on_hyphens=False) for cell in row)
    for line in list(zip_longest(*cells, fillvalue="")) or [tuple(row)]:
        yield " & ".join(map(escaped, line)) + r" \\"


def matrix(grid: Sequence[Sequence[str]]) -> str:
    """Return a matrix. One that is wider than a line is cut between its columns."""
    columns, widest = len(grid[0]), max((len(entry) for row in grid for entry in row), default=1)
    at_once, blocks = max(1, (_WIDTH - 4) // (widest + 2)), []
    for start in range(0, max(1, columns), at_once):
        rows = r" \\ ".join(" & ".join(row[start : start + at_once]) for row in grid)
        left, right = "." if start else "[", "." if start + at_once < columns else "]"
        shape = "r" * max(1, min(at_once, columns - start))
        blocks.append(rf"$\left{left}\begin{{array}}{{{shape}}} {rows} \end{{array}}\right{right}$")
    return "\n\\par\\medskip\n".join(blocks)
