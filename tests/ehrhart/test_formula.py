"""Series, their checks, and saved formulas."""

import json
import pickle
from fractions import Fraction

import pytest
import sympy
from flint import fmpz_poly
from hypothesis import given
from hypothesis import strategies as st
from support import PUBLISHED, ROOT, published_counts

import ipcount
from ipcount.ehrhart import checks
from ipcount.ehrhart.interpolation import Interpolation
from ipcount.ehrhart.record import parse_record
from ipcount.ehrhart.series import Series
from ipcount.engines import cones, transfer
from ipcount.engines.cones.total import Total
from ipcount.engines.offer import Offer

t, x = sympy.symbols("t x")
M4_NUMERATOR = [
    int(c) for c in PUBLISHED["M4_values"]["generating_function"]["numerator_ascending"]
]
M4_FACTORS = [(1, 4), (2, 4)]
M4 = Series.from_factors(M4_NUMERATOR, M4_FACTORS)


def test_partial_fractions_agree_with_halving(monkeypatch):
    series = Series.from_factors([3, -1, 4, 1, 5], [(k, 1 + k % 2) for k in range(9, 25)])
    ts = [2**32 + 7, 3**25]
    by_fractions = series.coefficients(ts)
    monkeypatch.setattr("ipcount.ehrhart.series.LARGEST_SHARE", 0)
    assert len(series.poles) > 20 and series.coefficients(ts) == by_fractions


def corrupted(position, change):
    numerator = M4_NUMERATOR[:]
    numerator[position] += change
    return Series.from_factors(numerator, M4_FACTORS)


