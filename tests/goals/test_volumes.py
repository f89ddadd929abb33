"""Volumes without the formula, against published values and against the formula."""

import json
import math
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import bounded_systems
from support import PUBLISHED, instance_of, problem_of

import ipcount
from ipcount.engines.cones.volume import VolumePlan
from ipcount.runtime.runner import Runner


def leading_term(formula):
    """Of the first constituent that has the full degree."""
    if formula.degree < 0:
        return 0
    leads = (formula.constituent(r).coeff("t", formula.degree) for r in range(formula.period))
    return Fraction(str(next(filter(None, leads))))


@pytest.mark.parametrize("engine", ["cones", "simplices"])
@given(data=st.data(), homogeneous=st.booleans(), distinct=st.booleans())
def test_random_systems(kernels, engine, data, homogeneous, distinct):
    size, rows, _ = data.draw(bounded_systems(homogeneous, strict=True, max_size=3))
    problem = problem_of(size, rows)
    formula = problem.formula(distinct=distinct)
    measure = problem.measure(engine=engine, distinct=distinct)
    assert (measure.volume, measure.dimension) == (leading_term(formula), formula.degree)


@pytest.mark.parametrize("engine", ["auto", "cones", "simplices", "fourier"])
def test_the_birkhoff_polytope(engine):
    expected = Fraction(PUBLISHED["H4_polynomial"]["values"][-1])
    assert ipcount.load("semimagic", n=4).volume(engine=engine) == expected


@pytest.mark.parametrize("engine", ["cones", "simplices"])
def test_large_denominators(load, kernels, engine):
    weights = [1000003, 77777, 10**12 + 39, 5]
    text = f"1 5\n1 {' '.join(str(-a) for a in weights)}\nnonnegative 4 1 2 3 4"
    assert load("a", text).volume(engine=engine) == Fraction(1, 24 * math.prod(weights))


def test_too_few_primes_at_first():
    plan = VolumePlan(instance_of("magic", n=5).region, first_bound=1)
    expected = Fraction(31850613387721, 124563829598208000000)  # from Normaliz's 5x5VD.ref
    assert plan.run(Runner()) == expected


@pytest.mark.parametrize(
    ("body", "volume"),
    [
        ("model.add_max_equality(model.t, list(x))", 2),
        ("model.add(sum(x) <= model.t)\nmodel.add(x[0] != x[1])", Fraction(1, 2)),
        ("model.add(x[0] <= model.t)\nmodel.add_linear_constraint(x[0] - x[1], -2, 2)", 5),
        ("model.add(2 * sum(x) == model.t + 1)", Fraction(1, 2)),
        ("model.add(2 * sum(x) == 2 * model.t + 1)", 0),
        ("model.add(x[0] <= 3)\nmodel.add(2 * x[1] <= 5)", Fraction(15, 2)),
    ],
)
def test_pieces_and_constants(model_file, body, volume):
    assert ipcount.load(model_file(f"x = model.cells(2)\n{body}")).volume() == volume


def test_the_commands(cli, model_file):
    assert cli("volume magic -n 4").out == "1/480\n"
    data = json.loads(cli("volume magic -n 4 --format json").out)
    assert (data["volume"], data["normalized_volume"], data["dimension"]) == ("1/480", "21/2", 7)
    odd = model_file("model.add(2 * sum(model.cells(2)) == model.t + 1)")
    assert "volume (leading coefficient, at t = 1 mod 2): 1/2" in cli(f"formula {odd} -o f").out
    assert (ipcount.Formula.load("f").volume, cli("volume f").out) == (0, "1/2\n")
    assert "unbounded" in cli(f"volume {model_file('model.add(model.cells(2)[0] <= model.t)')}").err
