"""Hilbert bases beside Normaliz and 4ti2, and vertices by orbits."""

import hashlib
import itertools
import json
import os
import random
import shutil
import sysconfig
from collections.abc import Iterator
from pathlib import Path

import ipcount
from benchmarks.measure import Bench, Run, header, row

_PATIENCE = 10  # times our own time, after which a peer is stopped
_POLYTOPES = ("magic -n 6", "magic -n 7", "hypercube -n 4 -d 3")


def report(bench: Bench) -> None:
    header("Basis", "Size", "Whole process", "In Y", "Without start-up", "Normaliz", "4ti2")
    for n in (n for n in (4, 5, 6) if bench.chosen(f"M_{n}")):
        whole, ours = bench.ipcount(f"basis magic -n {n}"), bench.inside("basis", "magic", n)
        path, limit = bench.folder / "magic.in", max(bench.timeout, _PATIENCE * whole.seconds)
        bench.once(bench.command(f"export magic -n {n} --to normaliz -o {path}"), 60)
        normaliz = bench.inside("normaliz_basis", path, "DualMode", timeout=limit)
        for peer in (normaliz, completion := _by_4ti2(bench, n, limit)):
            if peer.output is not None:
                bench.agree(f"M_{n}", ours.output, peer.output.split()[0])
        row(
            f"M_{n}",
            ours.output,
            whole,
            bench.in_y(whole),
            ours.time,
            normaliz.time,
            completion.time,
        )


def files(bench: Bench) -> None:
    """Compare the elements with Normaliz's, for its files and for random cones. No start-up."""
    header("File", "Size", "ipcount", "Normaliz")
    paths = [*(p for p in bench.files if p.suffix == ".in"), *_random_cones(bench.folder)]
    for path in (p for p in paths if bench.chosen(p.name)):
        peer = bench.inside("normaliz_basis", path, "HilbertBasis", timeout=bench.timeout)
        if peer.output is None or peer.output == "inhomogeneous":
            continue
        ours = bench.inside("basis", path, timeout=bench.timeout + _PATIENCE * peer.seconds)
        size = peer.output.split()[0]
        if ours.output is not None:
            bench.agree(path.name, _elements(path), peer.output)
        row(path.name, size, ours.time, peer.time)


def _random_cones(folder: Path) -> Iterator[Path]:
    """Each is given by generators, inequalities or equations, with entries up to 2, 4 or 9."""
    for kind, size, top in itertools.product(
        ("cone", "inequalities", "equations"), (4, 5, 6, 8), (2, 4, 9)
    ):
        name = f"random-{kind}-{size}-{top}.in"
        chance, count = random.Random(name), size // 3 if kind == "equations" else size + 2
        rows = [[chance.randint(-top, top) for _ in range(size)] for _ in range(count)]
        if kind != "equations":  # and so the cone is pointed, and has an interior
            rows = [[*own[:-1], chance.randint(1, top)] for own in rows]
        lines = [f"amb_space {size}", f"{kind} {count}", *(" ".join(map(str, own)) for own in rows)]
        (folder / name).write_text("\n".join([*lines, ""]))
        yield folder / name


def vertices(bench: Bench) -> None:
    header("Polytope", "Vertices", "Time, memory", "In Y", "Orbits", "With the orbits")
    for model in filter(bench.chosen, _POLYTOPES):
        line = f"polytope {model} --format json"
        run, orbits = bench.ipcount(line), bench.ipcount(f"{line} --up-to-symmetry --group all")
        data = json.loads(orbits.output or "")
        row(
            f"`{model}`",
            f"{data['vertex_count']:,}",
            run,
            bench.in_y(run),
            f"{data['orbit_count']:,}",
            orbits,
        )


def _elements(path: Path) -> str:
    """Return the size and a hash of the elements, as `inside.normaliz_basis` does."""
    vectors = sorted(vector for _, vector in ipcount.load(path).hilbert_basis().elements())
    return f"{len(vectors)} {hashlib.sha256(str(vectors).encode()).hexdigest()}"


def _by_4ti2(bench: Bench, n: int, limit: float) -> Run:
    """Run its `hilbert` program, from the `bench` extra or the path."""
    folders = [f"{sysconfig.get_path('purelib')}/sage_wheels/bin", os.getenv("PATH", "")]
    if not (program := shutil.which("hilbert", path=os.pathsep.join(folders))):
        return Run(0, 0, None)
    lines = [range(k * n, k * n + n) for k in range(n)] + [range(k, n * n, n) for k in range(n)]
    first, *others = [*lines, range(0, n * n, n + 1), range(n - 1, n * n - 1, n - 1)]
    rows = [" ".join(str((j in first) - (j in line)) for j in range(n * n)) for line in others]
    (bench.folder / "magic.mat").write_text("\n".join([f"{len(rows)} {n * n}", *rows, ""]))
    run = bench.once([program, "-q", str(bench.folder / "magic")], limit)
    return (
        run if run.output is None else run._replace(output=(bench.folder / "magic.hil").read_text())
    )
