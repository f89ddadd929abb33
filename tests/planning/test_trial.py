"""The choice by trial, with made-up methods on a made-up clock."""

import math

import pytest

from ipcount import turns
from ipcount.engines.offer import Offer
from ipcount.errors import CheckError, InapplicableError, TooSlowError
from ipcount.planning.execution import execute
from ipcount.planning.forecasts import OfferRun
from ipcount.planning.plan import Choice, Method, Split, weighted_sum
from ipcount.runtime.budget import Budget
from ipcount.runtime.pace import Work
from ipcount.runtime.progress import Progress
from ipcount.runtime.runner import Favourite, Runner
from ipcount.statement.tallies import total_count

STEP, TRIAL, YEAR = 0.01, 8, 3e7


class Bench:
    """Makes methods that use up made-up seconds, and notes how many each has had."""

    def __init__(self):
        self.now, self.spent, self.stopped = 0.0, {}, set()

    def work(self, name, seconds, progress=None):
        try:
            done = 0.0
            while done < seconds:
                done, self.now = done + STEP, self.now + STEP
                self.spent[name] = self.spent.get(name, 0) + STEP
                progress.advance(STEP) if progress else turns.tick()
        except BaseException:
            self.stopped.add(name)
            raise

    def method(self, name, seconds, estimate=None, planning=0, paced=True, items=None, **flags):
        """With no estimate, nothing is known of it."""

        def run(runner):
            with runner.progress(name, seconds if paced else 0) as progress:
                for item in items or [name]:
                    self.work(name, seconds / len(items or [name]), progress)
                    yield item

        def plan(runner):
            self.work(name, planning)
            unknown = {"at_least": True, "guess": True} if estimate is None else {}
            return Offer(name, run, Work(timed=estimate or 0), **unknown, **flags)

        return Method(name, plan)

    def items(self, methods, size=1, **limits):
        runner = Runner(budget=Budget(trial=Work(timed=TRIAL), **limits))
        return runner.timed(lambda: execute(Choice(methods, size), runner))

    def winner(self, *methods, **limits):
        (name,) = self.items(methods, **limits)
        return name


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(turns, "monotonic", lambda: bench.now)
    bench = Bench()
    return bench


def test_a_guess_of_years_is_tried_and_wins(bench):
    guessed = bench.method("guessed", 2, YEAR, guess=True)
    assert bench.winner(bench.method("sampled", YEAR, YEAR), guessed) == "guessed"
    assert "sampled" not in bench.spent


@pytest.mark.parametrize("seconds", [0.5, 2, 4])
def test_a_method_of_which_nothing_is_known_is_not_starved(bench, seconds):
    slow = bench.method("slow", YEAR, 1, guess=True)
    planner = bench.method("planner", 1, 1, planning=math.inf)
    assert bench.winner(slow, planner, bench.method("blind", seconds, paced=False)) == "blind"
    assert bench.now < 3 * seconds + 1


def test_an_estimate_that_is_far_too_low_gives_way(bench):
    wrong = bench.method("wrong", 500, 0.1, paced=False)
    assert bench.winner(wrong, bench.method("right", 4, 4)) == "right"
    assert bench.now < 3 * 4


def test_a_leader_that_keeps_its_pace_loses_a_few_percent(bench):
    rivals = [
        bench.method("blind", math.inf, paced=False),
        bench.method("guessed", YEAR, 10, guess=True),
        bench.method("planner", 1, 1, planning=math.inf),
    ]
    assert bench.winner(*rivals, bench.method("leader", 300, 300)) == "leader"
    assert 300 < bench.now < 1.08 * 300
    assert bench.stopped == {"blind", "guessed", "planner"}


def test_beside_a_very_short_job_nothing_else_is_planned(bench):
    quick, other = bench.method("quick", 0.02, 0.02), bench.method("other", 1, 1, planning=1)
    assert (bench.winner(quick, other), list(bench.spent)) == ("quick", ["quick"])


def test_among_rising_parts_the_rivals_are_tried_when_the_time_has_doubled(bench):
    runner, tried = Runner(favourite=Favourite(rising=True)), []
    for seconds in (2, 3, 3.5, 5, 6):
        rival = bench.method("rival", math.inf, paced=False)
        choice = Choice([rival, bench.method("winner", seconds, paced=False)])
        bench.spent.clear()
        assert list(execute(choice, runner)) == ["winner"]
        tried.append("rival" in bench.spent)
    assert tried == [True, False, False, True, False]