@given(
    numerator=st.lists(st.integers(-9, 9), max_size=8),
    factors=st.lists(st.tuples(st.integers(1, 6), st.integers(1, 2)), max_size=3),
)
def test_series_against_its_recurrence(numerator, factors):
    values = [*numerator, *[0] * 200][:200]
    for k, exponent in factors:
        for i in list(range(k, 200)) * exponent:
            values[i] += values[i - k]
    series = Series.from_factors(numerator, factors)
    assert series.expansion(200) == values
    assert Series.from_factors(*series.factored) == series
    assert [series.coefficient(i) for i in (0, 1, 77, 199)] == [values[i] for i in (0, 1, 77, 199)]
    for i in (-7, -1, series.valid_from, 50, 123):
        expected = values[i] if i >= 0 else series.reflected.coefficient(-i)
        assert sum(c * i**k for k, c in enumerate(series.constituent(i))) == expected
    assert series.leading_coefficient() == [*series.constituent(0), *[0] * 9][max(0, series.degree)]
    assert series.stretched(3).expansion(30) == [0 if i % 3 else values[i // 3] for i in range(30)]
    constituents = [series.constituent(r) for r in range(series.period)]
    mean = sum(sum(c * 2**k for k, c in enumerate(p)) for p in constituents) / Fraction(
        series.period
    )
    assert sum(c * 2**k for k, c in enumerate(series.polynomial_part())) == mean


@pytest.mark.parametrize(
    ("check", "wrong"),
    [
        (lambda s: checks.check_degree(s, 7), Series.from_factors(M4_NUMERATOR, [(1, 5), (2, 4)])),
        (lambda s: checks.check_integrality(s, closed=True), corrupted(1, -100)),
        (lambda s: checks.check_integrality(s, closed=True), corrupted(8, -2)),
        (lambda s: checks.check_reciprocity(s, 4), corrupted(6, 1)),
        (lambda s: checks.check_counts(s, "cpsat", {2: 48, 4: 675}), corrupted(4, 1)),
        (lambda s: checks.check_interior_counts(s, "cpsat", {4: 1, 5: 8}), corrupted(7, 1)),
    ],
)
def test_each_check_catches_a_corrupt_series(check, wrong):
    assert check(M4)
    with pytest.raises(ipcount.CheckError):
        check(wrong)


def test_burnside_mean_must_be_whole():
    with pytest.raises(ipcount.CheckError, match="integrality"):
        Series.combination([(1, M4), (1, corrupted(3, 1))], divisor=2)


@pytest.mark.parametrize("shift", [4, None])
def test_interpolation_checks_every_count_with_its_spare(shift):
    plan = Interpolation({1: 8, 2: 4}, 7, shift)
    counts = {k: published_counts("M4_values")[k] for k in plan.count_points}
    inside = {k: published_counts("M4_values").get(k - 4, 0) for k in plan.interior_points}
    assert plan.series(counts, inside) == M4
    with pytest.raises(ipcount.CheckError, match="spare"):
        plan.series(counts | {plan.count_points[-1]: 1}, inside)


def test_s5_needs_41_counts_and_a_spare():
    assert Interpolation({1: 9, 2: 9, 3: 9, 4: 9, 5: 8}, 8, shift=5).count_points == range(42)


def test_a_wrong_engine_gives_exit_1_and_no_result(cli, monkeypatch):
    wrong = Series(M4.numerator + fmpz_poly([0, 1, 0, 0, 0, 0, 0, 1]), M4.poles)  # still symmetric
    monkeypatch.setattr(cones, "offer_series", lambda *_: Offer("cones", lambda runner: wrong))
    result = cli("formula magic -n 4 --engine cones -o saved.json")
    assert (result.status, result.out) == (1, "")
    assert "counts: at t = 1" in result.err


def test_a_corrupt_cone_sum_is_caught(monkeypatch):
    add = Total.add
    monkeypatch.setattr(Total, "add", lambda total, entries: add(total, entries[1:]))
    with pytest.raises(ipcount.CheckError):
        ipcount.load("magic", n=4).formula(engine="cones")


def test_a_wrong_count_is_caught_by_the_spare(monkeypatch):
    count = transfer.OrderedCount.count
    monkeypatch.setattr(
        transfer.OrderedCount, "count", lambda order, runner: count(order, runner) + (order.t == 3)
    )
    with pytest.raises(ipcount.CheckError, match="spare"):
        ipcount.load("magic", n=4).formula(engine="transfer")


def test_results_are_python_and_sympy_values():
    f = ipcount.load("magic", n=4).formula()
    assert {type(v) for v in (f(10**100), f(-5), f.degree, f.period)} == {int}
    assert (f(-5), f.volume, type(f.volume.numerator)) == (-8, Fraction(1, 480), int)
    assert sympy.Poly(f.numerator(), x).all_coeffs() == M4_NUMERATOR
    assert f.series().series(x, 0, 3).removeO() == 1 + 8 * x + 48 * x**2
    assert f.constituent(-1).subs(t, 3) == 200
    assert r"\tfrac{1}{480} t^{7}" in f._repr_latex_()
    assert pickle.loads(pickle.dumps(f)) == f


def test_positive_entries_shift_the_count():
    f = ipcount.load("magic", n=4).formula(positive=True)
    assert [f(k) for k in range(10)] == [
        published_counts("M4_values").get(k - 4, 0) for k in range(10)
    ]
    assert f.valid_from == 1


def test_a_saved_formula_stands_as_a_model(cli):
    printed = cli("formula magic -n 4 -o m4.json --format json")
    assert cli("count m4.json -t 27").out == f"{published_counts('M4_values')[27]}\n"
    assert cli("formula m4.json --format json").out == printed.out
    loaded = ipcount.Formula.load("m4.json")
    assert loaded == ipcount.load("m4.json").formula()
    assert loaded.to_json()["problem"]["parameters"] == {"n": 4}
    assert list(loaded.checks) == json.loads(printed.out)["checks"]
    for line in ("polytope m4.json", "count m4.json -t 4 --positive", "solutions m4.json -t 1"):
        assert (cli(line).status, "saved formula" in cli(line).err) == (2, True)


def test_a_failed_save_keeps_the_old_file_and_shows_the_result(cli, monkeypatch, tmp_path):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "f.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    result = cli("formula magic -n 3 -o f.json")
    assert (result.status, "degree: 2" in result.out, "No space" in result.err) == (2, True, True)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("f.json", "old")]


def test_format_1_stays_readable():
    assert ipcount.Formula.load(ROOT / "tests/data/formula-v1.json")._series == M4


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 1', '"format_version": 2', "format version 2"),
        ('"50"', '"51"', "damaged"),
        ('"50"', "\"__import__('os')\"", "where an integer belongs"),
        ('"series"', '"serie"', "missing"),
        ('"degree": 7,', '"degree": 7', r"line \d+: not valid JSON"),
    ],
)
def test_damaged_saved_formulas(old, new, message):
    text = (ROOT / "tests/data/formula-v1.json").read_text()
    with pytest.raises(ipcount.InputError, match=message):
        parse_record(text.replace(old, new), "f.json")


def test_a_saved_formula_cannot_ask_for_huge_memory():
    text = '{"format_version": 1, "series": {"numerator": ["1"], "denominator": [[1000000000, 9]]}}'
    with pytest.raises(ipcount.InputError, match="limit"):
        parse_record(text, "f.json")
