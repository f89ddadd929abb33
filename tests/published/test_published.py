"""The shipped models against published figures. tests/data/published.json names each source."""

import math
from fractions import Fraction

import pytest
import sympy
from support import PUBLISHED, published_counts

import ipcount

slow = pytest.mark.slow
t, x = sympy.symbols("t x")


@pytest.mark.parametrize(
    ("key", "model", "parameters", "step"),
    [
        ("M4_values", "magic", {"n": 4}, 1),
        ("M5_values", "magic", {"n": 5}, 1),
        ("M6_values", "magic", {"n": 6}, 1),
        ("SymSemi4", "symmetric_semimagic", {"n": 4}, 1),
        ("SymSemi5", "symmetric-semimagic", {"n": 5}, 1),
        ("Pan4_values", "panmagic", {"n": 4}, 2),
        ("Pan5_values", "panmagic", {"n": 5}, 1),
        ("H3^3_values", "hypercube", {"n": 3, "d": 3}, 1),
        ("MagicCube3", "magic_hypercube", {"n": 3, "d": 3}, 3),
        ("MagicHypercube3^4", "magic_hypercube", {"n": 3, "d": 4}, 3),
    ],
)
def test_series(key, model, parameters, step):
    formula = ipcount.load(model, **parameters).formula()
    assert {k: formula(k) for k in published_counts(key)} == published_counts(key)
    printed = PUBLISHED[key]["generating_function"]
    top = sympy.Poly(printed["numerator_ascending"][::-1], x) * sympy.Poly(printed["factor"], x)
    bottom = sympy.Poly(printed["denominator"], x)
    top, bottom = (p.compose(sympy.Poly(x**step, x)) for p in (top, bottom))
    ours = [sympy.Poly(part, x) for part in sympy.fraction(formula.series())]
    assert ours[0] * bottom == top * ours[1]


@pytest.mark.parametrize(
    ("n", "engine"),
    [
        (3, "cpsat"),
        (4, "transfer"),
        (5, "cones"),
        (6, "cones"),
        *((n, "auto") for n in range(3, 10)),
    ],
)
def test_birkhoff_polynomials(n, engine):
    formula = ipcount.load("semimagic", n=n).formula(engine=engine)
    printed = [sympy.Rational(c) for c in PUBLISHED[f"H{n}_polynomial"]["values"]]
    assert sympy.Poly(formula.constituent(0), t).all_coeffs()[::-1] == printed
    assert formula.normalized_volume == published_counts("Birkhoff_normalized_volume")[n]


@slow
def test_volume_of_b10():
    volume = ipcount.load("semimagic", n=10).formula().normalized_volume
    assert volume == published_counts("Birkhoff_normalized_volume")[10]


@pytest.mark.parametrize("n", [4, 5, 6])
def test_vertices_of_magic_squares(n):
    printed = PUBLISHED[f"M{n}_polytope"]["values"]
    polytope = ipcount.load("magic", n=n).polytope()
    assert polytope.vertex_count == int(printed["vertices"])
    by_denominator = {int(k): int(v) for k, v in printed["vertices_by_denominator"].items()}
    assert polytope.denominators == by_denominator
    assert polytope.period_bound == math.lcm(*by_denominator)


def test_volume_of_m5():
    printed = Fraction(PUBLISHED["M5_polytope"]["values"]["multiplicity"])
    assert ipcount.load("magic", n=5).formula().normalized_volume == printed


@pytest.mark.parametrize(
    ("key", "model", "parameters", "at"),
    [
        ("Hn_at_t=2", "semimagic", {"n": 17}, 2),
        ("Hn_at_t=3", "semimagic", {"n": 15}, 3),
        ("Mn_at_t=1", "magic", {"n": 12}, 1),
        ("Pan_at_t=1", "panmagic", {"n": 7}, 1),
        ("Hn^3_at_t=1", "hypercube", {"n": 5, "d": 3}, 1),
        ("Hn^4_at_t=1", "hypercube", {"n": 4, "d": 4}, 1),
        pytest.param("Hn^3_at_t=1", "hypercube", {"n": 6, "d": 3}, 1, marks=slow),
    ],
)
def test_large_orders(key, model, parameters, at):
    assert ipcount.load(model, **parameters).count(at) == published_counts(key)[parameters["n"]]


def test_symmetric_semimagic_by_transfer():
    counts = ipcount.load("symmetric_semimagic", n=7).counts(range(7), engine="transfer")
    assert counts == [published_counts("SymSemi7")[k] for k in range(7)]


@pytest.mark.parametrize(("n", "at"), [(20, 3), pytest.param(11, 11, marks=slow)])
def test_fourier_equals_transfer(n, at):
    problem = ipcount.load("semimagic", n=n)
    assert problem.count(at, engine="fourier") == problem.count(at, engine="transfer")


@slow
def test_transfer_equals_another_engine_near_the_large_orders():
    for model, n, at, other in [
        ("symmetric_semimagic", 9, 4, "cones"),
        ("hypercube", 4, 2, "cpsat"),
    ]:
        problem = ipcount.load(model, n=n)
        assert problem.count(at, engine="transfer") == problem.count(at, engine=other)


@slow
def test_s5_by_transfer_equals_s5_by_cones():
    problem = ipcount.load("symmetric", n=5)
    assert problem.formula(engine="transfer") == problem.formula(engine="cones")


@pytest.mark.parametrize("key", ["LattE_4x4Table1", "Table_5x5"])
def test_tables(key):
    rows, columns = (list(map(int, PUBLISHED[key][k])) for k in ("row_sums", "column_sums"))
    count = ipcount.load("table", rows=rows, columns=columns).count()
    assert count == int(PUBLISHED[key]["values"]["count"])


def test_count_at_a_googol():
    at = 10**100
    printed = PUBLISHED["M4_quasipolynomial"]["values"]["0 mod 2"]
    expected = sum(Fraction(c) * at**k for k, c in enumerate(printed))
    assert ipcount.load("magic", n=4).count(at) == expected


def test_distinct_entries(model_file):
    path = model_file('model.add_all_different(model.include("magic", n=n).flat)')
    printed = published_counts("Distinct_magic3_sum")
    assert ipcount.load(path).counts(printed, positive=True) == list(printed.values())


def test_traditional_squares():
    for n in (1, 2, 3):
        orbits = ipcount.load("traditional", n=n).count(up_to_symmetry=True)
        assert orbits == published_counts("Traditional_magic")[n]
    assert ipcount.load("traditional", n=4).count() == 8 * published_counts("Traditional_magic")[4]
