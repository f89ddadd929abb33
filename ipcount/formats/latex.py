"""LaTeX that compiles with only amsmath, whatever text goes into it."""

import unicodedata
from collections.abc import Sequence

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


def escaped(text: str) -> str:
    r"""Accents are dropped, and other characters outside ASCII are named by their code point.

    >>> print(escaped("carré_50% 幻"))
    carre\_50\% (U+5E7B)
    """

    def character(original: str) -> str:
        plain = unicodedata.normalize("NFKD", original).encode("ascii", "ignore").decode()
        if not plain or not plain.isprintable():
            return " " if original.isspace() else f"(U+{ord(original):04X})"
        return "".join(_ESCAPES.get(c, c) for c in plain)

    return "".join(map(character, text))


def document(body: str) -> str:
    return f"{_OPENING}\n{body}\n\\ipcountend"


def table(heading: str, rows: Sequence[Sequence[str]]) -> str:
    """A heading over a table whose first row names the columns."""
    header, *lines = (" & ".join(map(escaped, row)) + r" \\" for row in rows)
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
