"""`solutions` and `sample`."""

import json
import subprocess
from collections import Counter

import pytest
from support import COMMAND, instance_of, magic_squares, semimagic_squares

import ipcount


def frozen(square):
    return tuple(map(tuple, square))


def test_solutions_as_json_lines_and_grids(cli):
    lines = cli("solutions magic -n 4 -t 2 --format json").out.splitlines()
    assert sorted(frozen(json.loads(line)) for line in lines) == sorted(magic_squares(4, 2))
    assert cli("solutions magic -n 2 -t 20").out == "10 10\n10 10\n"
    assert cli("solutions magic -n 6 -t 50 --limit 3").out.count("\n\n") == 2


def test_solutions_are_quiet_when_the_pipe_closes():
    arguments = [*COMMAND, "solutions", "magic", "-n", "5", "-t", "40", "--quiet"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert sum(map(int, process.stdout.readline().split())) == 40
        process.stdout.close()
        assert (process.wait(60), process.stderr.read()) == (0, b"")


@pytest.mark.parametrize("method", ["tables", "bisection", "enumeration"])
def test_samples_are_uniform(model_file, method):
    extra = "model.add(x[0, 0] != 9)" if method == "enumeration" else ""
    problem = ipcount.load(model_file(f'x = model.include("semimagic", n=n)\n{extra}'))
    engine = "cones" if method == "bisection" else "auto"
    tally = Counter(map(frozen, problem.sample(2, 21 * 40, seed=1, engine=engine)))
    assert set(tally) == set(semimagic_squares(3, 2))
    # Chi-squared with 20 degrees of freedom is below 45.3 with probability 0.999.
    assert sum((seen - 40) ** 2 / 40 for seen in tally.values()) < 45.3


def test_each_rank_is_another_solution():
    from ipcount.engines import transfer
    from ipcount.runtime.runner import Runner

    tables = transfer.ranking(instance_of("magic", n=4), 3, Runner())
    expected = sorted([entry for row in x for entry in row] for x in magic_squares(4, 3))
    assert sorted(map(tables.solution, range(tables.total))) == expected


def test_a_seed_repeats_and_a_large_t_works(cli):
    first, again, other = (
        cli(f"sample magic -n 3 -t 3000000 --seed {s} --format json") for s in (5, 5, 6)
    )
    assert first.out == again.out != other.out
    assert {sum(row) for row in json.loads(first.out)} == {3_000_000}


def test_nothing_to_sample(cli):
    result = cli("sample magic -n 3 -t 4")
    assert (result.status, result.out, "no solution" in result.err) == (2, "", True)
