"""Runs the examples in the README and the manual.

A block whose first line is `# NAME.EXT` is a file. A `pycon` block is a doctest. In a
`console` block, each `$ ipcount` line is run, and the lines below it are its standard output.
"""

import doctest
import re
import shutil
from pathlib import Path

import pytest
from ortools.sat.python import cp_model
from support import ROOT

import ipcount
from ipcount import lines
from ipcount.cli.arguments import build_parser

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, marks=[pytest.mark.dependency] * (page.stem in ("api", "solvers")))
        for page in PAGES
        if re.search("^```(console|pycon)", text_of(page), re.M)
    ],
    ids=lambda p: p.name,
)
def test_examples(page, cli):
    unbuilt = shutil.ignore_patterns("_build")  # Wine 8 lacks the call that copies metadata
    shutil.copytree(ROOT / "docs", "docs", ignore=unbuilt, copy_function=shutil.copyfile)
    names = {}
    for language, block in BLOCK.findall(text_of(page)):
        if named := re.match(r"# ([\w-]+\.\w+)\n", block):
            # A reader pastes Python with its first line, which then counts in line numbers.
            text = block if language == "python" else block.partition("\n")[2]
            Path(named[1]).write_text(text, encoding="utf-8")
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
    for page in ("api.md", "reference.rst"):
        text = text_of(ROOT / "docs" / page)
        assert [name for name in ipcount.__all__ if name[0] != "_" and name not in text] == []


def public_objects():
    for name in (name for name in ipcount.__all__ if name[0] != "_"):
        yield name, (own := getattr(ipcount, name))
        bases = getattr(own, "__mro__", ())
        for base in (base for base in bases if base.__module__.startswith("ipcount")):
            for key, member in vars(base).items():
                member = getattr(member, "__func__", member)
                is_field = key in getattr(base, "__match_args__", ())
                is_copy = base is ipcount.Model and hasattr(cp_model.CpModel, key)
                if key[0] != "_" and not is_field and not is_copy:
                    yield f"{name}.{key}", member
    yield from ((name, getattr(lines, name)) for name in lines.__all__)


def test_every_public_docstring_is_sentences_with_an_example():
    def is_whole(text):
        prose, _, example = (text or "").partition(">>>")
        return example and prose[0].isupper() and prose.rstrip().endswith(".")

    assert [name for name, own in public_objects() if not is_whole(own.__doc__)] == []
