"""Counts and samples by layers of states, beside Graphillion, Ganak and d4."""

from benchmarks.cnf import write_cnf
from benchmarks.measure import PROBLEMS, Bench, header, row

_WALKS = f"count {PROBLEMS}/grid_walks.py"
_FULL = "--up-to-symmetry --group full"
LAYERS = {
    "Cycles of the 12x12 grid": f"{_WALKS} -n 12",
    "The same, with the arcs shuffled": f"{_WALKS} -n 12 --set shuffled=true",
    "Cycles of the 16x16 grid": f"{_WALKS} -n 16",
    "The same, on one core": f"{_WALKS} -n 16 --jobs 1",
    "Paths across 12x12 points": f"{_WALKS} -n 12 --set paths=true",
    "Connected sets of a 10x10 board": f"count {PROBLEMS}/connected_sets.py -n 10",
    "Magic series of order 40": f"count {PROBLEMS}/series.py -n 40",
    "Bimagic series of order 10": f"count {PROBLEMS}/series.py -n 10 --set power=2",
    "Score sequences of 30 players": f"count {PROBLEMS}/score_sequences.py -n 30",
    "Bordered squares of order 8": f"count {PROBLEMS}/bordered.py -n 8",
    "1,000 samples of 18x18 hard squares": (
        f"sample {PROBLEMS}/hard_squares.py -n 18 --set k=18 -k 1000"
    ),
    "100 samples of traditional 5x5 squares": "sample traditional -n 5 -k 100",
    "The count of those": "count traditional -n 5",
}
MERGED = {
    "Latin 8": "count latin -n 8",
    "Latin 9": "count latin -n 9",
    "Reduced Latin 9": f"count {PROBLEMS}/pinned_latin.py -n 9",
    "Symmetric Latin 11": f"count {PROBLEMS}/pinned_latin.py -n 11 --set symmetric=true",
    "Sudoku 8x8": "count sudoku -n 4 -d 2",
    "Sudoku 9x9": "count sudoku -n 3",
    "Diagonal Latin 8": "count diagonal_latin -n 8",
    "H_6^3(1)": "count hypercube -n 6 -t 1",
    "M_20(1)": "count magic -n 20 -t 1",
    "Rosters of 12 nurses": f"count {PROBLEMS}/roster.py -n 12",
    "Main classes of order 7": f"count latin -n 7 {_FULL}",
}
_SMALL = {
    "Latin 5": ("latin", {"n": 5}),
    "Latin 6": ("latin", {"n": 6}),
    "Sudoku 4x4": ("sudoku", {"n": 2}),
    "Sudoku 6x6": ("sudoku", {"n": 3, "d": 2}),
    "Diagonal Latin 6": ("diagonal_latin", {"n": 6}),
}


def report(bench: Bench) -> None:
    """Whole processes stand beside Graphillion's count alone."""
    _times(bench, LAYERS)
    header("Cycles of a grid", "ipcount", "Graphillion")
    for n in (n for n in (10, 12, 14) if bench.chosen(f"Graphillion {n}")):
        ours, theirs = bench.ipcount(f"{_WALKS} -n {n}"), bench.inside("graphillion", n)
        if theirs.output:
            bench.agree(f"cycles at {n}", int(ours.output or ""), 2 * int(theirs.output))
        row(f"{n}x{n}", ours, theirs)


def merged(bench: Bench) -> None:
    """Whole processes stand beside the counters without start-up or the encoding."""
    _times(bench, MERGED)
    header("Count", "ipcount", "Ganak", "d4")
    for name in filter(bench.chosen, _SMALL):
        model, parameters = _SMALL[name]
        ours = bench.ipcount(["count", model, *(f"-{k}{v}" for k, v in parameters.items())])
        write_cnf(model, parameters, path := bench.folder / "cnf")
        peers = [bench.inside(peer, path, timeout=bench.timeout) for peer in ("ganak", "d4")]
        for output in (run.output for run in peers if run.output):
            bench.agree(name, int(ours.output or ""), int(output))
        row(name, ours.time, *(run.time for run in peers))


def _times(bench: Bench, lines: dict[str, str]) -> None:
    header("Job", "Time, memory", "In Y", "Result")
    for name in filter(bench.chosen, lines):
        run = bench.ipcount(lines[name])
        row(name, run, bench.in_y(run), (run.output or "").split("\n")[0][:30])
    print()
