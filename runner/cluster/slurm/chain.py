"""Submits a detached driver as a batch job.

A sweep may outlast any one job. So each driver, as it begins, submits a successor that waits for it
to end, and the jobs form a chain. They run `runner.api.slurm_driver`.
"""

import json
import os
from collections.abc import Mapping
from typing import Any

from runner.cluster.slurm import commands
from runner.cluster.slurm.commands import Refused
from runner.cluster.slurm.script import Request, make_log_folder
from runner.errors import SweepError

ORDER = "RUNNER_DRIVER_ORDER"
"""The environment variable that holds a driver's order, as JSON."""


def submit_driver(request: Request, order: Mapping[str, Any], after: str | None = None) -> str:
    """Submit a driver's job, and return its id.

    Args:
        request: What this job and its workers' jobs ask for.
        order: What the driver needs to know. It may hold a password, so it goes in the job's
            environment, which only we can read.
        after: The id of a job that must end before this one begins.
    """
    make_log_folder(request)
    environ = os.environ | {ORDER: json.dumps({**order, "request": request.to_json()})}
    options = [f"--dependency=afterany:{after}"] if after else []
    try:
        return commands.submit(request.driver_script(), environ, *options)
    except Refused as error:
        raise SweepError(f"SLURM refused the driver's job:\n{error}") from None
