"""The program that drives a sweep under `--detach --address`. Ray runs it on the cluster, as a job.

`runner.cluster.jobs` submits it with its *order*, a JSON file in the job's folder. That has the
store's location, the sweep's name and time of creation, the driver's options and the job's id.
An order from `runner autoresume` is marked as `resumed`, and leaves the store to the head.
"""

import json
import logging
import os
import sys
from pathlib import Path
from typing import Any

from algorithms import InputError
from runner.cluster.jobs import ORDER_FILE
from runner.driver.finish import SweepReport, finish
from runner.driver.options import Options
from runner.driver.service import submissions
from runner.errors import SweepError
from runner.plan.stored_plan import StoredPlan
from storage import queries
from storage.errors import StoreError
from storage.queries import Record
from storage.store import Store

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"
_INTERRUPTED = 130  # a shell's code for Ctrl-C


def main() -> int:
    """Finish the sweep, and return the job's exit code: 1 after an error or a run that failed."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("runner").setLevel(logging.INFO)
    order = _take_order()
    options = Options(**order["options"])._replace(address=os.environ["RAY_ADDRESS"])
    try:
        store, sweep, location = _find_sweep(order)
        # `runner autoresume` watches the head's own store, and no other.
        is_watched = location == os.environ.get("RUNNER_DB")
        cluster = os.environ.get(submissions.CLUSTER_VARIABLE) if is_watched else None
        with store:
            if order.get("resumed"):
                report = resume_submitted(store, sweep, options, order["job"])
            else:
                report = begin_submitted(store, sweep, options, order["job"], cluster)
    except (InputError, StoreError, SweepError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 1 if report and (report.failed or report.timeout) else 0


def begin_submitted(
    store: Store, sweep: Record, options: Options, job: str, cluster: str | None
) -> SweepReport:
    """Drive a sweep that a user has submitted as this `job`, and return the report.

    If the `cluster` has a name, the store first learns that it is to finish the sweep.
    """
    if cluster:
        submissions.begin(store, sweep["id"], cluster, job, options)
    return _finish_submitted(store, sweep, options, job)


def resume_submitted(store: Store, sweep: Record, options: Options, job: str) -> SweepReport | None:
    """Drive a sweep that `runner autoresume` has given to this `job`, and return the report.

    Returns None, and runs nothing, if the sweep has been cancelled or taken over since then.
    """
    submission = submissions.of(sweep)
    if not submission or submission.job != job:
        print("The sweep has been cancelled or taken over, so there is nothing to do.")
        return None
    StoredPlan(store, sweep).check_versions()  # the cluster may have come back with a new release
    return _finish_submitted(store, sweep, options, job)


def _finish_submitted(store: Store, sweep: Record, options: Options, job: str) -> SweepReport:
    report = finish(store, sweep, options)
    # After an error or a signal the submission stands, since a head that shuts down causes those.
    submissions.end(store, sweep["id"], job)
    return report


def _take_order() -> dict[str, Any]:
    """Read the order, and keep the password that it may hold from going any further."""
    order = json.loads(Path(ORDER_FILE).read_text())
    Path(ORDER_FILE).unlink()
    config = json.loads(os.environ[_JOB_CONFIG])
    config["runtime_env"] = {}  # or every node would download the job's folder
    os.environ[_JOB_CONFIG] = json.dumps(config)
    return order


def _find_sweep(order: dict[str, Any]) -> tuple[Store, Record, str]:
    """Return the open store that holds the order's sweep, the sweep's row, and the store's location.

    The cluster may know the same store by another address, so its own RUNNER_DB is tried first.
    """
    reason = "it does not hold the sweep"
    for location in filter(None, [os.environ.get("RUNNER_DB"), order["db"]]):
        try:
            store = Store(location)
        except StoreError as error:
            reason = str(error)
            continue
        for sweep in queries.sweeps(store):
            if sweep["name"] == order["sweep"] and sweep["created_at"] == order["created_at"]:
                return store, sweep, location
        store.close()
    raise StoreError(
        f"the cluster cannot use the store ({reason}). Give --db an address that the head can "
        "reach, or set RUNNER_DB on the head."
    )


if __name__ == "__main__":
    sys.exit(main())
