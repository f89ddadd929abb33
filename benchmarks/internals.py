"""Start-up, use of the cores, the kernels' rates, and how costs scale."""

import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any

import ipcount
from benchmarks.measure import PROBLEMS, Bench, header, row, warm_up
from ipcount.engines.fourier import count_tables
from ipcount.engines.fourier.margins import Method
from ipcount.engines.fourier.medians import ByMedians
from ipcount.engines.fourier.repeats import ByRepeats
from ipcount.runtime.runner import Runner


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


def fourier(bench: Bench) -> None:
    warm_up()
    header("On one core", "Fourier sum by medians", "By repeated roots", "Ratio")
    for n, t in ((5, 200), (10, 30), (16, 10)):
        (medians, count), (repeats, other) = (
            _fourier_seconds(ByMedians.of(n, n, t, t)),
            _fourier_seconds(ByRepeats.of(n, n, t, t)),
        )
        bench.agree(f"H_{n}({t})", count, other)
        row(f"H_{n}({t})", f"{medians:.2g} s", f"{repeats:.2g} s", f"{medians / repeats:.2g}")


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


def cpsat_rate(bench: Bench) -> None:
    header("M_4 at t", "Solutions", "Time, one core", "Microseconds a solution")
    problem = ipcount.load("magic", n=4)
    for t in (7, 11, 16):
        started = time.perf_counter()
        count = problem.count(t, engine="cpsat", jobs=1)
        seconds = time.perf_counter() - started
        bench.agree(f"M_4({t}) by cpsat", count, problem.count(t, engine="cones"))
        row(t, f"{count:,}", f"{seconds:.2f} s", f"{seconds / count * 1e6:.0f}")


def _median_seconds(bench: Bench, work: Callable[..., Any], **keywords: Any) -> float:
    times: list[float] = []
    while len(times) < bench.repeats and sum(times) < 20:
        started = time.perf_counter()
        work(**keywords)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def _fourier_seconds(methods: Sequence[Method]) -> tuple[float, list[int]]:
    """Of the cheapest, with its count."""
    method, started = min(methods, key=lambda method: method.products), time.perf_counter()
    count = count_tables([method], True, Runner())
    return time.perf_counter() - started, count
