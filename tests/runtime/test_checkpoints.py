"""Checkpoints: resuming, and refusing files that must not be touched."""

import json
import os
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from pathlib import Path

import pytest
from support import COMMAND, FURTHER_GOALS, ROOT, posix_only, published_counts, run_process

import ipcount
from ipcount.planning.checks import Checker
from ipcount.runtime.checkpoint import Checkpoint
from ipcount.runtime.threads import ThreadExecutor

JOBS = [
    ("cones", "semimagic", 6, 9, "H6_values"),
    ("fourier", "semimagic", 6, 12, "H6_values"),
    ("cpsat", "magic", 4, 7, "M4_values"),
]


@pytest.fixture
def submitted(monkeypatch):
    """The tasks that are really run."""
    tasks, submit = [], ThreadExecutor.submit
    monkeypatch.setattr(
        ThreadExecutor, "submit", lambda self, task: (tasks.append(task), submit(self, task))
    )
    return tasks


@pytest.fixture
def without_comparisons(monkeypatch, submitted):
    """Leave out their tasks: every run compares anew, by whichever engine wins its trial."""
    essential = Checker.essential

    def unrecorded(checker, plan):
        before, found = len(submitted), essential(checker, plan)
        del submitted[before:]
        return found

    monkeypatch.setattr(Checker, "essential", unrecorded)


@pytest.mark.usefixtures("small_fourier_tasks")
@pytest.mark.parametrize(
    ("engine", "model", "n", "t", "key"), [*JOBS, ("search", "magic", 4, 27, "M4_values")]
)
def test_resuming_does_only_what_is_left(
    tmp_path, monkeypatch, submitted, engine, model, n, t, key
):
    problem, options = ipcount.load(model, n=n), {"engine": engine, "checkpoint": tmp_path / "c"}
    put, stored = Checkpoint.put, []

    def put_a_few(checkpoint, key, value):
        if key.startswith("task:"):
            if len(stored) == 2:
                raise KeyboardInterrupt
            stored.append(key)
        put(checkpoint, key, value)

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "put", put_a_few)
        with pytest.raises(KeyboardInterrupt):
            problem.count(t, jobs=1, **options)
    first, submitted[:] = submitted[0], []
    assert problem.count(t, jobs=2, **options) == published_counts(key)[t]
    assert submitted and first not in submitted
    submitted.clear()
    assert (problem.count(t, **options), submitted) == (published_counts(key)[t], [])


@pytest.mark.usefixtures("without_comparisons")
@pytest.mark.parametrize("line", FURTHER_GOALS)
def test_every_goal_resumes(cli, monkeypatch, submitted, line):
    expected, put = cli(line).out, Checkpoint.put

    def put_one_task(checkpoint, key, value):
        put(checkpoint, key, value)
        if key.startswith("task:"):
            raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "put", put_one_task)
        whole, submitted[:] = len(submitted), []
        if line.startswith("approximate"):
            assert "it was interrupted" in cli(f"{line} --checkpoint c --jobs 1").out
        else:
            with pytest.raises(KeyboardInterrupt):
                cli(f"{line} --checkpoint c --jobs 1")
    assert expected and whole and cli(f"{line} --checkpoint c").out == expected
    submitted.clear()
    assert cli(f"{line} --checkpoint c").out == expected
    assert len(submitted) < whole


@pytest.mark.parametrize(("engine", "model", "n", "t", "key"), JOBS)
def test_format_1_stays_readable(tmp_path, submitted, engine, model, n, t, key):
    """Each file is a finished run of format version 1."""
    path = shutil.copy(ROOT / f"tests/data/checkpoint-v1-{engine}.sqlite", tmp_path)
    count = ipcount.load(model, n=n).count(t, engine=engine, checkpoint=path)
    assert (count, submitted) == (published_counts(key)[t], [])


PLANS = {
    "cones-series": ("formula magic -n 5 --engine cones", "M5_values"),
    "fourier-repeats": ("formula semimagic -n 6 --engine fourier", "H6_values"),
    "simplices": ("formula magic -n 4 --engine simplices", "M4_values"),
    "search": ("count magic -n 4 -t 9 --engine search", "M4_values"),
    "lifting": ("count magic -n 4 -t 9 --engine lifting", "M4_values"),
    "transfer": ("count magic -n 4 -t 9 --engine transfer", "M4_values"),
}


def resumed(cli, name, line):
    """The JSON result from a finished run of format version 1, which must store nothing new."""
    stored = ROOT / f"tests/data/checkpoint-v1-{name}.sqlite"
    result = cli(f"{line} --format json --checkpoint {shutil.copy(stored, 'c')}")
    assert Path("c").read_bytes() == stored.read_bytes()
    return json.loads(result.out)


@pytest.mark.parametrize("name", PLANS)
def test_the_plans_of_every_engine_stay_readable(cli, name):
    line, key = PLANS[name]
    found = resumed(cli, name, line)
    assert int(found.get("count") or found["first_counts"][9]) == published_counts(key)[9]


