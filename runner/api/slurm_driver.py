"""The job that drives a sweep or tuning under `--slurm --detach`."""

import json
import logging
import os
import socket
import sys
from typing import Any

from algorithms import InputError
from runner.api.tune import tune_with
from runner.cluster.slurm import commands
from runner.cluster.slurm.chain import ORDER, submit_driver
from runner.cluster.slurm.script import Request
from runner.driver.finish import finish
from runner.driver.options import Options
from runner.errors import SweepError
from runner.plan.plan import Plan
from storage import leases, queries
from storage.errors import StoreError
from storage.store import Store

_FRUITLESS_JOBS = 3


def main() -> str | None:
    """Returns why it failed."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("runner").setLevel(logging.INFO)
    order = json.loads(os.environ.pop(ORDER))
    request, successor = Request.from_json(order["request"]), []
    try:
        with Store(order["db"]) as store:
            sweep = next((s for s in queries.sweeps(store) if s["id"] == order["sweep"]), None)
            if not sweep or sweep["cancelled"]:
                return None
            if "before" in order:
                leases.reap(store, tuple(order["before"]))
                commands.cancel_and_wait(request.name)
            # Now, since a job that is cut off may get no warning.
            following = _next_order(order, store)
            successor.append(submit_driver(request, following, os.environ["SLURM_JOB_ID"]))
            options = Options(order["workers"], fail_fast=order["fail_fast"], slurm=request)
            if tuning := order.get("tune"):
                plan = Plan(tuning["spec"], tuning=True)
                report = tune_with(plan, order["db"], options, tuning["runs"], tuning["output"])
                print(f"Tuned into {report.file}. 'runner tune' now prints the verdict at once.")
            elif finish(store, sweep, options).stopped == "out of time":
                return None
    except KeyboardInterrupt:  # cut off; after `runner cancel` the successor finds nothing to do
        return None
    except (InputError, StoreError, SweepError) as error:
        commands.cancel(successor)
        return f"Error: {error}"
    commands.cancel(successor)
    return None


def _next_order(order: dict[str, Any], store: Store) -> dict[str, Any]:
    counts = queries.counts(store, order["sweep"])
    ended = counts["done"] + counts["failed"] + counts["timeout"]
    fruitless = order.get("fruitless", 0) + 1 if ended == order.get("ended") else 0
    if fruitless >= _FRUITLESS_JOBS:
        raise SweepError(
            f"{fruitless} driver jobs in a row ended without finishing a run. Raise time under "
            "[slurm], so that they outlast the wait for workers."
        )
    return order | {
        "ended": ended,
        "fruitless": fruitless,
        "before": [socket.gethostname(), os.getpid()],
    }


if __name__ == "__main__":
    sys.exit(main())
