"""A detached driver as a chain of batch jobs, each waiting for the one before it to end."""

import json
import os
from collections.abc import Mapping
from typing import Any

from runner.cluster.slurm import commands
from runner.cluster.slurm.commands import Refused
from runner.cluster.slurm.script import Request, make_log_folder
from runner.errors import SweepError

ORDER = "RUNNER_DRIVER_ORDER"


def submit_driver(request: Request, order: Mapping[str, Any], after: str | None = None) -> str:
    """The order may hold a password, so it goes in the environment, which only we can read."""
    make_log_folder(request)
    environ = os.environ | {ORDER: json.dumps({**order, "request": request.to_json()})}
    options = [f"--dependency=afterany:{after}"] if after else []
    try:
        return commands.submit(request.driver_script(), environ, *options)
    except Refused as error:
        raise SweepError(f"SLURM refused the driver's job:\n{error}") from None
