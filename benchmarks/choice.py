"""Large orders at small t, and how near `auto` comes to the best engine."""

import os
import re
import shlex
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from benchmarks.measure import IPCOUNT, Bench, Run, header, row, warm_up
from benchmarks.problems import shapes
from ipcount.engines.catalogue import BY_NAME

LARGE_ORDERS = {
    "H_11(11)": "semimagic -n 11 -t 11",
    "H_20(3)": "semimagic -n 20 -t 3",
    "M_12(1)": "magic -n 12 -t 1",
    "M_8(3)": "magic -n 8 -t 3",
    "M_7(6)": "magic -n 7 -t 6",
    "Symmetric semi-magic, n = 9, t = 4": "symmetric_semimagic -n 9 -t 4",
    "H_6^3(1)": "hypercube -n 6 -d 3 -t 1",
    "H_4^4(1)": "hypercube -n 4 -d 4 -t 1",
    "H_4^3(3)": "hypercube -n 4 -d 3 -t 3",
}
GRID = {
    "semimagic": [(6, 3), (6, 500), (9, 6)],
    "magic": [(4, 60), (5, 12), (6, 6), (7, 4)],
    "symmetric": [(8, 12), (9, 6)],
    "pandiagonal": [(6, 8)],
    "panmagic": [(6, 12), (11, 1)],
    "hypercube": [(3, 30), (4, 2)],
    "associative": [(7, 14)],
}
_LONGEST = 60.0  # seconds for `auto`
_BETTER = 0.7  # of the best time so far, after which another engine is stopped
_START_UP = 2.0  # times the quickest process; no engine can gain much on a job that is so short


def large_orders(bench: Bench) -> None:
    header("Count", "Value", "Time, memory")
    for name, line in LARGE_ORDERS.items():
        run = bench.ipcount(f"count {line}")
        row(name, (run.output or "").strip(), run)


def grid(bench: Bench) -> None:
    """Time `auto` beside the best named engine: on an idle machine, and with every core busy."""
    lines = [f"count {m} -n {n} -t {t}" for m, points in GRID.items() for n, t in points]
    lines = list(filter(bench.chosen, [*lines, *shapes.JOBS, *bench.commands]))
    start_up = bench.ipcount("count magic -n 1 -t 1").seconds
    header("Job", "`auto`", "Best engine", "Ratio")
    idle = {line: _compared(bench, line, list(BY_NAME), start_up) for line in lines}
    _summary("Idle", list(idle.values()))
    header("Job, with every core busy", "`auto`", "Best engine", "Ratio")
    with _busy_cores():
        busy = [
            _compared(bench, line, [engine], start_up)
            for line, (_, engine, best) in idle.items()
            if best.output is not None
        ]
    _summary("Busy", busy)


def _compared(bench: Bench, line: str, engines: list[str], start_up: float) -> tuple[Run, str, Run]:
    """Return the run of `auto`, and the best engine with its run.

    The engine that `auto` used goes first, and each other is stopped unless it is far faster.
    """
    warm_up()
    command = [*IPCOUNT, *shlex.split(line)]
    auto = bench.once(command, _LONGEST)
    used = re.findall(r"^engine: (\w+)", auto.errors, re.MULTILINE)[-1:]
    name, best = "none", Run(auto.seconds, 0, None, timed_out=True)
    for engine in sorted(engines, key=lambda engine: engine not in used):
        if best.output is not None and best.seconds < _START_UP * start_up:
            break
        likeliest = engine in used or len(engines) == 1
        limit = best.seconds * (2.0 if likeliest else _BETTER if best.output else 1.0)
        run = bench.once([*command, "--engine", engine, "--force"], limit)
        if run.output is not None:
            name, best = engine, run
            if auto.output is not None:
                bench.agree(f"{line} by {engine}", _answer(auto), _answer(run))
    shown = re.sub(r"\S*/", "", line)
    ratio = auto.seconds / best.seconds
    row(f"`{shown}`", auto.time, f"{name}, {best.time}", f"{ratio:.1f}")
    return auto, name, best


def _answer(run: Run) -> str:
    return (run.output or "").partition("checks:")[0]


def _summary(name: str, results: list[tuple[Run, str, Run]]) -> None:
    ratios = [auto.seconds / best.seconds for auto, _, best in results]
    unanswered = sum(auto.output is None for auto, _, _ in results)
    print(
        f"\n{name}: {len(results)} jobs, of which `auto` left {unanswered} unanswered. "
        f"Its ratio is {statistics.median(ratios):.2f} in the median, "
        f"and {max(ratios):.2f} at worst.\n"
    )


@contextmanager
def _busy_cores() -> Iterator[None]:
    spin = [
        sys.executable,
        "-c",
        "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass",
    ]
    spinners = [subprocess.Popen(spin) for _ in range(os.cpu_count() or 1)]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
