"""ipcount beside Normaliz, LattE and barvinok, on the same problems."""

import importlib.util
import json
import os
import re
import subprocess
import sys
import sysconfig
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks import peer
from benchmarks.measure import IPCOUNT, Bench, Run, header, row


class Case(NamedTuple):
    name: str
    job: str  # formula or count
    arguments: Sequence[str]
    polynomial: bool = False
    target: float | None = None  # as a multiple of Y, Normaliz's time for H_5


def _formula(name: str, line: str, polynomial: bool = False, target: float | None = None) -> Case:
    return Case(name, "formula", line.split(), polynomial, target)


def _table(name: str, rows: str, columns: str) -> Case:
    return Case(name, "count", ["table", "--set", f"rows={rows}", "--set", f"columns={columns}"])


_PROBLEMS = Path(__file__).parent / "problems"
CASES = [
    _formula("H_5", "semimagic -n 5", polynomial=True),
    _formula("M_4", "magic -n 4"),
    _formula("M_5", "magic -n 5", target=0.2),
    _formula("S_6", "symmetric -n 6", target=0.2),
    _formula("S_7", "symmetric -n 7", target=0.2),
    _formula("M_6", "magic -n 6", target=0.5),
    _formula("H_9", "semimagic -n 9", polynomial=True, target=0.5),
    _table("4x4 table", "220,215,93,64", "108,286,71,127"),
    _table("5x5 table", "30201,59791,70017,41731,58270", "81016,68993,47000,43001,20000"),
    Case("Capped table", "count", [str(_PROBLEMS / "capped_table.py")]),
    Case("Knapsack, 8 coins", "count", [str(_PROBLEMS / "knapsack.py"), "-n", "8"]),
]
_LATTE_FAST = ["--redundancy-check=none", "--triangulation=4ti2", "--dualization=4ti2"]
_LATTE_TERMS = 4
_PROGRAMS = Path(sysconfig.get_path("platlib"), "sage_wheels", "bin")
_ENVIRONMENT = {"PATH": f"{_PROGRAMS}{os.pathsep}{os.environ['PATH']}"}


def report(bench: Bench) -> None:
    missing = [name for name in ("PyNormaliz", "islpy") if not importlib.util.find_spec(name)]
    if missing or not (_PROGRAMS / "count").exists():
        raise SystemExit("the peers are missing: install ipcount with its `bench` extra")
    cases = CASES + [Case(path.name, "count", [str(path)]) for path in bench.latte_files]
    header("Problem", "ipcount", "Normaliz", "LattE", "barvinok", "Best peer / ipcount")
    yardstick, targets = None, []
    for case in (case for case in cases if re.search(bench.only, case.name)):
        ours = bench.ipcount([case.job, *case.arguments, "--format", "json"])
        data = json.loads(ours.output or "")
        answer = list(map(int, data.get("first_counts") or [data["count"]]))
        path = bench.folder / "problem.latte"
        subprocess.run(
            [*IPCOUNT, "export", *case.arguments, "--to", "latte", "-o", path], check=True
        )
        runs = {
            tool: _best(bench, tool, case, path, answer)
            for tool in ("normaliz", "latte", "barvinok")
        }
        best = min(
            (run for run in runs.values() if run.output or run.timed_out),
            key=lambda run: run.seconds,
        )
        row(
            case.name,
            ours,
            *runs.values(),
            f"{'> ' * best.timed_out}{best.seconds / ours.seconds:.3g}",
        )
        if case.name == "H_5" and runs["normaliz"].output:
            yardstick = runs["normaliz"].seconds
        targets += [(case, ours)] if case.target else []
    if yardstick:
        print(f"\nY, Normaliz's time for H_5, is {yardstick:.1f} s.\n")
        header("Problem", "ipcount / Y", "Target")
        for case, ours in targets:
            row(case.name, f"{ours.seconds / yardstick:.2f}", case.target)


def _settings(tool: str, case: Case, path: Path) -> list[list[str]]:
    """The commands to try, the likely best first."""
    if tool != "latte":
        command = [sys.executable, peer.__file__, tool, case.job, str(path)]
        return (
            [command, [*command, "KeepOrder"]]
            if (tool, case.job) == ("normaliz", "formula")
            else [command]
        )
    if case.job == "count":
        primal = ["--irrational-all-primal", "--exponential", "--maxdet=500"]
        options = [_LATTE_FAST, [], primal, ["--irrational-primal", *primal[1:], *_LATTE_FAST]]
    else:
        # Without Maple, LattE does not simplify a series. Its first terms stand in for the formula.
        options = [[f"--ehrhart-taylor={_LATTE_TERMS}", *_LATTE_FAST]]
        options += [["--ehrhart-polynomial", *_LATTE_FAST]] * case.polynomial
    return [["count", *chosen, str(path)] for chosen in options]


def _best(bench: Bench, tool: str, case: Case, path: Path, answer: list[int]) -> Run:
    """The median under the tool's fastest settings. A later setting gets only the time to beat."""
    best: tuple[Run, list[str]] | None = None
    limit = bench.timeout * (4 if (tool, case.name) == ("normaliz", "M_5") else 1)  # the headline
    for command in _settings(tool, case, path):
        if best and best[0].timed_out and tool == "normaliz":
            break  # its settings differ by a few percent only
        run = bench.once(
            command, best[0].seconds if best and best[0].output else limit, _ENVIRONMENT
        )
        if run.output is not None:
            values = _values(tool, command, run.output)
            bench.agree(f"{case.name} by {tool}", answer[: max(1, len(values))], values)
        if best is None or (run.output and (not best[0].output or run.seconds < best[0].seconds)):
            best = run, command
    assert best is not None
    return bench.median(best[1], best[0], _ENVIRONMENT)


def _values(tool: str, command: list[str], output: str) -> list[int]:
    lines = output.strip().splitlines()
    if tool != "latte":
        return list(map(int, lines[-1].split()))
    if "--ehrhart-polynomial" in command:
        from sympy import sympify

        polynomial = sympify(lines[-1].replace("^", "**"))
        return [int(polynomial.subs("t", t)) for t in range(peer.CHECKED)]
    if not command[1].startswith("--ehrhart-taylor"):
        return [int(lines[-1])]
    terms = {
        int(k): int(value) for value, k in re.findall(r"^(\d+)t\^(\d+)$", output, re.MULTILINE)
    }
    return [1, *(terms.get(t, 0) for t in range(1, _LATTE_TERMS + 1))]
