"""Progress is shown whatever the work is doing."""

import io
import time

import pytest

from ipcount import turns
from ipcount.runtime.display import Display
from ipcount.runtime.progress import Progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(stream, words):
    for _ in range(3000):
        if words in stream.getvalue():
            return True
        time.sleep(0.01)
    return False


def test_lines_come_from_work_that_never_reports_and_then_from_work_that_does():
    with Display(stream := io.StringIO(), silence=0) as display:
        assert shown(stream, "planning (")
        with display.gauge.showing(progress := Progress("cones", 4)):
            progress.advance(1)
            assert shown(stream, "cones: 25% (")
    assert "\r" not in stream.getvalue()


@pytest.mark.dependency
@pytest.mark.parametrize("total", [0, 4])
def test_a_bar_makes_way_for_a_result(total):
    with Display(stream := Terminal(), silence=0) as display:
        with display.gauge.showing(Progress("cones", total)):
            assert shown(stream, "cones: ")
        print("12 225351", file=display.beside(stream))
    assert " \r12 225351\n" in stream.getvalue()


def status_after(monkeypatch, each_second, restored=0):
    now = [0.0]
    monkeypatch.setattr(turns, "monotonic", lambda: now[0])
    progress = Progress("fourier", 1000)
    progress.advance(restored, restored=True)
    for work in each_second:
        now[0] += 1
        progress.advance(work)
    return str(progress.status())


def test_a_resumed_run_names_no_end_until_it_has_a_pace_of_its_own(monkeypatch):
    assert status_after(monkeypatch, [1] * 4, restored=500) == "fourier: 50%"
    assert (
        status_after(monkeypatch, [10] * 20, restored=500) == "fourier: 70%, 30 s left at this pace"
    )


@pytest.mark.parametrize("work", [[290] + [1] * 10, [1] * 10 + [29] * 10, [300]])
def test_a_pace_that_has_not_held_names_no_end(monkeypatch, work):
    assert status_after(monkeypatch, work) == "fourier: 30%"
