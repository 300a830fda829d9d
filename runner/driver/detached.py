"""The program that drives a sweep under `--detach --address`. Ray runs it on the cluster, as a job.

`runner.cluster.jobs` submits it with its *order*, a JSON file in the job's folder. That has the
store's location, the sweep's name and time of creation, and the driver's options.
"""

import json
import logging
import os
import sys
from pathlib import Path
from typing import Any

from algorithms import InputError
from runner.cluster.jobs import ORDER_FILE
from runner.driver.finish import finish
from runner.driver.options import Options
from runner.errors import SweepError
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
        store, sweep = _find_sweep(order)
        with store:
            report = finish(store, sweep, options)
    except (InputError, StoreError, SweepError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return _INTERRUPTED
    return 1 if report.failed or report.timeout else 0


def _take_order() -> dict[str, Any]:
    """Read the order, and keep the password that it may hold from going any further."""
    order = json.loads(Path(ORDER_FILE).read_text())
    Path(ORDER_FILE).unlink()
    config = json.loads(os.environ[_JOB_CONFIG])
    config["runtime_env"] = {}  # or every node would download the job's folder
    os.environ[_JOB_CONFIG] = json.dumps(config)
    return order


def _find_sweep(order: dict[str, Any]) -> tuple[Store, Record]:
    """Return the open store that holds the order's sweep, and the sweep's row there.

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
                return store, sweep
        store.close()
    raise StoreError(
        f"the cluster cannot use the store ({reason}). Give --db an address that the head can "
        "reach, or set RUNNER_DB on the head."
    )


if __name__ == "__main__":
    sys.exit(main())
