"""`solutions` and `sample`."""

import json
import math
import subprocess
from collections import Counter

import numpy as np
import pytest
from support import COMMAND, magic_squares, semimagic_squares

import ipcount


def frozen(square):
    return tuple(map(tuple, square))


def test_solutions_as_json_lines_and_grids(cli):
    lines = cli("solutions magic -n 4 -t 2 --format json").out.splitlines()
    assert sorted(frozen(json.loads(line)) for line in lines) == sorted(magic_squares(4, 2))
    assert cli("solutions magic -n 2 -t 20").out == "10 10\n10 10\n"
    assert cli("solutions magic -n 6 -t 50 --limit 3").out.count("\n\n") == 2


def test_solutions_are_plain_lists_outside_a_notebook():
    problem = ipcount.load("magic", n=3)
    samples = problem.sample(3, 2, seed=0)
    assert {type(samples), *map(type, samples), *map(type, problem.solutions(3))} == {list}


def test_solutions_are_quiet_when_the_pipe_closes():
    arguments = [*COMMAND, "solutions", "magic", "-n", "5", "-t", "40", "--quiet"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert sum(map(int, process.stdout.readline().split())) == 40
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize("engine", ["auto", "transfer", "search", "cones", "cpsat"])
def test_samples_are_uniform(model_file, engine):
    extra = "model.add(x[0, 0] != 9)" if engine == "cpsat" else ""
    problem = ipcount.load(model_file(f'x = model.include("semimagic", n=n)\n{extra}'))
    tally = Counter(map(frozen, problem.sample(2, 21 * 40, seed=1, engine=engine)))
    assert set(tally) == set(semimagic_squares(3, 2))
    # Chi-squared with 20 degrees of freedom is below 45.3 with probability 0.999.
    assert sum((seen - 40) ** 2 / 40 for seen in tally.values()) < 45.3


def assert_near_the_marginals(problem, t, size, engine):
    """Each value's share of the draws is within 4.5 standard deviations of the exact one."""
    drawn = np.array(problem.sample(t, size, seed=2, engine=engine, jobs=2)).reshape(size, -1)
    for column, tally in zip(drawn.T, problem.marginals(t).values(), strict=True):
        assert set(column.tolist()) <= tally.keys()
        for value, count in tally.items():
            share = count / sum(tally.values())
            deviation = math.sqrt(size * share * (1 - share))
            assert abs((column == value).sum() - size * share) <= 4.5 * deviation + 1


SHAPES = {
    "sorted rows": 'model.include("table", rows=[5, 9, 2, 7], columns=[4, 6, 6, 1, 6])',
    "free variables": """
        x = model.cells(4)
        model.add(x[0] + 2 * x[1] <= 9), model.add(x[2] <= 3), model.add(x[3] <= x[1] + 2)
        """,
    "a circuit": """
        near = [(a, b) for a in range(6) for b in range(6) if (a - b) % 6 in (0, 1, 2, 4, 5)]
        model.add_circuit([(a, b, model.new_bool_var(f"e{a},{b}")) for a, b in near])
        """,
    "a connected set": """
        x = model.cells(3, 4)
        [model.add(cell <= 2) for cell in x.flat], model.add_connected(x)
        """,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_draws_from_layers_match_the_marginals(model_file, layers, shape):
    assert_near_the_marginals(ipcount.load(model_file(SHAPES[shape])), None, 1500, "transfer")


def test_draws_from_layers_that_are_built_again():
    problem = ipcount.load("magic", n=4)
    roomy, tight = (
        problem.sample(9, 20, seed=1, engine="transfer", max_memory=m) for m in (10**9, 4 * 10**6)
    )
    assert roomy == tight and {sum(row) for square in tight for row in square} == {9}


@pytest.mark.parametrize(
    ("model", "parameters"),
    [
        ("traditional", {"n": 4}),
        ("traditional", {"n": 5, "family": "panmagic"}),
        ("traditional", {"n": 3}),
        ("latin", {"n": 5}),
    ],
)
def test_draws_from_a_search_match_the_marginals(kernels, monkeypatch, model, parameters):
    monkeypatch.setattr("ipcount.engines.search.LEAST_BUDGET", 50)
    assert_near_the_marginals(ipcount.load(model, **parameters), None, 1500, "search")


def test_draws_by_rejection_match_the_marginals(model_file):
    body = """
        x = model.cells(4)
        model.add(2 * x[0] + 3 * x[1] + 2 * x[2] == 21), model.add(x[3] < x[0] + x[2])
        model.add_all_different(x)
        """
    assert_near_the_marginals(ipcount.load(model_file(body)), None, 3000, "auto")


@pytest.mark.parametrize("bits", [8, 32, 62])
def test_words_that_nearly_always_differ(model_file, bits):
    body = f'model.add_all_different([model.new_int_var(0, 2**{bits} - 1, "") for _ in range(8)])'
    drawn = np.array(ipcount.load(model_file(body)).sample(size=500, seed=0), dtype=object)
    assert {len(set(words)) for words in drawn} == {8} and 0.47 < drawn.mean() / 2**bits < 0.53


def test_a_seed_repeats_and_a_large_t_works(cli):
    first, again, other = (
        cli(f"sample magic -n 3 -t 3000000 --seed {s} --format json") for s in (5, 5, 6)
    )
    assert first.out == again.out != other.out
    assert {sum(row) for row in json.loads(first.out)} == {3_000_000}


def test_nothing_to_sample(cli):
    result = cli("sample magic -n 3 -t 4")
    assert (result.status, result.out, "no solution" in result.err) == (2, "", True)
