"""A chain of detached drivers goes on for as long as it gets somewhere, and no longer."""

import json

import pytest

from runner.api.slurm_driver import _next_order
from runner.driver.finish import open_store, register
from runner.errors import SweepError
from runner.plan.plan import Plan
from storage import leases, writer
from storage.records import Checkpoint
from tests.support.sweeps import spec


@pytest.mark.slow
def test_checkpoints_that_get_further_keep_the_chain_going(db):
    with open_store(db) as store:
        order = {"sweep": register(store, Plan(spec()))["id"]}

        def next_driver(evaluations, seconds):
            order.update(json.loads(json.dumps(_next_order(order, store))))
            with leases.join(store, order["sweep"]) as driver:
                (task,) = driver.lease(1)
                writer.write(driver, [], [], [], [Checkpoint(task.run, evaluations, seconds, b"")])

        for evaluations in range(4):
            next_driver(evaluations, seconds=0)
        for seconds in 10, 20, 30, 30, 30, 30:  # a program need not count evaluations
            next_driver(3, seconds)
        with pytest.raises(SweepError, match="3 driver jobs in a row ended without"):
            next_driver(3, 30)
