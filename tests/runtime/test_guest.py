"""Sharing a machine and a process: the pace, limits, threads, signals and notebooks."""

import gc
import json
import logging
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import ROOT, posix_only, published_counts, run_script

import ipcount
from ipcount.api.options import Settings
from ipcount.kernels import cache
from ipcount.notes import note, without_notes
from ipcount.runtime import pace, resources

M4 = published_counts("M4_values")


def test_estimates_follow_the_measured_pace(monkeypatch):
    problem = ipcount.load("semimagic", n=11)
    before = problem.estimate(40, engine="fourier")[0].seconds
    assert cache.read(pace._PROBE_MODULE, "pace")["products"] > 0
    monkeypatch.setattr(
        pace, "unit_rates", {unit: 15 * rate for unit, rate in pace.unit_rates.items()}
    )
    assert problem.estimate(40, engine="fourier")[0].seconds == pytest.approx(15 * before)


def test_an_engine_that_stops_hands_the_job_on(monkeypatch):
    def refuse(*_):
        raise ipcount.errors.InapplicableError("it changed its mind")

    monkeypatch.setattr("ipcount.engines.fourier.count_tables", refuse)
    assert ipcount.load("semimagic", n=4).count(3) == published_counts("H4_values")[3]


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
    monkeypatch.setattr(resources, "ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr("psutil.virtual_memory", lambda: type("", (), {"available": 64 * GIB}))
    with Settings().runner() as runner:
        assert (runner.jobs, runner.budget.max_memory) == (3, GIB // 2)


def test_muted_notes_are_those_of_one_thread(caplog):
    with caplog.at_level(logging.INFO, "ipcount"), without_notes():
        other = threading.Thread(target=note, args=["theirs"])
        other.start()
        other.join()
        note("mine")
    assert caplog.messages == ["theirs"]


@posix_only
def test_an_error_from_the_hosts_signal_handler_is_not_swallowed(monkeypatch):
    """Running a kernel again after one would count its share twice."""
    monkeypatch.setattr("ipcount.states.layers.is_worth_compiling", lambda *_: True)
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


@pytest.mark.parametrize("engine", ["auto", "cpsat", "transfer", "search"])
def test_an_iterator_moves_between_threads(engine):
    problem = ipcount.load("magic", n=4)
    counts, squares = problem.iter_counts(range(5), engine=engine), problem.solutions(4)
    first = [next(counts)], [next(squares)]
    with ThreadPoolExecutor(1) as pool:
        rest = pool.submit(lambda: (list(counts), list(squares))).result()
    assert first[0] + rest[0] == [(t, M4[t]) for t in range(5)]
    assert len(set(map(str, first[1] + rest[1]))) == M4[4]


def test_an_iterator_takes_its_checkpoint_to_another_thread(tmp_path):
    squares = ipcount.load("magic", n=4).solutions(3, checkpoint=tmp_path / "run")
    first = [next(squares)]
    with ThreadPoolExecutor(1) as pool:
        assert len(first + pool.submit(list, squares).result()) == M4[3]


@pytest.mark.parametrize(
    "iterator",
    [
        "iter_counts(range(1, 12), engine='cpsat')",
        "iter_counts(range(1, 12), engine='transfer')",
        "solutions(9, engine='cpsat')",
        "solutions(9)",
    ],
)
def test_an_iterator_may_be_left_unfinished(iterator):
    script = f"""
import ipcount
dropped, kept = (ipcount.load("magic", n=5).{iterator} for _ in range(2))
next(dropped), next(kept), next(kept)
del dropped
print("done")
"""
    assert run_script(script) == (0, "done\n", "")


def test_a_thread_that_outlives_the_main_one():
    script = """
import threading
def work():
    threading.main_thread().join()
    import ipcount
    problem = ipcount.load("magic", n=5)
    print(problem.polytope().dimension, problem.count(3, engine="transfer", jobs=2))
threading.Thread(target=work).start()
"""
    assert run_script(script) == (0, f"14 {published_counts('M5_values')[3]}\n", "")


@pytest.mark.dependency
def test_in_a_jupyter_kernel():
    manager = pytest.importorskip("jupyter_client.manager")
    kernel, client = manager.start_new_kernel(startup_timeout=120)
    cells = [
        "import ipcount; squares = ipcount.load('magic', n=4)",
        "counts = squares.iter_counts(range(9), progress=True); print(next(counts)[1])",
        "print(next(counts)[1], squares.formula(jobs=2)(12))",
        "import asyncio; print(await asyncio.to_thread(squares.count, 3, engine='cpsat'))",
    ]
    notebook = json.loads((ROOT / "docs/tour.ipynb").read_text(encoding="utf-8"))
    cells += ["".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"]
    shown = []
    try:
        for cell in cells:
            reply = client.execute_interactive(cell, output_hook=shown.append, timeout=200)
            assert reply["content"]["status"] == "ok", reply["content"]
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
    printed = "".join(m["content"]["text"] for m in shown if m["content"].get("name") == "stdout")
    assert printed.split() == [str(M4[t]) for t in (0, 1, 12, 3)]
    formula, chambers, squares, estimate, rule = (
        m["content"]["data"] for m in shown if m["msg_type"] == "execute_result"
    )
    assert r"\tfrac{2}{9} t^{2}" in formula["text/latex"] and "Empirical" in rule["text/latex"]
    assert "Chamber 2, for $" in chambers["text/markdown"]
    assert squares["text/html"].count("<td") == 3 * 16
    assert (
        r"\times 10^{34}$" in estimate["text/markdown"]
        and "95% interval" in estimate["text/markdown"]
    )
