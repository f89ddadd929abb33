"""Runs that a release began are finished with their stored work kept.

Each file in data/interrupted is named after the commit that wrote it, and most were stopped early.
"""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from support import ROOT, published_counts, published_polynomial

from ipcount import Formula
from ipcount.runtime.checkpoint import Checkpoint

M4, M5, M6 = (published_counts(f"M{n}_values") for n in (4, 5, 6))
DISTINCT = Formula.load(ROOT / "docs/results/magic-4-distinct.json")
FILES = {
    "two_squares.py": """
def build(model):
    model.include("semimagic", n=4)
    model.include("magic", n=5)
""",
    "any_order.py": """
def build(model):
    x = model.include("semimagic", n=6, t=2)
    for order in ([1, 0, 2, 3, 4, 5], [1, 2, 3, 4, 5, 0]):
        model.declare_symmetry(x[order])
        model.declare_symmetry(x[:, order])
""",
    "cycles.py": """
def build(model):
    edges = [(v, v + 1) for v in range(64) if v % 8 < 7] + [(v, v + 8) for v in range(56)]
    arcs = edges + [(b, a) for a, b in edges]
    model.add_circuit([(a, b, model.new_bool_var(f"e{a},{b}")) for a, b in arcs])
""",
    "series.py": """
def build(model):
    x = [model.new_bool_var(f"x{v}") for v in range(1, 257)]
    model.add(sum(x) == 16)
    model.add(sum(v * chosen for v, chosen in enumerate(x, 1)) == 8 * 257)
""",
    "bounded.py": """
def build(model, n: int):
    for cell in model.include("magic", n=n).flat:
        model.add(cell <= model.symbol("b"))
""",
    "distance.py": """
def build(model):
    x = model.cells(2)
    y = model.cells(1)[0]
    model.add_abs_equality(y, 3 * x[1] - x[0] - 9)
    model.add(x[0] + x[1] <= 2 * model.t + 2)
""",
}
# The command, and its last count. None stands for the count of a run without a checkpoint.
RUNS = {
    # One class for each way to cut the 6 rows into cycles: the partitions of 6.
    "classes": ("count any_order.py --up-to-symmetry --engine transfer", 11),
    "cones": ("count magic -n 6 -t 19", M6[19]),
    "cpsat": ("count magic -n 4 -t 7 --engine cpsat", M4[7]),
    "diagonals": ("count magic -n 6 -t 19 --engine fourier", M6[19]),
    "images": ("count magic -n 6 -t 19 --engine cones", M6[19]),
    "flats": ("formula semimagic -n 3 --positive --distinct", None),
    "fourier": ("formula semimagic -n 7", published_polynomial(7, 9)),
    "moments": ("count semimagic -n 9 -t 40 --engine fourier", published_polynomial(9, 40)),
    "orbits": ("count magic -n 5 -t 4 --up-to-symmetry", None),
    "parts": ("count two_squares.py -t 5", published_polynomial(4, 5) * M5[5]),
    "range": ("count magic -n 5 -t 0..5 --engine transfer", M5[5]),
    "search": ("count magic -n 4 -t 70 --positive --distinct", DISTINCT(70)),
    "vertices": ("polytope magic -n 6", 97_548),
    "basis": ("basis magic -n 5", 4828),
    "layer": ("count cycles.py --engine transfer", 2 * 4638576),  # OEIS A003763
    "merged": ("count latin -n 7 --engine merging", 61479419904000),  # A002860
    "dense": ("count series.py --engine transfer", None),
    "slices": ("count distance.py -t 1001 --engine cones", 2005 * 2006 // 2),
    "symbols": ("formula bounded.py -n 3", None),
    "estimate": ("approximate latin -n 5 --method annealing --error 10% --seed 1", 161280),
}


def is_count(value):
    """A stored 0 is left out, as bounds may now show it with no work at all."""
    return value.isdigit() and value != "0"


def finished_work(path):
    """The keys of the finished tasks, of the counts that are stored whole, and of a layer."""
    with closing(sqlite3.connect(path)) as database:
        entries = database.execute("SELECT key, value FROM entries").fetchall()
    return {k for k, text in entries if k.startswith("task:") or is_count(text) or "pieces" in text}


@pytest.mark.usefixtures("kernels_are_free")
@pytest.mark.parametrize(
    "stored", sorted((ROOT / "tests/data/interrupted").iterdir()), ids=lambda path: path.stem
)
def test_every_piece_of_finished_work_is_read_and_none_is_done_again(cli, monkeypatch, stored):
    line, expected = RUNS[stored.stem.partition("-")[2]]
    for name, text in FILES.items():
        Path(name).write_text(text)
    before, read, written = finished_work(shutil.copy(stored, "c")), set(), set()
    get, put = Checkpoint.get, Checkpoint.put
    monkeypatch.setattr(Checkpoint, "get", lambda c, key: (read.add(key), get(c, key))[1])
    monkeypatch.setattr(Checkpoint, "put", lambda c, key, v: (written.add(key), put(c, key, v)))
    found = json.loads(cli(f"{line} --format json --checkpoint c").out)
    assert before and before <= read and not before & written
    if expected is None:
        fresh = json.loads(cli(f"{line} --format json").out)
        assert all(found.get(key) == fresh.get(key) for key in ("count", "series", "chambers"))
    elif "estimate" in found:
        assert float(found["low"]) < expected < float(found["high"])
    else:
        last = found.get("counts", [found])[-1]
        size = last.get("count") or last.get("vertex_count") or last.get("size")
        assert int(size or last["first_counts"][9]) == expected
