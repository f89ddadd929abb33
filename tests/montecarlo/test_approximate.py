"""What `approximate` and `sample --approximate` say, and what they refuse to say."""

import json
import math
import signal
import subprocess
import threading
import time
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest
from known_counts import CASES, without_exact_engines
from ortools.sat.python import cp_model
from support import COMMAND, posix_only

import ipcount
from ipcount.api.approximation import approximation_of
from ipcount.goals.approximation import Approximated
from ipcount.montecarlo.campaign import Finding
from ipcount.montecarlo.paths import PathSampler
from ipcount.montecarlo.summary import Summary

LATIN_5 = "approximate latin -n 5 --method annealing"


def reported(estimates):
    summary = Summary.of([math.log(x) if x else None for x in estimates], 1000)
    return approximation_of(Approximated(Finding("annealing", None, summary), 7, None), 1)


def test_even_runs_give_students_interval_and_no_idle_digits():
    # The mean is 1,000,000 with a standard error of 10,000. Student's quantile is 2.086.
    found = reported([10**6 + d * 10**4 * 21**0.5 for d in [1, -1] * 10 + [0]])
    assert str(found) == (
        "about 1.00e+6 ± 1%, 95% interval 9.7e+5 to 1.03e+6 (annealing, 21 runs, seed 7)"
    )


def test_a_heavy_run_leaves_only_markovs_bound():
    found = reported([10**9] + [1000] * 99)
    assert (found.estimate, found.low, found.high) == (None, Decimal("5e5"), None)
    assert "at least 5e+5, with 95% confidence" in str(found) and "unreliable" in str(found)
    assert "too few" in str(reported([1000] * 8))


def test_no_solution_met_is_not_zero(cli):
    line = "approximate traditional -n 6 --set family=panmagic --method annealing --max-time 1"
    result = cli(line)  # Planck showed that there is no such square
    assert result.status == 0 and result.out.startswith("no solution was met")
    assert approximation_of(Approximated(Finding("paths"), 1, None), 1).to_json()["low"] is None


def test_an_exact_count_says_so(cli):
    assert cli("approximate magic -n 4 -t 12").out.startswith("225351 (exact, by ")
    data = json.loads(cli("approximate magic -n 3 -t 4 --format json").out)
    assert (data["estimate"], data["low"], data["high"], data["exact"]) == ("0", "0", "0", True)


def test_one_seed_gives_one_result_on_any_number_of_cores(cli):
    outputs = [
        cli(f"{LATIN_5} --format json {o}").out for o in ("--seed 4 --jobs 1", "--seed 4 --jobs 3")
    ]
    data = json.loads(outputs[0])
    assert outputs[0] == outputs[1] != cli(f"{LATIN_5} --format json --seed -4").out
    assert (data["seed"], data["exact"], data["method"]) == (4, False, "annealing")
    assert float(data["low"]) * 0.99 < 161280 < float(data["high"]) * 1.01


def test_a_checkpoint_keeps_the_seed_and_serves_a_smaller_error(cli):
    first = json.loads(cli(f"{LATIN_5} --checkpoint c --format json").out)
    closer = f"{LATIN_5} --error {first['relative_error'] * 0.7} --format json"
    resumed = json.loads(cli(f"{closer} --checkpoint c").out)
    assert resumed["seed"] == first["seed"] and resumed["runs"] > first["runs"]
    assert resumed == json.loads(cli(f"{closer} --seed {first['seed']}").out)


def test_a_range_of_orders(cli):
    data = json.loads(cli("approximate latin -n 2..4 --error 5% --format json").out)
    assert [(e["n"], e["estimate"]) for e in data["estimates"]] == [(2, "2"), (3, "12"), (4, "576")]
    assert [line[:2] for line in cli("approximate magic -n 3 -t 0..1").out.splitlines()] == [
        "0 ",
        "1 ",
    ]


def test_a_files_multiplier_counts(load):
    problem = load("m.cnf", "p cnf 3 1\nc MUST MULTIPLY BY 1000\n1 2 3 0\n")
    assert problem.approximate().estimate == problem.count() == 7000
    assert abs(problem.approximate(seed=0, method="annealing").estimate - 7000) < 70


