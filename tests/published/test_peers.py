"""Runs LattE and Normaliz on exported files. Skipped without the `bench` extra."""

import os
import subprocess
import sysconfig
from pathlib import Path

import pytest
from support import published_counts

PROGRAMS = Path(sysconfig.get_path("platlib"), "sage_wheels", "bin")
M4 = published_counts("M4_values")


@pytest.mark.skipif(not (PROGRAMS / "count").exists(), reason="needs LattE")
@pytest.mark.parametrize(
    ("ours", "theirs", "t"),
    [
        ("--to latte -t 5", [], 5),
        ("--to latte", ["--dilation=6"], 6),
        ("--to cdd -t 3", ["--cdd"], 3),
    ],
)
def test_latte_counts_an_export(cli, ours, theirs, t):
    assert cli(f"export magic -n 4 {ours} -o problem.ine").status == 0
    environment = os.environ | {"PATH": f"{PROGRAMS}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(
        ["count", *theirs, "problem.ine"], capture_output=True, text=True, env=environment
    )
    assert int(done.stdout.split()[-1]) == M4[t]


def test_normaliz_reads_an_export(cli):
    normaliz = pytest.importorskip("PyNormaliz")
    cli("export magic -n 4 --to normaliz -o graded.in")
    assert normaliz.Cone(file="graded").HilbertSeriesExpansion(6) == [M4[t] for t in range(7)]
    cli("export magic -n 4 -t 7 --positive --to normaliz -o slice.in")
    assert normaliz.Cone(file="slice").NumberLatticePoints() == M4[3]
