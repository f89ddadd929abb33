"""Other releases of the dependencies, and doing without them."""

import os
import re
import subprocess
import sys
import tomllib

import pytest
from support import QUICK_TO_COMPILE, ROOT, published_polynomial

import ipcount
from ipcount.modeling import arithmetic, release


def test_an_untested_numba_takes_no_shortcut(tmp_path):
    script = f"""
import sys, numba
numba.version_info = numba.version_info._replace(short=(0, 99))
from ipcount.cli import main
main({QUICK_TO_COMPILE.split()})
print("ipcount.kernels.pipelines" in sys.modules)
"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for first in (True, False):
        done = subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True, env=environment
        )
        assert done.stdout.split() == [str(published_polynomial(8, 30)), "False"], done.stderr
        assert ("compiling" in done.stderr) == first


@pytest.fixture
def untested_ortools(monkeypatch):
    monkeypatch.setattr("ortools.__version__", "9.99.1")
    release.require_working_guards.cache_clear()
    yield
    release.require_working_guards.cache_clear()


@pytest.mark.usefixtures("untested_ortools")
def test_an_untested_ortools_counts_only_if_it_is_named():
    problem = ipcount.load("magic", n=4)
    assert problem.count(3, engine="cpsat") == problem.count(3) == 200
    assert "cpsat" not in {own.engine for own in problem.estimate(3)}


@pytest.mark.usefixtures("untested_ortools")
@pytest.mark.parametrize("lost", ["__mul__", "__add__", "weighted_sum"])
def test_an_ortools_that_slips_past_the_guards_is_refused(monkeypatch, lost):
    guards = {key: guard for key, guard in arithmetic.guarded_methods().items() if key[1] != lost}
    monkeypatch.setattr(arithmetic, "guarded_methods", lambda: guards)
    with pytest.raises(ipcount.RefusedError, match=r"OR-Tools 9\.99\.1 has arithmetic"):
        ipcount.load("magic", n=3)


def test_a_polytope_file_needs_neither_ortools_nor_pandas(tmp_path):
    (tmp_path / "p.latte").write_text("3 3\n0 1 0\n0 0 1\n10 -1 -1\n")
    script = """
import sys
from ipcount.cli import main
main(["count", "p.latte"])
print(*(name in sys.modules for name in ("ortools", "pandas", "numba")))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=tmp_path)
    assert done.stdout.split() == [b"66", b"False", b"False", b"False"]


@pytest.mark.parametrize(
    ("platforms", "has_ganak"),
    [
        (["manylinux_2_34_x86_64", "manylinux_2_28_x86_64", "linux_x86_64"], True),
        (["manylinux_2_28_x86_64", "linux_x86_64"], False),
        (["musllinux_1_2_x86_64", "linux_x86_64"], False),
        (["macosx_14_0_arm64"], True),
    ],
)
def test_ganak_is_required_only_where_it_has_a_wheel(monkeypatch, platforms, has_ganak):
    wheels = pytest.importorskip("hatchling.builders.wheel")
    monkeypatch.setattr("packaging.tags.platform_tags", lambda: platforms)
    monkeypatch.setattr("platform.machine", lambda: "x86_64")
    required = " ".join(wheels.WheelBuilder(str(ROOT)).metadata.core.dependencies)
    assert ("pyganak" in required, "ortools" in required) == (has_ganak, True)


@pytest.mark.slow
def test_the_whole_suite_on_the_lowest_versions(tmp_path):
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text())
    hook, extras = settings["tool"]["hatch"]["metadata"]["hooks"]["custom"], settings["project"]
    allowed = [*hook["dependencies"], hook["ganak"]]
    allowed += [r for name in ("cluster", "plot") for r in extras["optional-dependencies"][name]]
    pins = [re.sub(r">=([^,;]*)[^;]*", r"==\1", requirement, count=1) for requirement in allowed]
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    python = next(path for path in tmp_path.glob("*/python*") if path.is_file())
    subprocess.run([python, "-m", "pip", "install", "-q", *pins, "-e", f"{ROOT}[test]"], check=True)
    assert subprocess.run([python, "-m", "pytest", "-q", "-n", "2"], cwd=ROOT).returncode == 0
