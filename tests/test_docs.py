"""Runs the examples in the README and the manual.

A block whose first line is `# NAME.EXT` is a file. A `pycon` block is a doctest. In a
`console` block, each `$ ipcount` line is run, and the lines below it are its standard output.
"""

import doctest
import re
from pathlib import Path

import pytest
from support import ROOT

import ipcount
from ipcount.cli.arguments import build_parser

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if re.search("^```(console|pycon)", text_of(p), re.M)],
    ids=lambda p: p.name,
)
def test_examples(page, cli):
    Path("docs").symlink_to(ROOT / "docs")
    names = {}
    for language, block in BLOCK.findall(text_of(page)):
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            Path(named[1]).write_text(block.partition("\n")[2], encoding="utf-8")
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert (
                doctest.DocTestRunner(optionflags=FLAGS).run(example, clear_globs=False).failed == 0
            )
            names = example.globs
        elif language == "console":
            for line, expected in re.findall(
                r"^\$ ipcount (.*)\n((?:[^$].*\n|\n)*)", block, re.MULTILINE
            ):
                result = cli(line)
                assert result.status == 0, result.err
                assert doctest.OutputChecker().check_output(expected, result.out, FLAGS), result.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_reference_names_every_option_and_public_name():
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = {
        a.option_strings[0] for sub in commands.values() for a in sub._actions if a.option_strings
    }
    reference = text_of(ROOT / "docs/commands.md")
    assert [word for word in [*commands, *flags] if f"`{word}" not in reference] == []
    members = [
        n
        for kind in (
            ipcount.Problem,
            ipcount.Formula,
            ipcount.Polytope,
            ipcount.PiecewiseFormula,
            ipcount.Recurrence,
            ipcount.HilbertBasis,
        )
        for n in vars(kind)
    ]
    reference = text_of(ROOT / "docs/api.md")
    assert [
        name for name in ipcount.__all__ + members if name[0] != "_" and name not in reference
    ] == []
