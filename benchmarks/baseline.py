"""This checkout beside another one, such as the last release."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from benchmarks.cones import FORMULAS
from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, Run, header, row

_LONG = 60.0  # seconds; such a job is run once
_FORMULAS = {
    "M_3": ("magic", 3),
    "M_4": ("magic", 4),
    "S_4": ("symmetric", 4),
    "P_4": ("pandiagonal", 4),
    "M_6": ("magic", 6),
    "H_9": ("semimagic", 9),
}
_PROCESSES = {
    "Knapsack, 10 coins": ["count", str(PROBLEMS / "knapsack.py"), "-n", "10"],
    "Distinct 4x4": ["formula", "magic", "--positive", "--distinct", "-n", "4"],
    "Traditional 5x5": ["count", "traditional", "-n", "5"],
    "No symmetry": ["formula", str(PROBLEMS / "lopsided.py"), "-n", "6"],
} | {name: ["formula", *model.split()] for name, model in FORMULAS.items()}
_COMPILING = {
    "Knapsack, 10 coins": f"count {PROBLEMS / 'knapsack.py'} -n 8",
    "Distinct 4x4": "formula magic --positive --distinct -n 4",
}


def report(bench: Bench) -> None:
    if bench.baseline is None:
        print("Name another checkout with --baseline.")
        return
    checkouts = [{"PYTHONPATH": str(p)} for p in (bench.baseline, Path(__file__).parent.parent)]
    header("Job", "Baseline", "This checkout", "Ratio")

    def best_of(run: Callable[[Mapping[str, str]], Run]) -> list[Run]:
        """The two take turns, so that a slow spell of the machine falls on both."""
        rounds = [[run(checkout) for checkout in checkouts]]
        while len(rounds) < bench.repeats and rounds[0][0].seconds < _LONG:
            rounds.append([run(checkout) for checkout in checkouts])
        return [min(own, key=lambda run: run.seconds) for own in zip(*rounds, strict=True)]

    def inside(name: str, checkout: Mapping[str, str]) -> Run:
        return bench.inside("formula", *_FORMULAS[name], environment=checkout)

    for name in filter(bench.chosen, _FORMULAS):
        old, new = best_of(partial(inside, name))
        bench.agree(name, old.output, new.output)
        row(f"{name} in a running Python", old.time, new.time, old.over(new))
    for name in filter(bench.chosen, _PROCESSES):
        command = [*IPCOUNT, *_PROCESSES[name]]
        for checkout in checkouts:  # compiles the kernels
            bench.once(
                [*IPCOUNT, *_COMPILING.get(name, "formula magic -n 6").split()], 600, checkout
            )
        old, new = best_of(partial(bench.once, command, max(bench.timeout, _LONG)))
        answers = (
            [line for line in (run.output or "").splitlines() if line[0] != " "]
            for run in (old, new)
        )
        if not (old.timed_out or new.timed_out):
            bench.agree(name, *answers)
        row(name, old, new, old.over(new))
