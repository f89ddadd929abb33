"""Random calls over every command and option must equal the oracle, or be refused by name."""

import functools
import random
from collections import Counter
from pathlib import Path

import pytest

import ipcount
from oracle.brute import Oracle, strip_count
from oracle.calls import random_call
from oracle.judge import verdict
from oracle.specs import random_spec, random_strip

CALLS = 25  # to each model. After every fourth comes one for a recurrence
_LONGEST_STRIP = 15


def verdicts(seed, command=None, calls=CALLS):
    """Yield each call's command with its verdict. The working folder gets some files."""
    chance = random.Random(seed)
    oracle = Oracle(random_spec(chance))
    Path("drawn.py").write_text(oracle.spec.source())
    for call in [random_call(chance, oracle.spec, command) for _ in range(calls)]:
        try:
            yield call.command, verdict(oracle, call, "drawn.py")
        except Exception as error:
            error.add_note(f"seed {seed}: {call}\n{oracle.spec.source()}")
            raise
    if seed % 4 == 0 and not command:
        yield "recurrence", recurrence_verdict(chance)


def recurrence_verdict(chance):
    source, rules = random_strip(chance)
    Path("strip.py").write_text(source)
    count = functools.cache(functools.partial(strip_count, rules))
    orders = range(chance.randint(0, 3), chance.randint(10, 14))
    try:
        found = ipcount.recurrence("strip.py", n=orders)
    except ipcount.RefusedError as refusal:
        assert "too few terms" in str(refusal), source
        return "refused"
    assert found.terms == {n: count(n) for n in orders}, source
    for n in range(found.valid_from, _LONGEST_STRIP + 1 if found.proven else orders.stop):
        values = (sum(a * n**k for k, a in enumerate(own)) for own in found.coefficients)
        assert sum(value * count(n - k) for k, value in enumerate(values)) == 0, (orders, source)
    return "equal"


@pytest.mark.parametrize("seed", range(40))
def test_random_calls(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    assert "equal" in [found for _, found in verdicts(seed)]


@pytest.mark.parametrize("models", [12, pytest.param(300, marks=pytest.mark.slow)])
def test_random_estimates(tmp_path, monkeypatch, models):
    monkeypatch.chdir(tmp_path)
    found = Counter(kind for seed in range(models) for _, kind in verdicts(seed, "approximate", 3))
    assert found["equal"] > found.total() / 2


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 2000, 100))
def test_fifty_thousand_calls(tmp_path, monkeypatch, first):
    """With -rP, pytest shows how many calls of each kind ran."""
    monkeypatch.chdir(tmp_path)
    found = Counter(pair for seed in range(first, first + 100) for pair in verdicts(seed))
    print(dict(sorted(found.items())))
    assert sum(n for (_, kind), n in found.items() if kind == "equal") > found.total() / 2
