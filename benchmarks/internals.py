"""Start-up, use of the cores, and how costs scale."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import ipcount
from benchmarks.measure import PROBLEMS, Bench, header, row, warm_up


def startup(bench: Bench) -> None:
    header("Command", "Time, memory")
    formulas = (
        f"formula {m} -n {n}" for n in (3, 4) for m in ("magic", "symmetric", "pandiagonal")
    )
    for line in ("--help", "--version", *formulas):
        row(f"`{line}`", bench.ipcount(line))
    for k, line in enumerate(("formula magic -n 6", "compile")):
        empty_cache = {"NUMBA_CACHE_DIR": str(bench.folder / f"cache-{k}")}
        first, second = (bench.once(bench.command(line), 600, empty_cache) for _ in range(2))
        wait = (first.seconds - second.seconds) / bench.yardstick
        row(f"`{line}` with an empty cache", f"{first}; {wait:.2f} Y more than next time")


def small_formula(bench: Bench) -> None:
    header("M_4 in a running Python", "Normaliz", "ipcount / Normaliz")
    (path := bench.folder / "magic.in").write_text(ipcount.load("magic", n=4).export("normaliz"))
    warm_up()
    ours, theirs = bench.inside("formula", "magic", 4), bench.inside("normaliz", "formula", path)
    row(ours.time, theirs.time, ours.over(theirs))


def cores(bench: Bench) -> None:
    header(
        "Formula",
        "Process, 1 core",
        "2 cores",
        "Ratio",
        "In a running Python, 1 core",
        "2 cores",
        "Ratio",
    )
    kostant = ("Kostant, A5", str(PROBLEMS / "kostant.py"), 5)
    for name, model, n in filter(
        lambda job: bench.chosen(job[0]), (("M_6", "magic", 6), ("H_9", "semimagic", 9), kostant)
    ):
        whole = [bench.ipcount(f"formula {model} -n {n} --jobs {jobs}").seconds for jobs in (1, 2)]
        problem = ipcount.load(model, n=n)
        ipcount.load(model, n=n - 1).formula()
        inner = [_median_seconds(bench, problem.formula, jobs=jobs) for jobs in (1, 2)]
        row(
            name,
            *(
                text
                for a, b in (whole, inner)
                for text in (f"{a:.2f} s", f"{b:.2f} s", f"{a / b:.2f}")
            ),
        )


def scaling(bench: Bench) -> None:
    header("`--engine cones`", "Time, memory")
    for model, n, exponent in (
        ("symmetric", 8, 2),
        ("magic", 6, 2),
        ("magic", 6, 3),
        ("magic", 6, 100),
    ):
        line = f"count {model} -n {n} -t 10^{exponent}"
        row(f"`{line}`", bench.ipcount(f"{line} --engine cones"))


def _median_seconds(bench: Bench, work: Callable[..., Any], **keywords: Any) -> float:
    times: list[float] = []
    while len(times) < bench.repeats and sum(times) < 20:
        started = time.perf_counter()
        work(**keywords)
        times.append(time.perf_counter() - started)
    return statistics.median(times)
