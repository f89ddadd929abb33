"""Hidden variables go exactly, so that every engine and the formula serve a projection."""

import itertools
import random

import pytest
from ortools.sat.python import cp_model
from support import instance_in

import ipcount
from ipcount.reduction.elimination import without_hidden

RESHAPE = """
r, a = (model.new_int_var(0, n - 1, name) for name in "ra")
c, h, d = (model.new_int_var(0, top, name) for name, top in zip("chd", (639, 4, 127)))
model.add(640 * r + c == 640 * a + 128 * h + d)
model.count_over([a, h, d])
"""
STENCIL = """
i, j, k, a = model.cells(4)
for index in (i, j): model.add(index < model.t)
model.add(k <= 2)
model.add(a == i + k)
model.count_over([a, j])
"""
COSTAS = """
from ortools.sat.python.cp_model import Domain
gaps = Domain.from_intervals([[-n, -1], [1, n]])
x = [model.new_int_var(1, n, f"x{i}") for i in range(n)]
d = [[model.new_int_var_from_domain(gaps, f"d{i}_{j}") for j in range(n)] for i in range(n)]
model.add_all_different(x)
for i in range(1, n):
    for j in range(i, n): model.add(d[i][j] == x[j] - x[j - i])
    model.add_all_different(d[i][i:])
model.count_over(x)
"""


@pytest.mark.parametrize("engine", ["auto", "cones", "simplices"])
def test_a_reshape(model_file, engine):
    assert ipcount.load(model_file(RESHAPE), n=961600).count(engine=engine) == 961600 * 640


def test_the_formula_of_a_stencil(model_file):
    formula = ipcount.load(model_file(STENCIL)).formula()
    assert [formula(t) for t in (0, 1, 2, 10**9)] == [0, 3, 8, 10**9 * (10**9 + 2)]


def test_determined_and_free_variables_leave_a_model_to_search(model_file):
    assert ipcount.load(model_file(COSTAS), n=7).count(engine="search") == 200  # A008404


def test_other_projected_formulas_are_refused_by_name(model_file):
    body = "k, i, j = model.cells(3)\nmodel.add(k == 6 * i + 9 * j)\nmodel.add(i + j <= model.t)"
    with pytest.raises(ipcount.InputError, match=r"as x\[1\] cannot be eliminated"):
        ipcount.load(model_file(body)).formula(over="x[0]")


def random_projection(chance):
    """Return a model, its counted variables, and their values in its solutions."""
    model, tops = cp_model.CpModel(), [chance.choice([1, 1, 3, 5]) for _ in range(5)]
    x, tests = [model.new_int_var(0, top, f"x{j}") for j, top in enumerate(tops)], []
    for _ in range(chance.randint(1, 4)):
        i, j, k = chance.sample(range(5), 3)
        a, b, c = (chance.choice([1, 1, -1, -1, 2, -3]) for _ in range(3))
        low, kind = chance.randint(-3, 3), chance.choice(["row"] * 4 + ["max", "flag", "guard"])
        high = low + chance.choice([0, 1, 2, 50])
        if kind == "max":
            model.add_max_equality(x[i], [x[j], x[k]])
            tests.append(lambda v, i=i, j=j, k=k: v[i] == max(v[j], v[k]))
        elif kind != "row" and tops[i] == 1:
            model.add(x[j] > x[k]).only_enforce_if(x[i])
            tests.append(lambda v, i=i, j=j, k=k: v[j] > v[k] or not v[i])
            if kind == "flag":
                model.add(x[j] <= x[k]).only_enforce_if(~x[i])
                tests.append(lambda v, i=i, j=j, k=k: v[j] <= v[k] or v[i])
        else:
            terms = {i: a, j: b, k: c * chance.randint(0, 1)}
            model.add_linear_constraint(sum(f * x[m] for m, f in terms.items()), low, high)
            span = range(low, high + 1)
            tests.append(lambda v, t=terms, s=span: sum(f * v[m] for m, f in t.items()) in s)
    counted = sorted(chance.sample(range(5), chance.randint(1, 3)))
    points = itertools.product(*(range(top + 1) for top in tops))
    shadow = {tuple(v[j] for j in counted) for v in points if all(test(v) for test in tests)}
    return model, [x[j] for j in counted], shadow


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_against_brute_force(first):
    served = 0
    for seed in range(first, first + 100):
        model, counted, shadow = random_projection(random.Random(seed))
        problem = ipcount.from_cpsat(model, over=counted)
        assert sorted(map(tuple, problem.solutions())) == sorted(shadow), seed
        assert problem.count() == len(shadow), seed
        served += not without_hidden(instance_in(problem).statement).hidden
    assert served > 30
