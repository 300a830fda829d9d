"""The feed's thread, against a real store and without workers."""

import os

import pytest

import runner
from runner.driver.feed import Feed
from runner.driver.finish import register
from runner.plan.plan import Plan
from storage import leases, sweeps
from storage.errors import NoStore
from storage.records import Outcome
from storage.store import Store
from tests.support.processes import wait_for
from tests.support.sweeps import count, spec


@pytest.fixture
def driver():
    with Store(create=True) as store:
        sweep = register(store, Plan(spec(seeds=6)))
        with leases.join(store, sweep["id"]) as joined:
            yield joined


def test_all_that_was_handed_in_is_stored_by_the_end(driver):
    with Feed(driver) as feed:
        feed.demand = 10
        wait_for(lambda: len(feed.backlog) == 6)
        for task in feed.backlog:
            feed.put(Outcome(task.run, "done"))
    assert (feed.stored, feed.unfinished, count(None)) == (6, 0, 6)


@pytest.mark.slow
def test_surplus_runs_go_to_another_driver(driver):
    with Feed(driver) as feed, leases.join(driver.store, driver.sweep) as other:
        feed.demand = 10
        wait_for(lambda: len(feed.backlog) == 6)
        assert other.lease(6) == []
        feed.demand = 1
        feed.surplus.extend([feed.backlog.pop(), feed.backlog.pop()])
        assert [task.seed for task in wait_for(lambda: other.lease(6))] == [4, 5]


@pytest.mark.slow
def test_a_cancelled_sweep_is_noticed(driver):
    with Feed(driver) as feed:
        sweeps.cancel(driver.store, driver.sweep)
        wait_for(lambda: feed.cancelled)


def test_a_store_that_is_removed_is_not_waited_for(driver):
    with pytest.raises(NoStore, match="removed or replaced"), Feed(driver) as feed:
        os.remove("results.db")
        wait_for(lambda: feed.error)


def test_the_patience_with_an_outage_must_be_a_number(driver, monkeypatch):
    monkeypatch.setenv("RUNNER_OUTAGE_SECONDS", "3min")
    with pytest.raises(runner.InputError, match="RUNNER_OUTAGE_SECONDS must be a number"):
        Feed(driver)
