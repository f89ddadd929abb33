"""Published figures, brute force, and ways to run the command line."""

import itertools
import json
import os
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pytest

import ipcount
from ipcount.api.calls import call_of
from ipcount.api.options import Settings
from ipcount.api.problem import Problem
from ipcount.api.subject import Subject
from ipcount.goals.formula import CheckedFormula
from ipcount.goals.period import Inquiry
from ipcount.planning.plan import Question
from ipcount.reduction.homogeneity import dilates_of
from ipcount.runtime.runner import Runner
from ipcount.statement import Statement
from ipcount.statement.linear import LinearSystem

ROOT = Path(__file__).parent.parent
PUBLISHED = json.loads((ROOT / "tests/data/published.json").read_text())
PUBLISHED |= json.loads((ROOT / "tests/data/sequences.json").read_text())
COMMAND = [sys.executable, "-m", "ipcount"]
GENERAL_ENGINES = ("cpsat", "transfer", "cones", "simplices", "lifting", "search")
QUICK_TO_COMPILE = "count semimagic -n 8 -t 30 --engine fourier"
AS_SAVED = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "tabs": lambda text: text.replace("    ", "\t").replace("1 1", "1\t1").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "Unicode minus": lambda text: text.replace("-", "\u2212").encode(),
    "comment": lambda text: f"# carré 3 x 3\n{text}".encode("cp1252"),
}
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs signals, terminals or limits")


class Result(NamedTuple):
    status: int
    out: str
    err: str


def published_counts(key):
    return {int(k): int(v) for k, v in PUBLISHED[key]["values"].items()}


def published_polynomial(n, t):
    """H_n(t)."""
    return sum(Fraction(c) * t**k for k, c in enumerate(PUBLISHED[f"H{n}_polynomial"]["values"]))


def problem_of(size, rows):
    names = tuple(f"x{j}" for j in range(size))
    system = LinearSystem(names, tuple(rows))
    return Problem(Statement("test", system, cells=tuple(range(size))))


def instance_at(problem, t=None, **options):
    """The instance that a count means, and its t."""
    call = call_of(Subject(problem._statement), "count", t, options)
    return call.instance(Runner()), call.goal.ts[0]


def instance_in(problem, **options):
    return Subject(problem._statement).variant(Settings.of(options))


def instance_of(model, **parameters):
    return instance_in(ipcount.load(model, **parameters))


def proofs_of(problem, **options):
    """What `period` would prove if the formula were out of reach."""
    formula = Question(dilates_of(instance_in(problem, **options)), CheckedFormula())
    return list(Inquiry(formula, Runner(jobs=2), 10).proofs())


def satisfies(point, row, t):
    gap = sum(a * point[j] for j, a in row.terms) - row.dilated * t - row.constant
    return {"==": gap == 0, ">=": gap >= 0, ">": gap > 0}[row.relation]


def brute_force(rows, ranges, t):
    return [p for p in itertools.product(*ranges) if all(satisfies(p, row, t) for row in rows)]


def semimagic_squares(n, t):
    """Every semi-magic square as a tuple of rows, with no help from the product."""
    rows = [row for row in itertools.product(range(t + 1), repeat=n) if sum(row) == t]
    for top in itertools.product(rows, repeat=n - 1):
        last = tuple(t - sum(row[j] for row in top) for j in range(n))
        if min(last) >= 0:
            yield (*top, last)


def magic_squares(n, t):
    for x in semimagic_squares(n, t):
        if sum(x[i][i] for i in range(n)) == t == sum(x[i][-1 - i] for i in range(n)):
            yield x


def write_with_pulp(problem, path):
    if path.suffix == ".lp":
        problem.writeLP(str(path))
    else:  # PuLP 4 negates the costs of a maximum, unless it may state the sense
        problem.writeMPS(str(path), with_objsense=hasattr(problem, "exported_variables"))


def run_process(*arguments, **keywords):
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **keywords
    )
    return Result(done.returncode, done.stdout, done.stderr)


def run_script(script, **keywords):
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=300, **keywords
    )
    return Result(done.returncode, done.stdout, done.stderr)


# A job of each further goal that is run as tasks, by the engine that it names.
FURTHER_GOALS = [
    "distribution magic -n 4 -t 9 --of x[0,0]+2*x[1,2] --engine search",
    "distribution magic -n 4 -t 3 --of x[0,0] --engine cones",
    "marginals magic -n 4 -t 5 --engine cpsat",
    "marginals magic -n 4 -t 40 --distinct --engine search",
    "count magic -n 4 -t 20 --weight x[0,0]^2 --engine cones",
    "formula magic -n 4 --weight x[0,0] --engine simplices --format latex",
    "volume magic -n 5 --engine cones",
    "volume magic -n 4 --engine simplices",
    "basis magic -n 5",
    "basis magic -n 4 --engine simplices",
    "polytope magic -n 6",
    "formula capped -n 3 --positive --format latex",
    "volume magic -n 4 --weight x[0,0] --engine cones",
    "approximate latin -n 5 --method annealing --seed 1 --up-to-symmetry",
    "approximate latin -n 5 --method paths --seed 1",
]
