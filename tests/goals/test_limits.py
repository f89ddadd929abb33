"""Every command that can run long takes the limits, an estimate and a checkpoint."""

import json
import re

import pytest
from support import ROOT, run_process

import ipcount

KOSTANT = ROOT / "benchmarks/problems/kostant.py"
QUICK = [
    "count magic -n 4 -t 9",
    "count capped -n 3 -t 0..9 --at b=3 --interior",
    "formula magic -n 4",
    "formula capped -n 3",
    "distribution magic -n 4 -t 3 --of x[0,0]",
    "marginals magic -n 3 -t 6",
    "volume magic -n 4 --weight x[0,0]",
    "polytope magic -n 4",
    "basis magic -n 4",
    "degree capped -n 3 --at b=2",
    "recurrence semimagic -n 1..14 -t 1",
    "solutions magic -n 4 -t 2",
    "approximate latin -n 4 --method annealing --seed 1",
    "sample latin -n 4 --approximate",
    "sample magic -n 4 -t 9 --seed 1",
    "period magic -n 4",
]
ENDLESS = [
    "count magic -t 1 -n 30",
    f"formula {KOSTANT} -n 6",
    "distribution magic -n 9 -t 40 --of x[0,0]",
    "volume magic -n 9",
    "polytope magic -n 9",
    "basis magic -n 7",
    "solutions magic -n 5 -t 40",
    "sample magic -n 9 -t 40",
]


@pytest.mark.parametrize("line", QUICK)
def test_an_estimate_and_limits(cli, line):
    assert "plan" in json.loads(cli(f"{line} --estimate --format json").out)
    limited = cli(f"{line} --max-time 10m --max-memory 2G --jobs 1")
    assert limited.status == 0 and limited.out


@pytest.mark.parametrize("line", QUICK[:-3])
def test_a_checkpoint(cli, line):
    def answer(options):
        result = cli(f"{line} {options}")
        assert result.status == 0, result.err
        return sorted(row for row in result.out.splitlines() if not re.match(r"  [a-z ]+:", row))

    assert answer("--checkpoint c") == answer("--checkpoint c") == answer("")
    assert "another problem" in cli("count magic -n 3 -t 3 --checkpoint c").err


@pytest.mark.parametrize("line", ENDLESS)
def test_the_time_limit_stops_it(line):
    result = run_process(*line.split(), "--max-time", "0.5", "--force", "--quiet")
    assert result.status == 2 and "the time is up after 0.5 s" in result.err
    assert result.out[-1:] in ("", "\n")


@pytest.mark.parametrize(
    ("body", "limit", "message"),
    [
        ("while True: pass", ("--max-time", "0.5"), "the time is up"),
        (
            "kept = [bytes([1]) * 10**7 for _ in range(90)]\nwhile True: pass",
            ("--max-memory", "10M"),
            "10 MB",
        ),
    ],
)
def test_the_limits_hold_while_a_model_is_built(model_file, body, limit, message):
    result = run_process("count", model_file(body), *limit)
    assert result.status == 2 and message in result.err


def test_the_memory_limit_of_a_formula_in_symbols():
    with pytest.raises(ipcount.RefusedError, match="20 MB of memory"):
        ipcount.load("capped", n=12).formula(max_memory=2 * 10**7)


def test_a_stream_of_solutions_keeps_to_the_time_limit():
    with pytest.raises(ipcount.RefusedError, match="time is up"):
        sum(1 for _ in ipcount.load("magic", n=5).solutions(40, max_time=0.3))


def test_worker_processes_give_the_same_formula(monkeypatch):
    problem = ipcount.load(KOSTANT, n=4)
    alone = problem.formula(jobs=1).to_json()
    monkeypatch.setattr("ipcount.runtime.workers.START_STEPS", 0)
    assert problem.formula(jobs=3).to_json() == alone
