"""Calls in a child process: results, errors, crashes, limits and turns."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from flint import fmpz_mat
from support import posix_only, published_polynomial, run_script

from ipcount.errors import InapplicableError, TooSlowError
from ipcount.geometry.lattices import hermite_basis, hermite_with_change
from ipcount.geometry.tableau import integer_rows
from ipcount.runtime.child import apart_if_long, in_child
from ipcount.runtime.process import Child
from ipcount.runtime.runner import Runner
from ipcount.turns import Pausable


def test_a_result_and_an_error_come_back():
    assert in_child(pow, 3, 10**4) == 3**10**4
    with pytest.raises(ZeroDivisionError):
        in_child(divmod, 1, 0)


def test_a_crash_ends_only_the_attempt():
    with pytest.raises(InapplicableError, match="ended with status"):
        in_child(os.abort)


@pytest.mark.dependency
def test_memory_is_limited():
    with pytest.raises(TooSlowError, match="max-memory"):
        in_child(exec, "import time; kept = b'x' * 10**9 ; time.sleep(60)", max_memory=10**6)


def test_a_child_that_hangs_is_given_up():
    child = Child(time.sleep, 600, stall_seconds=0.3)
    assert child.ended.wait(60)
    with pytest.raises(InapplicableError, match="stopped working"):
        child.result()


def test_odd_entries_in_the_import_path(monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path.home(), None, b"bytes", 3, "a\0b"])
    assert in_child(pow, 2, 5) == 32


def test_a_program_without_an_interpreter_makes_the_call_itself(monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    assert Runner().finish(lambda: apart_if_long(1e8, os.getpid)) == os.getpid()


def until(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.01)
    return False


@posix_only
def test_the_child_waits_between_turns_and_ends_with_the_work():
    before = set(psutil.Process().children())
    work = Pausable(lambda: [in_child(time.sleep, 600)])
    work.take_turn(0.2)
    assert until(lambda: set(psutil.Process().children()) - before)
    (child,) = set(psutil.Process().children()) - before
    assert until(lambda: child.status() == psutil.STATUS_STOPPED or work.take_turn(0.01))
    work.abandon()
    assert not child.is_running()


@posix_only
def test_ctrl_z_stops_the_child_too_and_the_child_ends_with_a_killed_parent():
    script = "import time, ipcount.runtime.child as c; c.in_child(time.sleep, 600)"
    with subprocess.Popen([sys.executable, "-c", script], process_group=0) as process:
        try:
            assert until(psutil.Process(process.pid).children)
            (child,) = psutil.Process(process.pid).children()
            assert until(lambda: "-c" in child.cmdline() and "-P" in child.cmdline())
            os.killpg(process.pid, signal.SIGTSTP)
            assert until(lambda: child.status() == psutil.STATUS_STOPPED)
            os.killpg(process.pid, signal.SIGCONT)
        finally:
            process.kill()
    assert until(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE)


def test_time_spent_suspended_is_not_work():
    script = """
import threading, time
away, real = 0, time.monotonic
time.monotonic = lambda: real() + away
import ipcount
counts = ipcount.load("semimagic", n=3).iter_counts(range(14), engine="cpsat", max_time=3600)
next(counts)
def suspend():
    global away
    away = 7200
threading.Timer(0.05, suspend).start()
print(list(counts)[-1][1], away)
"""
    assert run_script(script) == (0, f"{published_polynomial(3, 13)} 7200\n", "")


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
