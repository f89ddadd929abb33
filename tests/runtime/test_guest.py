"""Sharing a machine and a process: the cache, the pace, limits, and the dependencies."""

import gc
import json
import logging
import os
import re
import signal
import subprocess
import sys
import threading
import tomllib

import pytest
from support import QUICK_TO_COMPILE, ROOT, published_counts, published_polynomial, run_process

import ipcount
from ipcount.kernels import cache
from ipcount.modeling import arithmetic, release
from ipcount.notes import note, without_notes
from ipcount.runtime import pace, resources

REQUIREMENTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def test_a_truncated_cache_is_compiled_again(tmp_path):
    environment, line = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, QUICK_TO_COMPILE.split()
    run_process(*line, env=environment)
    for pattern in ("*.nbc", "*.nbi"):
        for path in [*tmp_path.rglob(pattern), *tmp_path.rglob("pace.json")]:
            path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        result = run_process(*line, env=environment)
        assert (result.out, "compiling" in result.err) == (f"{published_polynomial(8, 30)}\n", True)
    assert "compiling" not in run_process(*line, env=environment).err


def test_the_cache_key_has_the_processor_and_every_source(tmp_path, monkeypatch):
    module = "ipcount.engines.cones.term_kernel"
    names = {path.name for path in cache.sources_of(module)}
    assert {"term_kernel.py", "walk_kernel.py", "walk.py", "lanes.py", "compiler.py"} <= names
    (tmp_path / "a_kernel.py").write_text("from ipcount.b import (\n    LIMIT,\n)")
    (tmp_path / "b.py").write_text("from ipcount import c")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "PACKAGE", tmp_path)
    folders = []
    for limit, processor in [(1, "one"), (1, "one"), (2, "one"), (2, "another")]:
        (tmp_path / "c.py").write_text(f"LIMIT = {limit}")
        monkeypatch.setattr(cache, "processor", lambda name=processor: name)
        folders.append(cache.folder_for.__wrapped__("ipcount.a_kernel"))
    assert (folders[0] == folders[1], len(set(folders))) == (True, 3)


@pytest.mark.parametrize(
    ("line", "key", "t"),
    [
        ("magic -n 4 --engine cones", "M4_values", 20),
        ("semimagic -n 4 --engine fourier", "H4_values", 9),
        ("semimagic -n 5 --engine transfer", "H5_values", 8),
        ("magic -n 5", "M5_values", 3),
    ],
)
def test_without_the_jit(line, key, t):
    result = run_process(
        "count", *line.split(), "-t", t, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}
    )
    assert (result.out, "compiling" in result.err) == (f"{published_counts(key)[t]}\n", False)


def test_estimates_follow_the_measured_pace(monkeypatch):
    problem = ipcount.load("semimagic", n=11)
    before = problem.estimate(40, engine="fourier")[0].seconds
    assert (
        json.loads((cache.folder_for(pace._PROBE_MODULE) / "pace.json").read_text())["products"] > 0
    )
    monkeypatch.setattr(pace, "_rates", {unit: 15 * rate for unit, rate in pace._rates.items()})
    assert problem.estimate(40, engine="fourier")[0].seconds == pytest.approx(15 * before)


def test_an_engine_that_stops_hands_the_job_on(monkeypatch):
    def refuse(*_):
        raise ipcount.errors.InapplicableError("it changed its mind")

    monkeypatch.setattr("ipcount.engines.fourier.count_tables", refuse)
    assert ipcount.load("semimagic", n=4).count(3) == published_counts("H4_values")[3]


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
    guards = {key: guard for key, guard in arithmetic._guards().items() if key[1] != lost}
    monkeypatch.setattr(arithmetic, "_guards", lambda: guards)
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


