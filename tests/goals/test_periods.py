"""Proven divisors of the period."""

import itertools
import json
import math
import random

import pytest
from support import ROOT, brute_force, problem_of, proofs_of

import ipcount
from ipcount.statement.linear import Row, terms_of


def symmetric_system(seed):
    """Random rows with all their images under one permutation."""
    chance = random.Random(seed)
    size = chance.randint(2, 5)
    image, constant = chance.sample(range(size), size), chance.choice([0, 0, 1, 2])
    rows = [Row(((j, 1),), ">=") for j in range(size)]
    rows.append(Row(tuple((j, -1) for j in range(size)), ">=", -1))
    for _ in range(chance.randint(1, 2)):
        form, relation = [chance.randint(-3, 1) for _ in range(size)], chance.choice([">=", "=="])
        for _ in range(math.lcm(*range(1, size + 1))):
            rows.append(Row(terms_of(enumerate(form)), relation, -1, constant))
            form = [form[j] for j in image]
    return size, list(dict.fromkeys(rows))


def test_proven_divisors_of_random_models_divide_the_period():
    kinds = set()
    for seed in range(120):
        size, rows = symmetric_system(seed)
        problem = problem_of(size, rows)
        period = problem.formula().period
        for proof in proofs_of(problem):
            assert period % proof.divisor == 0, seed
            kinds.add(proof.prime)
            for t in range(4) if proof.fixed else ():
                count = len(brute_force(rows, [range(t + 1)] * size, t))
                assert (count - proof.fixed.series.coefficient(t)) % proof.prime == 0, seed
    assert kinds >= {None, 2, 3}


@pytest.mark.parametrize(
    ("model", "n"), [*(("semimagic", n) for n in range(2, 9)), ("panmagic", 5)]
)
def test_nothing_is_proven_of_a_polynomial(model, n):
    problem = ipcount.load(model, n=n)
    assert (proofs_of(problem), problem.period()[:3]) == ([], (1, 1, ()))


def test_a_witness_can_be_checked_from_its_generators():
    problem = ipcount.load("magic", n=7)
    witness = next(w for w in problem.period().witnesses if w.prime == 2)
    names, classes = [f"x[{i},{j}]" for i, j in itertools.product(range(7), repeat=2)], {}
    for cycle in itertools.chain(*witness.generators):
        classes |= {name: cycle[0] for name in names if classes.get(name, name) in cycle}
    squares = ([*itertools.chain(*square)] for square in problem.solutions(1))
    fixed = [
        x
        for x in squares
        if all(x[names.index(a)] == x[names.index(b)] for a, b in classes.items())
    ]
    assert (witness.divisor, witness.fixed(1)) == (3, len(fixed))
    whole = ipcount.Formula.load(ROOT / "docs/results/magic-7.json")
    assert [t for t in range(200) if (whole(t) - witness.fixed(t)) % 2] == []


def test_the_command(cli):
    results = json.loads(cli("period pandiagonal -n 6..8 --format json").out)["results"]
    assert [
        entry["period_multiple_of"] % m for entry, m in zip(results, (2, 5, 2), strict=True)
    ] == [0] * 3
    exact, hurried = cli("period magic -n 4"), cli("period magic -n 9 --seconds 0.001")
    assert (exact.out, exact.err) == ("magic, n = 4: period 2\n", "")
    assert hurried.out == "magic, n = 9: period undecided in 0.001 s\n"
    assert "More --seconds" in hurried.err
    assert "positive number" in cli("period magic -n 4 --seconds 0").err
    assert cli(f"period {ROOT / 'docs/results/magic-7.json'}").out.endswith("period 360360\n")
