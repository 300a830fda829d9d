"""A sweep that stops early says why, keeps what it has, and can be taken up again."""

import threading
import time
from pathlib import Path

import pytest

import runner
from tests.support.processes import wait_for
from tests.support.sweeps import count, rows, spec

pytestmark = pytest.mark.usefixtures("shared_ray")


def test_fail_fast_stops_at_a_failure_and_only_retry_failed_tries_it_again(caplog):
    mended = str(Path("mended").absolute())

    def flaky(problem, run):
        if not Path(mended).exists():
            assert run.seed != 0, "not yet"
            time.sleep(600)
        run.evaluate(problem.lower)

    what = spec(flaky, seeds=3)
    report = runner.sweep(what, workers=1, fail_fast=True)
    assert (report.stopped, report.failed, report.pending) == ("fail-fast", 1, 2)
    assert "Stopped (fail-fast) with 2 runs to go" in caplog.text
    Path(mended).touch()
    assert runner.sweep(what, workers=1).ran == 2
    assert runner.sweep(what, retry_failed=True).ran == 1
    assert [(row["status"], row["error"]) for row in rows(None)] == [("done", None)] * 3


def test_cancel_stops_a_running_driver_and_frees_its_run():
    def endless(problem, run):
        time.sleep(600)

    reports = []
    driver = threading.Thread(target=lambda: reports.append(runner.sweep(spec(endless))))
    driver.start()
    wait_for(lambda: count(None, "status = 'running'"))
    assert runner.cancel("test")
    driver.join()
    assert (reports[0].stopped, reports[0].pending) == ("cancelled", 1)
    assert count(None, "status = 'pending'") == 1