def test_methods_that_disagree_withhold_the_result(monkeypatch):
    problem, t, options, _ = CASES["sudoku_4"]()
    assert without_exact_engines(problem, t, options, 0.05, 0).compared
    run = PathSampler.run
    monkeypatch.setattr(PathSampler, "run", lambda *a: (d := run(*a))._replace(log=d.log + 0.2))
    with pytest.raises(ipcount.CheckError, match=r"paths .*about 3"):
        without_exact_engines(problem, t, options, 0.05, 0)


def test_the_time_limit_gives_what_is_known():
    found = ipcount.load("latin", n=6).approximate(error=1e-5, method="annealing", max_time=1)
    assert found.stopped == "time" and "the time was up" in str(found)
    assert (found.low or 0) < 1.2 * 812851200


@posix_only
def test_ctrl_c_gives_what_is_known():
    line = [*COMMAND, *f"{LATIN_5} --error 1e-6".split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(line, **pipes) as process:
        try:
            assert any("about 1.6" in progress for progress in process.stderr)
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 130
        finally:
            process.kill()
        assert process.stdout.read().startswith("about 1.6")


@posix_only
def test_ctrl_c_in_python_returns_what_is_known():
    def interrupt():
        while not any(thread.name == "ipcount-worker" for thread in threading.enumerate()):
            time.sleep(0.05)
        signal.raise_signal(signal.SIGINT)

    problem = ipcount.load("latin", n=12)
    for thread in threading.enumerate():
        if thread.name == "ipcount-worker":
            thread.join()
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    threading.Thread(target=interrupt).start()
    assert problem.approximate(error=1e-6, method="annealing").stopped == "interrupt"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("approximate magic -n 4 -t 9 --over x[0,0] --over x[1,1] --distinct", "of a projection"),
        ("sample magic -n 4 -t 9 --over x[0,0] --distinct --approximate", "of a projection"),
        ("approximate latin -n 4 --error 2", "below 1"),
        ("approximate latin -n 4 --error nan", "below 1"),
        ("approximate latin -n 4 --error much", "such as 0.01 or 1%"),
        ("approximate magic -n 4", "needs a value of t"),
        ("approximate latin -n 3..4 --checkpoint c", "no range of -n"),
        ("approximate magic -n 4 -t 10^30 --method annealing", "2^50"),
        ("sample magic -n 3 -t -1 --approximate", "negative"),
    ],
)
def test_refusals_name_their_cause(cli, line, cause):
    result = cli(line)
    assert (result.status, result.out) == (2, "") and cause in result.err


def test_an_approximate_sample_is_a_true_square_and_is_labelled(cli):
    result = cli("sample traditional -n 8 --approximate -k 2 --seed 1 --format json")
    squares = list(map(json.loads, result.out.splitlines()))
    assert "nearly uniformly" in result.err and len(squares) == 2 and squares[0] != squares[1]
    for x in squares:
        diagonals = [[x[i][i] for i in range(8)], [x[i][~i] for i in range(8)]]
        assert {sum(line) for line in (*x, *zip(*x, strict=True), *diagonals)} == {260}
        assert sorted(entry for row in x for entry in row) == list(range(1, 65))


def test_approximate_samples_are_near_uniform():
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 4, "") for _ in range(3)]
    model.add(x[0] + 2 * x[1] + 3 * x[2] == 9)
    solutions = {
        (a, b, c) for a in range(5) for b in range(5) for c in range(5) if a + 2 * b + 3 * c == 9
    }
    drawn = Counter(
        map(tuple, ipcount.from_cpsat(model).sample(size=350, seed=0, approximate=True))
    )
    mean = 350 / len(solutions)
    assert drawn.keys() == solutions
    assert sum((n - mean) ** 2 / mean for n in drawn.values()) < 25  # chi-squared, at 0.1%


def test_a_plot_of_estimates(cli):
    pytest.importorskip("matplotlib")
    assert cli("plot latin -n 3..4 --method paths -o p.svg").status == 0
    assert "95% interval" in Path("p.svg").read_text(encoding="utf-8")
    assert "at one n" in cli("plot latin -n 3..4 --marginals").err
