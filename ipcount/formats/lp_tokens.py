"""Cuts a file in CPLEX's LP format into sections of tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ipcount.formats.decimals import DECIMAL
from ipcount.formats.places import Place

_SENSE = r"(?:min|max)(?:imi[sz]e|imum)?"
_SUBJECT_TO = r"subject\s+to|such\s+that|s\.t\.|st\.?"
# Each section with its keywords. The longer of two that start alike comes first.
_KEYWORDS = {
    "objective": _SENSE,
    "constraints": _SUBJECT_TO,
    "lazy": r"lazy\s+constraints",
    "cuts": r"user\s+cuts",
    "refused": r"general\s+constraints?|gencons|g\.c\.|sos[12]?|pwl(?:obj)?|scenario",
    "bounds": r"bounds?",
    "generals": r"gen(?:erals?)?",
    "integers": r"int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semis": r"semi[- ]continuous|semis?",
    "end": r"end",
}
_HEADER = re.compile(
    rf"\s*+(?:{'|'.join(f'(?P<{name}>{words})' for name, words in _KEYWORDS.items())})"
    r"(?![^\s+-])(?!\s*+[:<>=*])",
    re.IGNORECASE,
)
_STARTS = ("objective", "constraints")
_BEFORE_A_SIGN = (*_STARTS, "lazy", "cuts", "bounds")
_LETTER = r"[^\s\-+*^<>=:\[\]]"
_TOKEN = re.compile(
    rf"(?P<number>{DECIMAL})|(?P<sign>[+-](?!>))|(?P<arrow><?->)|(?P<relation>=[<>=]?|[<>]=?)"
    rf"|(?P<name>(?!\.){_LETTER}++(?:\[[^\s\[\]]*+\]{_LETTER}*+)*+)(?P<label>\s*+:)?|(?P<other>\S)"
)
_LEADING_LABEL = re.compile(r"\s*+([^\s:<>=]++)\s*+:")
# A name may start with #, but people also write comments that way.
_REMARK = re.compile(r"\s*+#++(?!\S)(?!\s*+(?::|[-+<>=]{1,2}\s*+[\w.]))")
OPENING = re.compile(rf"^[^\S\n]*+{_SENSE}\b", re.IGNORECASE | re.MULTILINE)
FOLLOWING = re.compile(rf"^[^\S\n]*+({_SUBJECT_TO}|bounds?)\s", re.IGNORECASE | re.MULTILINE)


class Token(NamedTuple):
    kind: str  # a group of _TOKEN
    text: str
    line: int


class Section(NamedTuple):
    kind: str  # a key of _KEYWORDS
    keyword: str
    line: int
    tokens: list[Token]


def sections_of(text: str, place: Place) -> list[Section]:
    """Return the sections before `End`. Lines of words above the first one are a title."""
    sections: list[Section] = []
    names, margin = set[str](), 0
    for place.line, whole in enumerate(text.split("\n"), start=1):
        line = whole.partition("\\")[0].rstrip()
        if not line or _REMARK.match(line):
            continue
        if sections and sections[-1].kind == "end":
            place.fail("there is more after End")
        header = _HEADER.match(line)
        if header and _opens_section(header, sections, names, margin):
            kind = str(header.lastgroup)
            margin = margin if sections else header.start(kind)
            sections.append(Section(kind, header[kind], place.line, []))
            line = line[header.end() :]
        elif not sections:
            if re.search("[<>=]", line) and not line.lstrip().startswith("#"):
                place.fail("expected Minimize or Maximize")
            continue
        tokens = list(_tokens(line, place.line))
        names.update(token.text for token in tokens if token.kind == "name")
        sections[-1].tokens.extend(tokens)
    place.line = text.rstrip().count("\n") + 1 if sections else 1
    if not sections:
        place.fail("expected Minimize or Maximize")
    if sections[-1].kind != "end":
        place.fail("the file ends where End should follow")
    if sections.pop().tokens:
        place.fail("there is more after End")
    return sections


def _opens_section(
    header: re.Match[str], sections: list[Section], names: set[str], margin: int
) -> bool:
    """Say whether a keyword at the start of a line is one, and not the name of a variable."""
    kind = str(header.lastgroup)
    if not sections:
        return kind in _STARTS
    if kind in _STARTS and (kind == "objective" or sections[-1].kind != "objective"):
        return False
    before = sections[-1].tokens[-1:]
    if before and before[0].kind in ("sign", "relation", "arrow"):
        return False
    if header.string[header.end() :].lstrip().startswith(("+", "-")):
        return kind in _BEFORE_A_SIGN and header[kind] not in names
    return header[kind] not in names or header.start(kind) <= margin


def _tokens(line: str, number: int) -> Iterator[Token]:
    if label := _LEADING_LABEL.match(line):
        yield Token("label", label[1], number)
    for match in _TOKEN.finditer(line, label.end() if label else 0):
        yield Token(str(match.lastgroup), match["name"] or match[0], number)