@pytest.mark.slow
def test_the_declared_minimum_versions(tmp_path):
    pins = [re.sub(r">=([^,]*).*", r"==\1", requirement) for requirement in REQUIREMENTS]
    subprocess.run([sys.executable, "-m", "venv", tmp_path], check=True)
    python = next(path for path in tmp_path.glob("*/python*") if path.is_file())
    subprocess.run([python, "-m", "pip", "install", "-q", *pins, ROOT], check=True)
    script = "import ipcount; print(ipcount.load('magic', n=5).formula()(3))"
    done = subprocess.run([python, "-c", script], capture_output=True, text=True, cwd=tmp_path)
    assert done.stdout == f"{published_counts('M5_values')[3]}\n", done.stderr


def test_the_hosts_highs_runs_still_work():
    script = """
import highspy, ipcount
def solve():
    h = highspy.Highs()
    h.setOptionValue("output_flag", False)
    h.setOptionValue("threads", 3)
    h.maximize(h.addVariable(0, 2))
    print(h.getObjectiveValue())
for _ in range(2):
    print(ipcount.load("magic", n=4).polytope().dimension)
    solve()
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.split() == ["7", "2.0"] * 2


GIB = 2**30
SECOND = "1 0 0:1 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw"
FIRST = """1 0 0:1 {0} /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct
2 0 0:2 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory"""
CONTROL_GROUPS = {
    "docker": ("0::/", SECOND, {"cpu.max": "250000 100000", "memory.max": GIB}),
    "nested": (
        "0::/slurm/job/step",
        SECOND,
        {
            "slurm/cpu.max": "300000 100000",
            "slurm/job/memory.max": 3 * GIB,
            "slurm/job/memory.current": 3 * GIB,
            "slurm/job/memory.stat": f"anon 5\ninactive_file {GIB}",
            "slurm/job/step/cpu.max": "max 100000",
            "slurm/job/step/memory.max": "max",
        },
    ),
    "version 1 in docker": (
        "4:cpu,cpuacct:/docker/a\n3:memory:/docker/a",
        FIRST.format("/docker/a"),
        {
            "cpu,cpuacct/cpu.cfs_quota_us": 300000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GIB,
        },
    ),
    "version 1 nested": (
        "4:cpu,cpuacct:/job/step\n3:memory:/job/step",
        FIRST.format("/"),
        {
            "cpu,cpuacct/job/cpu.cfs_quota_us": 150000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 50000,
            "cpu,cpuacct/job/step/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/job/step/cpu.cfs_period_us": 100000,
            "memory/job/memory.limit_in_bytes": 2 * GIB,
            "memory/job/memory.usage_in_bytes": GIB,
            "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
        },
    ),
}


@pytest.mark.parametrize("layout", CONTROL_GROUPS)
def test_control_groups_limit_the_defaults(tmp_path, monkeypatch, layout):
    groups, mounts, limits = CONTROL_GROUPS[layout]
    files = {f"sys/fs/cgroup/{name}": value for name, value in limits.items()}
    for name, text in (files | {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(resources, "_ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("", (), {"available": 64 * GIB}))
    with ipcount.options.Settings().runner() as runner:
        assert (runner.jobs, runner.budget.max_memory) == (3, GIB // 2)


def test_muted_notes_are_those_of_one_thread(caplog):
    with caplog.at_level(logging.INFO, "ipcount"), without_notes():
        other = threading.Thread(target=note, args=["theirs"])
        other.start()
        other.join()
        note("mine")
    assert caplog.messages == ["theirs"]


def test_an_error_from_the_hosts_signal_handler_is_not_swallowed(monkeypatch):
    """Running a kernel again after one would count its share twice."""
    monkeypatch.setattr("ipcount.engines.transfer.sweep.is_worth_compiling", lambda *_: True)
    problem = ipcount.load("magic", n=7)
    problem.count(4, engine="transfer")

    def time_is_up(*_):
        raise ZeroDivisionError

    before = signal.signal(signal.SIGUSR1, time_is_up)
    gc.disable()  # Python drops an error that arises in a callback of the collector
    try:
        for delay in (0.4, 0.5, 0.6):
            threading.Timer(delay, signal.raise_signal, [signal.SIGUSR1]).start()
            with pytest.raises(ZeroDivisionError):
                problem.count(6, engine="transfer")
    finally:
        gc.enable()
        signal.signal(signal.SIGUSR1, before)
