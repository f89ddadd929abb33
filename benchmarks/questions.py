"""Distributions, marginals, weights and interiors; and volumes beside Normaliz."""

import json
import math
import re
from fractions import Fraction
from itertools import product
from pathlib import Path

from flint import fmpz_poly

from benchmarks.measure import PROBLEMS, Bench, Run, header, row
from ipcount.formats.text import plain_name, read_text

_VOLUMES = ("semimagic -n 5", "semimagic -n 6", "magic -n 5", "symmetric -n 6", "magic -n 6")
_NORMALIZ_METHODS = ("Multiplicity", "Descent", "SignedDec")  # the first is its own choice


def report(bench: Bench) -> None:
    header("Job", "Time", "In Y", "Times the plain count")

    def timed(name: str, line: str, plain: str = "") -> Run:
        run = bench.ipcount(line)
        row(name, run.time, bench.in_y(run), plain and run.over(bench.ipcount(plain)))
        return run

    line = f"distribution {PROBLEMS / 'plane_partitions.py'} -n 6 -t 6 --of sum(x)"
    bench.agree("MacMahon", _counts(timed("6x6x6 box, by size", line)), _macmahon(6))
    line = f"distribution {PROBLEMS / 'alternating_signs.py'} -n 12 --of first"
    run = timed("Alternating sign matrices of order 12, refined", line)
    shares = [math.comb(10 + k, 11) * math.comb(23 - k, 11) for k in range(1, 13)]  # Zeilberger
    bench.agree("refined", len(set(map(Fraction, _counts(run), shares))), 1)
    model = f"{PROBLEMS / 'hard_squares.py'} -n 10 --set k=10"
    timed("Marginals of 10x10 hard squares", f"marginals {model}", f"count {model}")
    model = "traditional -n 5"
    run = timed("Marginals of traditional 5x5", f"marginals {model}", f"count {model}")
    bench.agree("1 in the centre", "x[2,2] 1 34926336" in (run.output or "").splitlines(), True)
    timed("Formula for x[0,0]^2 over M_5", "formula magic -n 5 --weight x[0,0]^2")
    run = timed("Interior of M_5 at t = 1000", "count magic -n 5 -t 1000 --interior")
    bench.agree("reciprocity", run.output, bench.ipcount("count magic -n 5 -t 995").output)
    for path in bench.files:
        if plain_name(path).suffix == ".cnf" and _has_weights(path):
            timed(path.name, f"count {path}")


def volumes(bench: Bench) -> None:
    """Time whole processes of ipcount, beside the quickest method of Normaliz without start-up."""
    header("Volume", "ipcount", "In Y", "Normaliz", "Normaliz / ipcount")
    files = [str(path) for path in bench.files if path.suffix in (".in", ".ext")]
    for model in filter(bench.chosen, [*_VOLUMES, *files]):
        ours, path = bench.ipcount(f"volume {model} --format json"), model
        if not model.endswith(".in"):
            path = str(bench.folder / "volume.in")
            bench.ipcount(f"export {model} --to normaliz -o {path}")
        peers = [
            bench.inside("normaliz_volume", path, method, timeout=bench.timeout)
            for method in _NORMALIZ_METHODS
        ]
        peer = min(peers, key=lambda run: (run.output is None, not run.timed_out, run.seconds))
        if peer.output is not None:
            bench.agree(model, json.loads(ours.output or "")["normalized_volume"], peer.output)
        row(Path(model).name, ours.time, bench.in_y(ours), peer.time, peer.over(ours))


def _counts(run: Run) -> list[int]:
    return [int(line.split()[1]) for line in (run.output or "").splitlines()]


def _macmahon(n: int) -> list[int]:
    above, below, q = fmpz_poly(1), fmpz_poly(1), fmpz_poly([0, 1])
    for i, j in product(range(n), repeat=2):
        above, below = above * (1 - q ** (i + j + n + 1)), below * (1 - q ** (i + j + 1))
    return list(map(int, (above // below).coeffs()))


def _has_weights(path: Path) -> bool:
    return re.search(r"^(w|c p weight)\s", read_text(path), re.MULTILINE) is not None
