"""Every formula is compared with another engine where it is not 0, or says that it was not."""

import re
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from strategies import bounded_systems
from support import problem_of

import ipcount
from ipcount import turns
from ipcount.engines import cones, transfer
from ipcount.engines.catalogue import BY_NAME
from ipcount.engines.offer import immediate
from ipcount.planning import checks

BODIES = {
    "late first solution": "x = model.cells(2)\nmodel.add(503 * x[0] + 1006 * x[1] == model.t)",
    "constant": "model.add_all_different(model.new_int_var(0, 4, f'x{k}') for k in range(4))",
    "constant, by bounds": "model.new_int_var(0, 4, 'x')",
    "shifted": "model.add(sum(model.cells(3)) == model.t - 40)",
    "pieces": "x = model.cells(3)\nmodel.add(sum(x) == model.t)\nmodel.add_all_different(x)",
}


def listed(text):
    if run := re.match(r"(\d+)\.\.(\d+)(?: in steps of (\d+))?", text):
        return range(int(run[1]), int(run[2]) + 1, int(run[3] or 1))
    return map(int, text.split(","))


def compared(formula):
    """The engines that confirmed a count which is not 0, at some t > 0."""
    lines = (re.fullmatch(r"counts: equal to (.*) at t = ([^(]*).*", c) for c in formula.checks)
    return {
        line[1] for line in filter(None, lines) if any(t and formula(t) for t in listed(line[2]))
    }


@pytest.mark.parametrize("engine", ["auto", "transfer", "cones"])
@pytest.mark.parametrize("case", BODIES)
def test_another_engine_confirms_a_count_that_is_not_zero(model_file, case, engine):
    formula = ipcount.load(model_file(BODIES[case])).formula(engine=engine)
    assert compared(formula) - {formula.to_json()["engine"]}


@given(data=st.data(), positive=st.booleans())
def test_random_formulas_are_compared_unless_they_are_zero(data, positive):
    size, rows, _ = data.draw(bounded_systems(data.draw(st.booleans()), strict=True, max_size=3))
    formula = problem_of(size, rows).formula(positive=positive)
    assert compared(formula) or not any(map(formula, range(1, 200)))


def test_a_wrong_constant_is_caught(model_file, monkeypatch):
    monkeypatch.setattr(transfer, "offer_count", lambda *_: immediate("transfer", 119))
    with pytest.raises(ipcount.CheckError, match="the formula gives 119"):
        ipcount.load(model_file(BODIES["constant"])).formula(engine="transfer")


def test_a_comparison_has_its_own_limit_on_memory(monkeypatch):
    limits, offer_count = set(), transfer.offer_count

    def noting(*arguments):
        offer = offer_count(*arguments)
        return replace(offer, run=lambda own: limits.add(own.budget.max_memory) or offer.run(own))

    monkeypatch.setattr(transfer, "offer_count", noting)
    monkeypatch.setattr(checks, "ENGINES", [BY_NAME["cones"], BY_NAME["transfer"]])
    ipcount.load("magic", n=4).formula(engine="cones", max_memory=2**40)
    assert limits == {2**31}


def test_a_formula_that_no_other_engine_can_check_says_so(cli, monkeypatch):
    monkeypatch.setattr(checks, "ENGINES", [BY_NAME["cones"], BY_NAME["fourier"]])
    monkeypatch.setattr("ipcount.goals.formula.FEW_SOLUTIONS", -1)
    result = cli("formula magic -n 4 --engine cones")
    assert result.status == 0
    assert "not checked by another engine: none could count t = 1" in result.out
    assert "the formula is not checked by another engine" in result.err


def test_a_second_series_stands_in_for_counts(monkeypatch):
    def unable(*_):
        raise ipcount.errors.InapplicableError("it is out of order")

    monkeypatch.setattr(checks, "ENGINES", [BY_NAME["cones"], BY_NAME["simplices"]])
    monkeypatch.setattr(cones, "offer_count", unable)
    formula = ipcount.load("magic", n=4).formula(engine="simplices")
    assert "series: equal to that of cones" in formula.checks


@pytest.mark.parametrize(
    ("model", "n", "options"),
    [("magic", 4, {}), ("symmetric", 4, {"positive": True}), ("magic", 3, {"distinct": True})],
)
def test_a_slow_machine_makes_the_same_checks(monkeypatch, model, n, options):
    def checks_made():
        return ipcount.load(model, n=n).formula(engine="simplices", **options).checks

    usual, clock = checks_made(), turns.monotonic
    monkeypatch.setattr(turns, "monotonic", lambda: 5 * clock())
    assert checks_made() == usual
