"""Formulas from counts, where the matrix bounds the period, against the sum over flats."""

import random

import pytest
import sympy
from support import ROOT

import ipcount
from ipcount.engines.catalogue import ENGINES
from ipcount.instance import Instance
from ipcount.planning import pieces
from ipcount.planning.execution import execute
from ipcount.reduction.cases import cases_of
from ipcount.reduction.graphic import period_bound
from ipcount.runtime.runner import Runner


@pytest.mark.parametrize("seed", range(40))
def test_random_signed_graphs(model_file, seed):
    chance = random.Random(seed)
    lines = ["x, t = model.cells(3), model.t", "for c in x: model.add(c <= t)"]
    for relation in ["!=", *chance.choices(["!=", "!=", "<=", "<", "=="], k=3)]:
        i, j = chance.sample(range(3), 2)
        sign = chance.choice("-+" if seed % 2 else "-")
        side = f"{int(sign == '+')} * t + {chance.choice([0, 0, 1, -2])}"
        lines.append(f"model.add(x[{i}] {sign} x[{j}] {relation} {side})")
    problem = ipcount.load(model_file("\n".join(lines)))
    found = [0] * 40
    for case in cases_of(Instance(problem._statement)):
        bound, engines = period_bound(case), [e for e in ENGINES if e.name == "transfer"]
        assert bound.period == 1 or seed % 2
        (series,) = execute(pieces.from_counts(Instance(case), bound, engines, Runner()), Runner())
        found = [a + b for a, b in zip(found, series.expansion(40), strict=True)]
    flats = problem.formula(engine="simplices")
    assert found == list(map(flats, range(40)))


@pytest.mark.parametrize(
    ("body", "period"),
    [
        (
            "model.add(x[0] != 1)\nfor j in (0, 3): model.add(x[j] == x[1] + x[2])",
            1,
        ),
        ("for i in range(3): model.add(x[i] + x[i - 1 if i else 2] != model.t)", 2),
        ("model.add(3 * x[0] != x[1] + model.t)\nmodel.add(x[0] != x[1])", None),
    ],
)
def test_flows_odd_cycles_and_other_matrices(model_file, body, period):
    problem = ipcount.load(
        model_file(f"x = model.cells(4)\nfor c in x: model.add(c <= model.t)\n{body}")
    )
    bound = period_bound(cases_of(Instance(problem._statement))[0])
    assert (bound and bound.period) == period


def test_the_chromatic_polynomial_of_the_grid():
    formula = ipcount.load(ROOT / "benchmarks/problems/grid_colourings.py", n=4).formula()
    t = sympy.Symbol("t")
    a068240 = [
        1,
        -23,
        253,
        -1762,
        8675,
        -31939,
        90723,
        -202160,
        355622,
        -492434,
        529770,
        -430857,
        251492,
        -94782,
        17493,
    ]
    assert formula.constituent(0) == sympy.expand(t * (t - 1) * sympy.Poly(a068240, t).as_expr())