def test_a_sum_over_flats_stays_readable(cli):
    found = resumed(cli, "flats", "formula semimagic -n 3 --positive --distinct --engine simplices")
    Path("f.json").write_text(json.dumps(found))
    # The 3x3 semi-magic squares on 1..9: one, under 3! x 3! x 2 symmetries.
    assert ipcount.Formula.load("f.json")(15) == 72


def test_a_resumed_trial_keeps_to_the_engine_that_won(tmp_path, submitted):
    problem, path = ipcount.load("magic", n=5), tmp_path / "c"
    assert problem.count(20, checkpoint=path) == published_counts("M5_values")[20]
    before, submitted[:] = path.read_bytes(), []
    assert problem.count(20, checkpoint=path) == published_counts("M5_values")[20]
    assert (submitted, path.read_bytes()) == ([], before)


def test_a_plan_of_another_version_is_refused(cli, monkeypatch):
    line, put = "count magic -n 4 -t 9 --engine cones --checkpoint c", Checkpoint.put

    def put_more(checkpoint, key, value):
        is_plan = isinstance(value, dict)
        put(checkpoint, key, value | {"novelty": 1} if is_plan else value)

    with monkeypatch.context() as patch:
        patch.setattr(Checkpoint, "put", put_more)
        assert cli(line).status == 0
    before, result = Path("c").read_bytes(), cli(line)
    assert (result.status, "`novelty`" in result.err, Path("c").read_bytes()) == (2, True, before)


@posix_only
def test_kill_9_and_a_second_run(tmp_path):
    path = tmp_path / "c"
    arguments = ["count", "magic", "-n", "6", "-t", "19", "--engine", "cones", "--checkpoint", path]
    for growth in (1, 100_000, 100_000):
        size = path.stat().st_size if path.exists() else 0
        with subprocess.Popen(
            [*COMMAND, *arguments, "--jobs", "1"], stdout=subprocess.DEVNULL
        ) as process:
            while (
                process.poll() is None
                and (path.stat().st_size if path.exists() else 0) < size + growth
            ):
                time.sleep(0.002)
            process.kill()
    assert run_process(*arguments).out == f"{published_counts('M6_values')[19]}\n"


@posix_only
def test_a_full_disk_stops_the_run_and_spoils_nothing(tmp_path):
    import resource

    arguments = [
        "count",
        "magic",
        "-n",
        4,
        "-t",
        8,
        "--engine",
        "cpsat",
        "--checkpoint",
        tmp_path / "c",
    ]
    full = run_process(
        *arguments, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_480, 20_480))
    )
    assert (full.status, full.out, "cannot write to the checkpoint" in full.err) == (2, "", True)
    assert run_process(*arguments).out == f"{published_counts('M4_values')[8]}\n"


def run_sql(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as database, database:
            database.execute(statement)

    return change


@pytest.mark.parametrize(
    ("damage", "line", "message"),
    [
        (
            None,
            "count semimagic -n 4 -t 3",
            "another problem (counts at t = 2 of semimagic, n = 4)",
        ),
        (None, "count magic -n 4 -t 2", "another problem"),
        (None, "count semimagic -n 4 -t 2 --positive", "another problem"),
        (None, "formula semimagic -n 4", "another problem"),
        (lambda path: path.write_bytes(b"x"), None, "not a checkpoint"),
        (lambda path: path.write_text("notes\n" * 1000), None, "not a checkpoint"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), None, "damaged"),
        (run_sql("UPDATE entries SET value = replace(value, '1', '2')"), None, "checksum"),
        (run_sql("PRAGMA user_version = 2"), None, "format version 2"),
        (run_sql("PRAGMA application_id = 7"), None, "not an ipcount checkpoint"),
    ],
)
def test_refused_files_are_left_untouched(cli, damage, line, message):
    own = "count semimagic -n 4 -t 2"
    assert cli(f"{own} --checkpoint c").out == "282\n"
    if damage:
        damage(Path("c"))
    before = Path("c").read_bytes()
    result = cli(f"{line or own} --checkpoint c")
    assert (result.status, result.out, message in result.err) == (2, "", True)
    assert (Path("c").read_bytes(), os.listdir()) == (before, ["c"])


def test_a_refused_job_leaves_no_checkpoint(cli):
    assert (cli("count magic -n 4 -t 3 --engine fourier --checkpoint c").status, os.listdir()) == (
        2,
        [],
    )


def test_a_file_in_use_is_refused(tmp_path):
    for _ in ("new", "reopened"):
        with closing(Checkpoint(tmp_path / "c", "fingerprint", "a test")):
            result = run_process("count", "magic", "-n", 3, "-t", 3, "--checkpoint", tmp_path / "c")
        assert (result.status, "in use by another run" in result.err) == (2, True)
