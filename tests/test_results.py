"""The formulas in docs/results, against fresh counts by other engines."""

import pytest
from support import ROOT, published_counts

import ipcount

RESULTS = sorted((ROOT / "docs/results").glob("*.json"))


@pytest.mark.parametrize("path", RESULTS, ids=lambda path: path.stem)
def test_result(path):
    formula, (model, order) = ipcount.Formula.load(path), path.stem.split("-")
    n = int(order)
    problem = ipcount.load(model, n=n)
    assert formula.degree == problem.claimed_degree
    assert [formula(t) for t in range(3)] == problem.counts(range(3), engine="transfer")
    assert [formula(-t) for t in range(1, n)] == [0] * (n - 1)
    assert [formula(-n - t) for t in (0, 6, 60)] == [
        (-1) ** formula.degree * formula(t) for t in (0, 6, 60)
    ]
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert f"(results/{path.name}) | {formula.degree} | {formula.period} |" in page


def test_volume_of_b10():
    volume = ipcount.Formula.load(ROOT / "docs/results/semimagic-10.json").normalized_volume
    assert volume == published_counts("Birkhoff_normalized_volume")[10]


@pytest.mark.slow
def test_m7_against_transfer():
    formula = ipcount.Formula.load(ROOT / "docs/results/magic-7.json")
    assert [formula(t) for t in range(7)] == ipcount.load("magic", n=7).counts(
        range(7), engine="transfer"
    )
