"""Formats that ipcount does not read, so that a refusal can name them and show a way in."""

import re
from pathlib import Path
from typing import NamedTuple

from ipcount.errors import InputError
from ipcount.formats.places import Place
from ipcount.formats.text import plain_name


class _Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    line: str  # a pattern for the start of a line that only this format has
    way_in: str


_FORMATS = (
    _Format(
        "FlatZinc or MiniZinc",
        (".fzn", ".mzn"),
        r"solve\b[^;\n]{0,500}\b(satisfy|minimize|maximize)\b|var\b[^;:\n]{1,500}:[^;\n]{1,500};",
        "MiniZinc writes an LP file with `minizinc --solver highs --writeModel FILE.lp`. "
        "That adds variables, so count it with --over",
    ),
    _Format(
        "OPB",
        (".opb", ".wbo"),
        r"\*[^\S\n]*+#variable=|(min:[^\S\n]*+)?[+-]?[0-9]++[^\S\n]++~?x[0-9]++\b[^;\n]*+;",
        'SCIP converts it: scip -c "read FILE.opb write problem FILE.lp quit"',
    ),
    _Format(
        "isl's notation",
        (".isl", ".iscc"),
        r"(\w++[^\S\n]*+:=[^\S\n]*+)?(card[^\S\n]*+)?(\[[^\]\n]*+\][^\S\n]*+->[^\S\n]*+)?"
        r"\{[^\S\n]*+\w*+\[",
        "State its constraints in a model file, with t for a parameter: see `ipcount new`",
    ),
    _Format(
        "weighted CNF, as for MaxSAT",
        (".wcnf",),
        r"p[^\S\n]++wcnf\b",
        "Write the clauses that must hold under `p cnf`",
    ),
    _Format(
        "lp_solve's own LP format",
        (),
        r"(max|min)(imi[sz]e)?:[^;\n]*+;",
        "lp_solve converts it: lp_solve -parse FILE.lp -wfmps FILE.mps",
    ),
)


def refuse_if_foreign(text: str, path: Path) -> None:
    """Raise an error that names the file's format, if it is one of those above."""
    suffix = plain_name(path).suffix.lower()
    for candidate in sorted(_FORMATS, key=lambda foreign: suffix not in foreign.suffixes):
        match = re.search(rf"^[^\S\n]*+(?:{candidate.line})", text, re.MULTILINE)
        if match or suffix in candidate.suffixes:
            place = Place(path, text.count("\n", 0, match.start() if match else 0) + 1)
            raise InputError(
                f"{place}: this is {candidate.name}, which ipcount does not read. "
                f"{candidate.way_in}"
            ) from None
