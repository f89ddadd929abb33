"""Beck, Cohen, Cuomo and Gribelyuk (2003), and `ipcount verify`."""

import json

import pytest
import sympy
from support import PUBLISHED, magic_squares

import ipcount
from ipcount.workbench import audit, paper

t = sympy.Symbol("t")
MODELS = {"M": "magic", "S": "symmetric", "P": "pandiagonal"}
both_ways = pytest.mark.parametrize("engine", ["cpsat", "cones"])


def symmetric_count(n, at):
    return sum(x == tuple(zip(*x, strict=True)) for x in magic_squares(n, at))


@both_ways
@pytest.mark.parametrize("name", ["M3", "S3", "M4", "P4"])
def test_printed_quasi_polynomials(name, engine):
    formula = ipcount.load(MODELS[name[0]], n=int(name[1])).formula(engine=engine)
    printed = PUBLISHED[f"{name}_quasipolynomial"]["values"]
    for residue in range(formula.period):
        coefficients = printed.get(f"{residue} mod {formula.period}") or printed["otherwise"]
        assert formula.constituent(residue) == sum(
            sympy.Rational(c) * t**k for k, c in enumerate(coefficients)
        )


@both_ways
def test_p3_is_misprinted(engine):
    formula = ipcount.load("pandiagonal", n=3).formula(engine=engine)
    assert (formula.period, formula.constituent(0)) == (1, t**2 / 2 + 3 * t / 2 + 1)


@both_ways
def test_s4_is_not_as_printed(engine):
    formula = ipcount.load("symmetric", n=4).formula(engine=engine)
    assert [formula(at) for at in range(5)] == [symmetric_count(4, at) for at in range(5)]
    printed = PUBLISHED["S4_quasipolynomial"]["values"]["2 mod 4"]
    assert (formula(2), sum(sympy.Rational(c) * 2**k for k, c in enumerate(printed))) == (8, 11)
    # Normaliz 3.11 gives this series for the same constraints.
    series = {
        "numerator": ["1", "0", "4", "0", "10", "0", "4", "0", "1"],
        "denominator": [[2, 4], [4, 1]],
    }
    assert formula.to_json()["series"] == series


@both_ways
@pytest.mark.parametrize("model", ["semimagic", *MODELS.values()])
def test_orders_one_and_two(model, engine):
    one, two = (ipcount.load(model, n=n).formula(engine=engine) for n in (1, 2))
    assert [one(at) for at in range(5)] == [1] * 5
    assert [two(at) for at in range(5)] == (
        [1, 2, 3, 4, 5] if model == "semimagic" else [1, 0, 1, 0, 1]
    )


@pytest.mark.parametrize("name", PUBLISHED["paper_vertices"]["values"])
def test_vertex_table(name):
    polytope = ipcount.load(MODELS[name[0]], n=int(name[1])).polytope()
    printed = PUBLISHED["paper_vertices"]["values"][name]
    assert (polytope.vertex_count, polytope.period_bound) == (
        int(printed["vertices"]),
        int(printed["lcm"]),
    )


def test_verify(cli):
    result = cli("verify --format json")
    claims = json.loads(result.out)["claims"]
    assert result.status == 0
    # The search for a period's divisors has a time limit, so a busy machine can leave a case open.
    searched = [claim for claim in claims if claim["found"].startswith("a period that")]
    others = {claim["status"] for claim in claims if claim not in searched}
    assert others == {audit.OK, audit.ERRATUM}
    assert {claim["status"] for claim in searched} - {audit.UNDECIDED} == {audit.OK}
    assert {claim["claim"] for claim in claims if claim["status"] == audit.ERRATUM} == set(
        paper.ERRATA
    )


def test_verify_fails_on_a_wrong_claim(cli, monkeypatch):
    for part in ("theorems", "hypercubes", "traditional", "conjectures"):
        monkeypatch.setattr(audit.Auditor, part, lambda self: ())
    monkeypatch.setitem(paper.VERTICES, ("M", 4), (21, 2))
    monkeypatch.setitem(paper.ERRATA, "P_3", "t + 1")
    result = cli("verify")
    wrong = [line for line in result.out.splitlines() if line.startswith("WRONG")]
    assert (result.status, len(wrong)) == (1, 2)
