"""ipcount beside Normaliz, LattE and barvinok, on the same problems."""

import importlib.util
import math
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import ipcount
from benchmarks import peer
from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, Run, header, row
from ipcount.ehrhart.record import series_of


class Case(NamedTuple):
    name: str
    job: str  # formula or count
    arguments: Sequence[str]
    polynomial: bool = False


def _formula(name: str, line: str, polynomial: bool = False) -> Case:
    return Case(name, "formula", line.split(), polynomial)


def _table(name: str, rows: str, columns: str) -> Case:
    return Case(name, "count", ["table", "--set", f"rows={rows}", "--set", f"columns={columns}"])


CASES = [
    _formula("H_5", "semimagic -n 5", polynomial=True),
    _formula("M_4", "magic -n 4"),
    _formula("M_5", "magic -n 5"),
    _formula("S_6", "symmetric -n 6"),
    _formula("S_7", "symmetric -n 7"),
    _formula("M_6", "magic -n 6"),
    _formula("H_9", "semimagic -n 9", polynomial=True),
    _table("4x4 table", "220,215,93,64", "108,286,71,127"),
    _table("5x5 table", "30201,59791,70017,41731,58270", "81016,68993,47000,43001,20000"),
    Case("Capped table", "count", [str(PROBLEMS / "capped_table.py")]),
    Case("Knapsack, 8 coins", "count", [str(PROBLEMS / "knapsack.py"), "-n", "8"]),
]
LATTE_FAST = ["--redundancy-check=none", "--triangulation=4ti2", "--dualization=4ti2"]
_HEADLINE_FACTOR = 1.7  # more time on M_5, so that its ratio is a measurement and not a bound
_PROGRAMS = Path(sysconfig.get_path("platlib"), "sage_wheels", "bin")
LATTE_ENVIRONMENT = {"PATH": f"{_PROGRAMS}{os.pathsep}{os.environ['PATH']}"}


def report(bench: Bench) -> None:
    missing = [name for name in ("PyNormaliz", "islpy") if not importlib.util.find_spec(name)]
    if missing or not (_PROGRAMS / "count").exists():
        raise SystemExit("the peers are missing: install ipcount with its `bench` extra")
    header("Problem", "ipcount", "Normaliz", "LattE", "barvinok", "Best peer / ipcount")
    for case in (case for case in CASES if bench.chosen(case.name)):
        ours, job = _prepare(bench, case)
        runs = {tool: _best(bench, tool, job) for tool in ("normaliz", "latte", "barvinok")}
        timed = (run for run in runs.values() if run.output or run.timed_out)
        best = min(timed, key=lambda run: run.seconds)
        row(case.name, ours, *runs.values(), best.over(ours))


class _Job(NamedTuple):
    """A case as the peers get it."""

    case: Case
    path: Path
    answer: list[int]  # the count, or the formula's values from t = 0
    terms: int  # of the series, which with reciprocity determine the formula


def _prepare(bench: Bench, case: Case) -> tuple[Run, _Job]:
    """Time ipcount, and export the problem."""
    path, saved = bench.folder / "problem.latte", bench.folder / "formula.json"
    export = [*IPCOUNT, "export", *case.arguments, "--to", "latte", "-o", str(path)]
    if case.job == "count":
        ours = bench.ipcount(["count", *case.arguments])
        subprocess.run(export, check=True)
        return ours, _Job(case, path, [int(ours.output or "")], 0)
    ours = bench.ipcount(["formula", *case.arguments, "-o", str(saved)])
    formula = ipcount.Formula.load(saved)
    # LattE's series is wrong if the affine hull has no lattice point, so all peers get a dilate.
    step = math.gcd(*(t for t in range(1, 100) if formula(t)))
    subprocess.run([*export, "-t", str(step)], check=True)
    terms = series_of(formula.to_json()).numerator.degree() // (2 * step)
    answer = [formula(step * t) for t in range(terms + peer.CHECKED)]
    return ours, _Job(case, path, answer, terms)


def _settings(tool: str, job: _Job) -> list[list[str]]:
    """The commands to try, the likely best first."""
    case = job.case
    if tool != "latte":
        command = [sys.executable, peer.__file__, tool, case.job, str(job.path)]
        two_ways = (tool, case.job) == ("normaliz", "formula")
        return [command, [*command, "KeepOrder"]] if two_ways else [command]
    if case.job == "count":
        primal = ["--irrational-all-primal", "--exponential", "--maxdet=500"]
        options = [LATTE_FAST, [], primal, ["--irrational-primal", *primal[1:], *LATTE_FAST]]
    else:
        # Without Maple, LattE does not simplify a series. It gives the terms that determine one.
        options = [["--ehrhart-polynomial", *LATTE_FAST]] * case.polynomial
        options.append([f"--ehrhart-taylor={job.terms}", *LATTE_FAST])
    return [["count", *chosen, str(job.path)] for chosen in options]


def _best(bench: Bench, tool: str, job: _Job) -> Run:
    """The median under the tool's fastest settings. A later setting gets only the time to beat."""
    best: tuple[Run, list[str]] | None = None
    limit = bench.timeout * (_HEADLINE_FACTOR if job.case.name == "M_5" else 1)
    for command in _settings(tool, job):
        if best and best[0].timed_out and tool == "normaliz":
            break  # its settings differ by a few percent only
        run = bench.once(
            command, best[0].seconds if best and best[0].output else limit, LATTE_ENVIRONMENT
        )
        if run.output is not None:
            values = _values(tool, command, run.output, job.terms)
            bench.agree(f"{job.case.name} by {tool}", job.answer[: max(1, len(values))], values)
        if best is None or (run.output and (not best[0].output or run.seconds < best[0].seconds)):
            best = run, command
    assert best is not None
    return bench.median(best[1], best[0], LATTE_ENVIRONMENT)


def _values(tool: str, command: list[str], output: str, terms: int) -> list[int]:
    lines = output.strip().splitlines()
    if tool != "latte":
        return list(map(int, lines[-1].split()))
    if "--ehrhart-polynomial" in command:
        from sympy import sympify

        polynomial = sympify(lines[-1].replace("^", "**"))
        return [int(polynomial.subs("t", t)) for t in range(peer.CHECKED)]
    if not command[1].startswith("--ehrhart-taylor"):
        return [int(lines[-1])]
    found = {
        int(k): int(value) for value, k in re.findall(r"^(\d+)t\^(\d+)$", output, re.MULTILINE)
    }
    return [1, *(found.get(t, 0) for t in range(1, terms + 1))]
