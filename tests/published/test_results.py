"""The formulas in docs/results, against fresh counts by other engines."""

import json

import pytest
from support import PUBLISHED, ROOT, proofs_of, published_counts

import ipcount

RESULTS = sorted((ROOT / "docs/results").glob("*.json"))
DISTINCT = [path for path in RESULTS if path.stem.endswith("distinct")]


def problem_and_formula(path):
    about = json.loads(path.read_text())["problem"]
    return ipcount.load(about["model"], **about["parameters"]), ipcount.Formula.load(path)


@pytest.mark.parametrize("path", sorted({*RESULTS} - {*DISTINCT}), ids=lambda path: path.stem)
def test_result(path):
    problem, formula = problem_and_formula(path)
    n = problem.parameters["n"]
    assert formula.degree == problem.claimed_degree
    assert [formula(t) for t in range(3)] == problem.counts(range(3), engine="transfer")
    assert [formula(-t) for t in range(1, n)] == [0] * (n - 1)
    assert [formula(-n - t) for t in (0, 6, 60)] == [
        (-1) ** formula.degree * formula(t) for t in (0, 6, 60)
    ]
    page = (ROOT / "docs/results.md").read_text(encoding="utf-8")
    assert f"(results/{path.name}) | {formula.degree} | {formula.period} |" in page


@pytest.mark.parametrize("path", DISTINCT, ids=lambda path: path.stem)
def test_result_with_distinct_entries(path):
    problem, formula = problem_and_formula(path)
    first = next(t for t in range(100) if formula(t))
    ts = [first - 1, first, first + 1]
    found = problem.counts(ts, positive=True, distinct=True, engine="search")
    assert list(map(formula, ts)) == found


@pytest.mark.parametrize(
    "path",
    [
        pytest.param(path, marks=[] if "-7" in path.stem or "-5" in path.stem else pytest.mark.slow)
        for path in RESULTS
    ],
    ids=lambda path: path.stem,
)
def test_every_proven_divisor_divides_the_period(path):
    problem, formula = problem_and_formula(path)
    options = dict.fromkeys(("positive", "distinct"), path in DISTINCT)
    assert [p for p in proofs_of(problem, **options) if formula.period % p.divisor] == []


def test_distinct_entries_below_a_bound():
    formula = ipcount.Formula.load(ROOT / "docs/results/below-4-distinct.json")
    expected = published_counts("Distinct4_by_bound")
    assert {t: formula(t) for t in expected} == expected
    assert formula.period == int(PUBLISHED["Distinct4_by_bound"]["period"])


def test_volume_of_b10():
    volume = ipcount.Formula.load(ROOT / "docs/results/semimagic-10.json").normalized_volume
    assert volume == published_counts("Birkhoff_normalized_volume")[10]


@pytest.mark.parametrize(("n", "t"), [(7, 12), pytest.param(8, 23, marks=pytest.mark.slow)])
def test_magic_squares_against_the_fourier_sum(n, t):
    formula = ipcount.Formula.load(ROOT / f"docs/results/magic-{n}.json")
    assert formula(t) == ipcount.load("magic", n=n).count(t, engine="fourier")


@pytest.mark.slow
def test_m7_against_transfer():
    formula = ipcount.Formula.load(ROOT / "docs/results/magic-7.json")
    assert [formula(t) for t in range(7)] == ipcount.load("magic", n=7).counts(
        range(7), engine="transfer"
    )


def test_square_tables_with_line_sum_n():
    tables = {  # OEIS A110058
        10: 66880713903767740581650957184096513655153,
        11: 909176713758393122455793478657031533216492953328933,
        12: 178876969166665269546249744608783223036842010760723370462856181,
    }
    for n, count in tables.items():
        assert ipcount.Formula.load(ROOT / f"docs/results/semimagic-{n}.json")(n) == count
