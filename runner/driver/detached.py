"""The driver of a detached sweep, which Ray starts on the cluster as a job."""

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
from storage.store import Store

_JOB_CONFIG = "RAY_JOB_CONFIG_JSON_ENV_VAR"


def main() -> int:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("runner").setLevel(logging.INFO)
    order = json.loads(Path(ORDER_FILE).read_text())
    Path(ORDER_FILE).unlink()
    # Or every node would download the job's folder, with the password in it.
    os.environ[_JOB_CONFIG] = json.dumps(json.loads(os.environ[_JOB_CONFIG]) | {"runtime_env": {}})
    options = Options(**order["options"])._replace(address=os.environ["RAY_ADDRESS"])
    try:
        store, sweep = _find_store(order)
        with store:
            report = finish(store, sweep, options)
    except (InputError, StoreError, SweepError) as error:
        print(error, file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return int(bool(report.failed or report.timeout))


def _find_store(order: dict[str, Any]) -> tuple[Store, queries.Record]:
    """The cluster may know the same store by another address, given in its own RUNNER_DB."""
    reason = "it does not hold the sweep"
    for location in filter(None, [os.environ.get("RUNNER_DB"), order["db"]]):
        try:
            store = Store(location)
        except StoreError as error:
            reason = str(error)
            continue
        for sweep in queries.sweeps(store):
            if (sweep["name"], sweep["created_at"]) == (order["sweep"], order["created_at"]):
                return store, sweep
        store.close()
    raise StoreError(
        f"the cluster cannot use the store ({reason}). Give --db an address that the head can "
        "reach, or set RUNNER_DB on the head."
    )


if __name__ == "__main__":
    sys.exit(main())
