"""This checkout beside another one, such as the last release."""

from pathlib import Path

from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, header, row

_HASWELL = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt,+movbe,+f16c,+sse4.2",
}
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
    "M_7": ["formula", "magic", "-n", "7"],
}


def report(bench: Bench) -> None:
    if bench.baseline is None:
        print("Name another checkout with --baseline.")
        return
    checkouts = [{"PYTHONPATH": str(p)} for p in (bench.baseline, Path(__file__).parent.parent)]
    header("Job", "Baseline", "This checkout", "Ratio")
    for features, settings in (("", {}), (", Haswell's features", _HASWELL)):
        for name in filter(bench.chosen, _FORMULAS):
            old, new = (
                bench.inside("formula", *_FORMULAS[name], environment=c | settings)
                for c in checkouts
            )
            bench.agree(name, old.output, new.output)
            row(f"{name} in a running Python{features}", old.time, new.time, old.over(new))
    for name in filter(bench.chosen, _PROCESSES):
        command = [*IPCOUNT, *_PROCESSES[name]]
        for checkout in checkouts:  # compiles the kernels
            bench.once([*command[:-1], str(int(command[-1]) - 2)], 600, checkout)
        old, new = (bench.median(command, bench.once(command, 3600, c), c) for c in checkouts)
        answers = (
            [line for line in (run.output or "").splitlines() if line[0] != " "]
            for run in (old, new)
        )
        bench.agree(name, *answers)
        row(name, old, new, old.over(new))
