"""The largest formulas."""

from benchmarks.measure import Bench, header, row

FORMULAS = {
    "H_11": "semimagic -n 11",
    "S_9": "symmetric -n 9",
    "H_3^4": "hypercube -d 4 -n 3",
    "Panmagic 7": "panmagic -n 7",
    "M_7": "magic -n 7",
    "P_7": "pandiagonal -n 7",
}


def report(bench: Bench) -> None:
    header("Formula", "Time, memory", "In Y")
    for name in filter(bench.chosen, FORMULAS):
        run = bench.ipcount(f"formula {FORMULAS[name]}")
        row(name, run, bench.in_y(run))
