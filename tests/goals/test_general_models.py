"""Independent parts, projections and objectives, on the models that solver users write."""

import itertools
import json
import math
import operator
import random
from collections import Counter

import numpy as np
import pytest
from ortools.sat.python import cp_model

import ipcount

# Three options, and Booleans that say why a choice is allowed. Some choices have two reasons.
REASONS = """
x = model.cells(3)
for cell in x:
    model.add(cell <= 2)
high, low = model.new_bool_var("why_high"), model.new_bool_var("why_low")
model.add(x[0] == 2).only_enforce_if(high)
model.add(x[1] + x[2] <= 1).only_enforce_if(low)
model.add_bool_or([high, low])
"""
CHOICES = [[a, b, c] for a, b, c in itertools.product(range(3), repeat=3) if a == 2 or b + c <= 1]


def colouring(side, colours=3):
    model = cp_model.CpModel()
    points = list(itertools.product(range(side), repeat=2))
    x = {point: model.new_int_var(1, colours, f"x{point}") for point in points}
    for (i, j), step in itertools.product(points, [(0, 1), (1, 0)]):
        if (other := (i + step[0], j + step[1])) in x:
            model.add(x[i, j] != x[other])
    return model


def test_idle_variables_multiply():
    model = cp_model.CpModel()
    model.add_all_different(model.new_int_var(1, 3, name) for name in "abc")
    for k in range(40):
        model.new_bool_var(f"idle{k}")
    assert ipcount.from_cpsat(model).count() == 6 * 2**40


def test_a_fixed_value_cuts_a_model_into_parts_for_different_engines():
    model = cp_model.CpModel()
    switch, total = model.new_bool_var("switch"), model.new_int_var(0, 10**6, "total")
    shares = [model.new_int_var(0, 10**6, f"share{k}") for k in range(6)]
    order = [model.new_int_var(1, 12, f"order{k}") for k in range(12)]
    model.add(sum(shares) == total)
    model.add_all_different(order)
    model.add(order[0] + shares[0] == 5).only_enforce_if(switch)
    model.add(total + switch >= 10**6)
    model.add(switch == 0)
    assert ipcount.from_cpsat(model).count() == math.comb(10**6 + 5, 5) * math.factorial(12)


def test_colourings_of_a_grid():
    rows = [r for r in itertools.product(range(3), repeat=8) if all(map(operator.ne, r, r[1:]))]
    below = {row: [other for other in rows if all(map(operator.ne, row, other))] for row in rows}
    ways = dict.fromkeys(rows, 1)
    for _ in range(7):
        ways = {row: sum(ways[other] for other in below[row]) for row in rows}
    assert ipcount.from_cpsat(colouring(8)).count() == sum(ways.values())


def test_inequalities_between_neighbours_are_planned_by_the_values_that_they_share():
    model = cp_model.CpModel()
    kings = {cell: model.new_bool_var("") for cell in itertools.product(range(12), repeat=2)}
    for a, b in itertools.combinations(kings, 2):
        if math.dist(a, b) < 2:
            model.add(kings[a] + kings[b] <= 1)
    rows = [row for row in range(2**12) if not row & row << 1]
    ways = {0: 1}
    for _ in range(12):
        ways = {b: sum(n for a, n in ways.items() if not a & (b | b << 1 | b >> 1)) for b in rows}
    problem = ipcount.from_cpsat(model)
    assert problem.count() == problem.count(engine="transfer") == sum(ways.values())
    # Some hundreds of states. A state for each open inequality would come to 2^30 and more.
    assert problem.estimate(engine="transfer")[0].memory < 1e6


def test_a_long_chain():
    model, length = cp_model.CpModel(), 1000
    x = [model.new_int_var(0, 3, f"x{k}") for k in range(length)]
    for left, right in itertools.pairwise(x):
        model.add(left != right)
    assert ipcount.from_cpsat(model).count() == 4 * 3 ** (length - 1)


def test_samples_from_too_many_solutions_to_list():
    model = cp_model.CpModel()
    x = [model.new_int_var(0, 2, f"x{k}") for k in range(60)]
    for left, right in itertools.pairwise(x):
        model.add_allowed_assignments([left, right], [(0, 0), (0, 1), (1, 0)])
    drawn = ipcount.from_cpsat(model).sample(size=2000, seed=1)
    assert not any(a + b > 1 for word in drawn for a, b in itertools.pairwise(word))
    # By Fibonacci's numbers, 38.2% of the words start with 1. The standard deviation is 22.
    assert abs(sum(word[0] for word in drawn) - 764) < 100


