"""The program of the SLURM job that drives a sweep or a tuning under `--slurm --detach`.

The job gets its order, a JSON object that says what to drive and how, through the environment. Since
a job has a time limit, it first submits a successor that starts when it ends, and cancels that only
once the work is finished or has failed. To the successor's order it adds:

- `before`: its own host and process id, so that the runs it held can be freed;
- `progress`: how many runs had ended when it began, and how far the others' checkpoints had got;
- `fruitless`: how many jobs in a row before it have changed neither.
"""

import json
import logging
import os
import socket
import sys
from typing import Any

from algorithms import InputError
from runner.api.tune import tune_plan
from runner.cluster.slurm import commands, notice
from runner.cluster.slurm.chain import ORDER, submit_driver
from runner.cluster.slurm.script import Request
from runner.driver.finish import finish
from runner.driver.options import Options
from runner.errors import SweepError
from runner.plan.plan import Plan
from storage import leases, queries
from storage.errors import StoreError
from storage.store import Store

_MOST_FRUITLESS_JOBS = 3


def main() -> str | None:
    """Carry out the order. Return an error message for `sys.exit`, or None if all went well."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("runner").setLevel(logging.INFO)
    order = json.loads(os.environ.pop(ORDER))
    request = Request.from_json(order["request"])
    successors: list[str] = []  # one, once it has been submitted
    try:
        with notice.listening(), Store(order["db"]) as store:
            sweep = next((s for s in queries.sweeps(store) if s["id"] == order["sweep"]), None)
            if not sweep or sweep["cancelled"]:
                return None
            if "before" in order:  # clear away the last driver's runs and its workers' jobs
                leases.reap(store, tuple(order["before"]))
                commands.cancel_and_wait(request.name, request.clusters)
            # Now, since a job that is cut off may get no warning.
            next_order = _next_order(order, store)
            successors.append(submit_driver(request, next_order, is_successor=True))
            options = Options(order["workers"], fail_fast=order["fail_fast"], slurm=request)
            if order.get("tune"):
                _tune(order, options)
            elif finish(store, sweep, options).stopped == "out of time":
                return None
    except KeyboardInterrupt:  # cut off; after `runner cancel` the successor finds nothing to do
        return None
    except (InputError, StoreError, SweepError) as error:
        if not notice.is_given():  # or the end of this job may be all that is wrong
            commands.cancel(successors)
        return f"Error: {error}"
    commands.cancel(successors)
    return None


def _tune(order: dict[str, Any], options: Options) -> None:
    tuning = order["tune"]
    plan = Plan(tuning["spec"], tuning=True)
    report = tune_plan(plan, order["db"], options, tuning["runs"], tuning["output"])
    print(f"Tuned into {report.file}. 'runner tune' now prints the verdict at once.")


def _next_order(order: dict[str, Any], store: Store) -> dict[str, Any]:
    """Return the successor's order, or raise SweepError if the chain of jobs is getting nowhere."""
    counts = queries.counts(store, order["sweep"])
    ended = counts["done"] + counts["failed"] + counts["timeout"]
    progress = [ended, *queries.checkpointed(store, order["sweep"])]
    fruitless = 0
    if progress == order.get("progress"):
        fruitless = order.get("fruitless", 0) + 1
    if fruitless >= _MOST_FRUITLESS_JOBS:
        raise SweepError(
            f"{fruitless} driver jobs in a row ended without finishing a run or reaching a "
            "checkpoint. Raise time under [slurm], so that they outlast the wait for workers and "
            "then a run."
        )
    return order | {
        "progress": progress,
        "fruitless": fruitless,
        "before": [socket.gethostname(), os.getpid()],
    }


if __name__ == "__main__":
    sys.exit(main())
