"""Squares with distinct entries, beside plain CP-SAT enumeration."""

import subprocess

from benchmarks.measure import IPCOUNT, PROBLEMS, Bench, header, row

COUNTS = {
    "Magic 4": "traditional -n 4",
    "Semi-magic 4": "traditional -n 4 --set family=semimagic",
    "Panmagic 4": "traditional -n 4 --set family=panmagic",
    "Panmagic 5": "traditional -n 5 --set family=panmagic",
    "Associative 5": "traditional -n 5 --set family=associative",
    "Hexagon 3": "hexagon -n 3",
    "Star 11": "star -n 11",
    "Most-perfect 8": "traditional -n 8 --set family=most_perfect",
    "Magic 4, t = 100": "magic -n 4 -t 100 --positive --distinct",
    "Magic 5": "traditional -n 5",
    "Semi-magic 5": "traditional -n 5 --set family=semimagic",
    "Antimagic 4": f"{PROBLEMS / 'antimagic.py'} -n 4",
}
FORMULAS = (
    "formula semimagic -n 3 --positive --distinct --up-to-symmetry --group all",
    "formula magic -n 4 --positive --distinct",
    "count magic -n 4 -t 10^100 --positive --distinct",
    "formula below -n 4 --positive --distinct",
)


def report(bench: Bench) -> None:
    header("Count", "Solutions", "ipcount", "In Y", "CP-SAT", "CP-SAT / ipcount")
    proto = bench.folder / "model.pbtxt"
    for name in filter(bench.chosen, COUNTS):
        ours = bench.ipcount(f"count {COUNTS[name]}")
        export = ["export", *COUNTS[name].split(), "--to", "cpsat", "-o", str(proto)]
        subprocess.run([*IPCOUNT, *export], check=True)
        theirs = bench.inside("cpsat", proto, timeout=bench.timeout)
        if theirs.output:
            bench.agree(f"{name} by CP-SAT", int(ours.output or ""), int(theirs.output))
        row(
            name,
            f"{int(ours.output or ''):,}",
            ours,
            bench.in_y(ours),
            theirs.time,
            theirs.over(ours),
        )
    print()
    header("Command", "Time, memory", "In Y")
    for line in filter(bench.chosen, FORMULAS):
        run = bench.ipcount(line)
        row(f"`{line}`", run, bench.in_y(run))