def test_a_projection_on_the_command_line(cli, model_file):
    model_file(REASONS)
    assert cli("count mine.py").out == "21\n"
    assert cli("count mine.py --over 'x[*]'").out == f"{len(CHOICES)}\n"
    assert cli("count mine.py --over 'x[0]' --over 'why_h*'").out == "4\n"
    lines = cli("solutions mine.py --over 'x*' --format json").out.splitlines()
    assert sorted(map(json.loads, lines)) == CHOICES
    assert "no variable's name matches 'y*'" in cli("count mine.py --over 'y*'").err


def test_projected_samples_are_uniform(model_file):
    problem = ipcount.load(model_file(REASONS + "model.count_over(x)"))
    tally = Counter(map(tuple, problem.sample(size=3000, seed=2)))
    assert sorted(map(list, tally)) == CHOICES
    assert max(tally.values()) < 270  # the mean is 200, and would be 430 if reasons counted


def test_check_says_that_helpers_multiply_the_count(cli, model_file):
    model_file(REASONS)
    assert "why_high, why_low multiply the count: it is 21" in cli("check mine.py").out
    model_file(REASONS + "model.count_over(x)")
    assert "multiply" not in cli("check mine.py").out


def test_an_objective_on_the_command_line(cli, model_file):
    model_file(REASONS + "model.maximize(x[1] + x[2] - x[0])")
    refused = cli("count mine.py")
    assert refused.status == 2 and "--objective optimal" in refused.err
    assert "--objective ignore" in refused.err
    assert cli("count mine.py --objective ignore").out == "21\n"
    result = cli("count mine.py --objective optimal --format json")
    assert json.loads(result.out).items() >= {"count": "1", "optimum": "2"}.items()
    assert "optimum: 2" in result.err


def test_the_optimum_follows_t(model_file):
    problem = ipcount.load(model_file('model.maximize(model.include("semimagic", n=n)[0, 0])'))
    assert problem.counts(range(4), objective="optimal") == [1, 2, 3, 4]
    assert problem.optimum(7) == 7


def test_a_wrong_optimum_from_cpsat_is_not_believed(monkeypatch):
    model = cp_model.CpModel()
    x, y = model.new_int_var(0, 5, "x"), model.new_int_var(0, 5, "y")
    model.add(x + y >= 3)
    model.minimize(x + y)
    monkeypatch.setattr("ipcount.engines.cpsat.optimum.minimum", lambda *_: [2, 2])
    assert ipcount.from_cpsat(model, objective="optimal").count() == 4


def test_an_objective_of_rounded_floats_is_refused():
    model = cp_model.CpModel()
    model.minimize(math.pi * model.new_bool_var("a") + model.new_bool_var("b"))
    with pytest.raises(ipcount.InputError, match="exactly"):
        ipcount.from_cpsat(model, objective="optimal")


@pytest.mark.parametrize("seed", range(150))
def test_optimal_solutions_of_random_integer_programs(seed):
    """CP-SAT lists these with presolve and linear programming, unlike other solutions."""
    chance, model = random.Random(seed), cp_model.CpModel()
    tops = [chance.choice([1, 1, 1, 2, 4]) for _ in range(chance.randint(3, 9))]
    x = [model.new_int_var(0, top, f"x{j}") for j, top in enumerate(tops)]
    points = np.indices([top + 1 for top in tops]).reshape(len(tops), -1).T

    def form():
        factors = [chance.choice([0, 0, 0, 1, 1, -1, 2, 3]) for _ in x]
        return cp_model.LinearExpr.weighted_sum(x, factors), points @ factors

    for _ in range(chance.randint(1, 5)):
        expression, values = form()
        low = int(chance.choice(values))
        high = low + chance.choice([0, 2, 99])
        model.add_linear_constraint(expression, low, high)
        points = points[(low <= values) & (values <= high)]
    expression, values = form()
    model.minimize(expression)
    assert ipcount.from_cpsat(model, objective="optimal").count() == (values == values.min()).sum()
