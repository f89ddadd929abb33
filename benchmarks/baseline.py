"""This checkout beside another one, such as the last release."""

import runpy
import sys
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from benchmarks import comparison, distinct, formulas, symbols
from benchmarks.choice import LARGE_ORDERS
from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, Run, header, row

_LONG = 8.0  # seconds; such a job is run once
_MODELS = PROBLEMS / "everyday.py"
# Jobs of inside.py.
_INSIDE: dict[str, tuple[object, ...]] = {
    "M_4": ("formula", "magic", 4),
    "M_6": ("formula", "magic", 6),
    "H_9": ("formula", "semimagic", 9),
    "Basis M_5": ("basis", "magic", 5),
} | {name: ("model", _MODELS, name) for name in runpy.run_path(str(_MODELS))["MODELS"]}
_LINES = [
    *(" ".join([case.job, *case.arguments]) for case in comparison.CASES),
    *(f"count {line}" for line in (*distinct.COUNTS.values(), *LARGE_ORDERS.values())),
    *distinct.FORMULAS,
    *(f"formula {model}" for model in formulas.FORMULAS.values()),
    *(
        f"formula {PROBLEMS / job[0]}"
        for name, job in symbols.FORMULAS.items()
        if "one" not in name
    ),
    *(f"recurrence {PROBLEMS / job} -n 1..60" for job in [*symbols.RECURRENCES.values()][:-1]),
    f"count {PROBLEMS / 'knapsack.py'} -n 10",
    f"formula {PROBLEMS / 'lopsided.py'} -n 6",
    f"formula {PROBLEMS / 'grid_colourings.py'} -n 4",
    f"distribution {PROBLEMS / 'plane_partitions.py'} -n 6 -t 6 --of sum(x)",
    f"distribution {PROBLEMS / 'alternating_signs.py'} -n 12 --of first",
    f"marginals {PROBLEMS / 'hard_squares.py'} -n 10 --set k=10",
    "formula magic -n 5 --weight x[0,0]^2",
    "volume semimagic -n 6",
    "volume magic -n 6",
    "polytope magic -n 6",
    "polytope magic -n 7",
    "period magic -n 8",
]


def report(bench: Bench) -> None:
    """Time most rows of the other sections on both checkouts, and give the new over the old."""
    if bench.baseline is None:
        print("Name another checkout with --baseline.")
        return
    checkouts = [{"PYTHONPATH": str(p)} for p in (bench.baseline, Path(__file__).parent.parent)]
    for checkout in checkouts:
        bench.once([sys.executable, "-m", "compileall", f"{checkout['PYTHONPATH']}/ipcount"], 600)
        bench.once([*IPCOUNT, "compile"], 600, checkout)
    header("Job", "Baseline", "This checkout", "This / baseline")

    def compare(name: str, run: Callable[[Mapping[str, str]], Run]) -> None:
        """The two take turns, so that a slow spell of the machine falls on both."""
        rounds = [[run(checkout) for checkout in checkouts]]
        while len(rounds) < bench.repeats and rounds[0][0].seconds < _LONG:
            rounds.append([run(checkout) for checkout in checkouts])
        old, new = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
        if old.output and new.output and not name.startswith("period"):
            bench.agree(name, old.output.splitlines()[:3], new.output.splitlines()[:3])
        row(name, old.time, new.time, new.over(old))

    def inside(name: str, checkout: Mapping[str, str]) -> Run:
        job, *arguments = _INSIDE[name]
        return bench.inside(str(job), *arguments, environment=checkout)

    for name in filter(bench.chosen, _INSIDE):
        compare(f"{name}, in a running Python", partial(inside, name))
    for line in filter(bench.chosen, _LINES):
        compare(line.replace(f"{PROBLEMS}/", ""), partial(bench.once, bench.command(line), 300))
