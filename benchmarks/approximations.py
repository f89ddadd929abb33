"""Estimates of counts that no exact engine reaches, and small ones beside ApproxMC."""

import json
from decimal import Decimal

from benchmarks.cnf import write_cnf
from benchmarks.measure import Bench, header, row

_ORBITS = "--up-to-symmetry --error"
# The known values are those that docs/results.md cites, and M_8(200) is from its formula.
JOBS = {
    "Traditional 6": (f"traditional -n 6 {_ORBITS} 0.01", "1.77539e19"),
    "Traditional 10": (f"traditional -n 10 {_ORBITS} 0.02", "2.4149e110"),
    "Traditional 30": (f"traditional -n 30 {_ORBITS} 0.1", "6.56e2056"),
    "Associative 7": (f"traditional -n 7 --set family=associative {_ORBITS} 0.02", "1.12515e18"),
    "Latin 15": ("latin -n 15 --error 0.02", None),
    "M_8(200)": ("magic -n 8 -t 200 --error 0.02", "1.244e80"),
}
_SMALL = {
    "Latin 4": ("latin", {"n": 4}, 576),
    "Latin 6": ("latin", {"n": 6}, 812851200),
    "Latin 8": ("latin", {"n": 8}, 108776032459082956800),
    "Sudoku 6x6": ("sudoku", {"n": 3, "d": 2}, 28200960),
    "Traditional 3": ("traditional", {"n": 3}, 8),
    "Traditional 4": ("traditional", {"n": 4}, 7040),
}


def report(bench: Bench) -> None:
    """Whole processes stand beside ApproxMC without start-up or the encoding."""
    header("Count", "Time, memory", "In Y", "Estimate", "Error", "Over the known value")
    for name in filter(bench.chosen, JOBS):
        line, known = JOBS[name]
        run = bench.ipcount(f"approximate {line} --seed 1 --format json")
        found = json.loads(run.output or "")
        ratio = f"{Decimal(found['estimate']) / Decimal(known):.3f}" if known else ""
        row(name, run, bench.in_y(run), found["estimate"], found["relative_error"], ratio)
    if bench.chosen(name := "A traditional square of order 30"):
        run = bench.ipcount("sample traditional -n 30 --approximate --seed 1")
        row(name, run, bench.in_y(run), "", "", "")
    print()
    header("Count", "Annealing", "Over the count", "ApproxMC", "Over the count")
    for name in (name for name in _SMALL if bench.chosen(f"ApproxMC {name}")):
        model, parameters, count = _SMALL[name]
        words = [model, *(f"-{k}{v}" for k, v in parameters.items()), "--method=annealing"]
        ours = bench.ipcount(["approximate", *words, "--seed=1", "--format=json"])
        write_cnf(model, parameters, path := bench.folder / "cnf")
        theirs = bench.inside("approxmc", path, timeout=bench.timeout)
        estimates = (json.loads(ours.output or "")["estimate"], theirs.output)
        ratios = [f"{float(estimate) / count:.2f}" if estimate else "" for estimate in estimates]
        row(name, ours.time, ratios[0], theirs.time, ratios[1])
