"""Intervals must cover the true counts as often as they say. With -s, pytest prints how often."""

import functools

import pytest
from known_counts import CASES, without_exact_engines

from ipcount import CheckError

pytestmark = pytest.mark.slow
SEEDS, ERROR = range(100), 0.05


@functools.cache
def coverage(name):
    """Return how many seeds gave an interval, and how many of those held the count."""
    problem, t, options, count = CASES[name]()
    given = covered = withheld = 0
    for seed in SEEDS:
        try:
            found = without_exact_engines(problem, t, options, ERROR, seed)
        except CheckError:
            withheld += 1
            continue
        given += found.high is not None
        covered += found.high is not None and found.low <= count <= found.high
    print(f"{name}: {covered} of {given} intervals cover, and {withheld} results were withheld")
    return given, covered


@pytest.mark.parametrize("name", CASES)
def test_each_model_is_covered(name):
    given, covered = coverage(name)
    assert given >= 0.9 * len(SEEDS)
    assert covered >= 0.85 * given


def test_all_models_are_covered():
    given, covered = map(sum, zip(*map(coverage, CASES), strict=True))
    assert len(CASES) >= 30
    assert covered >= 0.92 * given
