"""A batch job is given only the runs that it has time for."""

import json
import math
import time

import pytest

from runner.cluster.pool import Worker
from runner.driver.time_limits import TimeLimits
from runner.errors import SweepError
from runner.plan.plan import Plan
from storage.records import Outcome, Task
from tests.support.sweeps import spec


def task(solver="s", **budget):
    run = next(Plan(spec(budget=budget)).runs())
    return Task(1, "p", solver, json.dumps({}), run.budget, seed=0)


def worker(seconds_left, job="1"):
    return Worker(actor=None, job=job, job_end=time.monotonic() + seconds_left)


def test_a_run_is_allowed_its_budget_or_what_its_like_have_taken_and_a_margin():
    limits = TimeLimits(math.inf)
    timed, counted = task(seconds=10), task("other", evaluations=5)
    assert (limits.estimate(timed), limits.estimate(counted)) == (13, 3)
    limits.record(timed, Outcome(1, "done", seconds=40))
    assert (limits.estimate(timed), limits.estimate(counted)) == (43, 43)
    assert limits.estimate(task("third", seconds=10)) == 13
    limits.record(counted, Outcome(1, "done", seconds=1))
    assert limits.estimate(counted) == 4


def test_runs_are_admitted_in_order_until_one_would_outlast_the_job_or_the_driver():
    short, long = task(seconds=10), task(seconds=100)
    limits = TimeLimits(math.inf)
    assert limits.admit(worker(60), [short, short, long, short]) == 2
    assert not limits.outlasts_driver(long)
    limits = TimeLimits(driver_end=time.monotonic() + 60)
    assert limits.admit(worker(1000), [long]) == 0
    assert limits.outlasts_driver(long)


def test_only_jobs_in_a_row_that_never_had_time_for_a_run_end_the_sweep():
    limits, run = TimeLimits(math.inf), task(seconds=100)
    for job in "abcd":
        limits.record_too_short(worker(50, job), run)
    assert limits.admit(worker(500, "used"), [run]) == 1
    for job in ["used", *"efgh"]:
        limits.record_too_short(worker(50, job), run)
    with pytest.raises(SweepError, match="may take 103 s, but jobs have only 50 s left"):
        limits.record_too_short(worker(50.4, "i"), run)
