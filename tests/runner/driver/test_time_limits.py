"""A batch job is given only the runs that it has time for, and a longer run goes from job to job."""

import json
import math
from types import SimpleNamespace

import pytest

from runner.cluster.pool import Worker
from runner.driver.time_limits import RunTooLong, TimeLimits
from runner.errors import SweepError
from runner.plan.plan import Plan
from runner.supervisor.schedule import Reply
from storage.records import Checkpoint, Outcome, Task
from tests.support.sweeps import spec


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """It begins at 0, and moves when a test sets `now`."""
    clock = SimpleNamespace(now=0.0, monotonic=lambda: clock.now)
    monkeypatch.setattr("runner.driver.time_limits.time", clock)
    return clock


def task(solver="s", **budget):
    run = next(Plan(spec(budget=budget)).runs())
    return Task(1, "p", solver, json.dumps({}), run.budget, seed=0)


def worker(limits, end, job="1"):
    ready = Worker(actor=None, job=job, job_end=end)
    limits.record_ready(ready)
    return ready


def busy_worker(limits, end, run):
    ready = worker(limits, end)
    assert limits.admit(ready, [run]) == 1
    return ready


def saved(evaluations, seconds):
    return Checkpoint(1, evaluations, seconds, b"")


def test_a_run_is_allowed_its_budget_or_what_its_like_have_taken_and_a_margin():
    limits = TimeLimits(math.inf)
    timed, counted = task(seconds=10), task("other", evaluations=5)
    assert (limits.estimate(timed), limits.estimate(counted)) == (13, 3)
    limits.record(timed, Outcome(1, "done", seconds=40))
    assert (limits.estimate(timed), limits.estimate(counted)) == (43, 43)
    assert limits.estimate(task("third", seconds=10)) == 13
    limits.record(counted, Outcome(1, "done", seconds=1))
    assert limits.estimate(counted) == 4


def test_runs_are_admitted_in_order_until_one_would_outlast_the_job_or_the_driver(clock):
    short, long = task(seconds=10), task(seconds=100)
    limits = TimeLimits(math.inf, expected_span=600)
    assert limits.admit(worker(limits, 60), [short, short, long, short]) == 2
    assert not limits.outlasts_driver(long)
    limits = TimeLimits(driver_end=600)
    ready = worker(limits, 1000)
    clock.now = 540
    assert limits.admit(ready, [long]) == 0
    assert limits.outlasts_driver(long)


@pytest.mark.parametrize(("job_end", "driver_end"), [(3600, math.inf), (9000, 3600)])
def test_a_long_run_starts_and_is_suspended_a_minute_before_the_end(clock, job_end, driver_end):
    limits, run = TimeLimits(driver_end), task(seconds=10_000)
    busy = busy_worker(limits, job_end, run)
    clock.now = 3539
    assert not limits.must_suspend(busy)
    clock.now = 3541
    assert limits.must_suspend(busy)
    limits.record_reply(busy, Reply(returned=[1], checkpoints={1: saved(5, 3541)}))
    limits.check(busy, is_busy=False)
    assert limits.admit(busy, [run._replace(checkpoint=saved(5, 9990))]) == 0


def test_a_run_that_fits_is_suspended_only_when_it_is_overdue_or_notice_is_given(clock):
    limits = TimeLimits(math.inf)
    busy = busy_worker(limits, 1000, task(seconds=980))
    clock.now = 982
    assert not limits.must_suspend(busy)
    limits.driver_has_notice = True
    assert limits.must_suspend(busy)
    assert limits.driver_is_over
    limits.driver_has_notice = False
    clock.now = 984
    assert limits.must_suspend(busy)


def test_a_long_run_has_five_minutes_to_offer_a_checkpoint():
    limits = TimeLimits(math.inf)
    busy = busy_worker(limits, 7200, task(seconds=10_000))
    for reply in Reply(seconds_per_run=299), Reply(seconds_per_run=999, is_resumable=True):
        limits.record_reply(busy, reply)
        limits.check(busy, is_busy=True)
    limits.record_reply(busy, Reply(seconds_per_run=301))
    with pytest.raises(RunTooLong, match="may take 10000 s, but a job has only 7200 s"):
        limits.check(busy, is_busy=True)


def test_a_run_that_only_the_driver_lacks_time_for_is_left_to_its_successor(clock):
    limits = TimeLimits(driver_end=7200)
    clock.now = 1000
    busy = busy_worker(limits, 8200, task(seconds=7000))
    limits.record_reply(busy, Reply(seconds_per_run=301))
    limits.check(busy, is_busy=True)
    assert limits.is_in_vain(busy)


def test_a_run_is_not_blamed_for_how_long_others_took_or_for_part_of_a_job(clock):
    limits = TimeLimits(math.inf)
    busy, run = worker(limits, 7200), task(evaluations=5)
    limits.record(run, Outcome(1, "done", seconds=20_000, resumed=2))
    assert limits.estimate(task("other", evaluations=5)) == 3
    clock.now = 3000
    assert limits.admit(busy, [run]) == 1
    clock.now = 7200
    limits.record_reply(busy, Reply(seconds_per_run=4200))
    limits.check(busy, is_busy=True)


@pytest.mark.parametrize(
    "reply", [Reply(seconds_per_run=599), Reply(returned=[1], checkpoints={1: saved(5, 50.5)})]
)
def test_a_whole_job_that_gets_a_run_no_further_ends_the_sweep_unless_it_was_pre_empted(
    clock, reply
):
    limits = TimeLimits(math.inf)
    busy = busy_worker(limits, 600, task(evaluations=9)._replace(checkpoint=saved(5, 50)))
    clock.now = 599
    limits.record_reply(busy, reply)
    with pytest.raises(RunTooLong, match="a whole job, of 600 s"):
        limits.check(busy, is_busy=not reply.returned)
    busy.has_notice = True
    limits.check(busy, is_busy=not reply.returned)


def test_a_program_that_is_suspended_with_nothing_saved_gets_no_second_job(clock):
    limits = TimeLimits(math.inf)
    busy = busy_worker(limits, 600, task(evaluations=5))
    limits.record_reply(busy, Reply(is_resumable=True))
    clock.now = 545
    limits.record_reply(busy, Reply(returned=[1]))
    with pytest.raises(RunTooLong, match="neither ended nor reached a new checkpoint"):
        limits.check(busy, is_busy=False)


def test_a_run_counts_as_long_once_three_jobs_in_a_row_had_no_time_for_it():
    limits, run = TimeLimits(math.inf, expected_span=200), task(seconds=100)
    for job in "ab":
        limits.record_too_short(worker(limits, 50, job))
    assert limits.admit(worker(limits, 500, "used"), [run]) == 1
    for job in ["used", *"cde"]:
        ready = worker(limits, 50, job)
        assert limits.admit(ready, [run]) == 0
        limits.record_too_short(ready)
    assert limits.admit(worker(limits, 50, "f"), [run]) == 1
    for job in "gh":
        limits.record_too_short(worker(limits, 2, job))
    with pytest.raises(SweepError, match="jobs have only 2 s left once they have started"):
        limits.record_too_short(worker(limits, 2, "i"))
