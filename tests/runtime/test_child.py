"""Calls in a child process: results, errors, crashes, limits and turns."""

import os
import random
import time

import psutil
import pytest
from flint import fmpz_mat

from ipcount.errors import InapplicableError, TooSlowError
from ipcount.geometry.lattices import hermite_basis, hermite_with_change
from ipcount.geometry.tableau import integer_rows
from ipcount.runtime.child import in_child
from ipcount.runtime.runner import Runner
from ipcount.turns import Pausable


def test_a_result_and_an_error_come_back():
    assert in_child(pow, 3, 10**4) == 3**10**4
    with pytest.raises(ZeroDivisionError):
        in_child(divmod, 1, 0)


def test_a_crash_ends_only_the_attempt():
    with pytest.raises(InapplicableError, match="ended with status"):
        in_child(os.abort)


def test_memory_is_limited():
    with pytest.raises(TooSlowError, match="max-memory"):
        in_child(exec, "import time; kept = b'x' * 10**9 ; time.sleep(60)", max_memory=10**6)


@pytest.mark.skipif(os.name != "posix", reason="needs the status of a suspended process")
def test_the_child_waits_between_turns_and_ends_with_the_work():
    before = set(psutil.Process().children())
    work = Pausable(lambda: [in_child(time.sleep, 600)])
    work.take_turn(0.2)
    (child,) = set(psutil.Process().children()) - before
    for _ in range(500):  # a signal takes a moment to arrive
        if child.status() == psutil.STATUS_STOPPED:
            break
        time.sleep(0.01)
    assert child.status() == psutil.STATUS_STOPPED
    work.abandon()
    assert not child.is_running()


def test_a_large_hermite_form_is_the_same_from_a_child():
    chance = random.Random(0)
    rows = [[chance.choice([0] * 20 + [1, -1]) for _ in range(50)] for _ in range(130)]
    basis, (form, change) = Runner().finish(
        lambda: (hermite_basis(rows), hermite_with_change(rows))
    )
    assert form == fmpz_mat(rows).hnf() == change * fmpz_mat(rows)
    assert basis == [tuple(row) for row in integer_rows(form) if any(row)]


def test_a_child_that_goes_on_between_turns_asks_for_one_when_it_is_done():
    work = Pausable(lambda: [in_child(time.sleep, 0.3, beside=600)])
    work.take_turn(0.001)
    for _ in range(6000):
        if work.urgent:
            break
        time.sleep(0.01)
    assert work.urgent
    work.take_turn(60)
    assert list(work.items) == [None]
