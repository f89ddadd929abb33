"""Formulas in several symbols beside barvinok, recurrences in n, and a formula from counts."""

import json
from itertools import combinations

from benchmarks.measure import PROBLEMS, Bench, Run, header, row

Point = dict[str, int]


def _margins(rows: list[int], columns: list[int]) -> tuple[str, Point, list[str]]:
    point = {
        f"{name}{k}": v for name, own in (("r", rows), ("c", columns)) for k, v in enumerate(own)
    }
    n, m = len(rows), len(columns)
    lines = [range(k * m, k * m + m) for k in range(n)] + [range(k, n * m, m) for k in range(m)]
    return f"margins.py -n {n} --set m={m}", point, list(map(_equation, lines, point))


def _capped(n: int) -> tuple[str, Point, list[str]]:
    lines = [range(k * n, k * n + n) for k in range(n)] + [range(k, n * n, n) for k in range(n)]
    lines += [range(0, n * n, n + 1), range(n - 1, n * n - 1, n - 1)]
    conditions = [_equation(line, "t") for line in lines] + [f"x{j} <= b" for j in range(n * n)]
    return f"capped_magic.py -n {n}", {"t": 300, "b": 140}, conditions


def _kostant(weight: list[int]) -> tuple[str, Point, list[str]]:
    point = {f"a{k}": value for k, value in enumerate(weight, start=1)}
    spans = [range(*ends) for ends in combinations(range(len(weight) + 1), 2)]
    lines = ([j for j, span in enumerate(spans) if k in span] for k in range(len(weight)))
    return f"kostant.py -n {len(weight)}", point, list(map(_equation, lines, point))


def _equation(variables: range | list[int], symbol: str) -> str:
    return " + ".join(f"x{j}" for j in variables) + f" = {symbol}"


# Each has the model, a point at which the answers are compared, and the conditions for barvinok.
FORMULAS = {
    "2x3 tables": _margins([100, 200], [90, 80, 130]),
    "Magic 3, capped": _capped(3),
    "Kostant, A4": _kostant([100, 170, 130, 90]),
    "3x3 tables": _margins([100, 200, 300], [150, 210, 240]),
    "Magic 4, capped": _capped(4),
    "3x4 tables": _margins([100, 200, 300], [90, 140, 170, 200]),
    "Kostant, A5": _kostant([100, 170, 130, 90, 60]),
    "4x4 tables, one chamber": _margins([220, 215, 93, 64], [108, 286, 71, 127]),
}
RECURRENCES = {
    "A051737": "hard_squares.py --set k=4",
    "A207118": "forbidden_runs.py",
    "Hard squares of width 10": "hard_squares.py --set k=10",
    "A001501": "binary_lines.py",
}


def report(bench: Bench) -> None:
    """Time whole processes of ipcount, beside barvinok without start-up."""
    header("Formula", "Chambers", "ipcount", "In Y", "barvinok", "barvinok / ipcount")
    for name in filter(bench.chosen, FORMULAS):
        (model, point, conditions), saved = FORMULAS[name], bench.folder / "formula.json"
        at = " ".join(f"--at {symbol}={value}" for symbol, value in point.items())
        alone = name.endswith("one chamber")
        ours = bench.ipcount(f"formula {PROBLEMS / model} {at if alone else ''}")
        bench.once(
            bench.command(f"formula {PROBLEMS / model} {at if alone else ''} -o {saved}"), 600
        )
        value = bench.once(bench.command(f"count {saved} {at}"), 600).output or ""
        peer = bench.inside("barvinok", json.dumps(point), *conditions, timeout=bench.timeout)
        other = peer.output or bench.ipcount(f"count {PROBLEMS / model} {at}").output or ""
        bench.agree(name, value.strip(), other.strip())
        chambers = json.loads(saved.read_text())["chamber_count"]
        row(name, f"{chambers:,}", ours.time, bench.in_y(ours), peer.time, peer.over(ours))


def recurrences(bench: Bench) -> None:
    header("Sequence, from n = 1..60", "Order", "Status", "Time", "In Y")

    def timed(line: str) -> tuple[Run, dict]:
        run = bench.ipcount(f"{line} --format json", timeout=3600)
        return run, json.loads(run.output or "")

    for name in filter(bench.chosen, RECURRENCES):
        run, found = timed(f"recurrence {PROBLEMS / RECURRENCES[name]} -n 1..60")
        status = "proven" if found["proven"] else f"empirical, {found['spare_terms']} spare terms"
        row(name, len(found["coefficients"]) - 1, status, run.time, bench.in_y(run))
    run, found = timed(f"formula {PROBLEMS / 'grid_colourings.py'} -n 4")
    print(f"\nThe 4x4 grid's chromatic polynomial: {run.time}, or {bench.in_y(run)} Y")