def test_a_refusal_says_what_was_tried_and_measured(bench):
    methods = [
        bench.method("sampled", YEAR, YEAR),
        bench.method("guessed", 10 * YEAR, 5, guess=True),
        bench.method("blind", math.inf, paced=False),
    ]
    with pytest.raises(TooSlowError) as refusal:
        bench.winner(*methods)
    assert TRIAL <= bench.now < 1.5 * TRIAL
    for words in (
        "the best method would take about 350 days or more",
        "at a pace that points to 9.5 years",
        "blind ran for",
        "--max-time",
    ):
        assert words in " ".join([str(refusal.value), *refusal.value.attempts])


def test_neither_the_cost_of_a_survey_nor_a_bound_is_a_sure_forecast(bench):
    """A refusal names a smaller job on a sure forecast."""
    run = OfferRun(Offer("surveyed", list, Work(timed=1), survey=lambda: (Work(timed=YEAR), 0)), 1)
    assert not run.forecast().sure
    with run.gauge.showing(progress := Progress("surveyed", YEAR)):
        bench.work("surveyed", 2, progress)
        assert run.forecast().sure and run.forecast().likely == pytest.approx(YEAR, rel=0.01)
        progress.bound_below(YEAR)
        assert not run.forecast().sure


def test_with_no_evidence_against_it_a_job_goes_on_past_the_trial(bench):
    assert bench.winner(bench.method("blind", 10 * TRIAL, paced=False)) == "blind"


def test_a_pace_that_is_far_behind_the_estimate_is_evidence(bench):
    with pytest.raises(TooSlowError) as refusal:
        bench.winner(bench.method("slow", YEAR, 60))
    assert "at a pace" in refusal.value.attempts[0]
    assert bench.now < TRIAL


def test_max_time_is_the_limit_and_force_lifts_it(bench):
    method = bench.method("sure", 50, 50)
    with pytest.raises(TooSlowError, match="the limit is 30 s"):
        bench.winner(method, max_time=30)
    assert bench.now < 1
    with pytest.raises(TooSlowError, match=r"the time is up after 30 s, at sure: 6\d%"):
        bench.winner(method, max_time=30, force=True)
    assert bench.winner(bench.method("long", 40, YEAR), force=True) == "long"


def test_items_come_as_soon_as_any_method_has_them(bench):
    one_by_one = bench.method("one by one", 4000, paced=False, items=list(range(1000)))
    at_once = bench.method("at once", 1000, 1000)

    def all_at_the_end(runner):
        return at_once.plan(runner).then(lambda done: [*done] and range(1000))

    times = [bench.now for _ in bench.items([Method("whole", all_at_the_end), one_by_one], 1000)]
    assert (len(times), times[0] < 5, times[-1] < 1100) == (1000, True, True)


def test_methods_that_disagree_give_no_answer(bench):
    methods = [bench.method(name, 1, paced=False, items=[name, 0, 0, 0]) for name in "ab"]
    with pytest.raises(CheckError, match="differs"):
        list(bench.items(methods, 4))


def test_a_method_that_objects_hands_the_job_on(bench):
    def objects(runner):
        raise InapplicableError("it is not a table")

    assert bench.winner(Method("picky", objects), bench.method("other", 1, 1)) == "other"
    with pytest.raises(InapplicableError, match="the picky engine does not apply: it is not a"):
        bench.winner(Method("picky", objects))


def test_the_parts_of_a_split_share_one_budget(bench):
    def split(parts):
        def part(k):
            return Choice([bench.method("part", 1, 1, items=[1])])

        return Split("cases", parts, part, weighted_sum(total_count, [1] * parts))

    assert bench.winner(Method("sum", lambda runner: split(20)), max_time=60) == 20
    started = bench.now
    with pytest.raises(TooSlowError, match="about 17 min") as refusal:
        bench.winner(Method("sum", lambda runner: split(1000)), max_time=60)
    assert "at a pace" in refusal.value.attempts[0]
    assert bench.now - started < 1.5 * TRIAL


def test_what_won_one_part_goes_first_in_the_next(bench):
    def part(k):
        planner = bench.method("planner", 1, 1, planning=math.inf)
        return Choice([planner, bench.method("winner", 0.1, paced=False, items=[1])])

    split = Split("cases", 50, part, weighted_sum(total_count, [1] * 50))
    assert bench.winner(Method("sum", lambda runner: split)) == 50
    assert bench.spent["planner"] < 0.5
