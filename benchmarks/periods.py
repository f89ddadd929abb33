"""How long `period` takes to show that the paper's larger families are not polynomials."""

import json

from benchmarks.measure import Bench, header, row

ORDERS = {
    "magic": (6, 7, 8, 10, 11, 15, 18, 19),
    "symmetric": (7, 9, 11, 13, 15),
    "pandiagonal": (7, 9, 11, 13),
    "hypercube -d 3": (7,),
}


def report(bench: Bench) -> None:
    header("`period`", "Proven divisor", "Time, memory", "In Y")
    lines = (f"{family} -n {n}" for family, orders in ORDERS.items() for n in orders)
    for line in filter(bench.chosen, lines):
        run = bench.ipcount(f"period {line} --format json")
        found = json.loads(run.output or "")["results"][0]
        row(line, found["period_multiple_of"], run, bench.in_y(run))
